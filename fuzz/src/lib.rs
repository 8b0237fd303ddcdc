//! What the fuzz targets share. They all go through the public API, from a file to the text of a report.

pub mod waveform;

use std::ops::ControlFlow;
use std::path::Path;

use busglass::report::{self, TransactionFormat, TransactionWriter};
use busglass::{Check, Selection, Time};
use tempfile::NamedTempFile;

pub fn file(contents: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    file
}

/// Reads all channels of a file of any format. One input in eight is also checked, which is far slower.
pub fn read(contents: &[u8]) {
    let (capture, check) = (file(contents), Check::new().threshold(1.5));
    if let Ok(info) = check.info(&capture) {
        report::info_text(&info);
        if contents.len().is_multiple_of(8) {
            judge(&check, capture.path());
        }
    }
}

/// Checks a capture and writes the reports.
pub fn judge(check: &Check, capture: &Path) {
    match check.run(capture) {
        Ok(report) => {
            let reports = [report];
            report::text(&reports);
            report::json(&reports);
            report::junit(&reports, true).unwrap();
        }
        Err(error) => assert!(!error.to_string().contains('\u{1b}'), "text from the input can steer a terminal"),
    }
}

/// Replays a capture in one of the ways that the commands do.
pub fn replay(check: &Check, capture: &Path, way: u8) {
    let everything = Selection::default();
    match way % 8 {
        0 => {
            let mut writer = TransactionWriter::new(std::io::sink(), TransactionFormat::Csv);
            let _ = check.decode(capture, &everything, |transaction| {
                writer.write(&transaction).unwrap();
                ControlFlow::Continue(())
            });
        }
        1 => {
            let _ = check.history(capture, &everything, |moment| {
                report::moment_text(&moment);
                ControlFlow::Continue(())
            });
        }
        2 => drop(check.run_until(capture, format!("{}us", u32::from(way).pow(2)).parse::<Time>().unwrap())),
        3 => drop(check.board_file(capture)),
        4 if way < 16 => drop(check.run(capture).and_then(|report| report::html(check, &[report]))),
        _ => judge(check, capture),
    }
}
