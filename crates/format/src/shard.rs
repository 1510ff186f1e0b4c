//! A shard: a range of a store's messages, with all that it takes to verify them.

use std::{fmt, ops::Range, str::FromStr};

use crate::{
    FormatError, HEADER_BYTES, Header, cursor::Cursor, error::require, header::DATA_START,
};

/// The first bytes of every shard.
pub const SHARD_MAGIC: &[u8; 8] = b"ABPIRshd";

const FORMAT: u32 = 1;

/// Which shard of how many, written as `0/4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    index: u32,
    count: u32,
}

/// Text that is no [`Part`].
#[derive(Debug, thiserror::Error)]
#[error("write I/N, where N is from 1 to {} and I from 0 to N - 1, such as 0/4", Part::MOST)]
pub struct InvalidPart;

/// Where a shard lies in its store. Its file is a page that says so, and then its
/// [`sections`](Self::sections) of the store's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shard {
    /// That of the whole store.
    pub header: Header,
    /// Which shard it is.
    pub part: Part,
    /// Its messages. There may be none.
    pub messages: Range<usize>,
    /// Their bytes within the store's data.
    pub data: Range<u64>,
}

impl Part {
    /// The most shards of one store.
    pub const MOST: u32 = 1024;

    /// Shard `index`, from 0, of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, InvalidPart> {
        (index < count && count <= Self::MOST).then_some(Self { index, count }).ok_or(InvalidPart)
    }

    /// Its number, from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many there are.
    pub fn count(self) -> u32 {
        self.count
    }
}

impl FromStr for Part {
    type Err = InvalidPart;

    fn from_str(text: &str) -> Result<Self, InvalidPart> {
        let number = |text: &str| text.trim().parse().map_err(|_| InvalidPart);
        let (index, count) = text.split_once('/').ok_or(InvalidPart)?;
        Self::new(number(index)?, number(count)?)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    /// Finds `part` by a binary search, for which `read` gives the eight bytes at an offset of the
    /// store's file. If those may be false, the result needs a [`check`](Self::check).
    pub fn locate<E>(
        header: Header,
        part: Part,
        mut read: impl FnMut(u64) -> Result<[u8; 8], E>,
    ) -> Result<Self, E> {
        // The first message that starts at or after that share of the data, and where it starts.
        let mut boundary = |index: u32| match index {
            0 => Ok((0, 0)),
            _ if index == part.count => Ok((header.messages, header.data_len)),
            _ => {
                let share =
                    u128::from(header.data_len) * u128::from(index) / u128::from(part.count);
                let (mut before, mut found) = (0, (header.messages, header.data_len));
                while before + 1 < found.0 {
                    let middle = before.midpoint(found.0);
                    let start = u64::from_le_bytes(read(place_of_end(&header, middle - 1))?);
                    if u128::from(start) >= share {
                        found = (middle, start)
                    } else {
                        before = middle
                    }
                }
                Ok(found)
            }
        };
        let (first, end) = (boundary(part.index)?, boundary(part.index + 1)?);
        Ok(Self { header, part, messages: first.0..end.0, data: first.1..end.1 })
    }

    /// Fails unless it lies within its store, and holds no more than its share and one message.
    pub fn check(&self) -> Result<(), FormatError> {
        let Self { header, part, messages, data } = self;
        let share = header.data_len.div_ceil(part.count.into()).saturating_add(header.message_size);
        let has_messages = messages.start <= messages.end && messages.end <= header.messages;
        let has_data = data.start <= data.end && data.end <= header.data_len;
        require(
            has_messages && has_data && data.end - data.start <= share,
            "the shard's range is wrong",
        )?;
        require(header.file_len() < u64::MAX, "the store is too large")
    }

    /// Reads the first page of a shard's file.
    pub fn parse(file: &[u8]) -> Result<Self, FormatError> {
        let page = file.get(..DATA_START as usize).ok_or(FormatError::Truncated)?;
        let mut cursor = Cursor(page.strip_prefix(SHARD_MAGIC).ok_or(FormatError::Foreign)?);
        match cursor.u32()? {
            FORMAT => {}
            other => return Err(FormatError::ShardVersion(other)),
        }
        let part = Part::new(cursor.u32()?, cursor.u32()?);
        let part = part.map_err(|_| FormatError::Damaged("the shard's number is out of range"))?;
        let messages = cursor.u32()? as usize..cursor.u32()? as usize;
        let data = cursor.u64()?..cursor.u64()?;
        let shard =
            Self { header: Header::parse(cursor.bytes(HEADER_BYTES)?)?, part, messages, data };
        require(page == shard.page(), "the shard's first page does not match its hash")?;
        shard.check().map(|()| shard)
    }

    /// The first page of its file.
    pub fn page(&self) -> Vec<u8> {
        let Self { header, part, messages, data } = self;
        let words = [FORMAT, part.index, part.count, messages.start as u32, messages.end as u32];
        let (words, offsets) =
            (words.map(u32::to_le_bytes), [data.start, data.end].map(u64::to_le_bytes));
        let mut page =
            [SHARD_MAGIC, words.as_flattened(), offsets.as_flattened(), &header.to_bytes()]
                .concat();
        page.extend(blake3::hash(&page).as_bytes());
        page.resize(DATA_START as usize, 0);
        page
    }

    /// Where its data, its ends and the catalog lie in the store's file.
    pub fn sections(&self) -> [Range<u64>; 3] {
        let Self { header, messages, data, .. } = self;
        [
            DATA_START + data.start..DATA_START + data.end,
            place_of_end(header, messages.start)..place_of_end(header, messages.end),
            header.file_len() - header.catalog_len..header.file_len(),
        ]
    }

    /// The length of its file.
    pub fn file_len(&self) -> u64 {
        DATA_START + self.sections().iter().map(|section| section.end - section.start).sum::<u64>()
    }
}

/// Where the store's file says where `message` ends.
fn place_of_end(header: &Header, message: usize) -> u64 {
    header.data_len.saturating_add(DATA_START + 8 * message as u64)
}
