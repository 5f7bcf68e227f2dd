//! File names from untrusted text.

use std::path::Path;

use crate::event::{FileKind, Status, TapeFile};
use crate::units::Address;

/// Longer than any name on a tape, and short enough for every file system.
const LONGEST: usize = 48;
/// What a Commodore name of sixteen has left beside a space and an address.
const LABEL_ROOM: usize = 11;

/// Lower-case letters, digits and single hyphens: harmless in a path, a shell and a URL.
pub(super) fn slug(text: &str) -> Option<String> {
    let words: Vec<_> =
        text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut slug = words.join("-").to_ascii_lowercase();
    slug.truncate(LONGEST);
    Some(slug.trim_end_matches('-').to_owned()).filter(|slug| !slug.is_empty())
}

/// The stem of the files that stand for a whole tape.
pub(super) fn tape_stem(input: &str) -> String {
    match slug(input) {
        Some(slug) if is_windows_device(&slug) => format!("{slug}-tape"),
        Some(slug) => slug,
        None => "tape".to_owned(),
    }
}

/// The same from an input's name, without its ending, or its two: `.tap.gz`.
pub(super) fn stem_of_input(input: &Path) -> String {
    let stem = Path::new(input.file_stem().unwrap_or_default());
    match input.extension() {
        Some(ending) if ending.eq_ignore_ascii_case("gz") => stem_of_input(stem),
        _ => tape_stem(&stem.to_string_lossy()),
    }
}

fn is_windows_device(slug: &str) -> bool {
    let numbered =
        |prefix| matches!(slug.strip_prefix(prefix).map(str::as_bytes), Some([b'0'..=b'9']));
    ["con", "prn", "aux", "nul"].contains(&slug) || numbered("com") || numbered("lpt")
}

/// What to call a file, which may have no name.
pub(super) fn label(name: Option<&str>, loader: &str, load: Option<Address>) -> String {
    match (name, load) {
        (Some(name), _) => name.to_owned(),
        (None, Some(load)) => format!("{} {load}", loader.to_uppercase()),
        (None, None) => loader.to_uppercase(),
    }
}

/// What to call a file in a T64 or on a disk.
pub(super) fn petscii_name(file: &TapeFile) -> Vec<u8> {
    let label = label(None, &file.loader, None);
    match file.load {
        _ if file.name.is_some() => file.raw_name.clone(),
        Some(load) => format!("{label:.LABEL_ROOM$} {:04X}", load.0).into_bytes(),
        None => label.into_bytes(),
    }
}

/// The stem of a file from the tape. The number in front rules out clashes and device names.
pub(super) fn file_stem(number: usize, file: &TapeFile) -> String {
    let name = slug(&label(file.name.as_deref(), &file.loader, file.load));
    let mark = if file.status == Status::Damaged { ".damaged" } else { "" };
    format!("{number:03}-{}{mark}", name.as_deref().unwrap_or("file"))
}

pub(super) fn extension(file: &TapeFile) -> &'static str {
    match (file.kind, file.load) {
        (_, Some(_)) => "prg",
        (FileKind::Sequential, None) => "seq",
        // Without its address in front it is no PRG, and an emulator must not take it for one.
        (FileKind::Program, None) => "bin",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slug_holds_nothing_that_a_path_or_a_terminal_acts_on() {
        assert_eq!(slug("../../etc/Pass wd\x1b[2J").as_deref(), Some("etc-pass-wd-2j"));
        assert_eq!(slug("C:\\..\\*?").as_deref(), Some("c"));
        assert_eq!(slug(".. ♥"), None);
        assert_eq!(slug(&"x".repeat(999)).map(|slug| slug.len()), Some(LONGEST));
    }

    #[test]
    fn a_tape_is_never_named_after_a_device() {
        assert_eq!(tape_stem("NUL"), "nul-tape");
        assert_eq!(tape_stem("com1"), "com1-tape");
        assert_eq!(tape_stem("commando"), "commando");
        assert_eq!(tape_stem("-"), "tape");
    }
}
