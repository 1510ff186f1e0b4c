//! What the driver is told to do.

use abpir_protocol::{PeerId, opaque_debug};
use wasm_bindgen::prelude::wasm_bindgen;

/// The kinds of [`Order`].
#[wasm_bindgen]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// Sends a request, and reports the head of its reply.
    Send,
    /// Reports the next bytes of that reply, or its end.
    Read,
    /// Drops the request, and reports no more of it.
    Abort,
}

/// One thing to do with one server.
#[wasm_bindgen]
pub struct Order {
    /// What to do.
    #[wasm_bindgen(readonly)]
    pub verb: Verb,
    /// The position of the server.
    #[wasm_bindgen(readonly)]
    pub server: usize,
    pub(crate) method: &'static str,
    pub(crate) body: Vec<u8>,
    pub(crate) query_length: Option<usize>,
}

#[wasm_bindgen]
impl Order {
    /// The gRPC method of a request.
    pub fn method(&self) -> String {
        self.method.into()
    }

    /// Its body. This can be called once.
    pub fn take_body(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.body)
    }

    /// The length of the query's secret part, with which the body ends, if it is a query.
    pub fn query_length(&self) -> Option<usize> {
        self.query_length
    }
}

impl Order {
    pub(crate) fn new(verb: Verb, server: PeerId) -> Self {
        Self { verb, server, method: "", body: Vec::new(), query_length: None }
    }
}

opaque_debug!(Order);
