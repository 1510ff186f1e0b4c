//! A failure of a connection or a call, in plain words and with the way out.

use std::{error::Error, fmt, panic::AssertUnwindSafe, sync::Arc};

use crate::{Spelling, reason::Reason};

/// What happened on the way to a server.
#[derive(Clone, Debug)]
pub struct Detail {
    pub(crate) reason: Reason,
    text: String,
    advice: &'static str,
    /// Nothing changes an error once it is made, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Box<dyn Error + Send + Sync>>>>,
}

impl Detail {
    /// Whatever a peer has put into `text` must be [`clipped`](crate::clipped).
    pub fn new(reason: Reason, text: impl Into<String>) -> Self {
        Self { reason, text: text.into(), advice: "", source: None }
    }

    /// Adds the way out, in which the name of a setting stands in braces.
    #[must_use]
    pub fn advise(self, advice: &'static str) -> Self {
        Self { advice, ..self }
    }

    /// Keeps the error that lies below.
    #[must_use]
    pub fn caused_by(self, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(source.into()))), ..self }
    }

    pub(crate) fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }

    pub(crate) fn advice(&self, spell: Spelling<'_>) -> Option<String> {
        let pieces = self.advice.split(['{', '}']).zip([false, true].into_iter().cycle());
        let spelt =
            pieces.map(|(piece, is_name)| if is_name { spell(piece) } else { piece.into() });
        (!self.advice.is_empty()).then(|| spelt.collect())
    }
}

impl fmt::Display for Detail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
