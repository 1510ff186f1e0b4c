//! Writing records into their buckets.

use abpir_format::layout::{Tree, bucket_of, path_len};

use crate::{Error, writer::Writer};

/// Takes records in the order of their keys' hashes.
pub(crate) struct Filler<'a> {
    writer: &'a mut Writer,
    messages: usize,
    message_size: u64,
}

impl<'a> Filler<'a> {
    pub(crate) fn new(
        writer: &'a mut Writer,
        messages: usize,
        message_size: u64,
    ) -> Result<Self, Error> {
        writer.leave_gap(path_len(messages))?;
        Ok(Self { writer, messages, message_size })
    }

    pub(crate) fn add(&mut self, hash: u64, record: &[u8]) -> Result<(), Error> {
        self.move_on_to(bucket_of(hash, self.messages))?;
        if self.writer.message_len() + record.len() as u64 > self.message_size {
            return Err(Error::OutOfRange("a bucket that is larger than its messages"));
        }
        self.writer.write(record)
    }

    /// Ends the last bucket, and writes the Merkle path in front of each.
    pub(crate) fn finish(mut self) -> Result<Tree, Error> {
        self.move_on_to(self.messages - 1)?;
        self.writer.end_message(self.message_size);
        let tree = Tree::new(self.writer.hashes());
        (0..self.messages)
            .try_for_each(|bucket| self.writer.fill_gap(bucket, &tree.path(bucket)))?;
        Ok(tree)
    }

    fn move_on_to(&mut self, bucket: usize) -> Result<(), Error> {
        while self.writer.hashes().len() < bucket {
            self.writer.end_message(self.message_size);
            self.writer.leave_gap(path_len(self.messages))?;
        }
        Ok(())
    }
}
