//! What a command gives back: its exit code, its messages and its printed result.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

pub const EXIT_STATUS: &str = "Exit status: 0 if files were found and none is damaged; 1 for damage, or \
    if nothing was found, or with --strict for unread data; 2 for bad usage, unreadable input or failed output.";

/// From best to worst, so that `max` combines the results of several inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    /// Files were found, and none is damaged.
    Good = 0,
    /// Damage, or nothing found.
    Damage = 1,
    /// Bad usage, unreadable input or failed output.
    Failed = 2,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// Says `message` on standard error. Unlike `eprintln!`, it survives a closed one.
pub fn warn(message: impl Display) {
    let line = format!("pressplay: {}\n", printable(&message.to_string()));
    let _ = io::stderr().write_all(line.as_bytes());
}

/// Says why the command has failed.
pub fn fail(message: impl Display) -> Exit {
    warn(message);
    Exit::Failed
}

/// Writes a command's result to standard output. The error is a message for [`fail`].
pub fn print(text: impl AsRef<[u8]>) -> Result<(), String> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(text.as_ref()).and_then(|()| stdout.flush());
    written.map_err(|error| format!("cannot write to standard output: {error}"))
}

/// `text` without the codes that a terminal would act on. Paths and tapes can hold any.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { '?' } else { c }).collect()
}
