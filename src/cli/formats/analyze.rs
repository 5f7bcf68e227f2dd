//! The `analyze` command.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use pressplay::analyze::{self, Analysis, Guess, Stretch, Verdict};
use pressplay::{Error, ProblemKind, Result, Seconds, Source};
use serde::Serialize;
use serde_json::json;

use super::print;
use crate::exit::{Exit, fail, warn};
use crate::loader_args::LoaderArgs;
use crate::open::{is_standard_input, open};
use crate::playback_args::PlaybackArgs;
use crate::table::count;
use crate::time::time;

/// The keys of a spec that are shown with each stretch that it is about.
const SHOWN_KEYS: [&str; 6] = ["bit-order", "lead-in", "sync-bits", "sync", "header", "checksum"];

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
        let source = self.playback.apply(open(&self.input)?)?;
        let source = if self.reverse { source.reversed()? } else { source };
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

fn lines(analysis: &Analysis, paths: &[Option<PathBuf>]) -> String {
    fn line(event: &str, at: Seconds, fields: impl Serialize, path: Option<&PathBuf>) -> String {
        let mut object = json!(fields);
        (object["event"], object["at"]) = (json!(event), json!(at));
        if event == "guess" {
            object["path"] = json!(path.map(|path| path.to_string_lossy()));
        }
        format!("{object}\n")
    }
    let Analysis { stretches, guesses, good_files, .. } = analysis;
    let end = stretches.last().map_or(Seconds(0.0), |stretch| stretch.span.end);
    let summary =
        json!({ "files": good_files, "stretches": stretches.len(), "guesses": guesses.len() });
    let guesses =
        guesses.iter().zip(paths).map(|(one, path)| line("guess", end, one, path.as_ref()));
    let stretches = stretches.iter().map(|one| line("stretch", one.span.start, one, None));
    stretches.chain(guesses).chain([line("summary", end, summary, None)]).collect()
}

fn report(analysis: &Analysis, paths: &[Option<PathBuf>]) -> String {
    let files = count(analysis.good_files, "good file");
    let mut parts = vec![match (analysis.stretches.len(), analysis.good_files) {
        (0, 0) => "No tape signal was found.\n".to_owned(),
        (0, _) => format!("The loaders read {files}, and left nothing unread.\n"),
        _ => format!("The loaders read {files}. This is the rest of the signal.\n"),
    }];
    parts.extend(analysis.stretches.iter().map(|one| stretch(one, &analysis.guesses)));
    parts.extend(analysis.guesses.iter().zip(paths).map(|(one, path)| spec(one, path.as_deref())));
    if paths.iter().any(Option::is_none) {
        parts.push("Save with --save-spec FILE, then decode with --loader-spec FILE.\n".into());
    }
    parts.join("\n")
}

fn stretch(stretch: &Stretch, guesses: &[Guess]) -> String {
    let guesses = guesses.iter().filter(|guess| stretch.guesses.contains(&guess.id));
    let is_sure = guesses.clone().any(|guess| guess.convincing);
    let verdict = match (stretch.verdict, &stretch.resembles) {
        (Verdict::UnknownFormat, Some(id)) if is_sure => {
            format!("an unknown format that begins like {id}")
        }
        (Verdict::UnknownFormat, Some(id)) => {
            format!("an unknown format that begins like {id}, or {id} cut short")
        }
        (Verdict::PoorCondition, Some(id)) => format!("a known format, {id}, in poor condition"),
        (Verdict::PoorCondition, None) => "in poor condition; too ragged to tell the format".into(),
        (Verdict::NoData, _) => "only a lead-in or a trailer".into(),
        _ => "an unknown format".into(),
    };
    let (span, pulses) = (&stretch.span, count(stretch.pulses, "pulse"));
    let mut text = format!("{} to {}, {pulses}: {verdict}\n", span.start, span.end);
    let mut row = |label: &str, value: &str| text += &format!("  {label:<12} {value}\n");
    for (index, cluster) in stretch.clusters.iter().enumerate() {
        let (cycles, spread, percent) = (cluster.cycles, cluster.spread, cluster.share * 100.0);
        let (tap, bar) =
            ((cycles / 8.0).round() as u32, "#".repeat((percent / 4.0).ceil() as usize));
        let value =
            format!("{cycles:4.0} cycles (TAP ${tap:02X}) +-{spread:<3.0} {percent:4.1}% {bar}");
        row(if index == 0 { "pulses" } else { "" }, &value);
    }
    if !stretch.first_bytes.is_empty() {
        let bytes: Vec<_> = stretch.first_bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        for (index, line) in bytes.chunks(16).enumerate() {
            row(if index == 0 { "first bytes" } else { "" }, &line.join(" "));
        }
    }
    for guess in guesses {
        row(&guess.id, if guess.convincing { "likely" } else { "only a starting point" });
        let keys = guess.spec.lines().filter_map(|line| line.split_once(" = "));
        for (key, value) in keys.filter(|(key, _)| SHOWN_KEYS.contains(key)) {
            let value = value.trim_matches('"');
            row(
                &format!("  {key}"),
                if matches!(value, "[]" | "none") { "none found" } else { value },
            );
        }
        if let Some(header) = &guess.rival_header {
            row("  or header", header);
            row(
                "",
                "the tape cannot tell these two apart; their files differ by a shift of one byte",
            );
        }
    }
    if stretch.verdict == Verdict::PoorCondition {
        row("try", "set level and azimuth with `align`, record another take, and `decode --merge`");
    } else if stretch.verdict == Verdict::UnknownFormat && stretch.guesses.is_empty() {
        row("no spec", "a spec needs a lead-in, and one pulse of two lengths for each bit");
    }
    text
}

fn spec(guess: &Guess, path: Option<&Path>) -> String {
    let (good, damaged) = (count(guess.good_files, "good file"), guess.damaged_files);
    let saved = path.map(|path| format!("# Saved; decode with --loader-spec {}\n", path.display()));
    format!(
        "# This spec reads {good} here, and {damaged} damaged.\n{}{}",
        saved.unwrap_or_default(),
        guess.spec
    )
}
