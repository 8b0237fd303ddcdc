//! Times a program in a process of its own.

use std::ffi::OsString;
use std::io::{ErrorKind, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Result;

/// A command line, but for its last argument: the capture.
#[derive(Clone)]
pub struct Job {
    pub title: String,
    pub capture: String,
    program: OsString,
    arguments: Vec<String>,
    pub runs: usize,
    prints: &'static str,
    must_succeed: bool,
}

/// One run.
#[derive(Clone, Copy)]
pub struct Measured {
    pub input_bytes: u64,
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_bytes: u64,
}

impl Job {
    pub fn new<'a>(
        title: &str,
        program: impl Into<OsString>,
        arguments: impl IntoIterator<Item = &'a str>,
        capture: &str,
    ) -> Self {
        let (title, capture, program) = (title.to_owned(), capture.to_owned(), program.into());
        Self { title, capture, program, arguments: Vec::new(), runs: 15, prints: "", must_succeed: true }
            .arguments(arguments)
    }

    pub fn arguments<'a>(mut self, more: impl IntoIterator<Item = &'a str>) -> Self {
        self.arguments.extend(more.into_iter().map(str::to_owned));
        self
    }

    pub fn runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// A run counts only if this is in its output.
    pub fn printing(self, prints: &'static str) -> Self {
        Self { prints, ..self }
    }

    pub fn any_status(self) -> Self {
        Self { must_succeed: false, ..self }
    }

    /// `None` if the program is not installed.
    pub fn run_once(&self, capture: &Path) -> Result<Option<Measured>> {
        let input_bytes = match capture.read_dir() {
            Ok(folder) => folder.map(|entry| Ok(entry?.metadata()?.len())).sum::<Result<u64>>()?,
            Err(_) => capture.metadata()?.len(),
        };
        let mut output = tempfile::tempfile()?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).arg(capture).stdin(Stdio::null());
        command.stdout(output.try_clone()?).stderr(output.try_clone()?);
        let start = Instant::now();
        let ended = match command.spawn() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
            child => child?.wait4()?,
        };
        let seconds = start.elapsed().as_secs_f64();

        let mut printed = Vec::new();
        output.rewind()?;
        output.take(256 << 10).read_to_end(&mut printed)?;
        let printed = String::from_utf8_lossy(&printed);
        if self.must_succeed && !ended.status.success() || !printed.contains(self.prints) {
            return Err(format!("{command:?} did not do its work ({}): {printed:.2000}", ended.status).into());
        }
        let cpu_seconds = (ended.rusage.utime + ended.rusage.stime).as_secs_f64();
        Ok(Some(Measured { input_bytes, seconds, cpu_seconds, peak_bytes: ended.rusage.maxrss }))
    }
}

/// The run of median time, with the highest peak memory of all runs.
pub fn median(mut runs: Vec<Measured>) -> Option<Measured> {
    let peak_bytes = runs.iter().map(|run| run.peak_bytes).max()?;
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Some(Measured { peak_bytes, ..runs[runs.len() / 2] })
}
