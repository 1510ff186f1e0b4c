//! An external merge sort of records by hash, in memory that hardly grows with their number.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write},
    ops::Range,
};

/// The memory in which one run is sorted.
const RUN_BYTES: usize = if cfg!(test) { 1000 } else { 32 << 20 };

/// A record's place in the order: by hash, then by line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tag {
    pub(super) hash: u64,
    pub(super) line: u64,
}

pub(super) struct Sorter {
    spill: File,
    runs: Vec<Range<u64>>,
    bytes: Vec<u8>,
    records: Vec<(Tag, Range<usize>)>,
}

impl Sorter {
    pub(super) fn new(spill: File) -> Self {
        Self { spill, runs: Vec::new(), bytes: Vec::new(), records: Vec::new() }
    }

    pub(super) fn push(&mut self, tag: Tag, record: &[u8]) -> io::Result<()> {
        self.records.push((tag, self.bytes.len()..self.bytes.len() + record.len()));
        self.bytes.extend_from_slice(record);
        if self.bytes.len() + size_of_val(&self.records[..]) >= RUN_BYTES {
            self.end_run()?;
        }
        Ok(())
    }

    /// Reads all records pushed so far, in order. It can be called again.
    pub(super) fn sorted(&mut self) -> io::Result<Merge<'_>> {
        self.end_run()?;
        let open = |range: &Range<u64>| {
            BufReader::with_capacity(64 << 10, Run(&self.spill, range.clone()))
        };
        let mut runs: Vec<_> = self.runs.iter().map(open).collect();
        let mut heads = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(read_head(run, index)?);
        }
        Ok(Merge { runs, heads, record: Vec::new() })
    }

    fn end_run(&mut self) -> io::Result<()> {
        self.records.sort_unstable_by_key(|record| record.0);
        let start = self.runs.last().map_or(0, |run| run.end);
        self.runs.push(start..start + (24 * self.records.len() + self.bytes.len()) as u64);
        self.spill.seek(SeekFrom::Start(start))?;
        let mut out = BufWriter::with_capacity(256 << 10, &self.spill);
        for (tag, range) in self.records.drain(..) {
            out.write_all(
                [tag.hash, tag.line, range.len() as u64].map(u64::to_le_bytes).as_flattened(),
            )?;
            out.write_all(&self.bytes[range])?;
        }
        self.bytes.clear();
        out.flush()
    }
}

pub(super) struct Merge<'a> {
    runs: Vec<BufReader<Run<'a>>>,
    heads: BinaryHeap<Head>,
    record: Vec<u8>,
}

/// The next record of a run: its tag, its length and the run's number.
type Head = Reverse<(Tag, usize, usize)>;

impl Merge<'_> {
    pub(super) fn next(&mut self) -> io::Result<Option<(Tag, &[u8])>> {
        let Some(mut head) = self.heads.peek_mut() else { return Ok(None) };
        let Reverse((tag, len, index)) = *head;
        self.record.resize(len, 0);
        self.runs[index].read_exact(&mut self.record)?;
        match read_head(&mut self.runs[index], index)? {
            Some(next) => *head = next,
            None => drop(PeekMut::pop(head)),
        }
        Ok(Some((tag, &self.record)))
    }
}

fn read_head(run: &mut BufReader<Run<'_>>, index: usize) -> io::Result<Option<Head>> {
    if run.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut words = [[0; 8]; 3];
    run.read_exact(words.as_flattened_mut())?;
    let [hash, line, len] = words.map(u64::from_le_bytes);
    Ok(Some(Reverse((Tag { hash, line }, len as usize, index))))
}

/// What is left of one run in the spill file.
struct Run<'a>(&'a File, Range<u64>);

impl Read for Run<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, left) = self;
        let len = (left.end - left.start).min(buffer.len() as u64) as usize;
        let read = crate::system::read_at(file, &mut buffer[..len], left.start)?;
        left.start += read as u64;
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_runs_merge_in_order_twice() {
        let record = |line: u64| {
            (line.wrapping_mul(0x9E37_79B9) % 97, line, vec![line as u8; line as usize % 40])
        };
        let mut expected: Vec<_> = (0..1000).map(record).collect();
        let mut sorter = Sorter::new(tempfile::tempfile().unwrap());
        for (hash, line, bytes) in &expected {
            sorter.push(Tag { hash: *hash, line: *line }, bytes).unwrap();
        }
        assert!(sorter.runs.len() > 20);
        expected.sort();
        for _ in 0..2 {
            let (mut merge, mut actual) = (sorter.sorted().unwrap(), Vec::new());
            while let Some((tag, bytes)) = merge.next().unwrap() {
                actual.push((tag.hash, tag.line, bytes.to_vec()));
            }
            assert_eq!(actual, expected);
        }
    }
}
