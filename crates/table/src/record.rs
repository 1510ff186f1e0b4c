//! The fields of one record.

use crate::name::is_blank;

/// Fields stored end to end, so that reading a row allocates nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Record {
    text: String,
    spans: Vec<(usize, usize)>,
    /// The fields whose line breaks were changed, each with its position and as it was written.
    written: Vec<(usize, String)>,
}

impl Record {
    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.spans.clear();
        self.written.clear();
    }

    pub(crate) fn push(&mut self, field: &str) {
        let start = self.text.len();
        self.text.push_str(field);
        self.spans.push((start, self.text.len()));
    }

    /// Adds `field`, which is `written` with other line breaks.
    pub(crate) fn push_changed(&mut self, field: &str, written: String) {
        self.written.push((self.len(), written));
        self.push(field);
    }

    /// Gives the field at `index` its line breaks as written, and tells whether that changed it.
    pub(crate) fn restore(&mut self, index: usize) -> bool {
        let Some(found) = self.written.iter().position(|&(at, _)| at == index) else {
            return false;
        };
        let (_, written) = self.written.swap_remove(found);
        self.set(index, &written);
        true
    }

    /// Replaces the field at `index`, after padding a record that is too short.
    pub(crate) fn set(&mut self, index: usize, field: &str) {
        self.spans.resize(self.len().max(index + 1), (0, 0));
        self.spans[index] = (self.text.len(), self.text.len() + field.len());
        self.text.push_str(field);
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    /// The field at `index`, which is empty if the record is too short.
    pub(crate) fn get(&self, index: usize) -> &str {
        self.spans.get(index).map_or("", |&(start, end)| &self.text[start..end])
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &str> + Clone {
        self.spans.iter().map(|&(start, end)| &self.text[start..end])
    }

    /// The number of fields up to the last that is not blank.
    pub(crate) fn width(&self) -> usize {
        (0..self.len()).rfind(|&at| !is_blank(self.get(at))).map_or(0, |at| at + 1)
    }

    /// The number of fields that are not blank.
    pub(crate) fn filled(&self) -> usize {
        self.fields().filter(|field| !is_blank(field)).count()
    }
}
