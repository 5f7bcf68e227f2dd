//! The commands that are about tape formats.

mod analyze;
mod findings;
mod list;

use std::io::{self, Write};
use std::process::ExitCode;

use pressplay::{Error, Result};

use crate::exit::fail;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the tape formats, and how each was proven
    Loaders(list::List),
    /// Describe what no loader could read, and guess a loader spec for it
    ///
    /// Each stretch is shown with its pulse lengths, its likely lead-in, sync, bit order, header and
    /// checksum, and whether it looks like an unknown format or a known one in poor condition.
    #[command(after_help = "Exit status: 0 if the tape was analysed; 1 if it holds no signal, or \
        there is no spec to save; 2 for bad usage, unreadable input or failed output.")]
    Analyze(analyze::Analyze),
}

impl Command {
    pub fn run(self) -> ExitCode {
        let outcome = match self {
            Self::Loaders(list) => list.run(),
            Self::Analyze(analyze) => analyze.run(),
        };
        outcome.unwrap_or_else(fail).into()
    }
}

/// Writes to standard output. A reader that has seen enough, as `head` has, is no failure.
fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Write { path: "standard output".into(), source })
        }
        _ => Ok(()),
    }
}
