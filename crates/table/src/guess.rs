//! Asking chardetng for the encoding of text that is not UTF-8, and judging how sure it is.

use std::collections::BTreeSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

/// The different words that are kept as evidence, and the bytes kept of each.
const MAX_WORDS: usize = 2000;
const MAX_WORD_BYTES: usize = 1000;
/// The different words that it takes to be sure of another script.
const SURE_WORDS: usize = 20;
/// The words that another Latin code page must read differently to cast doubt on Windows-1252.
const RIVAL_WORDS: usize = 3;
/// The detector takes a top-level domain as a hint of what to expect.
const WESTERN_DOMAIN: &[u8] = b"fr";
/// A word with this many bytes outside ASCII is hardly valid UTF-8 by chance.
const SURE_UTF8_BYTES: usize = 12;

/// The words of a file that are not all ASCII.
#[derive(Default)]
pub(crate) struct Words {
    seen: BTreeSet<Vec<u8>>,
    /// The word that the bytes so far end in.
    open: Vec<u8>,
    holds_utf8: bool,
}

/// An encoding, and a word that it reads in another way than Windows-1252.
#[derive(Debug)]
pub(crate) struct Guess {
    pub(crate) encoding: &'static Encoding,
    pub(crate) word: String,
}

impl Words {
    /// Takes the next bytes of the file. Gives the end of the first word that is plainly UTF-8.
    pub(crate) fn add(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut utf8 = None;
        for (at, &byte) in bytes.iter().enumerate() {
            if ends_word(byte) {
                if self.end_word() {
                    utf8.get_or_insert(at);
                }
            } else if self.open.len() <= MAX_WORD_BYTES {
                self.open.push(byte);
            }
        }
        self.holds_utf8 |= utf8.is_some();
        utf8
    }

    /// Keeps the open word, and tells whether it is plainly UTF-8. One that was cut short is
    /// dropped, since it may end in half a character.
    fn end_word(&mut self) -> bool {
        let foreign = foreign_bytes(&self.open);
        let is_utf8 = foreign >= SURE_UTF8_BYTES && str::from_utf8(&self.open).is_ok();
        if foreign > 0 && self.open.len() <= MAX_WORD_BYTES && self.seen.len() < MAX_WORDS {
            self.seen.insert(self.open.clone());
        }
        self.open.clear();
        is_utf8
    }

    /// The encoding, if the words are many, are not in Latin letters, and each half of them gives
    /// the same answer. Latin code pages differ in too few letters ever to be sure of one.
    pub(crate) fn other_script(&self) -> Option<&'static Encoding> {
        let words = || self.seen.iter();
        let foreign: usize = words().map(|word| foreign_bytes(word)).sum();
        let is_latin = 2 * foreign < words().map(Vec::len).sum();
        if self.seen.len() < SURE_WORDS || is_latin || self.holds_utf8 {
            return None;
        }
        let encoding = detect(words(), None);
        let agrees = |half| detect(words().skip(half).step_by(2), None) == encoding;
        (encoding != WINDOWS_1252 && agrees(0) && agrees(1)).then_some(encoding)
    }

    /// The detector's reading of the words, if it differs from that of Windows-1252 and is no whim.
    ///
    /// From a word or two the detector guesses wildly, and takes `Hélène` for Czech. So it must
    /// either hold to its guess when it expects Western text, or have several words for it.
    pub(crate) fn rival(&mut self) -> Option<Guess> {
        self.end_word();
        let expecting_western = detect(self.seen.iter(), Some(WESTERN_DOMAIN));
        self.read_otherwise(expecting_western).next().or_else(|| {
            // `£10` is no word, though Polish has a letter in the place of its sign.
            let is_word = |guess: &Guess| guess.word.contains(|c: char| c.is_ascii_lowercase());
            self.read_otherwise(detect(self.seen.iter(), None)).filter(is_word).nth(RIVAL_WORDS - 1)
        })
    }

    /// The words that `encoding` reads in another way than Windows-1252.
    fn read_otherwise(&self, encoding: &'static Encoding) -> impl Iterator<Item = Guess> {
        self.seen.iter().filter_map(move |bytes| {
            let word = encoding.decode_without_bom_handling(bytes).0;
            let differs = word != WINDOWS_1252.decode_without_bom_handling(bytes).0;
            differs.then(|| Guess { encoding, word: word.into() })
        })
    }
}

/// Where the word that `bytes` end in starts.
pub(crate) fn word_start(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|&byte| ends_word(byte)).map_or(0, |at| at + 1)
}

/// No legacy encoding has these bytes within a character.
fn ends_word(byte: u8) -> bool {
    matches!(byte, ..b'0' | b':'..b'@')
}

fn foreign_bytes(word: &[u8]) -> usize {
    word.iter().filter(|byte| !byte.is_ascii()).count()
}

fn detect<'a>(words: impl Iterator<Item = &'a Vec<u8>>, tld: Option<&[u8]>) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for word in words {
        detector.feed(word, false);
        detector.feed(b" ", false);
    }
    detector.guess(tld, Utf8Detection::Deny)
}
