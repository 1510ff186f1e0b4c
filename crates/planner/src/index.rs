use std::fmt;

/// The position of a message in its store, from 0. It may be a wanted one, so it prints as nothing
/// (SECURITY.md, rule 9).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageIndex(pub usize);

impl fmt::Debug for MessageIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MessageIndex(..)")
    }
}
