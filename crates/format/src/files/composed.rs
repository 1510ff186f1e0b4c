//! Names in Unicode NFC, so that a file is found whichever form it was named or asked for in.
//!
//! The names are composed while the catalog is parsed, which is the same work for every request.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::{Files, Item};

/// What the names of a catalog come to in NFC. Most are in that form already, and take no room.
#[derive(Default)]
pub(super) struct Composed {
    /// The position and the composed name of each file whose name is in another form, ascending.
    changed: Vec<(usize, Box<str>)>,
    /// Indices into `changed`, in byte order of the composed names.
    sorted: Vec<usize>,
    total_bytes: usize,
    longest: usize,
}

impl Composed {
    /// Takes note of the next name of the catalog.
    pub(super) fn add(&mut self, position: usize, name: &str) {
        let composed = Files::compose(name);
        self.total_bytes = self.total_bytes.saturating_add(composed.len());
        self.longest = self.longest.max(name.len()).max(composed.len());
        if let Cow::Owned(composed) = composed {
            self.changed.push((position, composed.into()));
        }
    }

    /// Makes the names ready to be searched, once all have been added.
    pub(super) fn sort(&mut self) {
        self.sorted = (0..self.changed.len()).collect();
        self.sorted.sort_by_key(|&index| &self.changed[index].1);
    }

    /// The changed names from `name` on, in byte order, each with its position.
    fn changed_from(&self, name: &str) -> impl Iterator<Item = &(usize, Box<str>)> {
        let first = self.sorted.partition_point(|&index| *self.changed[index].1 < *name);
        self.sorted[first..].iter().map(|&index| &self.changed[index])
    }
}

impl Files {
    /// `name` in Unicode NFC. That is at most three times as long.
    pub fn compose(name: &str) -> Cow<'_, str> {
        if name.is_ascii() || is_nfc(name) { name.into() } else { name.nfc().collect() }
    }

    /// Whether some name is in another form than NFC.
    pub fn has_other_forms(&self) -> bool {
        !self.composed.changed.is_empty()
    }

    /// The files that are named `composed` in another form than NFC. It takes one search.
    pub fn by_other_form<'a>(&'a self, composed: &str) -> impl Iterator<Item = Item<'a>> {
        let same =
            self.composed.changed_from(composed).take_while(move |file| *file.1 == *composed);
        same.map(|file| self.item(file.0))
    }

    /// The files whose names start with `composed`, and are in another form than NFC. It takes one
    /// search.
    pub fn below_other_form<'a>(&'a self, composed: &str) -> impl Iterator<Item = Item<'a>> {
        let from = self.composed.changed_from(composed);
        from.take_while(move |file| file.1.starts_with(composed)).map(|file| self.item(file.0))
    }

    /// Every name in NFC, in order of id.
    pub fn composed_names(&self) -> impl Iterator<Item = &[u8]> {
        let mut changed = self.composed.changed.iter().peekable();
        (0..self.items().len()).map(move |position| {
            let composed = changed.next_if(|file| file.0 == position);
            composed.map_or_else(|| self.name_at(position), |file| file.1.as_bytes())
        })
    }

    /// The bytes of all [composed names](Self::composed_names).
    pub fn composed_bytes(&self) -> usize {
        self.composed.total_bytes
    }

    /// The bytes of the longest name, in its own form or in NFC.
    pub fn longest_name(&self) -> usize {
        self.composed.longest
    }
}
