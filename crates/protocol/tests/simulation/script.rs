//! What a hostile server may do, and the scripts that pick among it.

use std::fmt::Debug;

/// What a server does with a new connection. The first is what an honest one does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Greeting {
    Honest,
    ListsOld,
    ListsNew,
    ListsOldFirst,
    ListsForgedFirst,
    ListsForged,
    /// Limits that force many stripes and batches.
    TightLimits,
    NoLimitFits,
    /// That of the last server, and that of the one before it.
    CopiesId,
    CopiesOtherId,
    ChangesId,
    Malformed,
    Refuses,
    Slow,
    Hangs,
    /// These differ from the first only for a client that trusts a publisher.
    OmitsStatements,
    SendsExpired,
    /// It has only the older store, with the publisher's word that this is version 3.
    ShowsRevert,
}

/// What a server does with a call for a catalog or an answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reply {
    Honest,
    /// `FAILED_PRECONDITION`.
    DeniesStore,
    /// `INVALID_ARGUMENT`.
    Refuses,
    DropsHalfway,
    StallsHalfway,
    SendsOnlyHeartbeats,
    CorruptsFirstByte,
    CorruptsLastByte,
    CorruptsThenRefuses,
    EndsEarly,
    SendsTooMuch,
    Slow,
}

/// A hostile server's move at each of its turns. Past the end of the script it is honest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script(pub(crate) Vec<usize>);

/// A script while it is being followed.
#[derive(Default)]
pub(crate) struct Player {
    script: Script,
    /// At each turn so far, how many moves there were to choose from, and the name of the one made.
    pub(crate) turns: Vec<(usize, String)>,
}

pub(crate) trait Move: Copy + Debug + PartialEq + 'static {
    const ALL: &[Self];
    /// So many at the end are about releases.
    const ON_RELEASES: usize = 0;

    /// The number that stands for this move in a script.
    fn number(self) -> usize {
        Self::ALL.iter().position(|&other| other == self).unwrap()
    }
}

impl Move for Greeting {
    const ON_RELEASES: usize = 3;
    const ALL: &[Self] = &[
        Self::Honest,
        Self::ListsOld,
        Self::ListsNew,
        Self::ListsOldFirst,
        Self::ListsForgedFirst,
        Self::ListsForged,
        Self::TightLimits,
        Self::NoLimitFits,
        Self::CopiesId,
        Self::CopiesOtherId,
        Self::ChangesId,
        Self::Malformed,
        Self::Refuses,
        Self::Slow,
        Self::Hangs,
        Self::OmitsStatements,
        Self::SendsExpired,
        Self::ShowsRevert,
    ];
}

impl Move for Reply {
    const ALL: &[Self] = &[
        Self::Honest,
        Self::DeniesStore,
        Self::Refuses,
        Self::DropsHalfway,
        Self::StallsHalfway,
        Self::SendsOnlyHeartbeats,
        Self::CorruptsFirstByte,
        Self::CorruptsLastByte,
        Self::CorruptsThenRefuses,
        Self::EndsEarly,
        Self::SendsTooMuch,
        Self::Slow,
    ];
}

impl Player {
    pub(crate) fn new(script: &Script) -> Self {
        Self { script: script.clone(), turns: Vec::new() }
    }

    pub(crate) fn next<M: Move>(&mut self, is_signed: bool) -> M {
        let moves = &M::ALL[..M::ALL.len() - if is_signed { 0 } else { M::ON_RELEASES }];
        let number = self.script.0.get(self.turns.len()).copied().unwrap_or(0);
        let chosen = moves[number % moves.len()];
        self.turns.push((moves.len(), format!("{chosen:?}")));
        chosen
    }
}

impl Script {
    /// Every script that makes one more dishonest move after this one's last, given the turns that
    /// this one got.
    pub(crate) fn extensions(&self, turns: &[(usize, String)]) -> Vec<Self> {
        let mut scripts = Vec::new();
        for (turn, (moves, _)) in turns.iter().enumerate().skip(self.0.len()) {
            for number in 1..*moves {
                let mut longer = self.0.clone();
                longer.resize(turn, 0);
                longer.push(number);
                scripts.push(Self(longer));
            }
        }
        scripts
    }
}
