use crate::session::Closed;

/// A value that depends on the secret. It can be changed at any time, but read only once the
/// connections are closed, so nothing that the servers see can go by it (rule 7).
pub(super) struct Deferred<T>(T);

impl<T> Deferred<T> {
    pub(super) fn new(value: T) -> Self {
        Self(value)
    }

    pub(super) fn open(self, _proof: &Closed) -> T {
        self.0
    }
}

impl Deferred<bool> {
    /// Stays true only if `condition` holds too.
    pub(super) fn require(&mut self, condition: bool) {
        self.0 &= condition;
    }
}

impl<E> Deferred<Result<(), E>> {
    /// Keeps the first error.
    pub(super) fn record(&mut self, result: Result<(), E>) {
        if self.0.is_ok() {
            self.0 = result;
        }
    }
}
