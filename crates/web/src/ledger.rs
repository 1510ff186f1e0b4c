//! The newest release that a client has used. `js/ledger.js` carries that from visit to visit.

use std::{cell::Cell, rc::Rc};

use abpir_format::{Date, Mark, Publisher};
use abpir_protocol::Trust;

#[derive(Clone)]
pub(crate) struct Ledger {
    pub(crate) publisher: Option<Publisher>,
    used: Rc<Cell<Option<Mark>>>,
}

impl Ledger {
    pub(crate) fn new(publisher: Option<Publisher>) -> Self {
        Self { publisher, used: Rc::default() }
    }

    pub(crate) fn used(&self) -> Option<Mark> {
        self.used.get()
    }

    pub(crate) fn remember(&self, mark: Option<Mark>) {
        self.used.update(|used| used.max(mark));
    }

    pub(crate) fn trust(&self, now: Date) -> Option<Trust> {
        self.publisher.map(|publisher| Trust { publisher, used: self.used(), now })
    }
}
