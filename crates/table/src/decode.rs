//! Turning a stream of bytes into UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use crate::Error;
use crate::guess::{Guess, Words, word_start};
use crate::sniff::{LOOKAHEAD, WesternCheck, starts_with_utf8};

/// Decodes in a known encoding, or settles on one at the first byte outside ASCII.
pub(crate) enum Decoder {
    Known(encoding_rs::Decoder),
    Ascii,
    Utf8(encoding_rs::Decoder),
    /// Windows-1252 from `line` on, as long as the words bear that out.
    Western {
        check: WesternCheck,
        words: Words,
        line: u64,
    },
    /// Another script, of which the detector was sure.
    Detected(encoding_rs::Decoder, Words),
}

/// Why decoding stopped. The text before that point has been written.
#[derive(Debug)]
pub(crate) enum Stop {
    NeedsInput,
    /// The next word is not UTF-8, so [`Decoder::choose`] must be called.
    NotUtf8,
    Fault(Fault),
}

#[derive(Debug)]
pub(crate) enum Fault {
    Invalid(&'static Encoding),
    Mixed,
    /// The line is the first outside ASCII, unless a later one is plainly not Western.
    NotWestern {
        line: Option<u64>,
        guess: Option<Guess>,
    },
    ZeroByte,
}

impl Decoder {
    pub(crate) fn new(known: Option<&'static Encoding>) -> Self {
        known.map_or(Self::Ascii, |known| Self::Known(known.new_decoder_without_bom_handling()))
    }

    /// Appends to `out` and returns the number of bytes used. The others must be offered again.
    pub(crate) fn decode(&mut self, bytes: &[u8], last: bool, out: &mut String) -> (usize, Stop) {
        if !matches!(self, Self::Known(_))
            && let Some(zero) = memchr::memchr(0, bytes)
        {
            return match self.decode(&bytes[..zero], true, out) {
                (used, Stop::NeedsInput | Stop::NotUtf8) => (used, Stop::Fault(Fault::ZeroByte)),
                earlier => earlier,
            };
        }
        let decidable = if last { bytes.len() } else { bytes.len().saturating_sub(LOOKAHEAD - 1) };
        match self {
            Self::Known(decoder) => {
                let fault = Fault::Invalid(decoder.encoding());
                strictly(decoder, bytes, last, out, fault)
            }
            Self::Utf8(decoder) => strictly(decoder, bytes, last, out, Fault::Mixed),
            Self::Detected(decoder, words) => {
                let fault = Fault::Invalid(decoder.encoding());
                match words.add(bytes) {
                    Some(utf8) => (strictly(decoder, &bytes[..utf8], false, out, fault).0, MIXED),
                    None => strictly(decoder, bytes, last, out, fault),
                }
            }
            Self::Western { check, words, line } => {
                let (used, stop) = western(check, bytes, decidable, out);
                words
                    .add(&bytes[..if matches!(stop, Stop::NeedsInput) { used } else { decidable }]);
                let not_western = |line, guess| Stop::Fault(Fault::NotWestern { line, guess });
                match stop {
                    Stop::Fault(Fault::NotWestern { .. }) => {
                        (used, not_western(None, words.rival()))
                    }
                    Stop::NeedsInput if last && let Some(rival) = words.rival() => {
                        (used, not_western(Some(*line), Some(rival)))
                    }
                    stop => (used, stop),
                }
            }
            Self::Ascii => {
                let ascii = Encoding::ascii_valid_up_to(bytes);
                let is_utf8 = ascii >= decidable || starts_with_utf8(&bytes[ascii..]);
                let plain = if is_utf8 { ascii } else { word_start(&bytes[..ascii]) };
                out.push_str(&UTF_8.decode_without_bom_handling(&bytes[..plain]).0);
                if ascii >= decidable {
                    (ascii, Stop::NeedsInput)
                } else if is_utf8 {
                    *self = Self::Utf8(UTF_8.new_decoder_without_bom_handling());
                    let (used, stop) = self.decode(&bytes[ascii..], last, out);
                    (ascii + used, stop)
                } else {
                    (plain, Stop::NotUtf8)
                }
            }
        }
    }

    /// Settles on an encoding for text that goes on with `ahead`, on `line`.
    pub(crate) fn choose(&mut self, ahead: &[u8], line: u64) -> &'static Encoding {
        let mut words = Words::default();
        words.add(ahead);
        let detected = words.other_script();
        let words = Words::default();
        *self = match detected {
            Some(encoding) => Self::Detected(encoding.new_decoder_without_bom_handling(), words),
            None => Self::Western { check: WesternCheck::default(), words, line },
        };
        detected.unwrap_or(WINDOWS_1252)
    }
}

const MIXED: Stop = Stop::Fault(Fault::Mixed);

impl Fault {
    pub(crate) fn at(&self, line: u64) -> Error {
        match self {
            Self::Invalid(encoding) => Error::InvalidText { line, encoding: encoding.name() },
            Self::Mixed => Error::MixedEncodings { line },
            Self::NotWestern { line: first, guess } => Error::AmbiguousEncoding {
                line: first.unwrap_or(line),
                guess: guess.as_ref().map(|guess| (guess.encoding.name(), guess.word.clone())),
            },
            Self::ZeroByte => Error::ZeroByte { line },
        }
    }
}

fn strictly(
    decoder: &mut encoding_rs::Decoder,
    bytes: &[u8],
    last: bool,
    out: &mut String,
    fault: Fault,
) -> (usize, Stop) {
    let mut used = 0;
    loop {
        out.reserve(bytes.len() - used + LOOKAHEAD);
        let (result, read) =
            decoder.decode_to_string_without_replacement(&bytes[used..], out, last);
        used += read;
        match result {
            DecoderResult::InputEmpty => return (used, Stop::NeedsInput),
            DecoderResult::Malformed(..) => return (used, Stop::Fault(fault)),
            DecoderResult::OutputFull => {}
        }
    }
}

fn western(
    check: &mut WesternCheck,
    bytes: &[u8],
    decidable: usize,
    out: &mut String,
) -> (usize, Stop) {
    let fault = (0..decidable).find_map(|at| {
        // German `ß` before a closing quotation mark is valid UTF-8 too, as a letter of N'Ko.
        if !matches!(bytes[at], 0..=0x7F | 0xDF) && starts_with_utf8(&bytes[at..]) {
            return Some((at, MIXED));
        }
        let next = bytes.get(at + 1).copied().unwrap_or(0);
        let fault = || (at, Stop::Fault(Fault::NotWestern { line: None, guess: None }));
        (!check.accepts(bytes[at], next)).then(fault)
    });
    let (used, stop) = fault.unwrap_or((decidable, Stop::NeedsInput));
    out.push_str(&WINDOWS_1252.decode_without_bom_handling(&bytes[..used]).0);
    (used, stop)
}
