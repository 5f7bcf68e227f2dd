//! The output folder: free names, and files that appear whole or not at all.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// Turns the system's error into one that names `path`.
pub(super) fn writing(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |source| Error::Write { path: path.to_owned(), source }
}

/// A hidden file in `folder` that vanishes unless it is given a name.
pub(super) fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    // Opened here, since `tempfile` would keep the finished file from other users.
    let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    tempfile::Builder::new().prefix(".pressplay-").suffix(".part").make_in(folder, open)
}

pub(super) struct Store {
    folder: PathBuf,
    /// In lower case, so that the folder can be copied to a case-blind file system.
    taken: HashSet<String>,
    force: bool,
    durable: bool,
}

impl Store {
    /// With `force`, only `inputs` and this run's own files are safe from being replaced.
    pub fn create(folder: &Path, force: bool, durable: bool, inputs: &[PathBuf]) -> Result<Self> {
        fs::create_dir_all(folder).map_err(writing(folder))?;
        let names: Vec<_> = if force {
            let here = folder.canonicalize().map_err(writing(folder))?;
            let inputs = inputs.iter().filter_map(|input| input.canonicalize().ok());
            inputs
                .filter(|input| input.parent() == Some(&here))
                .filter_map(|input| input.file_name().map(ToOwned::to_owned))
                .collect()
        } else {
            let entries = fs::read_dir(folder).map_err(writing(folder))?;
            entries.flatten().map(|entry| entry.file_name()).collect()
        };
        let taken = names.iter().map(|name| name.to_string_lossy().to_lowercase()).collect();
        Ok(Self { folder: folder.to_owned(), taken, force, durable })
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
    pub fn draft(&self, path: &Path) -> Result<NamedTempFile> {
        draft_in(&self.folder).map_err(writing(path))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Writes a whole file, and gives the path that it got.
    pub fn write(&mut self, path: &Path, bytes: &[u8]) -> Result<PathBuf> {
        self.write_with(path, |file| file.write_all(bytes))
    }

    pub fn write_with(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<PathBuf> {
        let mut draft = self.draft(path)?;
        fill(draft.as_file_mut()).map_err(writing(path))?;
        self.publish(draft, path).map(|(_, path)| path)
    }

    /// Gives `draft` the name `path`, or a free one if another program has just taken that.
    pub fn publish(&mut self, mut draft: NamedTempFile, path: &Path) -> Result<(File, PathBuf)> {
        if self.force {
            return Ok((self.replace(draft, path)?, path.to_owned()));
        }
        self.sync(&draft).map_err(writing(path))?;
        let mut free = path.to_owned();
        loop {
            match draft.persist_noclobber(&free) {
                Ok(file) => {
                    self.sync_names();
                    return Ok((file, free));
                }
                Err(refused) if refused.error.kind() == io::ErrorKind::AlreadyExists => {
                    draft = refused.file;
                    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
                    let ending = path.extension().unwrap_or_default().to_string_lossy();
                    [free] = self.claim(&stem, [&ending]);
                }
                Err(refused) => return Err(writing(path)(refused.error)),
            }
        }
    }

    /// Puts `draft` in the place of whatever is at `path`, in one step.
    pub fn replace(&self, draft: NamedTempFile, path: &Path) -> Result<File> {
        self.sync(&draft).map_err(writing(path))?;
        let file = draft.persist(path).map_err(|refused| writing(path)(refused.error))?;
        self.sync_names();
        Ok(file)
    }

    fn sync(&self, draft: &NamedTempFile) -> io::Result<()> {
        if self.durable { draft.as_file().sync_data() } else { Ok(()) }
    }

    fn sync_names(&self) {
        if self.durable {
            // Some systems cannot sync a folder, and nothing better can be done on those.
            let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        }
    }
}
