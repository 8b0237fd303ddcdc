//! The one error type: what went wrong, where, and what to do about it.

use std::fmt;

/// The result of anything that can refuse its input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job could not be done.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    file: Option<String>,
    place: Option<String>,
    cause: String,
    help: Vec<String>,
}

impl Error {
    /// An error with its cause, in words a user can act on.
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { file: None, place: None, cause: cause.into(), help: Vec::new() }))
    }

    /// Names the file, unless a more specific one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the place in the file ("line 12"), unless a more specific one is named already.
    #[must_use]
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.place.get_or_insert_with(|| place.to_string());
        self
    }

    /// Adds a line that says what to do.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    #[must_use]
    pub(crate) fn suggest<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        match crate::words::nearest(name, known) {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None => self,
        }
    }

    /// Says what the cause is about: "part `lcd`".
    #[must_use]
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.0.cause = format!("{subject}: {}", self.0.cause);
        self
    }

    pub(crate) fn has_file(&self) -> bool {
        self.0.file.is_some()
    }

    /// The cause and the help on one line, for quoting inside another message.
    pub(crate) fn one_line(&self) -> String {
        std::iter::once(&self.0.cause).chain(&self.0.help).map(String::as_str).collect::<Vec<_>>().join("; ")
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use crate::words::printable;
        for prefix in [&self.file, &self.place].into_iter().flatten() {
            write!(f, "{}: ", printable(prefix))?;
        }
        write!(f, "{}", printable(&self.cause))?;
        self.help.iter().try_for_each(|help| write!(f, "\n  {}", printable(help)))
    }
}
