//! The commands and flags that are about tape formats.

mod analyze;
mod list;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use pressplay::{Error, Loaders, Result};

use crate::exit::{Exit, fail};

/// More than any spec, and little enough to read from a wrongly named recording.
const MOST_SPEC_BYTES: u64 = 1 << 20;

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

#[derive(clap::Args)]
pub struct LoaderArgs {
    /// Add the format that this TOML file describes; it replaces a built-in with the same id
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    loader_spec: Vec<PathBuf>,
    /// Switch off a built-in format; `pressplay loaders` lists the ids
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    without: Vec<String>,
}

impl LoaderArgs {
    pub fn loaders(&self) -> Result<Loaders> {
        let mut loaders = Loaders::built_in();
        for (index, id) in self.without.iter().enumerate() {
            if !self.without[..index].contains(id) {
                loaders.remove(id).map_err(|error| {
                    Error::Invalid(format!("--without: {error}; `pressplay loaders` lists them"))
                })?;
            }
        }
        let mut added: Vec<(String, &Path)> = Vec::new();
        for path in &self.loader_spec {
            let id = add(&mut loaders, path)
                .map_err(|error| Error::Invalid(format!("{}: {error}", path.display())))?;
            if let Some((_, other)) = added.iter().find(|other| other.0 == id && other.1 != path) {
                let (first, second) = (other.display(), path.display());
                let clash = format!("{first} and {second} both have the id `{id}`; change one");
                return Err(Error::Invalid(clash));
            }
            added.push((id, path));
        }
        Ok(loaders)
    }
}

fn add(loaders: &mut Loaders, path: &Path) -> Result<String> {
    let mut spec = Vec::new();
    File::open(path)?.take(MOST_SPEC_BYTES).read_to_end(&mut spec)?;
    Ok(loaders.add_spec(spec)?.id.clone())
}

/// Writes to standard output. A reader that has seen enough, as `head` has, is no failure.
fn print(text: &str) -> Result<Exit> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Write { path: "standard output".into(), source })
        }
        _ => Ok(Exit::Good),
    }
}
