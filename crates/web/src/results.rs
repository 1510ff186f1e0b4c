//! Results, as the JSON of the types in `js/abpir.d.ts`.

use abpir_protocol::{
    Item, Listing, Lookup, Problem, Record, Report, Spooled, StoreInfo, Summary, opaque_debug,
};
use serde::{Serialize, Serializer};
use wasm_bindgen::prelude::{JsValue, wasm_bindgen};

use crate::{
    failure::{Failure, spell},
    host::Browser,
};

#[wasm_bindgen]
extern "C" {
    type Uint8Array;

    /// Copies the bytes out of the module's memory.
    #[wasm_bindgen(constructor, catch)]
    fn new(bytes: &[u8]) -> Result<Uint8Array, JsValue>;
}

/// The result of a call.
#[wasm_bindgen]
pub struct Outcome {
    json: String,
    files: Option<(Summary, Spooled<Browser>)>,
}

#[wasm_bindgen]
impl Outcome {
    /// All of it but the bytes of files.
    pub fn json(&self) -> String {
        self.json.clone()
    }

    /// The bytes of the file at this position.
    pub fn file(&self, position: usize) -> Result<JsValue, Failure> {
        let (summary, Spooled { host, slots }) = self.files.as_ref().expect("it is of a fetch");
        let bytes = host.bytes(slots.range_of(&summary.items()[position]));
        Uint8Array::new(bytes).map(Into::into).map_err(|_| Failure::no_room(bytes.len() as u64))
    }
}

opaque_debug!(Outcome);

impl Outcome {
    fn of(value: impl Serialize) -> Self {
        Self {
            json: serde_json::to_string(&value).expect("it has only text for keys"),
            files: None,
        }
    }
}

pub(crate) fn of_store(store: &StoreInfo) -> Outcome {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Json<'a> {
        kind: &'a str,
        digest: String,
        entries: u64,
        messages: usize,
        message_size: u64,
        key: Option<&'a str>,
        columns: Option<&'a [String]>,
        ignores_case: bool,
        has_duplicates: bool,
    }
    Outcome::of(Json {
        kind: if store.key.is_some() { "records" } else { "files" },
        digest: store.digest.to_string(),
        entries: store.entries,
        messages: store.messages,
        message_size: store.message_size,
        key: store.key.as_deref(),
        columns: store.columns.as_deref(),
        ignores_case: store.ignores_case,
        has_duplicates: store.has_duplicates,
    })
}

pub(crate) fn of_listing(listing: &Listing) -> Outcome {
    #[derive(Serialize)]
    struct Json {
        items: Vec<Item>,
        digest: String,
        outdated: bool,
        problems: Vec<String>,
    }
    Outcome::of(Json {
        items: listing.items().collect(),
        digest: listing.digest().to_string(),
        outdated: listing.is_outdated(),
        problems: texts(listing.problems()),
    })
}

pub(crate) fn of_lookup(lookup: &Lookup) -> Outcome {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Json<'a> {
        all_records: Vec<Vec<AsText<'a>>>,
        report: ReportJson<'a>,
    }
    let found = lookup.all_records().iter();
    let all_records = found.map(|records| records.iter().map(AsText).collect()).collect();
    Outcome::of(Json { all_records, report: ReportJson::of(lookup.report()) })
}

pub(crate) fn of_files(summary: Summary, spooled: Spooled<Browser>) -> Outcome {
    #[derive(Serialize)]
    struct Json<'a> {
        files: &'a [Item],
        alike: Option<usize>,
        report: ReportJson<'a>,
    }
    let report = ReportJson::of(summary.report());
    let outcome = Outcome::of(Json { files: summary.items(), alike: summary.alike(), report });
    Outcome { files: Some((summary, spooled)), ..outcome }
}

/// A record with a string for each value, since `JSON.parse` would round a long number.
struct AsText<'a>(&'a Record);

impl Serialize for AsText<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.fields())
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ReportJson<'a> {
    scheme: &'a str,
    digest: String,
    release: Option<u64>,
    demand: usize,
    message_size: u64,
    upload_bytes: u64,
    download_bytes: u64,
    catalog_bytes: u64,
    outdated: bool,
    liars: Vec<&'a str>,
    problems: Vec<String>,
}

impl<'a> ReportJson<'a> {
    fn of(report: &'a Report) -> Self {
        Self {
            scheme: report.scheme().name(),
            digest: report.digest().to_string(),
            release: report.release(),
            demand: report.demand(),
            message_size: report.message_size(),
            upload_bytes: report.upload_bytes(),
            download_bytes: report.download_bytes(),
            catalog_bytes: report.catalog_bytes(),
            outdated: report.is_outdated(),
            liars: report.problems().iter().filter(|p| p.lied()).map(Problem::address).collect(),
            problems: texts(report.problems()),
        }
    }
}

fn texts(problems: &[Problem]) -> Vec<String> {
    problems.iter().map(|problem| problem.describe(spell)).collect()
}
