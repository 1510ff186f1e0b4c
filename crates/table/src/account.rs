//! What became of each line.

/// The lines read so far. Each is counted once, so the kinds add up to [`Self::lines`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Account {
    /// Lines that hold a row, several rows or a part of one.
    pub entry_lines: u64,
    /// Lines without text, and rows of empty fields.
    pub blank: u64,
    /// Lines that are nothing but a comment.
    pub comments: u64,
    /// The lines of the header, and a `sep=` line.
    pub headers: u64,
    /// Other lines above the header.
    pub titles: u64,
    /// Lines around the rows: JSON brackets and wrappers, and the end of a Markdown code block.
    pub framing: u64,
}

/// Where a line holds several kinds of text, the later kind counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LineKind {
    Blank,
    Comment,
    Title,
    Header,
    Framing,
    Entry,
}

impl Account {
    /// The number of lines.
    pub fn lines(&self) -> u64 {
        self.entry_lines + self.blank + self.comments + self.headers + self.titles + self.framing
    }

    pub(crate) fn count(&mut self, kind: LineKind, lines: u64) {
        *match kind {
            LineKind::Blank => &mut self.blank,
            LineKind::Comment => &mut self.comments,
            LineKind::Title => &mut self.titles,
            LineKind::Header => &mut self.headers,
            LineKind::Framing => &mut self.framing,
            LineKind::Entry => &mut self.entry_lines,
        } += lines;
    }
}
