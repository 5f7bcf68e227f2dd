//! Events as a table for people.

use std::ops::Range;
use std::path::Path;

use pressplay::output::{Saved, Summary};
use pressplay::{Boot, Clock, Coverage, FileKind, Seconds, TapeFile, Unread};

/// Remarks line up under the loader.
const INDENT: &str = "              ";
const RANGES_SHOWN: usize = 4;

fn row([number, time, loader, name, addresses, size, status]: [&str; 7]) -> String {
    format!("{number:>3} {time:>8}  {loader:<16} {name:<16}  {addresses:<11} {size:>6}  {status}\n")
}

pub fn heading() -> String {
    row(["#", "time", "loader", "name", "addresses", "bytes", "status"])
}

pub fn file(file: &TapeFile, saved: &Saved) -> String {
    let addresses = match file.load {
        Some(load) => {
            let last = load.0.wrapping_add(file.data.len().saturating_sub(1) as u16);
            format!("{load}-${last:04X}")
        }
        None if file.kind == FileKind::Sequential => "SEQ".to_owned(),
        None => "unknown".to_owned(),
    };
    let mut text = row([
        &saved.number.to_string(),
        &file.span.start.to_string(),
        &file.loader,
        file.name.as_deref().unwrap_or("-"),
        &addresses,
        &file.data.len().to_string(),
        &file.status.to_string(),
    ]);
    let mut remark = |remark: &str| text.extend([INDENT, remark, "\n"]);
    if let Some(damage) = &file.damage {
        remark(&format!("at {} {}", damage.at, damage.cause));
        if !damage.doubtful.is_empty() {
            remark(&format!("in doubt: bytes {}", ranges(&damage.doubtful)));
        }
        remark(&format!("try: {}", damage.cause.advice()));
    }
    file.notes.iter().for_each(|note| remark(note));
    if let Some(header) = &saved.header {
        remark(&format!("boot code from the header is in {}", name(header)));
    }
    text
}

fn ranges(ranges: &[Range<usize>]) -> String {
    let show = |range: &Range<usize>| match range.len() {
        0 | 1 => range.start.to_string(),
        _ => format!("{}-{}", range.start, range.end - 1),
    };
    let shown = ranges.iter().take(RANGES_SHOWN).map(show).collect::<Vec<_>>().join(", ");
    match ranges.len().saturating_sub(RANGES_SHOWN) {
        0 => shown,
        more => format!("{shown} and {}", count(more, "more range")),
    }
}

pub fn unread(unread: &Unread) -> String {
    let Range { start, end } = unread.span;
    format!("    {start:>8}  no loader read the {} pulses up to {end}\n", unread.pulses)
}

pub fn boot(boot: &Boot) -> String {
    format!("    {:>8}  {boot}\n", boot.span.start)
}

/// Reading began at `start`.
pub fn summary(
    summary: &Summary,
    start: Seconds,
    folder: &Path,
    recording: Option<&Path>,
) -> String {
    let found = match (summary.files, summary.damaged) {
        (0, _) => "No files".to_owned(),
        (files, 0) => format!("{}, none damaged,", count(files, "file")),
        (files, damaged) => format!("{}, {damaged} damaged,", count(files, "file")),
    };
    let mut text = format!("{found} in {} of tape.\n", Seconds(summary.seconds.0 - start.0));
    if let Some(percent) = summary.coverage.unread_percent() {
        let (seconds, advice) = (summary.coverage.unread(), Coverage::ADVICE);
        text += &format!("No loader read {percent} of the signal ({seconds}).\nTry: {advice}.\n");
    }
    if summary.speed_corrected {
        text += "The tape ran off speed or unevenly; its TAP is corrected.\n";
    }
    if summary.tap.is_some() && summary.clock != Clock::default() {
        text +=
            &format!("The TAP is marked {}; --machine and --ntsc overrule that.\n", summary.clock);
    }
    if summary.need_clean > 0 && summary.tap.is_some() && summary.clean.is_none() {
        let files = count(summary.need_clean, "file");
        text += &format!(
            "{files} will not load from the TAP. `--clean` makes one that has them mended.\n"
        );
    }
    let mut saved = Vec::from_iter((summary.files > 0).then(|| count(summary.files, "file")));
    let whole = [&summary.tap, &summary.clean, &summary.t64, &summary.html].map(Option::as_deref);
    saved.extend(recording.into_iter().chain(whole.into_iter().flatten()).map(name));
    saved.extend(summary.d64.iter().map(|disk| name(disk)));
    saved.extend((!summary.split.is_empty()).then(|| count(summary.split.len(), "program TAP")));
    saved.extend(
        (!summary.screens.is_empty()).then(|| count(summary.screens.len(), "loading screen")),
    );
    if !saved.is_empty() {
        text += &format!("Saved in {}: {}\n", folder.display(), saved.join(", "));
    }
    text
}

pub fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
