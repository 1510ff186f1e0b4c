//! What the calls of one client share.

use std::sync::Arc;

use abpir_protocol::{
    Connections, FileRequest, KeyRequest, Secret, Session, Settings, opaque_debug,
};
use wasm_bindgen::prelude::wasm_bindgen;

use crate::{
    call::Call,
    catalogs::Catalogs,
    failure::Failure,
    host::Browser,
    job::Work,
    ledger::Ledger,
    options::{self, ClientOptions},
};

/// The settings of a client, and the catalog and the release that it last used. Each method begins a [`Call`].
#[wasm_bindgen]
pub struct Core {
    settings: Arc<Settings>,
    cover: Option<usize>,
    catalogs: Catalogs,
    ledger: Ledger,
}

#[wasm_bindgen]
impl Core {
    /// Checks the options.
    #[wasm_bindgen(constructor)]
    pub fn new(options: &str) -> Result<Core, Failure> {
        let ClientOptions { settings, cover, publisher } = options::of_client(options)?;
        let (catalogs, ledger) = (Catalogs::default(), Ledger::new(publisher));
        Ok(Self { settings: settings.into(), cover, catalogs, ledger })
    }

    /// The hex digits of the publisher's key, if there is one.
    pub fn publisher(&self) -> Option<String> {
        self.ledger.publisher.map(|publisher| publisher.to_hex())
    }

    /// Takes in what an earlier call of this gave, and gives the newest release that has been used.
    pub fn merge_used(&self, noted: &str) -> String {
        self.ledger.remember(noted.parse().ok());
        self.ledger.used().map(|mark| mark.to_string()).unwrap_or_default()
    }

    /// Says what the store is like.
    pub fn store(&self) -> Call {
        self.call(Work::Describe)
    }

    /// Lists its files.
    pub fn list(&self) -> Call {
        self.call(Work::List)
    }

    /// Looks up the keys in a JSON array.
    pub fn get(&self, keys: &str) -> Result<Call, Failure> {
        let request = KeyRequest::new(options::keys(keys)?, self.cover)?;
        Ok(self.call(Work::Get(Secret::new(request, Browser::default()).into())))
    }

    /// Fetches files.
    pub fn fetch(&self, options: &str) -> Result<Call, Failure> {
        let request = FileRequest::new(&options::of_fetch(options)?, self.cover)?;
        Ok(self.call(Work::Fetch(Secret::new(request, Browser::default()).into())))
    }
}

impl Core {
    fn call(&self, work: Work) -> Call {
        let session = Session::new(self.settings.clone(), work.outline(), Connections::Pooled);
        let servers = self.settings.addresses.len();
        Call::new(session, servers, work, self.catalogs.clone(), self.ledger.clone())
    }
}

opaque_debug!(Core);
