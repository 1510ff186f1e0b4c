//! What one server says of itself.

use std::time::SystemTime;

use abpir_format::Release;
use abpir_proto::v1::Info;

use crate::{Digest, StoreInfo};

/// The most characters of a version that are kept.
const VERSION_CHARACTERS: usize = 64;

/// What [`Client::info`](crate::Client::info) found. Its texts come from the server, so escape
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
    /// The releases that it says those are. No signature has been checked.
    pub releases: Vec<ReleaseInfo>,
}

/// One release that a server claims to hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReleaseInfo {
    /// Its store.
    pub digest: Digest,
    /// Its number in its series.
    pub version: u64,
    /// When it stops counting.
    pub expires: SystemTime,
}

impl ServerInfo {
    pub(crate) fn new(info: Info, stores: Vec<StoreInfo>, key_exchange: Option<&str>) -> Self {
        let version = String::from_iter(info.version.chars().take(VERSION_CHARACTERS));
        let claims = info.releases.iter().filter_map(|statement| Release::claimed(statement).ok());
        let releases = claims.map(|Release { header, version, expires, .. }| ReleaseInfo {
            digest: header.digest(),
            version,
            expires: expires.into(),
        });
        Self {
            releases: releases.collect(),
            replica_id: info.replica_id,
            version: Some(version).filter(|version| !version.is_empty()),
            key_exchange: key_exchange.map(String::from),
            stores,
        }
    }
}
