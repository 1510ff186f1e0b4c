//! What `pack` tells a publisher: what the store holds, and what its users will pay.

use abpir_planner::{Planner, Scheme, Setting};
use abpir_store::{Catalog, Contents, Files, Header, Layout, Place};
use anyhow::Result;

use crate::{
    terminal::say,
    units::{count, size},
};

/// A folder is lopsided if its largest file is over a mebibyte and so many times its median.
const LOPSIDED: u64 = 16;

/// Another bucket size is named if it saves a tenth of a lookup's bytes.
const WORTH_SAVING_SHARE: u64 = 10;

/// A way in which users may fetch.
struct Way {
    name: &'static str,
    servers: usize,
    computational: bool,
}

const TWO_SERVERS: Way = Way { name: "from 2 servers", servers: 2, computational: false };
const WAYS: [Way; 3] = [
    TWO_SERVERS,
    Way { name: "from 3 servers", servers: 3, computational: false },
    Way { name: "with --computational", servers: 2, computational: true },
];

pub(super) fn describe(catalog: &Catalog) -> String {
    let header = catalog.header();
    let noun = if matches!(catalog.contents(), Contents::Files(_)) { "file" } else { "record" };
    let (entries, messages) = (count(header.entries(), noun), count(header.messages(), "message"));
    format!("{entries} in {messages} of {}", size(header.message_size()))
}

/// `other_layouts` are those that a store of records would have with other bucket sizes.
pub(super) fn print(catalog: &Catalog, other_layouts: &[Layout]) -> Result<()> {
    let header = catalog.header();
    let in_each_way = |demand| {
        let [two, three, computational] = WAYS.map(|way| way.cost(header, demand));
        format!("{two} from 2 servers, {three} from 3, {computational} with --computational")
    };
    match catalog.contents() {
        Contents::Records(_) => {
            say!("a lookup of one key costs {}", in_each_way(1));
            WAYS.iter().try_for_each(|way| way.print_better_layout(header, other_layouts))?;
        }
        Contents::Files(files) => {
            say!("a fetch of any one file costs {}", in_each_way(files.longest_span()));
            say!("a client downloads the catalog once: {}", size(header.catalog_len()));
            print_by_size(header, files)?;
        }
    }
    Ok(())
}

fn print_by_size(header: &Header, files: &Files) -> Result<()> {
    let mut places: Vec<Place> = files.items().map(|item| item.place).collect();
    places.sort_unstable_by_key(|place| place.size);
    let (median, largest) = (places[(places.len() - 1) / 2], places[places.len() - 1]);
    let lopsided = largest.size > (1 << 20).max(median.size.saturating_mul(LOPSIDED));

    if lopsided || files.longest_span() > 1 {
        say!(
            "\nfrom 2 servers  {:>10}  {:>10}  {:>18}",
            "size",
            "by default",
            "with --reveal-size"
        );
        for (label, place) in [("median file", median), ("largest file", largest)] {
            let hidden = TWO_SERVERS.cost(header, files.longest_span());
            let revealed =
                TWO_SERVERS.cost(header, place.span(header.message_size()).next_power_of_two());
            say!("{label:<14}  {:>10}  {hidden:>10}  {revealed:>18}", size(place.size));
        }
    }
    // No smaller than a typical file, and no smaller than a query: that has a bit for each message.
    let total: u64 = places.iter().map(|place| place.size).sum();
    let suggested = median.size.max((total / 8).isqrt()).max(64 << 10).next_power_of_two();
    if lopsided && suggested <= header.message_size() / 4 {
        say!(
            "\nThis folder is lopsided: to hide its size, every file costs as much as the largest. Pack \
             it with\n--message-size {}KiB, so that clients can pay less with --reveal-size, or give the \
             largest files\na store of their own.",
            suggested >> 10
        );
    }
    Ok(())
}

impl Way {
    fn cost(&self, header: &Header, demand: usize) -> String {
        let bytes = self.bytes(header.messages(), header.message_size(), demand);
        bytes.map_or("more than the default limits".into(), size)
    }

    /// Names the bucket size that makes a lookup cheapest, if it saves enough to be worth it.
    fn print_better_layout(&self, header: &Header, layouts: &[Layout]) -> Result<()> {
        let now = self.bytes(header.messages(), header.message_size(), 1).unwrap_or(u64::MAX);
        let priced = layouts.iter().filter_map(|layout| {
            Some((self.bytes(layout.messages, layout.message_size, 1)?, layout.bucket_size?))
        });
        if let Some((bytes, bucket_size)) = priced.min()
            && bytes <= now - now / WORTH_SAVING_SHARE
        {
            let flag = match bucket_size {
                ..1024 => format!("--bucket-size {bucket_size}"),
                _ => format!("--bucket-size {}KiB", bucket_size >> 10),
            };
            say!("{}, {flag} would make it {}", self.name, size(bytes));
        }
        Ok(())
    }

    /// Upload and download together.
    fn bytes(&self, messages: usize, message_size: u64, demand: usize) -> Option<u64> {
        let setting = Setting::new(self.servers, messages, demand.min(messages)).ok()?;
        let planner = Planner::new(setting, message_size).ok()?.computational(self.computational);
        Some(planner.plan(Scheme::Auto).ok()?.wire_bytes())
    }
}
