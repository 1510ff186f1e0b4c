//! What raw bytes reveal about a file.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::Error;

/// Refuses the kinds of file that get passed for a table by mistake.
pub(crate) fn check_signature(head: &[u8]) -> Result<(), Error> {
    Err(match head {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => Error::Spreadsheet,
        [0x1F, 0x8B, ..] => Error::Compressed { tool: "gzip" },
        [0x28, 0xB5, 0x2F, 0xFD, ..] => Error::Compressed { tool: "zstd" },
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Error::Compressed { tool: "xz" },
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => Error::Compressed { tool: "bzip2" },
        [b'P', b'A', b'R', b'1', 0x15, ..] => Error::Unsupported { kind: "Parquet" },
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Error::Unsupported { kind: "UTF-32" },
        _ => return Ok(()),
    })
}

/// Recognises UTF-16 by the zero halves of its ASCII characters, which fall on one side.
pub(crate) fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = head.as_chunks::<2>();
    let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let plain = |many: usize, few: usize| many >= 2 && many > 4 * few && 8 * many >= units.len();
    let (even, odd) = (zeros(0), zeros(1));
    if plain(odd, even) { Some(UTF_16LE) } else { plain(even, odd).then_some(UTF_16BE) }
}

/// The bytes needed to tell whether a UTF-8 character starts here.
pub(crate) const LOOKAHEAD: usize = 4;

/// Whether `bytes`, whose first is not ASCII, start with a valid UTF-8 character.
pub(crate) fn starts_with_utf8(bytes: &[u8]) -> bool {
    Encoding::utf8_valid_up_to(&bytes[..bytes.len().min(LOOKAHEAD)]) > 0
}

/// Watches Windows-1252 for signs that it is really another code page.
#[derive(Debug, Default)]
pub(crate) struct WesternCheck {
    previous: u8,
    run: u8,
}

impl WesternCheck {
    /// Whether Western text could go on with `byte` and then `next`.
    pub(crate) fn accepts(&mut self, byte: u8, next: u8) -> bool {
        let previous = std::mem::replace(&mut self.previous, byte);
        let inside_word = || previous.is_ascii_alphabetic() && next.is_ascii_lowercase();
        match byte {
            0..=0x7F => self.run = 0,
            // Windows-1252 leaves these unassigned.
            0x81 | 0x8D | 0x8F | 0x90 | 0x9D => return false,
            // Symbols here, but letters in Central European code pages, DOS and Mac Roman.
            0x82..=0x84 | 0x86..=0x89 | 0xA3..=0xA5 | 0xB1 | 0xB3 | 0xB9 | 0xBE | 0xBF
                if inside_word() =>
            {
                return false;
            }
            // Quotation marks, dashes and spaces cluster in any language.
            0x85 | 0x91..=0x97 | 0xA0 | 0xAB | 0xBB => {}
            _ if byte == previous => {}
            _ => self.run += 1,
        }
        // Other scripts spell whole words outside ASCII.
        self.run < 4
    }
}
