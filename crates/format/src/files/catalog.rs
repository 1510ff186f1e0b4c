use std::{fmt, hint::black_box};

use abpir_planner::MessageIndex;

use super::{Item, ItemId, Place, composed::Composed};
use crate::{FormatError, Header, cursor::Cursor, error::require, records::merkle::Hash};

/// The longest name, and the longest part of one, in bytes.
const MAX_NAME: usize = 4095;
const MAX_NAME_PART: usize = 255;

/// The bytes of an entry before its name.
pub const ENTRY_BYTES: usize = 22;

/// The catalog of a store of files: the hash of every message, then every file in name order.
pub struct Files {
    pub(crate) bytes: Vec<u8>,
    /// Where each file's entry starts.
    entries: Vec<u32>,
    pub(super) composed: Composed,
    longest_span: usize,
    most_commas: usize,
}

impl Files {
    pub(crate) fn parse(header: &Header, bytes: Vec<u8>) -> Result<Self, FormatError> {
        let mut cursor = Cursor(&bytes);
        cursor.bytes(header.messages.saturating_mul(size_of::<Hash>()))?;
        let (mut entries, mut longest_span, mut most_commas) = (Vec::new(), 1, 0);
        let mut composed = Composed::default();
        // The last name, and those before it that it starts with.
        let mut prefixes: Vec<&str> = Vec::new();
        while !cursor.0.is_empty() {
            entries.push((bytes.len() - cursor.0.len()) as u32);
            let (name, place) = read_entry(&mut cursor)?;

            require(is_safe(name), "a name is not a plain relative path")?;
            require(prefixes.last().is_none_or(|&last| last < name), "names are out of order")?;
            while prefixes.pop_if(|earlier| !name.starts_with(*earlier)).is_some() {}
            let in_a_file = prefixes.last().is_some_and(|file| name[file.len()..].starts_with('/'));
            require(!in_a_file, "a name is both a file and a folder")?;
            prefixes.push(name);
            composed.add(entries.len() - 1, name);

            let span = place.span(header.message_size);
            let fits =
                place.offset == 0 || place.offset.saturating_add(place.size) <= header.message_size;
            require(
                fits && place.message.0.saturating_add(span) <= header.messages,
                "a file lies outside the messages",
            )?;
            longest_span = longest_span.max(span);
            most_commas = most_commas.max(name.bytes().filter(|&byte| byte == b',').count());
        }
        require(entries.len() as u64 == header.entries, "wrong number of files")?;
        composed.sort();
        Ok(Self { bytes, entries, composed, longest_span, most_commas })
    }

    /// Every file, in order of id.
    pub fn items(&self) -> impl ExactSizeIterator<Item = Item<'_>> + Clone {
        (0..self.entries.len()).map(|position| self.item(position))
    }

    /// The file with this id.
    pub fn by_id(&self, id: u64) -> Option<Item<'_>> {
        let position = usize::try_from(id).ok()?.checked_sub(1)?;
        (position < self.entries.len()).then(|| self.item(position))
    }

    /// The file with exactly this name.
    pub fn by_name(&self, name: &str) -> Option<Item<'_>> {
        let compare = |&start: &u32| self.name_bytes(start).cmp(name.as_bytes());
        let found = self.entries.binary_search_by(compare);
        found.ok().map(|position| self.item(position))
    }

    /// Searches for the name at `position`, as [`by_name`](Self::by_name) would, to take its time.
    /// It makes no [`Item`], which costs far more than the search for some long names.
    pub fn search_in_vain(&self, position: usize) {
        let name = self.name_at(position % self.entries.len());
        let _ = black_box(self.entries.binary_search_by(|&start| self.name_bytes(start).cmp(name)));
    }

    /// The files whose names start with exactly `prefix`, in order of id. It takes one search.
    pub fn below<'a>(&'a self, prefix: &str) -> impl Iterator<Item = Item<'a>> {
        let is_before = |&start: &u32| self.name_bytes(start) < prefix.as_bytes();
        let positions = self.entries.partition_point(is_before)..self.entries.len();
        let has_prefix = move |&at: &usize| self.name_at(at).starts_with(prefix.as_bytes());
        positions.take_while(has_prefix).map(|position| self.item(position))
    }

    /// The most messages that one file touches.
    pub fn longest_span(&self) -> usize {
        self.longest_span
    }

    /// The most commas in one name.
    pub fn most_commas(&self) -> usize {
        self.most_commas
    }

    pub(crate) fn message_hash(&self, message: MessageIndex) -> Hash {
        self.bytes.as_chunks().0[message.0]
    }

    pub(super) fn name_at(&self, position: usize) -> &[u8] {
        self.name_bytes(self.entries[position])
    }

    pub(super) fn item(&self, position: usize) -> Item<'_> {
        let (name, place) = self.entry(self.entries[position]);
        Item { id: ItemId::at(position), name, place }
    }

    /// The name in an entry, without the check of its UTF-8, whose time would go by its length.
    fn name_bytes(&self, start: u32) -> &[u8] {
        let (fixed, rest) = self.bytes[start as usize..].split_at(ENTRY_BYTES);
        &rest[..u16::from_le_bytes([fixed[ENTRY_BYTES - 2], fixed[ENTRY_BYTES - 1]]).into()]
    }

    fn entry(&self, start: u32) -> (&str, Place) {
        read_entry(&mut Cursor(&self.bytes[start as usize..])).expect("`parse` has read this entry")
    }
}

impl fmt::Debug for Files {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Files").field("items", &self.entries.len()).finish_non_exhaustive()
    }
}

/// Appends the catalog's entry for one file.
pub fn put_entry(out: &mut Vec<u8>, name: &str, place: Place) {
    out.extend((place.message.0 as u32).to_le_bytes());
    out.extend(place.offset.to_le_bytes());
    out.extend(place.size.to_le_bytes());
    out.extend((name.len() as u16).to_le_bytes());
    out.extend(name.as_bytes());
}

fn read_entry<'a>(cursor: &mut Cursor<'a>) -> Result<(&'a str, Place), FormatError> {
    let message = MessageIndex(cursor.u32()? as usize);
    let place = Place { message, offset: cursor.u64()?, size: cursor.u64()? };
    let len = u16::from_le_bytes(cursor.array()?);
    Ok((cursor.text(len.into())?, place))
}

/// Whether `name`, joined to a folder, stays inside it.
pub fn is_safe(name: &str) -> bool {
    let is_plain = |part: &str| !matches!(part, "" | "." | "..") && part.len() <= MAX_NAME_PART;
    name.len() <= MAX_NAME && !name.contains('\0') && name.split('/').all(is_plain)
}
