//! The bytes of a file or a pipe, decompressed.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use flate2::read::MultiGzDecoder;

use crate::Error;
use crate::limits::MAX_EXPANSION;

/// What compressed input may give beyond [`MAX_EXPANSION`].
const FREE_BYTES: u64 = 16 << 20;
/// The largest zstd window is 2^27 bytes, which is what `--long` and `--ultra -22` write.
const MAX_WINDOW_LOG: u32 = 27;

pub(crate) struct Source {
    reader: Box<dyn Read + Send>,
    path: PathBuf,
    /// The program whose format is being decompressed.
    tool: Option<&'static str>,
    meter: Arc<Meter>,
    bytes_given: u64,
}

/// What happened below the decompressor.
#[derive(Default)]
struct Meter {
    bytes: AtomicU64,
    failed: AtomicBool,
}

struct Metered<R>(R, Arc<Meter>);

impl Source {
    /// Tells gzip and zstd from plain text by the first bytes. `path` is for messages.
    pub(crate) fn new(reader: impl Read + Send + 'static, path: &Path) -> Result<Self, Error> {
        let unreadable = |cause| Error::Read { path: path.into(), cause };
        let meter = Arc::new(Meter::default());
        let mut reader = Metered(reader, Arc::clone(&meter));
        let mut magic = Vec::new();
        (&mut reader).take(4).read_to_end(&mut magic).map_err(unreadable)?;
        let whole = Cursor::new(magic.clone()).chain(reader);
        let (reader, tool): (Box<dyn Read + Send>, _) = match magic[..] {
            [0x1F, 0x8B, ..] => (Box::new(MultiGzDecoder::new(whole)), Some("gzip")),
            // The second is a frame to be skipped, which pzstd puts first.
            [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
                let mut decoder = zstd::Decoder::new(whole).map_err(unreadable)?;
                decoder.window_log_max(MAX_WINDOW_LOG).map_err(unreadable)?;
                (Box::new(decoder), Some("zstd"))
            }
            _ => (Box::new(whole), None),
        };
        Ok(Self { reader, path: path.into(), tool, meter, bytes_given: 0 })
    }

    /// Appends `bytes` bytes to `out`, or fewer at the end, and gives their number.
    pub(crate) fn read(&mut self, bytes: usize, out: &mut Vec<u8>) -> Result<usize, Error> {
        let read = (&mut self.reader).take(bytes as u64).read_to_end(out);
        let read = read.map_err(|cause| match self.tool {
            Some(tool) if !self.meter.failed.load(Relaxed) => Error::Decompression { tool, cause },
            _ => Error::Read { path: self.path.clone(), cause },
        })?;
        self.bytes_given += read as u64;
        let allowed = self.bytes_read().saturating_mul(MAX_EXPANSION).saturating_add(FREE_BYTES);
        match self.tool {
            Some(tool) if self.bytes_given > allowed => Err(Error::Expansion { tool }),
            _ => Ok(read),
        }
    }

    /// The bytes taken from the file, before decompression.
    pub(crate) fn bytes_read(&self) -> u64 {
        self.meter.bytes.load(Relaxed)
    }
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.0.read(buffer);
        self.1.failed.store(result.is_err(), Relaxed);
        self.1.bytes.fetch_add(*result.as_ref().unwrap_or(&0) as u64, Relaxed);
        result
    }
}
