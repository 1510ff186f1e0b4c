//! Lookups from a page in Chromium beside the same from Rust, on loopback.

use std::{
    env, fs,
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::Command,
    sync::mpsc::{self, Sender},
    thread,
};

use abpir_client::{Client, ClientBuilder, Server};

use crate::{
    Target::{self, AtMost},
    medians, row,
    support::{Runs, World, key_of},
    time, times,
};

const LOOKUPS: u32 = 5;

/// It reports the mean time of its last lookups, and gets the next keys in reply.
const PAGE: &str = r#"<script type="module">
import { Client } from "./abpir/abpir.js";
const client = await Client.create({ servers: SERVERS });
for (let seconds = 0; ; ) {
  const keys = await (await fetch(`/took/${seconds}`)).json();
  const started = performance.now();
  for (let lookup = 0; lookup < LOOKUPS; lookup++) {
    if ((await client.get(keys)).records.includes(null)) throw new Error("a key is missing");
  }
  seconds = (performance.now() - started) / 1000 / LOOKUPS;
}
</script>"#;

const CHROMIUM: &str = "--headless --no-sandbox --no-proxy-server --disable-background-networking \
                        --remote-debugging-port=0 --user-data-dir=profile";

pub(crate) fn run() {
    let Some(built) = env::var_os("ABPIR_PAGE").map(PathBuf::from) else {
        return println!("| Not measured: set ABPIR_PAGE to a built page first | | | | |");
    };
    let gzipped = Command::new("gzip").arg("-9c").arg(built.join("abpir/core_bg.wasm")).output();
    let kilobytes = gzipped.unwrap().stdout.len() as f64 / 1e3;
    let size = format!("{kilobytes:.0} kB");
    row("The module, gzipped", size, "400 kB", kilobytes / 400.0, AtMost(1.0));

    for records in [100_000, 1_000_000] {
        compare(&built, records);
    }
}

fn compare(built: &Path, records: u64) {
    let world = World::new();
    world.write_records("records.csv", records, 100);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let replicas = [(); 2].map(|()| world.replica("--store store --allow-origin *"));
    let addresses = replicas.each_ref().map(|replica| &replica.address);
    let builder = addresses.map(Server::new).into_iter();
    let client = builder.fold(Client::builder(), ClientBuilder::server).build_blocking().unwrap();
    let client = client.connect().unwrap();

    let page = PAGE.replace("SERVERS", &format!("{addresses:?}"));
    let (page, built) = (page.replace("LOOKUPS", &LOOKUPS.to_string()), built.to_owned());
    let (site, (report, reports)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let mut chromium = world.command("chromium", CHROMIUM);
    chromium.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.*");
    let _chromium = chromium.arg(format!("http://{}/", site.local_addr().unwrap())).start();
    thread::spawn(move || {
        for stream in site.incoming().flatten() {
            let (page, built, report) = (page.clone(), built.clone(), report.clone());
            thread::spawn(move || serve(stream, &page, &built, &report));
        }
    });

    let (_, mut waiting) = reports.recv().unwrap();
    for (count, target) in [(1, Target::None), (1000, AtMost(3.0))] {
        let keys = Vec::from_iter((0..count).map(key_of));
        let both = medians(|| {
            respond(&waiting, "application/json", format!("{keys:?}").as_bytes());
            let from_the_page;
            (from_the_page, waiting) = reports.recv().unwrap();
            let from_rust = time(|| (0..LOOKUPS).for_each(|_| drop(client.get(&keys).unwrap())));
            [from_the_page, from_rust / f64::from(LOOKUPS)]
        });
        times(&format!("{count} of {records} keys from a page"), both, "from Rust", target);
    }
}

/// Serves one request, or passes it on if it is a report.
fn serve(stream: TcpStream, page: &str, built: &Path, report: &Sender<(f64, TcpStream)>) {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let Some(path) = head.first().and_then(|line| line.split(' ').nth(1)) else { return };
    if let Some(seconds) = path.strip_prefix("/took/") {
        let _ = report.send((seconds.parse().unwrap(), stream));
    } else if path.starts_with("/abpir/") {
        let kind = if path.ends_with(".wasm") { "application/wasm" } else { "text/javascript" };
        respond(&stream, kind, &fs::read(built.join(&path[1..])).unwrap());
    } else {
        respond(&stream, "text/html", page.as_bytes());
    }
}

fn respond(mut stream: &TcpStream, kind: &str, body: &[u8]) {
    let length = body.len();
    let head = format!(
        "HTTP/1.1 200 OK\r\ncontent-type: {kind}\r\ncontent-length: {length}\r\n\
         connection: close\r\n\r\n"
    );
    stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
}
