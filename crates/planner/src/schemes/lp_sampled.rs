//! The optimum of the linear program, with its subsets sampled instead of listed.
//!
//! There are D·L/(N−1) rows, and so many labels that about one row in N holds nothing wanted. The
//! rows that come out wholly empty are not sent, which is the gain over `forest`. A draw can be
//! unlucky in three ways; docs/proofs.md bounds them, and the margins here pay for the first two.

use std::ops::Range;

use super::{Alternative, Effort, Planning, Properties, Withstands, labels::MAX_ROWS};
use crate::{Batch, Design, Labels, Scheme, Setting, Shape, Unfit, design::Sizes};

/// The chance of too few heaps, and that of too many rows to send, are each held to this. With the
/// third way to be unlucky, which is below 2^−90, that makes less than 2^−40.
const FAILURE: f64 = 1.0 / (1u64 << 42) as f64;

/// The bound on the third way holds from so many rows on, and up to so many servers. With fewer
/// rows or more servers the margins would eat the gain anyway.
const FEWEST_ROWS: usize = 4096;
const MOST_SERVERS: usize = 5;

/// More rows need a smaller margin, but smaller blocks. One design is offered for each of these.
const ROW_CAPS: [usize; 4] = [1 << 16, 1 << 15, 1 << 14, 1 << 13];

/// How many values of L are tried below each cap, each 4% smaller than the last.
const TRIES: i32 = 18;

pub(crate) struct LpSampled;

impl Planning for LpSampled {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: false,
            computational: false,
            decodes_every_message: false,
            largest_batch: None,
            auto_rank: Some(7),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        Ok(design_of(setting, safe_labels(setting, ROW_CAPS[0] / setting.demand)?))
    }

    fn alternatives(&self, setting: &Setting, message_size: u64) -> Vec<Alternative> {
        let mut cheapest: Vec<_> =
            ROW_CAPS.iter().map(|&cap| cheapest_below(cap, setting, message_size)).collect();
        cheapest.dedup();
        let design = |labels: Result<Labels, Unfit>| labels.map(|l| design_of(setting, l));
        cheapest
            .into_iter()
            .map(|labels| Alternative { top: None, design: design(labels) })
            .collect()
    }

    fn shape(&self, _: &Setting, design: &Design, _: Range<usize>) -> Result<Shape, Unfit> {
        design.labels.map(Shape::Labels).ok_or(Unfit::Unbuildable)
    }

    fn effort(&self, setting: &Setting, design: &Design, _: &Batch) -> Effort {
        let effort = design.labels.map(|labels| labels.effort(setting.messages, setting.demand));
        effort.unwrap_or_default()
    }
}

/// The design with these labels. Only tests choose them themselves, to make a draw unlucky.
pub fn design_of(setting: &Setting, labels: Labels) -> Design {
    let sizes =
        Sizes { servers: setting.servers, subpackets: labels.subpackets, rows: labels.sent };
    Design { labels: Some(labels), ..Design::of_sizes(Scheme::LpSampled, setting, sizes) }
}

/// The labels with the fewest bytes on the wire, among some with up to about `cap` rows.
fn cheapest_below(cap: usize, setting: &Setting, message_size: u64) -> Result<Labels, Unfit> {
    let most = (cap / setting.demand) as f64;
    let mut rows_each: Vec<usize> = (0..TRIES).map(|i| (most * 0.96f64.powi(i)) as usize).collect();
    rows_each.dedup();
    let bytes = |labels: &Result<Labels, Unfit>| {
        let footprint = labels.and_then(|labels| labels.footprint(setting.messages));
        footprint.map_or(u64::MAX, |footprint| {
            let subpacket_size = message_size.div_ceil(footprint.subpackets as u64);
            footprint.query_bytes + footprint.rows as u64 * subpacket_size
        })
    };
    let tried = rows_each.into_iter().map(|rows_each| safe_labels(setting, rows_each));
    tried.min_by_key(bytes).unwrap_or(Err(Unfit::Unbuildable))
}

/// Labels that fail with a chance below 2^−40, with at least `rows_each` rows a wanted message.
fn safe_labels(setting: &Setting, rows_each: usize) -> Result<Labels, Unfit> {
    if setting.servers > MOST_SERVERS {
        return Err(Unfit::Malformed("it gains nothing with over five servers"));
    }
    if setting.demand > MAX_ROWS {
        return Err(Unfit::Malformed("it fetches at most 2^20 messages"));
    }
    Ok(labels_for(setting, rows_each.max(FEWEST_ROWS.div_ceil(setting.demand)), FAILURE))
}

/// The labels for `rows_each` rows a wanted message, with too few heaps and with too many rows each
/// as unlikely as `failure`.
pub fn labels_for(setting: &Setting, rows_each: usize, failure: f64) -> Labels {
    let Setting { servers, messages, demand, .. } = *setting;
    let (subpackets, rows) = (rows_each * (servers - 1), rows_each * demand);
    let wanted_pieces = demand as f64 * subpackets as f64;

    // As many labels as still leave one heap for each wanted piece, over all servers.
    let has_enough_heaps = |labels: usize| {
        let chance_of_heap = 1.0 - chance_empty(wanted_pieces, labels);
        chance_of_at_most(wanted_pieces - 1.0, servers * rows, chance_of_heap) <= failure
    };
    let labels = last_where(rows + 1..64 * servers * rows, has_enough_heaps).unwrap_or(rows + 1);

    // So many rows are almost surely empty at every server, and need not be sent.
    let empty = chance_empty(messages as f64 * subpackets as f64, labels);
    let are_empty = |count: usize| {
        servers as f64 * chance_of_at_most(count as f64 - 1.0, rows, empty) <= failure
    };
    let unsent = last_where(1..rows, are_empty).unwrap_or(0);
    Labels { subpackets, labels, rows, sent: rows - unsent }
}

/// The chance that none of `pieces` uniform labels is a given one.
fn chance_empty(pieces: f64, labels: usize) -> f64 {
    (pieces * (-1.0 / labels as f64).ln_1p()).exp()
}

/// Chernoff's bound on the chance that at most `count` of `trials` events happen. It holds for
/// negatively associated events, such as rows being empty.
fn chance_of_at_most(count: f64, trials: usize, chance: f64) -> f64 {
    let share = (count / trials as f64).max(f64::MIN_POSITIVE);
    if share >= chance {
        return 1.0;
    }
    let divergence =
        share * (share / chance).ln() + (1.0 - share) * ((1.0 - share) / (1.0 - chance)).ln();
    (-(trials as f64) * divergence).exp()
}

/// The last value for which `holds`, given that it holds for all before that and none after.
fn last_where(mut range: Range<usize>, holds: impl Fn(usize) -> bool) -> Option<usize> {
    let mut last = None;
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end - 1);
        match holds(middle) {
            true => (last, range.start) = (Some(middle), middle + 1),
            false => range.end = middle,
        }
    }
    last
}
