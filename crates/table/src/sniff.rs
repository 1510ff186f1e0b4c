//! What raw bytes reveal about a file.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::Error;

/// Refuses the kinds of file that get passed for a table by mistake.
pub(crate) fn check_signature(head: &[u8]) -> Result<(), Error> {
    Err(match head {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => Error::Spreadsheet,
        [0x1F, 0x8B, ..] => Error::Compressed { tool: "gzip twice, or within zstd" },
        [0x28, 0xB5, 0x2F, 0xFD, ..] => Error::Compressed { tool: "zstd twice, or within gzip" },
        [0x04, 0x22, 0x4D, 0x18, ..] => Error::Compressed { tool: "lz4" },
        [b'7', b'z', 0xBC, 0xAF, ..] => Error::Archive { kind: "7z" },
        [b'R', b'a', b'r', b'!', 0x1A, 7, ..] => Error::Archive { kind: "RAR" },
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Error::Compressed { tool: "xz" },
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => Error::Compressed { tool: "bzip2" },
        [b'P', b'A', b'R', b'1', 0x15, ..] => Error::Unsupported { kind: "Parquet" },
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Error::Unsupported { kind: "UTF-32" },
        _ if head.starts_with(b"SQLite format 3\0") => Error::Sqlite,
        _ if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0) => {
            Error::Archive { kind: "tar" }
        }
        _ => match OTHER_KINDS.iter().find(|(signature, _)| head.starts_with(signature)) {
            Some(&(_, kind)) => Error::Unsupported { kind },
            None => return Ok(()),
        },
    })
}

const OTHER_KINDS: &[(&[u8], &str)] = &[
    (b"ARROW1\0", "Arrow"),
    (b"Obj\x01", "Avro"),
    (b"%PDF-1.", "a PDF document"),
    (b"%PDF-2.", "a PDF document"),
    (b"{\\rtf1", "an RTF document"),
    (b"\x89PNG\r\n", "a PNG image"),
    (b"\xFF\xD8\xFF", "a JPEG image"),
    (b"\x7FELF", "a program"),
    (b"version https://git-lfs.", "a Git LFS pointer, without the data"),
];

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
