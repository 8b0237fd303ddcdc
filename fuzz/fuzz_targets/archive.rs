//! The formats that are ZIP archives: .sr, .sal and .dsl.
//!
//! Random bytes would never pass the checksums, so the input holds the members and is packed here:
//! each is a line "--member NAME" and its contents.

#![no_main]

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

const MARK: &[u8] = b"\n--member ";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let starts: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(MARK)).chain([bytes.len()]).collect();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for bounds in starts.windows(2) {
        let mut parts = bytes[bounds[0] + MARK.len()..bounds[1]].splitn(2, |&byte| byte == b'\n');
        let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
        let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        if archive.start_file(name, stored).is_ok() {
            archive.write_all(parts.next().unwrap_or_default()).unwrap();
        }
    }
    busglass_fuzz::read(&archive.finish().unwrap().into_inner());
});
