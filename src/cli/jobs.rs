//! Which inputs `decode` reads, and the folder that each one gets.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use pressplay::{Error, Result};

/// In a folder, files with these endings lie beside tapes and are not tapes themselves.
const COMPANIONS: &[&str] = &[
    "bin", "cue", "gif", "html", "idx", "jpeg", "jpg", "json", "log", "m3u", "md", "nfo", "pdf",
    "png", "prg", "seq", "t64", "toml", "tsv", "txt",
];

/// One result, from one input or from several takes.
pub struct Job {
    pub inputs: Vec<PathBuf>,
    pub folder: PathBuf,
}

pub fn is_standard_input(input: &Path) -> bool {
    input == Path::new("-")
}

/// The files that `input` stands for: itself, or those directly inside it.
pub fn expand(input: &Path) -> Result<Vec<PathBuf>> {
    if is_standard_input(input) || !input.is_dir() {
        return Ok(vec![input.to_owned()]);
    }
    let is_candidate = |path: &PathBuf| {
        let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let ending = path.extension().unwrap_or_default();
        path.is_file()
            && !hidden
            && !COMPANIONS.iter().any(|other| ending.eq_ignore_ascii_case(other))
    };
    let mut files = Vec::new();
    for entry in fs::read_dir(input)? {
        files.extend(Some(entry?.path()).filter(is_candidate));
    }
    if files.is_empty() {
        return Err(Error::Invalid("the folder holds no recordings or TAP files".to_owned()));
    }
    files.sort();
    Ok(files)
}

/// One result, straight into `output`.
pub fn single(inputs: Vec<PathBuf>, output: Option<&Path>) -> Job {
    let default =
        || format!("{}-files", inputs.first().map(|input| stem(input)).unwrap_or_default());
    Job { folder: output.map_or_else(|| default().into(), Path::to_owned), inputs }
}

/// A folder for each input, also where two inputs have the same name.
pub fn several(inputs: Vec<PathBuf>, output: Option<&Path>) -> Vec<Job> {
    let mut taken = HashSet::new();
    let job = |input: PathBuf| {
        let base = stem(&input) + if output.is_some() { "" } else { "-files" };
        let within = |name: &str| output.unwrap_or(Path::new("")).join(name);
        let (mut name, mut copy) = (base.clone(), 1);
        while !taken.insert(name.to_lowercase()) || within(&name).is_file() {
            copy += 1;
            name = format!("{base}-{copy}");
        }
        Job { inputs: vec![input], folder: within(&name) }
    };
    inputs.into_iter().map(job).collect()
}

fn stem(input: &Path) -> String {
    let stem = input.file_stem().unwrap_or_default().to_string_lossy();
    // The stem of `...wav` is `..`, which must not become a folder's name.
    match stem.trim_matches(['.', ' ']) {
        "" | "-" => "tape".to_owned(),
        stem => stem.to_owned(),
    }
}
