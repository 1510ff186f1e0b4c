//! Saying what became of every line and every entry.

use abpir_store::{Case, Escaped, PackedRecords, Tally};
use anyhow::Result;

use super::inputs::{Input, Inputs};
use crate::{
    terminal::{note, say},
    units::{count, number, size},
};

/// A record is named if it fills most of a message, has this many bytes, and is this many times
/// the mean.
const HUGE_BYTES: u64 = 4 << 10;
const HUGE_FACTOR: u64 = 20;

pub(super) fn print(inputs: &Inputs, packed: &PackedRecords, case: Case) -> Result<()> {
    let entries: u64 = inputs.each.iter().map(|input| input.entries).sum();
    if let Some(kind) = inputs.keys.caseless_kind().filter(|_| case == Case::Matters) {
        note!("note: {kind}; in another letter case they are absent, unless you set --ignore-case");
    }
    if inputs.keys.are_quoted() {
        note!("warning: the keys have quotes in them, so a lookup without those quotes will miss");
    }
    warn_of_huge_record(inputs, packed, entries);

    for input in &inputs.each {
        say!("read {} of {}: {}", count(input.account.lines(), "line"), input.name, lines(input));
    }
    let Tally { merged, dropped } = packed.tally;
    let mut fates = vec![format!("{} packed", number(entries - merged - dropped))];
    fates.push(format!("{} merged as identical", number(merged)));
    if dropped > 0 {
        fates.push(format!("{} dropped by --duplicates", number(dropped)));
    }
    let noun = if entries == 1 { "entry" } else { "entries" };
    say!("found {} {noun}: {}", number(entries), fates.join(", "));
    say!("first keys: {}", inputs.keys.as_typed());
    Ok(())
}

pub(super) fn warn_of_buried_keys(inputs: &Inputs) {
    if let Some((line, key)) = inputs.buried.example() {
        note!(
            "warning: in {} there is other text around a name, an address or a hash, so a lookup of \
             that alone says \"absent\"; the first is \"{}\" on {}. Unless people will ask for just \
             that text, cut it off first or get the list in a plain form",
            count(inputs.buried.count, "key"),
            Escaped(key),
            inputs.place(*line)
        );
    }
}

fn lines(Input { account, .. }: &Input) -> String {
    let reasons = [
        (account.comments, "of comments"),
        (account.blank, "blank"),
        (account.headers, "of header"),
        (account.titles, "above the header"),
        (account.framing, "around the entries"),
    ];
    let reasons = reasons.iter().filter(|(lines, _)| *lines > 0);
    let reasons: Vec<_> = reasons.map(|(lines, why)| format!("{} {why}", number(lines))).collect();
    let skipped = number(account.lines() - account.entry_lines);
    let why = if reasons.is_empty() { String::new() } else { format!(" ({})", reasons.join(", ")) };
    format!("{} with entries, {skipped} skipped{why}", number(account.entry_lines))
}

fn warn_of_huge_record(inputs: &Inputs, packed: &PackedRecords, entries: u64) {
    let largest = packed.largest_bytes;
    let mean_of_others = inputs.bytes.saturating_sub(largest) / entries.saturating_sub(1).max(1);
    let fills_message = 2 * largest > packed.catalog.header().message_size();
    if entries > 1 && fills_message && largest >= HUGE_BYTES.max(HUGE_FACTOR * mean_of_others) {
        note!(
            "warning: the record on {} takes {}, where the others average {}; every lookup costs \
             at least that much, so shorten its values if you can",
            inputs.place(packed.largest_line),
            size(largest),
            size(mean_of_others)
        );
    }
}
