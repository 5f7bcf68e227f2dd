//! The outputs of one run: free names, and files that appear whole or not at all.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use super::store::{Draft, Store, writing};
use crate::error::Result;

pub(super) struct Outputs {
    store: Box<dyn Store>,
    folder: PathBuf,
    /// In lower case, so that the folder can be copied to a case-blind file system.
    taken: HashSet<String>,
    force: bool,
}

impl Outputs {
    /// No output gets one of the `taken` names. With `force`, one may replace any other file.
    pub fn new(store: Box<dyn Store>, folder: &Path, taken: &[String], force: bool) -> Self {
        let taken = taken.iter().map(|name| name.to_lowercase()).collect();
        Self { store, folder: folder.to_owned(), taken, force }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Paths for files that belong together: `stem`, numbered if it must be, with each ending.
    pub fn claim<const N: usize>(&mut self, stem: &str, endings: [&str; N]) -> [PathBuf; N] {
        let mut names = endings.map(|ending| format!("{stem}.{ending}"));
        for copy in 2.. {
            if !names.iter().any(|name| self.taken.contains(&name.to_lowercase())) {
                break;
            }
            names = endings.map(|ending| format!("{stem}-{copy}.{ending}"));
        }
        self.taken.extend(names.iter().map(|name| name.to_lowercase()));
        names.map(|name| self.folder.join(name))
    }

    /// A draft of what will be at `path`.
    pub fn draft(&self, path: &Path) -> Result<Box<dyn Draft>> {
        self.store.draft().map_err(writing(path))
    }

    /// Room for bytes that are no output themselves.
    pub fn scratch(&self) -> Result<Box<dyn Draft>> {
        self.store.scratch().map_err(writing(&self.folder))
    }

    /// Writes a whole file, and gives the path that it got.
    pub fn write(&mut self, path: &Path, bytes: &[u8]) -> Result<PathBuf> {
        self.write_with(path, |draft| draft.write_at(0, bytes))
    }

    pub fn write_with(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Draft) -> io::Result<()>,
    ) -> Result<PathBuf> {
        let mut draft = self.draft(path)?;
        fill(draft.as_mut()).map_err(writing(path))?;
        self.publish(draft.as_mut(), path)
    }

    /// Gives `draft` the name `path`, or a free one if another program has just taken that.
    pub fn publish(&mut self, draft: &mut dyn Draft, path: &Path) -> Result<PathBuf> {
        let mut free = path.to_owned();
        loop {
            match draft.publish(&free, self.force) {
                Ok(()) => return Ok(free),
                Err(error) if !self.force && error.kind() == io::ErrorKind::AlreadyExists => {
                    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
                    let ending = path.extension().unwrap_or_default().to_string_lossy();
                    [free] = self.claim(&stem, [&ending]);
                }
                Err(error) => return Err(writing(path)(error)),
            }
        }
    }
}
