//! What a store is like.

use abpir_format::{Case, Catalog, Contents, Digest, Header, Schema};

/// One store of a server.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoreInfo {
    /// What names it.
    pub digest: Digest,
    /// The number of its files or records.
    pub entries: u64,
    /// The number of its messages.
    pub messages: usize,
    /// The size of each.
    pub message_size: u64,
    /// What its records are looked up by; `None` if it holds files.
    pub key: Option<String>,
    /// The columns of its records; `None` if they are JSON objects, or if it holds files.
    pub columns: Option<Vec<String>>,
    /// Whether its keys are found in any letter case.
    pub ignores_case: bool,
    /// Whether a key may have several records.
    pub has_duplicates: bool,
}

/// What a store of files is like. Its header tells all of that, and its catalog may be large.
pub fn store_info_of_files(header: &Header) -> StoreInfo {
    StoreInfo {
        digest: header.digest(),
        entries: header.entries(),
        messages: header.messages(),
        message_size: header.message_size(),
        key: None,
        columns: None,
        ignores_case: false,
        has_duplicates: false,
    }
}

/// What any store is like.
pub fn store_info(catalog: &Catalog) -> StoreInfo {
    let shape = store_info_of_files(catalog.header());
    let Contents::Records(records) = catalog.contents() else { return shape };
    let (key, columns) = match records.schema() {
        Schema::Table { columns, key } => (columns.get(*key).cloned(), Some(columns.clone())),
        Schema::Json { key } => (Some(key.clone()), None),
    };
    let rules = records.rules();
    let ignores_case = rules.case == Case::Ignored;
    StoreInfo { key, columns, ignores_case, has_duplicates: rules.several, ..shape }
}
