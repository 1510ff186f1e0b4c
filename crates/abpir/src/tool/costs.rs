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

pub(super) fn describe(catalog: &Catalog) -> String {
    let header = catalog.header();
    let noun = if matches!(catalog.contents(), Contents::Files(_)) { "file" } else { "record" };
    let (entries, messages) = (count(header.entries(), noun), count(header.messages(), "message"));
    format!("{entries} in {messages} of {}", size(header.message_size()))
}

pub(super) fn print(catalog: &Catalog, _other_layouts: &[Layout]) -> Result<()> {
    let header = catalog.header();
    let both = |demand| {
        format!("{} from 2 servers, {} from 3", cost(header, 2, demand), cost(header, 3, demand))
    };
    match catalog.contents() {
        Contents::Records(_) => say!("a lookup of one key costs {}", both(1)),
        Contents::Files(files) => {
            say!("a fetch of any one file costs {}", both(files.longest_span()));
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
            let hidden = cost(header, 2, files.longest_span());
            let revealed = cost(header, 2, place.span(header.message_size()).next_power_of_two());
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

/// Upload and download together.
fn cost(header: &Header, servers: usize, demand: usize) -> String {
    let setting = Setting::new(servers, header.messages(), demand.min(header.messages()));
    let plan = setting
        .and_then(|setting| Planner::new(setting, header.message_size())?.plan(Scheme::Auto));
    plan.map_or("more than the default limits".into(), |plan| size(plan.wire_bytes()))
}
