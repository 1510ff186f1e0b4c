//! Names every public item of the released library, with its signature and its traits. If this no
//! longer compiles, neither does some user's program: add to it, but never change it.
#![allow(dead_code, reason = "most of it only has to compile")]

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    io::Read,
    panic::{RefUnwindSafe, UnwindSafe},
    path::PathBuf,
    str::FromStr,
    time::{Duration, SystemTime},
};

use abpir_client::{
    Client, ClientBuilder, Digest, Download, Error, ErrorKind, Fetch, Folder, InvalidDigest,
    InvalidPublisher, Item, Listing, Lookup, Problem, Publisher, Reason, Record, ReleaseInfo,
    Report, Scheme, Server, ServerInfo, StoreInfo, Summary, Synced, Tolerance, UnknownScheme,
    blocking,
};
use serde::Serialize;

/// Compiles if each of the types has all of the traits.
macro_rules! implements {
    ([$($type:ty),+]: $($traits:tt)+) => {{
        fn check<T: $($traits)+>() {}
        $(check::<$type>();)+
    }};
}

/// What every public type has.
trait Ordinary: Debug + Send + Sync + Unpin + 'static {}
impl<T: Debug + Send + Sync + Unpin + 'static> Ordinary for T {}

fn traits() {
    implements!([Client, ClientBuilder, Server, Fetch, Folder]: Clone + Ordinary);
    implements!([Item, Record, Report, Problem]: Clone + Ordinary);
    implements!([Listing, Summary, Download, Lookup]: Ordinary);
    implements!([Digest, ErrorKind, Scheme, Tolerance]: Copy + Eq + Ordinary);
    implements!([Error, InvalidDigest, UnknownScheme]: std::error::Error + Ordinary);

    implements!([ClientBuilder, Fetch, Scheme, Tolerance]: Default);
    implements!([Digest, Problem, Scheme]: Display);
    implements!([Item, Record, Report]: Serialize);
    implements!([Digest, Scheme]: Hash);
    implements!([Item]: Eq);
    implements!([Digest]: From<[u8; 32]> + FromStr<Err = InvalidDigest>);
    implements!([Scheme]: FromStr<Err = UnknownScheme>);

    implements!([Server, Fetch, Folder, Item, Record, Report, Problem]: UnwindSafe + RefUnwindSafe);
    implements!([Listing, Summary, Download, Lookup, Digest]: UnwindSafe + RefUnwindSafe);
    implements!([ErrorKind, Scheme, Tolerance]: UnwindSafe + RefUnwindSafe);
    implements!([InvalidDigest, UnknownScheme]: UnwindSafe + RefUnwindSafe);
}

fn builder(on_progress: impl Fn(u64, u64) + Send + Sync + 'static, folder: impl Into<PathBuf>) {
    let _: fn() -> ClientBuilder = Client::builder;
    let _: fn(ClientBuilder, Server) -> ClientBuilder = ClientBuilder::server;
    let _: fn(ClientBuilder, Scheme) -> ClientBuilder = ClientBuilder::scheme;
    let _: fn(ClientBuilder, bool) -> ClientBuilder = ClientBuilder::addition_only;
    let _: fn(ClientBuilder, Tolerance) -> ClientBuilder = ClientBuilder::tolerance;
    let _: fn(ClientBuilder, usize) -> ClientBuilder = ClientBuilder::cover;
    let _: fn(ClientBuilder, Digest) -> ClientBuilder = ClientBuilder::digest;
    let _: fn(ClientBuilder, Duration) -> ClientBuilder = ClientBuilder::connect_timeout;
    let _: fn(ClientBuilder, Duration) -> ClientBuilder = ClientBuilder::idle_timeout;
    let _: fn(ClientBuilder) -> Result<Client, Error> = ClientBuilder::build;
    let _: ClientBuilder = Client::builder().cache(folder);
    let _: ClientBuilder = Client::builder().on_progress(on_progress);
}

fn server(text: impl Into<String> + Copy, pem: impl Into<Vec<u8>>, bytes: impl AsRef<[u8]> + Copy) {
    let _: Server = Server::new(text).ca(pem);
    let _: Server = Server::new(text).identity(bytes, "a key of another type");
    let _: Server = Server::new(text).identity("a certificate of another type", bytes);
    let _: Server = Server::new(text).tls_name(text);
    let _: fn(Server, bool) -> Server = Server::insecure_plaintext;
}

fn request(
    ids: impl IntoIterator<Item = u64>,
    names: impl IntoIterator<Item = impl Into<String>>,
    path: impl Into<PathBuf>,
) {
    let _: fn() -> Fetch = Fetch::new;
    let _: Fetch = Fetch::new().ids(ids);
    let _: Fetch = Fetch::new().names(names);
    let _: fn(Fetch, &str) -> Fetch = Fetch::id_list;
    let _: fn(Fetch, &str) -> Fetch = Fetch::name_list;
    let _: fn(Fetch, bool) -> Fetch = Fetch::reveal_size;
    let _: fn(Fetch, bool) -> Fetch = Fetch::single;
    let _: Folder = Folder::new(path);
    let _: fn(Folder, bool) -> Folder = Folder::overwrite;
}

/// Each call can be spawned as a task.
fn calls(client: &Client, fetch: &Fetch, folder: &Folder) {
    fn gives<T>(_: impl Future<Output = Result<T, Error>> + Send) {}
    gives::<Listing>(client.list());
    gives::<Summary>(client.estimate(fetch));
    gives::<Download>(client.fetch(fetch));
    gives::<Summary>(client.save(fetch, folder));
    gives::<Lookup>(client.get(["key"]));
    gives::<Lookup>(client.get(vec![String::new()]));
}

async fn any_keys(client: &Client, keys: impl IntoIterator<Item = impl Into<String>>) {
    let _: Result<Lookup, Error> = client.get(keys).await;
}

fn yields<T>(_: impl Iterator<Item = T> + Send + Sync + Unpin) {}

fn files(listing: &Listing, download: &Download) {
    let _: fn(&Item) -> u64 = Item::id;
    let _: fn(&Item) -> &str = Item::name;
    let _: fn(&Item) -> u64 = Item::size;

    yields::<Item>(listing.items());
    let _: fn(&Listing) -> Digest = Listing::digest;
    let _: fn(&Listing) -> bool = Listing::is_outdated;
    let _: fn(&Listing) -> &[Problem] = Listing::problems;

    let _: fn(&Summary) -> &[Item] = Summary::items;
    let _: fn(&Summary) -> &Report = Summary::report;
    let _: fn(&Summary) -> Option<usize> = Summary::alike;

    fn is_file(_: (&Item, impl Read + Send + Sync + Unpin)) {}
    yields(download.files());
    download.files().for_each(is_file);
    let _: fn(&Download) -> &Summary = Download::summary;
}

fn records(record: &Record) {
    let _: fn(&Lookup) -> &[Option<Record>] = Lookup::records;
    let _: fn(&Lookup) -> &Report = Lookup::report;
    yields::<(&str, &str)>(record.fields());
    let _: for<'a> fn(&'a Record, &str) -> Option<&'a str> = Record::get;
}

fn report() {
    let _: fn(&Report) -> Scheme = Report::scheme;
    let _: fn(&Report) -> Digest = Report::digest;
    let _: fn(&Report) -> bool = Report::is_outdated;
    let _: fn(&Report) -> usize = Report::demand;
    let _: fn(&Report) -> u64 = Report::message_size;
    let _: fn(&Report) -> u64 = Report::upload_bytes;
    let _: fn(&Report) -> u64 = Report::download_bytes;
    let _: fn(&Report) -> u64 = Report::catalog_bytes;
    let _: fn(&Report) -> f64 = Report::wire_rate;
    let _: fn(&Report) -> f64 = Report::upper_bound;
    let _: fn(&Report) -> &[Problem] = Report::problems;
}

fn errors() {
    use ErrorKind::{Exists, Local, NotFound, Unreachable, Usage, Verification};
    let _: [ErrorKind; 6] = [Usage, NotFound, Exists, Unreachable, Verification, Local];
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> &[Problem] = Error::problems;
    let _: fn(&Problem) -> &str = Problem::address;
    let _: fn(&Problem) -> bool = Problem::lied;
}

fn values(tolerance: Tolerance) {
    let _: [u8; 3] = [tolerance.collusion, tolerance.byzantine, tolerance.stragglers];
    let _: fn(Tolerance, u8) -> Tolerance = Tolerance::with_collusion;
    let _: fn(Tolerance, u8) -> Tolerance = Tolerance::with_byzantine;
    let _: fn(Tolerance, u8) -> Tolerance = Tolerance::with_stragglers;
    let _: fn(Tolerance) -> usize = Tolerance::servers_needed;
    let _: fn(&Digest) -> &[u8; 32] = Digest::as_bytes;
    let _: fn(Scheme) -> &'static str = Scheme::name;
    yields::<Scheme>(Scheme::every());
}

async fn probes(client: &Client, server: &Server, timeout: Duration) {
    let _: Result<(), Error> = server.check_health(timeout).await;
    let _: Vec<Result<(), Error>> = client.check_health().await;
    let _: Vec<Result<ServerInfo, Error>> = client.info().await;
}

fn infos(server: ServerInfo, store: StoreInfo, release: ReleaseInfo) {
    implements!([ServerInfo, StoreInfo, ReleaseInfo]: Clone + Ordinary);
    let _: (String, Option<String>) = (server.replica_id, server.version);
    let _: (Vec<StoreInfo>, Vec<ReleaseInfo>) = (server.stores, server.releases);
    let _: Option<String> = server.key_exchange;
    let _: (Digest, u64, usize) = (store.digest, store.entries, store.messages);
    let _: (u64, bool, bool) = (store.message_size, store.ignores_case, store.has_duplicates);
    let _: (Option<String>, Option<Vec<String>>) = (store.key, store.columns);
    let _: (Digest, u64, SystemTime) = (release.digest, release.version, release.expires);
}

fn publishers_and_proxies(url: impl Into<String> + Copy) {
    implements!([Publisher]: Copy + Eq + Hash + Display + FromStr<Err = InvalidPublisher> + Ordinary);
    implements!([InvalidPublisher]: std::error::Error + Ordinary);
    let _: fn(&Publisher) -> String = Publisher::to_hex;
    let _: fn(ClientBuilder, Publisher) -> ClientBuilder = ClientBuilder::publisher;
    let _: fn(&Report) -> Option<u64> = Report::release;
    let _: ClientBuilder = Client::builder().proxy(url).server(Server::new(url).proxy(url));
    let _: fn(ClientBuilder, bool) -> ClientBuilder = ClientBuilder::computational;
}

async fn folders(client: &Client, folder: &Folder, path: impl Into<PathBuf>) {
    let _: Fetch = Fetch::new().paths(["docs/"]).have(path);
    let _: fn(ClientBuilder, bool) -> ClientBuilder = ClientBuilder::single_server;
    let _: Result<Synced, Error> = client.sync(folder).await;
    let _: fn(&Synced) -> &Listing = Synced::listing;
    let _: fn(&Synced) -> &[Item] = Synced::written;
    let _: fn(&Synced) -> Option<&Report> = Synced::report;
    let _: fn(&Report) -> usize = Report::held;
}

async fn lookups(client: &Client) {
    let _: Result<Client, Error> = client.connect().await;
    let _: Result<Report, Error> = client.estimate_get(["key"]).await;
    let _: fn(&Lookup) -> &[Vec<Record>] = Lookup::all_records;
    let _: fn(&Lookup) -> bool = Lookup::has_duplicates;
}

fn reasons(error: &Error, problem: &Problem, spell: impl Fn(&str) -> String + Copy) {
    implements!([Reason]: Copy + Eq + Ordinary);
    let _: [Reason; 2] = [error.reason(), problem.reason()];
    let _: [String; 2] = [error.describe(spell), problem.describe(spell)];
}

fn without_tokio(client: &blocking::Client, fetch: &Fetch, folder: &Folder) {
    let _: Result<blocking::Client, Error> = Client::builder().build_blocking();
    let _: Result<blocking::Client, Error> = client.connect();
    let _: Result<Listing, Error> = client.list();
    let _: [Result<Summary, Error>; 2] = [client.estimate(fetch), client.save(fetch, folder)];
    let _: Result<Download, Error> = client.fetch(fetch);
    let _: Result<Synced, Error> = client.sync(folder);
    let _: Result<Lookup, Error> = client.get(["key"]);
    let _: Result<Report, Error> = client.estimate_get(["key"]);
    let _: Vec<Result<(), Error>> = client.check_health();
    let _: Vec<Result<ServerInfo, Error>> = client.info();
}

#[test]
fn released_schemes_keep_their_names() {
    let released = [
        (Scheme::Auto, "auto"),
        (Scheme::Lp, "lp"),
        (Scheme::LpEquality, "lp-equality"),
        (Scheme::BanawanUlukus, "banawan-ulukus"),
        (Scheme::Compact, "compact"),
        (Scheme::Mds, "mds"),
        (Scheme::All, "all"),
        (Scheme::Xor, "xor"),
        (Scheme::Threshold, "threshold"),
        (Scheme::Forest, "forest"),
        (Scheme::LpSampled, "lp-sampled"),
        (Scheme::Grid, "grid"),
        (Scheme::Dpf, "dpf"),
    ];
    for (scheme, name) in released {
        assert_eq!(scheme.name(), name);
        assert_eq!(name.parse::<Scheme>().unwrap(), scheme);
        assert!(Scheme::every().any(|listed| listed == scheme), "{name}");
    }
}
