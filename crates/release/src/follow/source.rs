//! Where a follower reads releases from. Nothing that comes from there is trusted.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
    path::PathBuf,
};

use super::http::Site;
use crate::Error;

/// A folder of releases, here or on the web.
#[derive(Debug)]
pub struct Source(Place);

#[derive(Debug)]
enum Place {
    Folder(PathBuf),
    Site(Box<Site>),
}

/// The bytes of a file, and the offset that they start at: the one that was asked for, or 0 if the
/// source gives only whole files.
pub(super) type Reading<'a> = (Box<dyn Read + 'a>, u64);

impl Source {
    /// The source at a path or an HTTP(S) URL. `proxy` is as for the client, and `ca` holds the PEM
    /// certificates to trust in place of the system's.
    pub fn new(place: &str, proxy: Option<String>, ca: Option<Vec<u8>>) -> Result<Self, Error> {
        Ok(Self(match place.contains("://") {
            true => Place::Site(Site::new(place, proxy, ca).map_err(Error::BadSource)?.into()),
            false => Place::Folder(place.into()),
        }))
    }

    /// Just that `range` of a file, which must not be empty.
    pub(super) fn open_range(
        &self,
        name: &str,
        range: Range<u64>,
    ) -> io::Result<impl Read + use<'_>> {
        match self.open(name, range.start, Some(range.end))? {
            (bytes, from) if from == range.start => Ok(bytes.take(range.end - range.start)),
            _ => Err(io::Error::other("the source ignores HTTP ranges, which --part needs")),
        }
    }

    /// A file from the offset `from`. Nothing past `end` is asked for, though more may come.
    pub(super) fn open(&self, name: &str, from: u64, end: Option<u64>) -> io::Result<Reading<'_>> {
        let path = match &self.0 {
            Place::Site(site) => {
                let (body, from) = site.open(name, from, end)?;
                return Ok((Box::new(body), from));
            }
            Place::Folder(folder) => folder.join(name),
        };
        // A pipe could keep the follower waiting for ever.
        if !fs::metadata(&path)?.is_file() {
            return Err(io::Error::other("it is no regular file"));
        }
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(from))?;
        Ok((Box::new(file), from))
    }
}

pub(super) fn failed(name: &str) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Download { name: name.into(), cause: cause.to_string() }
}
