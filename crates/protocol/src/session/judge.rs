//! Comparing the answers to one stripe. It needs no secret, and its outcome depends on the errors
//! in the answers alone.

use abpir_scheme::{Answer, Quorum, Verdict};
use bytes::Bytes;

use crate::opaque_debug;

/// The answers to one stripe so far. Servers are named by their position among the queries.
pub struct Judge {
    pub(super) quorum: Quorum,
    pub(super) answers: Vec<(usize, Bytes)>,
    /// The servers that may yet answer.
    pub(super) absent: Vec<usize>,
}

/// What a [`Judge`] found.
pub struct Ruling {
    /// The servers that a quorum contradicts.
    pub(super) liars: Vec<usize>,
    /// `None` if the answers disagree, and it takes more of them to tell which are right.
    pub(super) accepted: Option<Accepted>,
}

pub(super) struct Accepted {
    /// Enough answers to decode.
    pub(super) answers: Vec<(usize, Bytes)>,
    /// For each absent server, the hash of what it should send.
    pub(super) expected: Vec<(usize, blake3::Hash)>,
}

impl Judge {
    /// Compares the answers, which takes about as long as decoding them.
    pub fn rule(mut self) -> Ruling {
        let answers: Vec<Answer<'_>> =
            self.answers.iter().map(|(server, bytes)| (*server, &bytes[..])).collect();
        let accepted = match self.quorum.judge(&answers) {
            Verdict::Agreed(agreed) => Some(self.accept(&agreed)),
            Verdict::TooFew | Verdict::Disputed => None,
        };
        Ruling { liars: self.quorum.liars().to_vec(), accepted }
    }

    fn accept(&self, agreed: &[Answer<'_>]) -> Accepted {
        let is_agreed = |(server, _): &&(usize, Bytes)| agreed.iter().any(|a| a.0 == *server);
        let expect = |&server: &usize| (server, blake3::hash(&Quorum::predict(agreed, server)));
        Accepted {
            answers: self.answers.iter().filter(is_agreed).cloned().collect(),
            expected: self.absent.iter().map(expect).collect(),
        }
    }
}

opaque_debug!(Judge, Ruling);
