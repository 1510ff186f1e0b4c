//! Finding the files of a folder that is to be packed.

use std::{
    collections::HashMap,
    fs::{self, Metadata},
    io,
    path::{MAIN_SEPARATOR, Path, PathBuf},
};

use abpir_format::layout::is_safe;
use walkdir::{DirEntry, WalkDir};

use crate::{
    Error,
    system::{BadLink, Identity, bad_link, identity, special_kind},
};

/// Links that fork and join again multiply the paths to a folder without forming a loop.
const MOST_PATHS_TO_A_FOLDER: usize = 1000;

const LOOP: &str = "link that forms a loop";

/// Something in the folder that was not packed.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Skipped {
    /// Its path below the folder.
    pub path: PathBuf,
    /// What it is, such as "symbolic link".
    pub kind: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub(super) follow_links: bool,
    /// Gets a path below the folder, and whether it is a folder.
    pub(super) excludes: &'a dyn Fn(&Path, bool) -> bool,
}

/// All in name order.
#[derive(Default)]
pub(super) struct Listing {
    /// Each name with its size.
    pub(super) files: Vec<(String, u64)>,
    pub(super) skipped: Vec<Skipped>,
    pub(super) links_outside: Vec<PathBuf>,
}

struct Walk<'a> {
    folder: &'a Path,
    /// The same with no link in it.
    real_folder: PathBuf,
    rules: Rules<'a>,
    old_store: Option<Identity>,
    paths_to: HashMap<Identity, usize>,
    listing: Listing,
}

/// What there is to pack below `folder`, for a store at `out`.
pub(super) fn list(folder: &Path, out: &Path, rules: Rules<'_>) -> Result<Listing, Error> {
    if !fs::metadata(folder).map_err(Error::reading(folder))?.is_dir() {
        return Err(Error::NotAFolder(folder.into()));
    }
    let mut walk = Walk {
        folder,
        real_folder: fs::canonicalize(folder).map_err(Error::reading(folder))?,
        rules,
        old_store: fs::metadata(out).and_then(|metadata| identity(out, &metadata)).ok(),
        paths_to: HashMap::new(),
        listing: Listing::default(),
    };
    let mut entries =
        WalkDir::new(folder).min_depth(1).follow_links(rules.follow_links).into_iter();
    while let Some(entry) = entries.next() {
        match entry {
            Ok(entry) if walk.admit(&entry)? => walk.add(&entry)?,
            Ok(entry) if entry.file_type().is_dir() => entries.skip_current_dir(),
            Ok(_) => {}
            Err(error) => walk.skip_bad_link(error)?,
        }
    }
    let mut listing = walk.listing;
    listing.files.sort_unstable();
    listing.skipped.sort_unstable();
    listing.links_outside.sort_unstable();
    Ok(listing)
}

impl Walk<'_> {
    /// Whether `entry` is neither excluded nor a link to a folder that holds the packed one.
    fn admit(&mut self, entry: &DirEntry) -> Result<bool, Error> {
        let (path, name) = (entry.path(), self.name(entry.path()));
        if (self.rules.excludes)(name, entry.file_type().is_dir()) {
            return Ok(false);
        }
        if self.rules.follow_links && entry.path_is_symlink() {
            let target = fs::canonicalize(path).map_err(Error::reading(path))?;
            // The walk would notice this loop only after it had packed all that lies around it.
            if self.real_folder.starts_with(&target) {
                self.skip(path, LOOP);
                return Ok(false);
            }
            if !target.starts_with(&self.real_folder) {
                self.listing.links_outside.push(name.into());
            }
        }
        Ok(true)
    }

    fn add(&mut self, entry: &DirEntry) -> Result<(), Error> {
        let path = entry.path();
        let read = if self.rules.follow_links { fs::metadata } else { fs::symlink_metadata };
        let metadata = read(path).map_err(Error::reading(path))?;
        if metadata.is_dir() {
            self.count_path(path, &metadata)?;
        } else if metadata.is_symlink() {
            self.skip(path, "symbolic link");
        } else if !metadata.is_file() {
            self.skip(path, special_kind(metadata.file_type()));
        } else if self.old_store.is_some() && identity(path, &metadata).ok() == self.old_store {
            self.skip(path, "the store itself");
        } else {
            let name = self.name(path).to_str().map(|name| name.replace(MAIN_SEPARATOR, "/"));
            let name = name.filter(|name| is_safe(name));
            let name = name.ok_or_else(|| Error::BadName(path.into()))?;
            self.listing.files.push((name, metadata.len()));
        }
        Ok(())
    }

    fn count_path(&mut self, path: &Path, folder: &Metadata) -> Result<(), Error> {
        if !self.rules.follow_links {
            return Ok(());
        }
        let folder = identity(path, folder).map_err(Error::reading(path))?;
        let paths = self.paths_to.entry(folder).or_default();
        *paths += 1;
        if *paths > MOST_PATHS_TO_A_FOLDER {
            let cause = format!(
                "links lead to this folder in over {MOST_PATHS_TO_A_FOLDER} ways; leave some out \
                 with --exclude, or drop --follow-links"
            );
            return Err(Error::Read { path: path.into(), cause: io::Error::other(cause) });
        }
        Ok(())
    }

    /// Goes on if `error` is about a link that leads nowhere or that is excluded.
    fn skip_bad_link(&mut self, error: walkdir::Error) -> Result<(), Error> {
        let path = error.path().unwrap_or(self.folder).to_owned();
        let is_link = path != self.folder && path.is_symlink();
        if is_link && (self.rules.excludes)(self.name(&path), path.is_dir()) {
            return Ok(());
        }
        let Some(cause) = error.into_io_error() else {
            self.skip(&path, LOOP);
            return Ok(());
        };
        match bad_link(&cause) {
            Some(BadLink::Loop) if is_link => self.skip(&path, LOOP),
            Some(BadLink::Broken) if is_link => self.skip(&path, "broken link"),
            _ => return Err(Error::Read { path, cause }),
        }
        Ok(())
    }

    fn skip(&mut self, path: &Path, kind: &'static str) {
        self.listing.skipped.push(Skipped { path: self.name(path).into(), kind });
    }

    fn name<'p>(&self, path: &'p Path) -> &'p Path {
        path.strip_prefix(self.folder).unwrap_or(path)
    }
}
