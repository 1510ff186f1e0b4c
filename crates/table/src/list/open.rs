//! Choosing the kind of a list, its comment marker and its header.

use super::{List, Style, hosts, survey};
use crate::account::LineKind;
use crate::comment::{Marker, is_plain};
use crate::limits::SAMPLE_BYTES;
use crate::name::{KeyName, LIST_COLUMN, quoted, trim};
use crate::notes::Topic;
use crate::options::Comments;
use crate::record::Record;
use crate::text::Text;
use crate::{Error, Format, Options};

impl List {
    /// Opens a list. If there is a `key`, the first entry is a header and must be that name.
    pub(crate) fn open(
        text: &mut Text,
        options: &Options,
        key: Option<&KeyName>,
    ) -> Result<Self, Error> {
        let marker = marker_of(text, options)?;
        let entries = survey::entries(text, marker.as_ref());
        let style = match options.format {
            Some(Format::Lines) => Style::Lines,
            Some(Format::List) => Style::Plain,
            Some(_) => Style::Hosts,
            None if hosts::fit(&entries) => Style::Hosts,
            None => Style::Unstated,
        };
        if style == Style::Unstated {
            let guesses_comments = options.comments == Comments::Unstated && marker.is_none();
            // Some lists of networks have such comments, but it is no marker to take unasked.
            if let Some(&first) = entries.first().filter(|e| guesses_comments && is_plain(e, ";")) {
                let (line, text) = (text.line, first.into());
                return Err(Error::AmbiguousComment { line, text, marker: ";" });
            }
            survey::check(&entries)?;
        }
        let has_label = options.has_header && survey::starts_with_label(&entries);
        let mut list = Self {
            style,
            marker,
            guesses_comments: options.comments == Comments::Unstated && style != Style::Lines,
            is_quoted: survey::are_quoted(&entries),
            columns: [options.columns.first().map_or(LIST_COLUMN, String::as_str).into()],
            names: Vec::new(),
            line: 0,
        };
        match key.filter(|_| options.has_header) {
            Some(key) => list.read_header(text, key)?,
            None if has_label => list.read_label(text, options)?,
            None => {}
        }
        if let Some(key) = key.filter(|_| !options.has_header)
            && trim(&key.given) != "1"
            && key.likeness(&list.columns[0]).is_none()
        {
            return Err(Error::NoSuchNumber {
                key: key.given.clone(),
                columns: list.columns.into(),
            });
        }
        if style == Style::Hosts && options.format.is_none() {
            text.notes.add(Topic::Hosts, || {
                "read as a hosts file: the names are the keys, and the addresses are dropped".into()
            });
        }
        Ok(list)
    }

    /// Whether `text` is a hosts file below a line that names `key`.
    pub(crate) fn is_hosts_below(
        text: &mut Text,
        options: &Options,
        key: &KeyName,
    ) -> Result<bool, Error> {
        let marker = marker_of(text, options)?;
        Ok(match &survey::entries(text, marker.as_ref())[..] {
            [first, rest @ ..] => key.likeness(first).is_some() && hosts::fit(rest),
            [] => false,
        })
    }

    fn read_header(&mut self, text: &mut Text, key: &KeyName) -> Result<(), Error> {
        let mut record = Record::default();
        let line = self.read_line(text, &mut record, LineKind::Header)?.ok_or(Error::Empty)?;
        let name = trim(record.get(0));
        let is_entry = name.contains(['.', '@']) || !name.contains(char::is_alphabetic);
        if is_entry || key.likeness(name).is_none() {
            return Err(Error::ListWithKey { line, key: key.given.clone() });
        }
        self.columns = [name.into()];
        Ok(())
    }

    /// Deals with a first entry that looks like a header. Only in a hosts file is that certain.
    fn read_label(&mut self, text: &mut Text, options: &Options) -> Result<(), Error> {
        let entries = survey::entries(text, self.marker.as_ref());
        let label = quoted(entries.first().unwrap_or(&""));
        let has_addresses = entries.iter().skip(1).all(|line| hosts::split_address(line).is_some());
        if self.style == Style::Hosts && has_addresses {
            self.read_line(text, &mut Record::default(), LineKind::Header)?;
            text.notes.add(Topic::Title, || {
                format!("skipped {label} as a header; if it is a host name, set --no-header")
            });
        } else if options.format.is_none() {
            text.notes.add(Topic::HeaderAsEntry, || {
                format!("{label} is packed as a key; if it is a header, name it with --key")
            });
        }
        Ok(())
    }
}

/// The marker that was stated, or that of the first comment near the start.
fn marker_of(text: &mut Text, options: &Options) -> Result<Option<Marker>, Error> {
    text.look_ahead(SAMPLE_BYTES)?;
    Ok(match options.comments {
        Comments::Unstated if options.format != Some(Format::Lines) => {
            Marker::first(text.lines_ahead(), true)
        }
        _ => Marker::stated(options),
    })
}
