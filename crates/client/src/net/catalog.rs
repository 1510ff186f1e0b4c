//! Getting the catalog: from the cache, or from any one server, since the digest vouches for it.

use std::time::Duration;

use abpir_proto::{CHUNK_BYTES, v1::GetCatalogRequest};
use abpir_store::{Catalog, FormatError, Header};
use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::time::timeout;

use super::{lane::Lane, link::Pace, roster::Roster};
use crate::{
    blocking, cache,
    error::{Cause, Fault},
};

/// When a fetch has spare servers, one that takes this long with the catalog is joined by the next.
const HEAD_START: Duration = Duration::from_secs(1);

/// The catalog, and the bytes downloaded for it.
pub(super) async fn load(roster: &mut Roster, header: Header) -> Result<(Catalog, u64), Cause> {
    let folder = roster.options.cache.clone();
    if let Some(folder) = folder.clone()
        && let Some(catalog) = blocking(move || cache::load(&folder, header)).await
    {
        return Ok((catalog, 0));
    }

    let (bytes, faults) = race(roster, header).await;
    faults.into_iter().for_each(|(lane, fault)| roster.lanes[lane].fail(fault));
    roster.check()?;
    let bytes = bytes.ok_or_else(|| roster.failure())?;
    let catalog = blocking(move || -> Result<Catalog, FormatError> {
        let catalog = Catalog::parse(header, bytes)?;
        // A cache that cannot be written costs a download next time, and nothing else.
        let _ = folder.map(|folder| cache::store(&folder, &catalog));
        Ok(catalog)
    });
    Ok((catalog.await.map_err(Cause::Published)?, header.catalog_len()))
}

/// The first right copy, from one more server than the fetch can do without, and who failed.
async fn race(roster: &mut Roster, header: Header) -> (Option<Vec<u8>>, Vec<(usize, Fault)>) {
    let pace = Pace { idle: roster.options.idle_timeout, extra: 0 };
    let mut lanes: Vec<_> =
        roster.lanes.iter_mut().enumerate().filter(|(_, lane)| lane.fault.is_none()).collect();
    lanes.sort_by_key(|(_, lane)| lane.greeted.is_none());
    let mut waiting = lanes.into_iter().take(roster.options.spare_servers() + 1);
    let (mut running, mut faults) = (FuturesUnordered::new(), Vec::new());
    loop {
        running.extend(
            waiting
                .next()
                .map(|(index, lane)| async move { (index, download(lane, header, pace).await) }),
        );
        match timeout(HEAD_START, running.next()).await {
            Ok(Some((_, Ok(bytes)))) => return (Some(bytes), faults),
            Ok(Some((lane, Err(fault)))) => faults.push((lane, fault)),
            Ok(None) => return (None, faults),
            Err(_) => {}
        }
    }
}

async fn download(lane: &mut Lane, header: Header, pace: Pace) -> Result<Vec<u8>, Fault> {
    let link = &lane.connect().await?.link;
    let request = GetCatalogRequest { digest: header.digest().as_bytes().to_vec().into() };
    let mut download = link.call(async move |mut rpc| rpc.get_catalog(request).await, pace).await?;
    // Memory grows with the bytes that arrive, not with the size that the header claims.
    let (mut bytes, mut hasher, len) =
        (Vec::new(), blake3::Hasher::new(), header.catalog_len() as usize);
    while bytes.len() < len {
        let piece = download.read(link, CHUNK_BYTES.min(len - bytes.len())).await?;
        hasher.update(&piece);
        bytes.extend_from_slice(&piece);
    }
    download.end(link).await?;
    let genuine = hasher.finalize() == header.catalog_hash();
    genuine.then_some(bytes).ok_or(Fault::Protocol("its catalog does not match the digest"))
}
