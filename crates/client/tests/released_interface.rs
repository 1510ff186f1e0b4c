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
    time::Duration,
};

use abpir_client::{
    Client, ClientBuilder, Digest, Download, Error, ErrorKind, Fetch, Folder, InvalidDigest, Item,
    Listing, Lookup, Problem, Record, Report, Scheme, Server, Summary, Tolerance, UnknownScheme,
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
    ];
    for (scheme, name) in released {
        assert_eq!(scheme.name(), name);
        assert_eq!(name.parse::<Scheme>().unwrap(), scheme);
        assert!(Scheme::every().any(|listed| listed == scheme), "{name}");
    }
}
