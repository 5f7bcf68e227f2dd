//! What can stop a run. Damage on a tape is a [`Status`](crate::Status), never an error.

use std::io;
use std::path::PathBuf;

/// Why an input could not be read or an output could not be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not read the input.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),
    /// The input is of a known kind, but broken.
    #[error("{0}")]
    Malformed(String),
    /// The input is sound in itself, but not something that pressplay reads, or past a limit.
    #[error("{0}")]
    Unsupported(String),
    /// What was asked for cannot be done, such as a program too long for its format.
    #[error("{0}")]
    Invalid(String),
    /// The sound card is missing or has failed.
    #[error("{0}")]
    Device(String),
    /// The system could not write an output.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
}

impl From<io::Error> for Error {
    /// A reader can only fail with the system's error, so an archive's wraps its own in one.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Read)
    }
}

/// A result with pressplay's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
