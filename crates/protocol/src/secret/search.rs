//! Searches of a catalog for a name in either Unicode form. They are counted, so that every request
//! can be made to take equally many (rule 1).

use abpir_format::{Files, Item};

use crate::session::outline::most_parts;

pub(super) struct Searcher<'a> {
    pub(super) files: &'a Files,
    /// How many searches there have been.
    pub(super) count: usize,
}

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) enum Match<'a> {
    One(Item<'a>),
    /// Files whose names differ from it, and from each other, in Unicode form alone.
    Several(Item<'a>, Item<'a>),
}

impl<'a> Searcher<'a> {
    pub(super) fn new(files: &'a Files) -> Self {
        Self { files, count: 0 }
    }

    /// The file with exactly this name.
    pub(super) fn exactly(&mut self, name: &str) -> Option<Item<'a>> {
        self.count += 1;
        self.files.by_name(name)
    }

    /// The file named `exact`, or else whichever come to `composed` in NFC. It takes up to three
    /// searches, and one if all the store's names are in NFC.
    pub(super) fn file(&mut self, exact: &str, composed: &str) -> Option<Match<'a>> {
        if !self.files.has_other_forms() {
            return self.exactly(composed).map(Match::One);
        }
        if let Some(item) = self.exactly(exact) {
            return Some(Match::One(item));
        }
        self.count += 1;
        let mut same = self.exactly(composed).into_iter().chain(self.files.by_other_form(composed));
        let first = same.next()?;
        Some(same.next().map_or(Match::One(first), |second| Match::Several(first, second)))
    }

    /// The file whose name a `list` starts with, up to a comma or its end, and the length of that.
    /// The list and the length come in two forms: as typed, and in NFC, which keeps every comma.
    pub(super) fn longest_match(&mut self, list: [&str; 2]) -> Option<(Match<'a>, [usize; 2])> {
        let [ends, composed_ends] =
            list.map(|list| list.match_indices(',').map(|(at, _)| at).chain([list.len()]));
        let mut longest = None;
        for (end, composed_end) in ends.zip(composed_ends).take(most_parts(self.files)) {
            let parts = [&list[0][..end], &list[1][..composed_end]];
            let [exact, composed] = parts.map(|part| part.trim().trim_start_matches("./"));
            let found = self.exactly(parts[0]).map(Match::One).or(self.file(exact, composed));
            longest = found.map(|found| (found, [end, composed_end])).or(longest);
        }
        longest
    }

    /// The first `limit` files whose names start with `exact`, or else with `composed` in NFC. It
    /// takes as many searches as a [file](Self::file).
    pub(super) fn folder(&mut self, exact: &str, composed: &str, limit: usize) -> Vec<Item<'a>> {
        let files = self.files;
        self.count += 1;
        if !files.has_other_forms() {
            return files.below(composed).take(limit).collect();
        }
        let below: Vec<_> = files.below(exact).take(limit).collect();
        if !below.is_empty() {
            return below;
        }
        self.count += 2;
        files.below(composed).chain(files.below_other_form(composed)).take(limit).collect()
    }

    /// Searches for other files until it has searched `total` times.
    pub(super) fn top_up(&mut self, total: usize) {
        // Steps of the golden ratio spread over the catalog, as the names of a request would.
        let step = (self.files.items().len() as f64 * 0.618) as usize | 1;
        while self.count < total {
            self.files.search_in_vain(self.count.wrapping_mul(step));
            self.count += 1;
        }
    }
}
