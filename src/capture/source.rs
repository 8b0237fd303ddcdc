//! The bytes of a capture, which can be read again and again wherever they came from.

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use flate2::bufread::MultiGzDecoder;
use sha2::{Digest, Sha256};

use super::archive::Archive;
use super::limits;
use crate::error::{Error, Result};

const HEAD_LENGTH: u64 = 16 << 10;

/// A file that is not empty. Clones share it. All its readers see through gzip.
#[derive(Clone)]
pub(super) struct Source(Arc<Shared>);

struct Shared {
    stored: Window,
    gzipped: bool,
    head: Vec<u8>,
    inflated: OnceLock<Result<Window>>,
    archive: OnceLock<Result<Archive>>,
}

impl Source {
    /// Opens a file, or standard input for `-`. What comes through a pipe is kept in a temporary file.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            if io::stdin().is_terminal() {
                return Err(Error::new("this is a terminal").help("pipe a capture in, or name its file"));
            }
            return Self::new(spool_pipe(io::stdin().lock())?);
        }
        if path.is_dir() {
            return Err(Error::new("this is a folder, not a capture").help("name one of the files in it"));
        }
        let file = File::open(path).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => missing(path),
            _ => unreadable(cause),
        })?;
        let metadata = file.metadata().map_err(unreadable)?;
        Self::new(if metadata.is_file() { Window::new(file, metadata.len()) } else { spool_pipe(file)? })
    }

    fn new(stored: Window) -> Result<Self> {
        let mut magic = [0; 3];
        let gzipped = stored.clone().read_exact(&mut magic).is_ok() && magic == [0x1f, 0x8b, 8];
        let mut head = Vec::with_capacity(HEAD_LENGTH as usize);
        let mut stream = Stream::new(stored.clone(), gzipped);
        stream.by_ref().take(HEAD_LENGTH).read_to_end(&mut head).map_err(unreadable)?;
        if head.trim_ascii().is_empty() && head.len() < HEAD_LENGTH as usize {
            let cause = if stream.was_cut() { "the gzip file is cut short" } else { "the file is empty" };
            return Err(Error::new(cause).help("save or copy the capture again"));
        }
        Ok(Self(Arc::new(Shared { stored, gzipped, head, inflated: OnceLock::new(), archive: OnceLock::new() })))
    }

    /// The first 16 KiB.
    pub fn head(&self) -> &[u8] {
        &self.0.head
    }

    /// The bytes from the start, in order.
    pub fn stream(&self) -> Stream {
        Stream::new(self.0.stored.clone(), self.0.gzipped)
    }

    /// The bytes for reading in any order. A gzipped file is inflated into a temporary one, once.
    pub fn seekable(&self) -> Result<Window> {
        let inflate = || self.0.stored.inflated();
        if self.0.gzipped { self.0.inflated.get_or_init(inflate).clone() } else { Ok(self.0.stored.clone()) }
    }

    pub fn is_archive(&self) -> bool {
        self.head().starts_with(b"PK\x03\x04") || self.head().starts_with(b"PK\x05\x06")
    }

    /// The file as a ZIP archive. Its directory is read once.
    pub fn archive(&self) -> Result<Archive> {
        self.0.archive.get_or_init(|| Archive::open(self.seekable()?)).clone()
    }

    /// Whether this is a ZIP archive with a member of that name.
    pub fn has_member(&self, name: &str) -> bool {
        self.is_archive() && self.archive().is_ok_and(|archive| archive.contains(name))
    }
}

/// A stretch of a file, with a position of its own. It is not buffered.
#[derive(Clone)]
pub(super) struct Window {
    file: Arc<File>,
    start: u64,
    len: u64,
    position: u64,
}

impl Window {
    fn new(file: File, len: u64) -> Self {
        Self { file: Arc::new(file), start: 0, len, position: 0 }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The `len` bytes from `offset`, or as many of them as there are.
    pub fn part(&self, offset: u64, len: u64) -> Self {
        let offset = offset.min(self.len);
        Self { file: self.file.clone(), start: self.start + offset, len: len.min(self.len - offset), position: 0 }
    }

    /// These bytes as gzip, inflated into a temporary file.
    pub fn inflated(&self) -> Result<Self> {
        let window = spool(Stream::new(self.clone(), true).take(limits::INFLATED_FILE.most as u64 + 1))?;
        limits::INFLATED_FILE.check(window.len()).map(|_| window)
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let (buffer, offset) = (&mut buffer[..wanted], self.start + self.position);
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, offset)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, offset)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.len.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or_else(|| io::Error::other("an offset points outside the file"))?;
        Ok(self.position)
    }
}

/// A file's bytes in order. A gzip file that is cut short simply ends, and says so in its [`Gauge`].
pub(super) struct Stream {
    bytes: StreamBytes,
    gauge: Gauge,
}

enum StreamBytes {
    Plain(Window),
    Gzipped(Box<MultiGzDecoder<BufReader<Window>>>),
}

impl Stream {
    fn new(stored: Window, gzipped: bool) -> Self {
        let gauge = Gauge { len: stored.len, marks: Arc::default() };
        let bytes = match gzipped {
            true => StreamBytes::Gzipped(Box::new(MultiGzDecoder::new(BufReader::with_capacity(32 << 10, stored)))),
            false => StreamBytes::Plain(stored),
        };
        Self { bytes, gauge }
    }

    /// Keeps showing the stream's state after it has been handed to a decoder or parser.
    pub fn gauge(&self) -> Gauge {
        self.gauge.clone()
    }

    fn was_cut(&self) -> bool {
        self.gauge.was_cut()
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (read, position) = match &mut self.bytes {
            StreamBytes::Plain(window) => (window.read(buffer), window.position),
            StreamBytes::Gzipped(decoder) => (decoder.read(buffer), decoder.get_ref().get_ref().position),
        };
        self.gauge.marks.position.store(position, Ordering::Relaxed);
        match read {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                self.gauge.marks.cut.store(true, Ordering::Relaxed);
                Ok(0)
            }
            read => read,
        }
    }
}

/// How far a [`Stream`] has got.
#[derive(Clone)]
pub(super) struct Gauge {
    len: u64,
    marks: Arc<Marks>,
}

#[derive(Default)]
struct Marks {
    position: AtomicU64,
    cut: std::sync::atomic::AtomicBool,
}

impl Gauge {
    /// The share of the file read so far.
    pub fn done(&self) -> f32 {
        share(self.marks.position.load(Ordering::Relaxed), self.len)
    }

    /// Whether the stream ended because its gzip data breaks off.
    pub fn was_cut(&self) -> bool {
        self.marks.cut.load(Ordering::Relaxed)
    }
}

/// `part / whole`, from 0 to 1.
pub(super) fn share(part: u64, whole: u64) -> f32 {
    (part as f32 / whole.max(1) as f32).min(1.0)
}

/// Reads until `buffer` is full or the input ends, and returns the count.
pub(super) fn fill(input: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(unreadable(cause)),
        }
    }
    Ok(filled)
}

/// The error for a failed read. One of ours that travelled through [`Read`] comes out unchanged.
pub(super) fn unreadable(cause: io::Error) -> Error {
    cause.downcast::<Error>().unwrap_or_else(|cause| match cause.kind() {
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => damaged(cause),
        _ => Error::new(format!("cannot be read: {cause}")),
    })
}

/// The error for a file that breaks its own format.
pub(super) fn damaged(how: impl std::fmt::Display) -> Error {
    Error::new(format!("the file is damaged or cut short: {how}")).help("save or copy the capture again")
}

fn missing(path: &Path) -> Error {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let neighbours = folder.read_dir().into_iter().flatten().flatten().take(1000);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Error::new("no such file").suggest(&name, neighbours.map(|entry| entry.file_name().to_string_lossy().into_owned()))
}

fn spool_pipe(mut pipe: impl Read) -> Result<Window> {
    // A device such as /dev/zero never ends, and would fill the disk before its format is looked at.
    let mut head = vec![0; HEAD_LENGTH as usize];
    let count = fill(&mut pipe, &mut head)?;
    let endless = count == head.len() && head.iter().all(|&byte| byte == head[0]);
    spool(head[..count].chain(pipe.take(if endless { 0 } else { u64::MAX })))
}

fn spool(mut input: impl Read) -> Result<Window> {
    let unwritable = |cause: io::Error| {
        Error::new(format!("cannot be kept in a temporary file: {cause}"))
            .help("set TMPDIR to a folder with room for it, or name a plain file")
    };
    let mut file = tempfile::tempfile().map_err(unwritable)?;
    let (mut buffer, mut len) = (vec![0; 64 << 10], 0);
    loop {
        match fill(&mut input, &mut buffer)? {
            0 => return Ok(Window::new(file, len)),
            count => {
                io::Write::write_all(&mut file, &buffer[..count]).map_err(unwritable)?;
                len += count as u64;
            }
        }
    }
}

/// The SHA-256, in hex, of the files as they are stored, one after the other.
pub(super) fn sha256(sources: &[Source]) -> Result<String> {
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; 64 << 10]);
    for source in sources {
        let mut stored = source.0.stored.clone();
        while let count @ 1.. = fill(&mut stored, &mut buffer)? {
            hasher.update(&buffer[..count]);
        }
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
