//! ZIP archives, whose members can be read side by side.

use std::io::{self, BufReader, Read};

use flate2::bufread::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::limits;
use super::source::{Window, damaged, fill, unreadable};
use crate::error::{Error, Result};

/// An archive whose directory has been read. Clones are cheap.
#[derive(Clone)]
pub(super) struct Archive {
    directory: ZipArchive<Window>,
    file: Window,
}

impl Archive {
    pub fn open(file: Window) -> Result<Self> {
        limits::ARCHIVE_MEMBERS.check(claimed_members(&file)?)?;
        let directory = ZipArchive::new(file.clone()).map_err(|_| damaged("its ZIP directory cannot be read"))?;
        limits::ARCHIVE_MEMBERS.check(directory.len())?;
        Ok(Self { directory, file })
    }

    pub fn contains(&self, name: &str) -> bool {
        self.directory.index_for_name(name).is_some()
    }

    pub fn names(&self) -> impl Iterator<Item = std::borrow::Cow<'_, str>> {
        self.directory.file_names().flatten()
    }

    /// The inflated size that the directory claims for a member. Reading the member checks it.
    pub fn size(&self, name: &str) -> Option<u64> {
        Some(self.directory.by_index_data(self.directory.index_for_name(name)?).ok()?.size())
    }

    /// A member's bytes, which are checked against their checksum when the last is read.
    pub fn member(&self, name: &str) -> Result<Member> {
        let mut directory = self.directory.clone();
        let index = directory.index_for_name(name).ok_or_else(|| damaged(format!("it has no member `{name}`")))?;
        let entry = directory.by_index_raw(index).map_err(|cause| damaged(format!("member `{name}`: {cause}")))?;
        let stored = self.file.part(entry.data_start().unwrap_or(u64::MAX), entry.compressed_size());
        let buffered = BufReader::with_capacity(stored.len().min(32 << 10) as usize, stored);
        let bytes: Box<dyn Read + Send> = match entry.compression() {
            _ if entry.encrypted() => return Err(Error::new(format!("member `{name}` is encrypted"))),
            CompressionMethod::Stored => Box::new(buffered),
            CompressionMethod::Deflated => Box::new(DeflateDecoder::new(buffered)),
            _ => {
                return Err(Error::new(format!("member `{name}` is compressed by another method than deflate"))
                    .help("use the file as the analyzer's software saved it"));
            }
        };
        Ok(Member {
            name: name.to_owned(),
            bytes,
            left: entry.size(),
            crc: crc32fast::Hasher::new(),
            stated_crc: entry.crc32(),
        })
    }

    /// Several members as one stream.
    pub fn joined(&self, names: Vec<String>) -> Joined {
        Joined { archive: self.clone(), names: names.into_iter(), current: None }
    }

    /// The whole of a small member that describes the capture.
    pub fn metadata(&self, name: &str) -> Result<String> {
        let mut member = self.member(name)?;
        limits::METADATA.check(member.left).map_err(|error| error.at(format!("member `{name}`")))?;
        let mut bytes = Vec::new();
        member.read_to_end(&mut bytes).map_err(unreadable)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

/// The member count of a ZIP64 archive, so that a huge directory is refused before it is loaded.
/// Any other archive has at most 65,535 members.
fn claimed_members(file: &Window) -> Result<u64> {
    let mut tail = vec![0; file.len().min(66_000) as usize];
    fill(&mut file.part(file.len() - tail.len() as u64, u64::MAX), &mut tail)?;
    let count_in = |at: usize| {
        let record = tail.get(at..)?.first_chunk::<60>().filter(|record| record.ends_with(b"PK\x06\x07"))?;
        record[32..].first_chunk().copied().map(u64::from_le_bytes)
    };
    Ok(memchr::memmem::rfind(&tail, b"PK\x06\x06").and_then(count_in).unwrap_or(0))
}

/// One member of an archive, inflated as it is read.
pub(super) struct Member {
    name: String,
    bytes: Box<dyn Read + Send>,
    left: u64,
    crc: crc32fast::Hasher,
    stated_crc: u32,
}

impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let fault = |how: &str| io::Error::other(damaged(format!("member `{}` {how}", self.name)));
        let wanted = self.left.min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let count = match self.bytes.read(&mut buffer[..wanted]) {
            Ok(0) => return Err(fault("ends early")),
            Ok(count) => count,
            Err(cause) if cause.raw_os_error().is_some() => return Err(cause),
            Err(_) => return Err(fault("cannot be inflated")),
        };
        self.crc.update(&buffer[..count]);
        self.left -= count as u64;
        if self.left == 0 && self.crc.clone().finalize() != self.stated_crc {
            Err(fault("fails its checksum"))
        } else {
            Ok(count)
        }
    }
}

/// Members of an archive, one after the other.
pub(super) struct Joined {
    archive: Archive,
    names: std::vec::IntoIter<String>,
    current: Option<Member>,
}

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(member) = self.current.as_mut().filter(|member| member.left > 0) {
                return member.read(buffer);
            }
            let Some(name) = self.names.next() else { return Ok(0) };
            self.current = Some(self.archive.member(&name).map_err(io::Error::other)?);
        }
    }
}
