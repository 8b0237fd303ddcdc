//! Saleae Logic 2: its sessions and its binary exports. Its CSV is read like any other.

mod export;
mod runs;
mod session;

use std::io::{BufReader, Read};

pub(super) use self::export::{FORMAT as EXPORT, exported_channel, open_files};
pub(super) use self::session::FORMAT as SESSION;
use super::source::{damaged, unreadable};
use crate::error::Result;

const MAGIC: &[u8; 8] = b"<SALEAE>";
/// How many changes a track reads at a time.
const STRETCH: usize = 4096;

/// Little-endian fields, one after the other.
struct Fields<R>(BufReader<R>);

impl<R: Read> Fields<R> {
    fn new(input: R) -> Self {
        Self(BufReader::with_capacity(32 << 10, input))
    }

    #[inline]
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).map_err(|cause| match cause.kind() {
            std::io::ErrorKind::UnexpectedEof => damaged("a channel ends early"),
            _ => unreadable(cause),
        })?;
        Ok(bytes)
    }

    fn u32(&mut self) -> Result<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Result<u64> {
        self.bytes().map(u64::from_le_bytes)
    }

    #[inline]
    fn f64(&mut self) -> Result<f64> {
        self.bytes().map(f64::from_le_bytes)
    }

    fn skip(&mut self, count: u64) -> Result<()> {
        let skipped = std::io::copy(&mut self.0.by_ref().take(count), &mut std::io::sink()).map_err(unreadable)?;
        if skipped == count { Ok(()) } else { Err(damaged("a channel ends early")) }
    }

    fn is_at_end(&mut self) -> Result<bool> {
        Ok(std::io::BufRead::fill_buf(&mut self.0).map_err(unreadable)?.is_empty())
    }
}
