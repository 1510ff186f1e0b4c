//! Turning a stream of bytes into UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use crate::Error;
use crate::sniff::{LOOKAHEAD, WesternCheck, starts_with_utf8};

/// Decodes in a known encoding, or settles on one at the first byte outside ASCII.
pub(crate) enum Decoder {
    Known(encoding_rs::Decoder),
    Ascii,
    Utf8(encoding_rs::Decoder),
    Western(WesternCheck),
}

/// Why decoding stopped. The text before that point has been written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stop {
    NeedsInput,
    /// The rest will be read as Windows-1252.
    TurnsWestern,
    Fault(Fault),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Invalid(&'static Encoding),
    Mixed,
    NotWestern,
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
                (used, Stop::NeedsInput) => (used, Stop::Fault(Fault::ZeroByte)),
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
            Self::Western(check) => western(check, bytes, decidable, out),
            Self::Ascii => {
                let ascii = Encoding::ascii_valid_up_to(bytes);
                out.push_str(&UTF_8.decode_without_bom_handling(&bytes[..ascii]).0);
                if ascii >= decidable {
                    (ascii, Stop::NeedsInput)
                } else if starts_with_utf8(&bytes[ascii..]) {
                    *self = Self::Utf8(UTF_8.new_decoder_without_bom_handling());
                    let (used, stop) = self.decode(&bytes[ascii..], last, out);
                    (ascii + used, stop)
                } else {
                    *self = Self::Western(WesternCheck::default());
                    (ascii, Stop::TurnsWestern)
                }
            }
        }
    }
}

impl Fault {
    pub(crate) fn at(self, line: u64) -> Error {
        match self {
            Self::Invalid(encoding) => Error::InvalidText { line, encoding: encoding.name() },
            Self::Mixed => Error::MixedEncodings { line },
            Self::NotWestern => Error::AmbiguousEncoding { line },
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
        if !bytes[at].is_ascii() && starts_with_utf8(&bytes[at..]) {
            return Some((at, Stop::Fault(Fault::Mixed)));
        }
        let next = bytes.get(at + 1).copied().unwrap_or(0);
        (!check.accepts(bytes[at], next)).then_some((at, Stop::Fault(Fault::NotWestern)))
    });
    let (used, stop) = fault.unwrap_or((decidable, Stop::NeedsInput));
    out.push_str(&WINDOWS_1252.decode_without_bom_handling(&bytes[..used]).0);
    (used, stop)
}
