//! Matching globs against a catalog while the servers can time it (rule 1).
//!
//! A usual matcher stops at the first difference or backtracks, so a catalog can be made to slow
//! down one pattern and not another. This one is the shift-and automaton, at a fixed width. Each
//! byte of each name takes the same few operations and reads the table row that the byte names. So
//! its branches and its reads follow from the catalog alone, for any globs and for none.

mod states;
pub(super) mod syntax;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use abpir_format::Files;

pub(super) use self::states::States;
use self::{states::MOST_STATES, syntax::Token};
use crate::error::FetchError;

/// What one byte of a name does.
#[derive(Clone, Copy, Default)]
struct Step {
    /// The states that it leads into from the one before.
    enters: States,
    /// The states that it leaves as they are.
    keeps: States,
}

/// All the globs of a request.
pub(super) struct Globs {
    steps: Box<[Step; 256]>,
    starts: States,
    /// For each glob as it was typed, the states in which it has matched.
    ends: BTreeMap<String, States>,
    used: usize,
}

/// What a [scan](Globs::scan) found.
pub(super) struct Scan {
    /// The ids of the files that match, ascending.
    pub(super) ids: Vec<u64>,
    /// The states in which some name ended.
    pub(super) reached: States,
    /// How many bytes it read.
    pub(super) bytes: usize,
}

impl Globs {
    /// No globs. They take as long to match as any.
    pub(super) fn new() -> Self {
        let steps = Box::new([Step::default(); 256]);
        Self { steps, starts: States::default(), ends: BTreeMap::new(), used: 0 }
    }

    /// Adds the glob that was `typed`. This runs before any connection is open.
    pub(super) fn add(&mut self, typed: &str, tokens: &[Token]) -> Result<(), FetchError> {
        let (mut forms, mut ends) = (vec![tokens.to_vec()], States::default());
        while let Some(form) = forms.pop() {
            match syntax::choose(&form) {
                Some(chosen) => forms.extend(chosen.take(MOST_STATES + 1)),
                None => ends = ends | self.add_form(typed, &form)?,
            }
            if forms.len() > MOST_STATES {
                return Err(FetchError::GlobsTooLong);
            }
        }
        self.ends.insert(typed.into(), ends);
        Ok(())
    }

    /// The states in which the glob that was `typed` has matched.
    pub(super) fn ends_of(&self, typed: &str) -> States {
        self.ends.get(typed).copied().unwrap_or_default()
    }

    /// Finds the first `limit` files whose names end in one of `ends`. It reads every name whole.
    pub(super) fn scan(&self, files: &Files, ends: States, limit: usize) -> Scan {
        let limit = limit.min(files.items().len());
        let (mut ids, mut found) = (vec![0; limit + 1], 0);
        let (mut reached, mut bytes) = (States::default(), 0);
        for (name, id) in files.composed_names().zip(1..) {
            let mut states = self.starts;
            for &byte in name {
                let step = &self.steps[usize::from(byte)];
                states = (states.shifted() & step.enters) | (states & step.keeps);
            }
            (reached, bytes) = (reached | states, bytes + name.len());
            // Every id is written, and the next one overwrites it unless it matched: no branch.
            ids[found] = id;
            found = limit.min(found + usize::from(states.meets(ends)));
        }
        ids.truncate(found);
        Scan { ids, reached, bytes }
    }

    /// Adds a glob without choices, and gives the state in which it has matched.
    fn add_form(&mut self, typed: &str, form: &[Token]) -> Result<States, FetchError> {
        let is_continuation = |byte: u8| byte & 0xC0 == 0x80;
        let mut state = self.add_state(|_| false)?;
        self.starts = self.starts | state;
        for &token in form {
            match token {
                Token::Plain(char) => {
                    for wanted in char.to_string().bytes() {
                        state = self.add_state(|byte| byte == wanted)?;
                    }
                }
                Token::Run => self.keep(state, |_| true),
                // The first byte of a character enters the state, and the others keep it.
                Token::One { ascii, beyond } => {
                    state = self.add_state(|byte| match byte.is_ascii() {
                        true => ascii >> byte & 1 == 1,
                        false => beyond && !is_continuation(byte),
                    })?;
                    self.keep(state, is_continuation);
                }
                Token::Unsupported | Token::Open | Token::Or | Token::Close => {
                    return Err(FetchError::GlobClass(typed.into()));
                }
            }
        }
        Ok(state)
    }

    fn add_state(&mut self, enters: impl Fn(u8) -> bool) -> Result<States, FetchError> {
        let state = States::only(self.used).ok_or(FetchError::GlobsTooLong)?;
        self.used += 1;
        self.steps_of(enters).for_each(|step| step.enters = step.enters | state);
        Ok(state)
    }

    fn keep(&mut self, state: States, keeps: impl Fn(u8) -> bool) {
        self.steps_of(keeps).for_each(|step| step.keeps = step.keeps | state);
    }

    fn steps_of(&mut self, test: impl Fn(u8) -> bool) -> impl Iterator<Item = &mut Step> {
        (0..=u8::MAX).zip(self.steps.iter_mut()).filter(move |row| test(row.0)).map(|row| row.1)
    }
}
