//! The folder that each input of `decode` gets.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::open::{Input, has_ending};

/// One result, from one input or from several takes.
pub struct Job {
    pub inputs: Vec<Input>,
    pub folder: PathBuf,
}

/// Where results go.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// Into the folder that `-o` names.
    Within(&'a Path),
    /// Into `NAME-files` in the working folder.
    Here,
    /// Into `NAME-files` beside the input.
    Beside,
}

impl Place<'_> {
    fn folder_for(self, file: &Path) -> PathBuf {
        match self {
            Self::Within(output) => output.join(bare_stem(file)),
            Self::Here => format!("{}-files", stem(file)).into(),
            Self::Beside => file.with_file_name(Self::Here.folder_for(file)),
        }
    }
}

/// One result, straight into the folder that is named.
pub fn single(inputs: Vec<Input>, place: Place) -> Job {
    let folder = match place {
        Place::Within(output) => output.to_owned(),
        _ => place.folder_for(inputs.first().map_or(Path::new(""), |input| &input.file)),
    };
    Job { inputs, folder }
}

/// A folder for each input, also where two have the same name. Those of an archive's tapes lie
/// within one for the archive.
pub fn several(inputs: Vec<Input>, place: Place) -> Vec<Job> {
    let (mut taken, mut archives) = (HashSet::new(), HashMap::new());
    let is_one_file = inputs.windows(2).all(|pair| pair[0].file == pair[1].file);
    let job = |input: Input| {
        let mut folder = place.folder_for(&input.file);
        if input.has_siblings {
            let archive = archives.entry(input.file.clone()).or_insert_with(|| match place {
                Place::Within(output) if is_one_file => output.to_owned(),
                _ => free(&folder, &mut taken),
            });
            folder = archive.join(bare_stem(&input.path()));
        }
        Job { inputs: vec![input], folder: free(&folder, &mut taken) }
    };
    inputs.into_iter().map(job).collect()
}

fn free(wanted: &Path, taken: &mut HashSet<String>) -> PathBuf {
    let (mut folder, mut copy) = (wanted.to_owned(), 1);
    while !taken.insert(folder.to_string_lossy().to_lowercase()) || folder.is_file() {
        copy += 1;
        folder = wanted.to_owned();
        folder.as_mut_os_string().push(format!("-{copy}"));
    }
    folder
}

/// A name without its ending, or its two: `.tap.gz`.
fn stem(input: &Path) -> String {
    let unpacked =
        if has_ending(input, "gz") { input.with_extension("") } else { input.to_owned() };
    let stem = unpacked.file_stem().unwrap_or_default().to_string_lossy();
    // The stem of `...wav` is `..`, which must not become a folder's name.
    match stem.trim_matches(['.', ' ']) {
        "" | "-" => "tape".to_owned(),
        stem => stem.to_owned(),
    }
}

/// A stem that is a folder's whole name. Windows takes some for devices, whatever follows a dot.
fn bare_stem(input: &Path) -> String {
    let stem = stem(input);
    let word = stem.split('.').next().unwrap_or_default().trim_end().to_ascii_lowercase();
    let is_port =
        word.len() == 4 && matches!(word.trim_end_matches(char::is_numeric), "com" | "lpt");
    let is_device = is_port || matches!(&*word, "con" | "prn" | "aux" | "nul");
    if is_device { format!("tape-{stem}") } else { stem }
}
