//! Standard output, standard error and output files.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use busglass::{Error, Result};
use tempfile::NamedTempFile;

/// A closed pipe is no error: the reader has what it wanted.
pub fn quiet_on_closed_pipe(written: io::Result<()>) -> Result<()> {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(format!("cannot write: {cause}"))
            .in_file("standard output")
            .help("free some space, or send the output elsewhere")),
        _ => Ok(()),
    }
}

/// Writes to standard output, with colour only on a terminal and unless NO_COLOR is set.
pub fn write_styled(text: &str) -> io::Result<()> {
    let mut out = anstream::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

pub fn print(text: &str) -> Result<()> {
    quiet_on_closed_pipe(write_styled(text))
}

/// Keeps the result of a write in `last`, and ends a listing at the first that fails.
pub fn go_on_unless_failed(written: io::Result<()>, last: &mut io::Result<()>) -> ControlFlow<()> {
    *last = written;
    if last.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

pub fn complain(error: &dyn std::fmt::Display) {
    remark("error", anstyle::AnsiColor::Red, error);
}

pub fn warn(warning: &dyn std::fmt::Display) {
    remark("warning", anstyle::AnsiColor::Yellow, warning);
}

fn remark(label: &str, colour: anstyle::AnsiColor, text: &dyn std::fmt::Display) {
    let style = colour.on_default().bold();
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{style}{label}{style:#}: {text}");
}

/// A file that appears whole or not at all.
pub struct OutputFile {
    path: PathBuf,
    /// Made only when there is something to write, so that an interrupted run leaves nothing behind.
    draft: Option<NamedTempFile>,
}

impl OutputFile {
    /// Fails early, before the work is done, if `path` is one of `inputs` or cannot be written.
    pub fn create(path: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<Self> {
        let refuse =
            |cause: &str| Err(Error::new(cause).in_file(path.display()).help("choose another name for the output"));
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let named_by = |input: PathBuf| if input == Path::new("-") { PathBuf::from("/dev/stdin") } else { input };
        if inputs.into_iter().any(|input| named_by(input).canonicalize().is_ok_and(|input| input == real)) {
            return refuse("this is an input, and is never overwritten");
        }
        if real.exists() && !real.is_file() {
            return refuse("this is not a regular file");
        }
        new_draft(&real).map_err(|cause| cannot_write(path, &cause.kind()))?;
        Ok(Self { path: real, draft: None })
    }

    pub fn write(mut self, contents: &[u8]) -> Result<()> {
        self.draft()?.write_all(contents).map_err(|cause| cannot_write(&self.path, &cause))?;
        self.keep()
    }

    /// For contents that are written bit by bit, before [`Self::keep`].
    pub fn draft(&mut self) -> Result<&mut NamedTempFile> {
        let draft = self.take_draft()?;
        Ok(self.draft.insert(draft))
    }

    fn take_draft(&mut self) -> Result<NamedTempFile> {
        let draft = self.draft.take().map_or_else(|| new_draft(&self.path), Ok);
        draft.map_err(|cause| cannot_write(&self.path, &cause.kind()))
    }

    pub fn keep(mut self) -> Result<()> {
        let draft = self.take_draft()?;
        let written = draft.as_file().sync_all();
        let persisted = written.and_then(|()| draft.persist(&self.path).map_err(|failure| failure.error));
        persisted.map(drop).map_err(|cause| cannot_write(&self.path, &cause))
    }
}

fn new_draft(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut builder = tempfile::Builder::new();
    // A temporary file is private; the output is to be an ordinary file, subject to the umask.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".busglass-").tempfile_in(folder)
}

/// The extension in lower case; empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn cannot_write(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    Error::new(format!("cannot write: {cause}"))
        .in_file(path.display())
        .help("check that the folder exists, is writable and has room")
}
