//! What the calls of one client share.

use std::sync::Arc;

use abpir_protocol::{FileRequest, KeyRequest, Secret, Settings, opaque_debug};
use wasm_bindgen::prelude::wasm_bindgen;

use crate::{call::Call, catalogs::Catalogs, failure::Failure, host::Browser, job::Work, options};

/// The settings of a client, and the catalog that it last used. Each method begins a [`Call`].
#[wasm_bindgen]
pub struct Core {
    settings: Arc<Settings>,
    cover: Option<usize>,
    catalogs: Catalogs,
}

#[wasm_bindgen]
impl Core {
    /// Checks the options.
    #[wasm_bindgen(constructor)]
    pub fn new(options: &str) -> Result<Core, Failure> {
        let (settings, cover) = options::of_client(options)?;
        Ok(Self { settings: settings.into(), cover, catalogs: Catalogs::default() })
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
        Call::new(self.settings.clone(), self.catalogs.clone(), work)
    }
}

opaque_debug!(Core);
