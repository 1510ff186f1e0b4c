//! Choosing how a file is read.

use crate::banner::Banner;
use crate::columns::Columns;
use crate::comment::Marker;
use crate::delimited::Delimited;
use crate::json::{Json, starts_like_json};
use crate::list::List;
use crate::name::KeyName;
use crate::record::Record;
use crate::text::Text;
use crate::{Error, Format, Options, header, headerless};

pub(crate) enum Reader {
    Delimited(Box<Delimited>),
    Json(Json),
    List(List),
}

impl Reader {
    /// `hint` is the format that the file's extension suggests.
    pub(crate) fn open(
        text: &mut Text,
        mut options: Options,
        hint: Option<Format>,
    ) -> Result<Self, Error> {
        let keys: Vec<_> = options.keys.iter().map(|key| KeyName::new(key)).collect();
        // JSON on one line may be over any limit for a line.
        let is_json = |text: &Text, options: &Options| match options.format {
            Some(format) => format.is_json(),
            None => options.within.is_some() || starts_like_json(text.rest()),
        };
        if !(starts_like_json(text.rest())
            && is_json(text, &options)
            && options.header_line.is_none())
        {
            skip_to_start(text, &mut options)?;
        }
        if is_json(text, &options) {
            options.format = options.format.or(hint.filter(|hint| hint.is_json()));
            return Json::open(text, &options, Marker::stated(&options)).map(Self::Json);
        }
        let Some(key) = keys.first() else {
            return List::open(text, &options, None).map(Self::List);
        };
        let is_list = match options.format {
            Some(format) => format.is_list(),
            None if keys.len() > 1 || options.delimiter.is_some() || !options.has_header => false,
            None => List::is_hosts_below(text, &options, key)?,
        };
        if is_list {
            return List::open(text, &options, Some(key)).map(Self::List);
        }

        let banner = Banner::skip(text, &options, key)?;
        if !banner.holds_header && is_json(text, &options) {
            return Json::open(text, &options, banner.marker).map(Self::Json);
        }
        match open_table(text, &options, hint, &keys, banner) {
            // The content fits neither format, so the extension picks the more useful message.
            Err(Error::KeyNotFound { columns, .. })
                if options.format.is_none()
                    && hint.is_some_and(Format::is_json)
                    && (columns.len() == 1 || text.rest().contains('{')) =>
            {
                Json::open(text, &options, None).map(Self::Json)
            }
            table => Ok(Self::Delimited(Box::new(table?))),
        }
    }

    /// Reads the next row into `record`, and gives its line.
    pub(crate) fn read(
        &mut self,
        text: &mut Text,
        record: &mut Record,
    ) -> Result<Option<u64>, Error> {
        match self {
            Self::Delimited(reader) => reader.read(text, record),
            Self::Json(reader) => reader.read(text, record),
            Self::List(reader) => reader.read(text, record),
        }
    }

    /// For each field of a row, its position in a record.
    pub(crate) fn positions(&self) -> &[usize] {
        match self {
            Self::Delimited(reader) => &reader.columns.positions,
            Self::Json(reader) if !reader.is_list() => &[0, 1],
            Self::Json(_) | Self::List(_) => &[0],
        }
    }

    /// What the comments start with, if that is known.
    pub(crate) fn marker(&self) -> Option<&Marker> {
        match self {
            Self::Delimited(reader) => reader.banner.marker.as_ref(),
            Self::Json(reader) => reader.marker(),
            Self::List(reader) => reader.marker.as_ref(),
        }
    }
}

/// Consumes blank lines, a `sep=` line, and the lines above a stated header.
fn skip_to_start(text: &mut Text, options: &mut Options) -> Result<(), Error> {
    text.skip_to(1)?.ok_or(Error::Empty)?;
    let is_table = !options.keys.is_empty()
        && options.format.is_none_or(|format| !format.is_json() && !format.is_list());
    if is_table && options.header_line != Some(text.line) {
        options.delimiter = options.delimiter.or(header::declared_delimiter(text)?);
    }
    let past_end =
        options.header_line.map_or(Error::Empty, |line| Error::HeaderLineOutOfRange { line });
    text.skip_to(options.header_line.unwrap_or(1))?.map(drop).ok_or(past_end)
}

fn open_table(
    text: &mut Text,
    options: &Options,
    hint: Option<Format>,
    keys: &[KeyName],
    banner: Banner,
) -> Result<Delimited, Error> {
    if !options.has_header {
        let sample = headerless::find(text, options, hint, &banner)?;
        let columns = Columns::without_header(&sample, keys, options)?;
        return Ok(Delimited::new(&sample, columns, banner, options));
    }
    let sample = header::find(text, options, hint, &keys[0], &banner)
        .map_err(|error| banner.explain(error))?;
    let columns = Columns::from_header(&sample, keys, &mut text.notes)?;
    Ok(Delimited::new(&sample, columns, banner, options))
}
