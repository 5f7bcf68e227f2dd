//! The tapes that the command line names, and how they are opened.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use pressplay::{Entry, Error, Result, Source};

use crate::interrupt::Interrupt;

/// In a folder, files with these endings lie beside tapes and are not tapes themselves.
const COMPANIONS: &[&str] = &[
    "bin", "cue", "d64", "gif", "html", "idx", "ini", "jpeg", "jpg", "json", "log", "m3u", "md",
    "nfo", "pdf", "png", "prg", "seq", "t64", "toml", "tsv", "txt",
];
/// Windows leaves this among a folder's files.
const THUMBNAILS: &str = "Thumbs.db";

/// A file, a pipe, or one of the tapes in an archive.
pub struct Input {
    pub file: PathBuf,
    /// Only for a member of a ZIP archive.
    entry: Option<Entry>,
    /// Whether its archive holds other tapes too.
    pub has_siblings: bool,
}

impl Input {
    /// The tapes in `file`.
    pub fn list(file: &Path) -> Result<Vec<Self>> {
        let input = |entry, has_siblings| Self { file: file.to_owned(), entry, has_siblings };
        if is_standard_input(file) || !file.is_file() {
            return Ok(vec![input(None, false)]);
        }
        let entries = Entry::list(Unopened { path: file.to_owned(), position: 0 })?;
        let has_siblings = entries.len() > 1;
        let member = |entry: Entry| entry.name().is_some().then_some(entry);
        Ok(entries.into_iter().map(|entry| input(member(entry), has_siblings)).collect())
    }

    /// What to call it. An archive counts as a folder.
    pub fn path(&self) -> PathBuf {
        let name = self.entry.as_ref().and_then(Entry::name);
        name.into_iter()
            .flat_map(|name| name.split('/'))
            .fold(self.file.clone(), |path, part| path.join(part))
    }

    /// A pipe ends on `interrupt`.
    pub fn open(&self, interrupt: &Interrupt) -> Result<Source> {
        self.entry.as_ref().map_or_else(|| open_until(&self.file, interrupt), Entry::open)
    }
}

/// A file that is open only while it is read. A folder can hold more archives than a program may
/// have open at once.
struct Unopened {
    path: PathBuf,
    position: u64,
}

impl Unopened {
    fn with_file<T>(&mut self, act: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let result = act(&mut file)?;
        self.position = file.stream_position()?;
        Ok(result)
    }
}

impl Read for Unopened {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.with_file(|file| file.read(out))
    }
}

impl Seek for Unopened {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.with_file(|file| file.seek(to))
    }
}

/// What `*` and `?` in `input` match, or else `input` itself. Windows' shells leave that to the
/// program.
pub fn matches(input: &Path) -> Vec<PathBuf> {
    let pattern = input.to_str().filter(|text| text.contains(['*', '?']) && !input.exists());
    let options = glob::MatchOptions {
        case_sensitive: cfg!(not(windows)),
        require_literal_leading_dot: true,
        ..Default::default()
    };
    // Brackets are common in the names of tapes, and mean nothing on Windows.
    let found = pattern.and_then(|text| glob::glob_with(&text.replace('[', "[[]"), options).ok());
    let found: Vec<_> = found.into_iter().flatten().flatten().collect();
    if found.is_empty() { vec![input.to_owned()] } else { found }
}

/// The files that `input` stands for: itself, or those directly inside it.
pub fn files(input: &Path) -> Result<Vec<PathBuf>> {
    if is_standard_input(input) || !input.is_dir() {
        return Ok(vec![input.to_owned()]);
    }
    let is_candidate = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default();
        path.is_file()
            && !name.as_encoded_bytes().starts_with(b".")
            && !name.eq_ignore_ascii_case(THUMBNAILS)
            && !COMPANIONS.iter().any(|ending| has_ending(path, ending))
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

pub fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

pub fn is_standard_input(input: &Path) -> bool {
    input == Path::new("-")
}

/// Opens a path, or standard input for `-`.
pub fn open(input: &Path) -> Result<Source> {
    open_until(input, &Interrupt::default())
}

fn open_until(input: &Path, interrupt: &Interrupt) -> Result<Source> {
    if is_standard_input(input) {
        Source::from_reader(interrupt.ending(io::stdin()))
    } else if input.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        Source::from_reader(interrupt.ending(File::open(input)?))
    } else {
        Source::open(input)
    }
}
