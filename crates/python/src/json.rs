//! Results as the JSON that `abpir._results` reads.

use abpir_client::{
    Listing, Lookup, Problem, Record, Report, ServerInfo, StoreInfo, Summary, Synced,
};
use serde::Serialize;
use serde_json::{Value, json};

use crate::error::spell;

/// A record goes through no [`Value`], which would round a long number.
#[derive(Serialize)]
struct Found<'a> {
    records: &'a [Vec<Record>],
    report: Value,
}

pub(crate) fn of_lookup(lookup: &Lookup) -> String {
    let found = Found { records: lookup.all_records(), report: of_report(lookup.report()) };
    serde_json::to_string(&found).expect("records hold only text and JSON")
}

pub(crate) fn of_estimate(report: &Report) -> String {
    json!({"report": of_report(report)}).to_string()
}

pub(crate) fn of_summary(summary: &Summary) -> String {
    let report = of_report(summary.report());
    json!({"items": summary.items(), "alike": summary.alike(), "report": report}).to_string()
}

pub(crate) fn of_listing(listing: &Listing) -> String {
    let (items, outdated) = (Vec::from_iter(listing.items()), listing.is_outdated());
    json!({"items": items, "outdated": outdated, "problems": texts(listing.problems())}).to_string()
}

pub(crate) fn of_synced(synced: &Synced) -> String {
    let (listing, report) = (synced.listing(), synced.report());
    let synced = json!({
        "digest": listing.digest().to_string(),
        "written": synced.written(),
        "report": report.map(of_report),
        "outdated": report.map_or(listing.is_outdated(), Report::is_outdated),
        "problems": texts(report.map_or(listing.problems(), Report::problems)),
    });
    synced.to_string()
}

pub(crate) fn of_infos(infos: &[ServerInfo]) -> String {
    let of_info = |info: &ServerInfo| {
        json!({
            "replica_id": info.replica_id,
            "version": info.version,
            "key_exchange": info.key_exchange,
            "stores": Value::from_iter(info.stores.iter().map(of_store)),
        })
    };
    Value::from_iter(infos.iter().map(of_info)).to_string()
}

fn of_store(store: &StoreInfo) -> Value {
    json!({
        "digest": store.digest.to_string(),
        "entries": store.entries,
        "messages": store.messages,
        "message_size": store.message_size,
        "key": store.key,
        "columns": store.columns,
        "ignores_case": store.ignores_case,
        "has_duplicates": store.has_duplicates,
    })
}

fn of_report(report: &Report) -> Value {
    let liars = report.problems().iter().filter(|problem| problem.lied()).map(Problem::address);
    json!({
        "scheme": report.scheme().name(),
        "digest": report.digest().to_string(),
        "release": report.release(),
        "demand": report.demand(),
        "held": report.held(),
        "message_size": report.message_size(),
        "upload_bytes": report.upload_bytes(),
        "download_bytes": report.download_bytes(),
        "catalog_bytes": report.catalog_bytes(),
        "outdated": report.is_outdated(),
        "liars": Value::from_iter(liars),
        "problems": texts(report.problems()),
    })
}

fn texts(problems: &[Problem]) -> Vec<String> {
    problems.iter().map(|problem| problem.describe(spell)).collect()
}
