//! Writes a sigrok session (.sr, version 2) as the samples come.

use std::io::{self, Seek, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::channels::Probe;

pub(super) struct SessionFile<W: Write + Seek> {
    archive: ZipWriter<W>,
    chunks: u64,
}

impl<W: Write + Seek> SessionFile<W> {
    pub fn new(output: W) -> io::Result<Self> {
        let mut file = Self { archive: ZipWriter::new(output), chunks: 0 };
        file.member("version", b"2")?;
        Ok(file)
    }

    /// Appends whole samples.
    pub fn chunk(&mut self, samples: &[u8]) -> io::Result<()> {
        self.chunks += 1;
        self.member(&format!("logic-1-{}", self.chunks), samples)
    }

    /// `width` is that of a sample, in bytes.
    pub fn finish(mut self, hertz: u64, width: usize, probes: &[Probe]) -> io::Result<()> {
        let total = probes.iter().map(|(bit, _)| bit + 1).max().unwrap_or(0);
        let names: String =
            probes.iter().map(|(bit, name)| format!("probe{}={}\n", bit + 1, name.replace('\\', "\\\\"))).collect();
        // libsigrok reads the keys in order, and needs the first two before the others.
        let metadata = format!(
            "[device 1]\ncapturefile=logic-1\ntotal probes={total}\nsamplerate={hertz} Hz\ntotal analog=0\n\
             {names}unitsize={width}\n"
        );
        self.member("metadata", metadata.as_bytes())?;
        self.archive.finish()?.flush()
    }

    fn member(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        // The fastest level, to keep up with the analyzer.
        self.archive.start_file(name, SimpleFileOptions::default().compression_level(Some(1)))?;
        self.archive.write_all(bytes)
    }
}
