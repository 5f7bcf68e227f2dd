//! What `analyze` prints: a report, or JSON lines. A guess has a path if it was saved.

use std::path::{Path, PathBuf};

use pressplay::Seconds;
use pressplay::analyze::{Analysis, Guess, Stretch, Verdict};
use serde::Serialize;
use serde_json::json;

use crate::table::count;

/// The keys of a spec that are shown with each stretch that it is about.
const SHOWN_KEYS: [&str; 6] = ["bit-order", "lead-in", "sync-bits", "sync", "header", "checksum"];

pub fn lines(analysis: &Analysis, paths: &[Option<PathBuf>]) -> String {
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

pub fn report(analysis: &Analysis, paths: &[Option<PathBuf>]) -> String {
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
