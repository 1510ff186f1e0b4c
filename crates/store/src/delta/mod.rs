//! Deltas: the records or files by which one store differs from another.
//!
//! Nearly every message changes with the smallest edit, since each holds a Merkle path and their
//! number may change. So a delta edits the list of entries, and the store is built afresh from that.
//! `docs/release-format.md` gives the bytes.

mod files;
mod records;
mod steps;

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use abpir_format::{Contents, Digest, FormatError, Header, layout::Cursor};

use crate::{Error, Store, map::Map};

const START: &[u8; 12] = b"ABPIRdel\x01\0\0\0";

/// Writes what turns `base` into `new`, and says whether it did. There is no delta between files and
/// records, nor between records with other columns or rules.
pub fn write_delta(base: &Store, new: &Store, mut out: impl Write) -> io::Result<bool> {
    let start = start(base.header().digest(), new.header().digest());
    match (base.catalog().contents(), new.catalog().contents()) {
        (Contents::Files(old_files), Contents::Files(new_files)) => {
            out.write_all(&start)?;
            files::compare((base, old_files), (new, new_files), out)?;
        }
        (Contents::Records(_), Contents::Records(records))
            if base.catalog().as_bytes() == new.catalog().as_bytes() =>
        {
            out.write_all(&start)?;
            records::compare(base, new, records, out)?;
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// Builds the store with the header `new` at `out`, from `base` and the file `delta`. If another
/// store comes of it, that is an error and is removed.
pub fn apply_delta(base: &Store, delta: &Path, new: &Header, out: &Path) -> Result<(), Error> {
    let map = File::open(delta).and_then(Map::new).map_err(Error::reading(delta))?;
    let steps = map.bytes().strip_prefix(&start(base.header().digest(), new.digest())[..]);
    let steps = Cursor(steps.ok_or(Error::Delta("it is for another base or another release"))?);
    let built = match base.catalog().contents() {
        Contents::Files(files) => files::apply((base, files), (steps, delta), new, out)?,
        Contents::Records(records) => records::apply((base, records), steps, new, out)?,
    };
    if built.header() != new {
        fs::remove_file(out).map_err(Error::writing(out))?;
        return Err(ANOTHER_STORE);
    }
    Ok(())
}

const ANOTHER_STORE: Error = Error::Delta("it gives another store");

fn start(base: Digest, new: Digest) -> Vec<u8> {
    [&START[..], base.as_bytes(), new.as_bytes()].concat()
}

fn damaged(_: FormatError) -> Error {
    Error::Delta("it is damaged, or its base is")
}
