//! The catalog that a client last used. It stays in memory, and nothing goes to the browser's storage.

use std::{cell::RefCell, rc::Rc, sync::Arc};

use abpir_format::{Catalog, FormatError, Header};

use crate::{failure::Failure, host::MOST_SPOOLED};

/// These keep all that follows from a store's shape within the 4 GiB that a module can address.
const MOST_CATALOG_BYTES: u64 = 256 << 20;
const MOST_MESSAGES: u64 = 1 << 24;

#[derive(Clone, Default)]
pub(crate) struct Catalogs(Rc<RefCell<Option<Arc<Catalog>>>>);

impl Catalogs {
    /// Every session asks this before it uses a store, so here one that is too large is refused.
    pub(crate) fn load(&self, header: Header) -> Result<Option<Arc<Catalog>>, Failure> {
        for (what, size, most) in [
            ("the size of the store's catalog", header.catalog_len(), MOST_CATALOG_BYTES),
            ("the number of the store's messages", header.messages() as u64, MOST_MESSAGES),
            ("the size of the store's messages", header.message_size(), MOST_SPOOLED),
        ] {
            if size > most {
                return Err(Failure::too_large(what, size, most));
            }
        }
        Ok(self.0.borrow().clone().filter(|catalog| *catalog.header() == header))
    }

    pub(crate) fn parse_and_keep(
        &self,
        header: Header,
        bytes: Vec<u8>,
    ) -> Result<Arc<Catalog>, FormatError> {
        let catalog = Arc::new(Catalog::parse(header, bytes)?);
        self.0.replace(Some(catalog.clone()));
        Ok(catalog)
    }
}
