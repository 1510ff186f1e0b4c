//! Results as the JSON that `abpir._results` reads.

use abpir_client::{Listing, Lookup, Problem, Record, Report, ServerInfo, Summary, Synced};
use serde::Serialize;
use serde_json::{Value, json};

use crate::error::spell;

/// A record goes through no [`Value`], which would round a long number.
#[derive(Serialize)]
struct Found<'a> {
    records: Vec<&'a [Record]>,
    report: Value,
}

pub(crate) fn of_lookup(lookup: &Lookup) -> String {
    let records = match lookup.all_records() {
        Some(all) => all.iter().map(Vec::as_slice).collect(),
        None => lookup.records().iter().map(Option::as_slice).collect(),
    };
    let found = Found { records, report: of_report(lookup.report()) };
    serde_json::to_string(&found).expect("records hold only text and JSON")
}

pub(crate) fn of_estimate(report: &Report) -> String {
    json!({"report": of_report(report)}).to_string()
}

pub(crate) fn of_summary(summary: &Summary) -> String {
    json!({"items": summary.items(), "report": of_report(summary.report())}).to_string()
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
            "stores": info.stores,
        })
    };
    Value::from_iter(infos.iter().map(of_info)).to_string()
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
