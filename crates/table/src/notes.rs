//! Remarks for the user.

/// At most one remark on each topic, so that a long file cannot pile them up.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    topics: Vec<Topic>,
    remarks: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    Encoding,
    Title,
    UnnamedColumn,
    ShortRow,
    StrayQuote,
    RepeatedHeader,
    SpacedKey,
    InvisibleInKey,
    Total,
    Comments,
    CommentAfterEntry,
    CommentAsData,
    EntryAsComment,
    HeaderAsEntry,
    Hosts,
    QuotedKey,
    BrokenKey,
    SkippedArray,
}

impl Notes {
    pub(crate) fn add(&mut self, topic: Topic, remark: impl FnOnce() -> String) {
        if !self.topics.contains(&topic) {
            self.topics.push(topic);
            self.remarks.push(remark());
        }
    }

    /// Adds a remark on something that may well make a lookup miss.
    pub(crate) fn warn(&mut self, topic: Topic, warning: impl FnOnce() -> String) {
        if !self.topics.contains(&topic) {
            self.topics.push(topic);
            self.warnings.push(warning());
        }
    }

    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn remarks(&self) -> &[String] {
        &self.remarks
    }
}
