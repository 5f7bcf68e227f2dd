//! The `analyze` command.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use pressplay::analyze::{self, Guess};
use pressplay::{Error, ProblemKind, Result, Seconds, Source};

use super::findings::{lines, report};
use super::print;
use crate::exit::{Exit, fail, warn};
use crate::loader_args::LoaderArgs;
use crate::open::{is_standard_input, open};
use crate::playback_args::PlaybackArgs;
use crate::time::time;

#[derive(clap::Args)]
pub struct Analyze {
    /// A recording, or a TAP, DMP or CSW file; `-` is standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    input: PathBuf,
    /// Save the spec as FILE, for --loader-spec; further ones get -2, -3 and so on in their names
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    save_spec: Option<PathBuf>,
    /// Overwrite specs that exist
    #[arg(long, requires = "save_spec")]
    force: bool,
    /// Write one JSON object a line
    #[arg(long)]
    json: bool,
    /// Start at this time on the tape, in seconds or as m:ss
    #[arg(long, value_name = "TIME", value_parser = time)]
    from: Option<Seconds>,
    /// Stop at this time on the tape, in seconds or as m:ss
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<Seconds>,
    #[command(flatten)]
    playback: PlaybackArgs,
    /// The tape ran backwards
    #[arg(long)]
    reverse: bool,
    #[command(flatten)]
    loaders: LoaderArgs,
}

impl Analyze {
    pub fn run(self) -> Result<Exit> {
        self.check()?;
        let loaders = self.loaders.loaders()?;
        let input = self.input.display();
        let source = self.source().map_err(|e| Error::Invalid(format!("{input}: {e}")))?;
        let analysis = analyze::tape(&loaders, source);

        let is_blank = analysis.stretches.is_empty() && analysis.good_files == 0;
        let mut exit = if is_blank { Exit::Damage } else { Exit::Good };
        for problem in &analysis.problems {
            warn(format!("{input}: {}", problem.message));
            if problem.kind == ProblemKind::InputFailed {
                exit = Exit::Failed;
            }
        }
        let mut paths = Vec::new();
        for (index, guess) in analysis.guesses.iter().enumerate() {
            let path = self.save_spec.as_deref().map(|first| numbered(first, index));
            let saved = |path: &PathBuf| self.save(guess, path).map_err(|e| exit = fail(e)).is_ok();
            paths.push(path.filter(saved));
        }
        if self.save_spec.is_some() && paths.is_empty() {
            warn("there is no spec to save");
            exit = exit.max(Exit::Damage);
        }
        print(&if self.json { lines(&analysis, &paths) } else { report(&analysis, &paths) })?;
        Ok(exit)
    }

    fn source(&self) -> Result<Source> {
        let source = self.playback.apply_and_turn(open(&self.input)?, self.reverse)?;
        Ok(source.between(self.from, self.to))
    }

    fn check(&self) -> Result<()> {
        let real = |path: &PathBuf| path.canonicalize().ok();
        let names_input = |path| real(path).is_some_and(|path| Some(path) == real(&self.input));
        let complaint = if self.from.zip(self.to).is_some_and(|(from, to)| from >= to) {
            "--from must come before --to"
        } else if is_standard_input(&self.input) && io::stdin().is_terminal() {
            "`-` reads a tape from standard input, which is a terminal; pipe a recording into it"
        } else if self.save_spec.as_ref().is_some_and(names_input) {
            "--save-spec names the input; choose another file"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(complaint.to_owned()))
    }

    fn save(&self, guess: &Guess, path: &Path) -> Result<()> {
        let file = if self.force { File::create(path) } else { File::create_new(path) };
        file.and_then(|mut file| file.write_all(guess.spec.as_bytes())).map_err(|source| {
            if source.kind() == io::ErrorKind::AlreadyExists {
                Error::Invalid(format!("{} exists; --force overwrites it", path.display()))
            } else {
                Error::Write { path: path.to_owned(), source }
            }
        })
    }
}

fn numbered(first: &Path, index: usize) -> PathBuf {
    if index == 0 {
        return first.to_owned();
    }
    let mut name = first.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{}", index + 1));
    first.with_file_name(name).with_added_extension(first.extension().unwrap_or_default())
}
