//! What one server says of itself.

use abpir_format::{Case, Catalog, Contents, Header, Schema};
use abpir_proto::v1::Info;

use crate::Digest;

/// The most characters of a version that are kept.
const VERSION_CHARACTERS: usize = 64;

/// What [`Server::info`](crate::Server::info) found. Its texts come from the server, so escape
/// them for a terminal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServerInfo {
    /// The name that all copies of its replica share.
    pub replica_id: String,
    /// The version of its software, if it tells.
    pub version: Option<String>,
    /// The key exchange of the connection, such as `X25519MLKEM768`; `None` in plaintext.
    pub key_exchange: Option<String>,
    /// The stores that it holds, the newest first.
    pub stores: Vec<StoreInfo>,
}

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

impl ServerInfo {
    pub(crate) fn new(info: Info, stores: Vec<StoreInfo>, key_exchange: Option<&str>) -> Self {
        let version = String::from_iter(info.version.chars().take(VERSION_CHARACTERS));
        Self {
            replica_id: info.replica_id,
            version: Some(version).filter(|version| !version.is_empty()),
            key_exchange: key_exchange.map(String::from),
            stores,
        }
    }
}

impl StoreInfo {
    /// The header tells all of this for files, whose catalog may be large.
    pub(crate) fn of_files(header: &Header) -> Self {
        Self {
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

    pub(crate) fn of(catalog: &Catalog) -> Self {
        let shape = Self::of_files(catalog.header());
        let Contents::Records(records) = catalog.contents() else { return shape };
        let (key, columns) = match records.schema() {
            Schema::Table { columns, key } => (columns.get(*key).cloned(), Some(columns.clone())),
            Schema::Json { key } => (Some(key.clone()), None),
        };
        let rules = records.rules();
        let ignores_case = rules.case == Case::Ignored;
        Self { key, columns, ignores_case, has_duplicates: rules.several, ..shape }
    }
}
