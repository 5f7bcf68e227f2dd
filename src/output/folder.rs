//! The outputs of a run, in a folder on disk.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::disk::Disk;
use crate::error::Result;
use crate::event::Event;
use crate::writers::{Options, Saved, Summary, Writer, writing};

/// Writes a decoder's results into one folder.
pub struct Folder(Writer);

impl Folder {
    /// Makes the folder at `path`, unless it exists.
    pub fn create(path: &Path, options: Options) -> Result<Self> {
        let taken = fs::create_dir_all(path).and_then(|()| names_to_keep(path, &options));
        let disk = Disk { folder: path.to_owned(), durable: options.live };
        Ok(Self(Writer::new(Box::new(disk), path, &taken.map_err(writing(path))?, options)))
    }

    /// Creates an empty file of the caller's own, under a free name like `stem.extension`.
    #[doc(hidden)]
    pub fn reserve(&mut self, stem: &str, extension: &str) -> Result<(File, PathBuf)> {
        let path = self.0.reserve(stem, extension)?;
        let file = File::options().read(true).write(true).open(&path).map_err(writing(&path))?;
        Ok((file, path))
    }

    /// Takes the next event. For a file, it says where that now lies.
    ///
    /// The folder stays usable after an error. A file that gave one is not on disk and may be fed
    /// again; any other event has been taken.
    pub fn feed(&mut self, event: &Event) -> Result<Option<Saved>> {
        self.0.feed(event)
    }

    /// Writes what describes the whole tape. One failed output does not stop the others, so the
    /// summary lists what is on disk even when the result is an error.
    pub fn finish(self) -> (Summary, Result<()>) {
        self.0.finish()
    }
}

/// The files in `folder` that no output may replace. With `force`, those are only the inputs.
fn names_to_keep(folder: &Path, options: &Options) -> io::Result<Vec<String>> {
    let paths: Vec<PathBuf> = if options.force {
        let here = folder.canonicalize()?;
        // A member of an archive is named as if that were a folder.
        let on_disk = |input: &PathBuf| input.ancestors().find_map(|path| path.canonicalize().ok());
        let inputs = options.inputs.iter().filter_map(on_disk);
        inputs.filter(|input| input.parent() == Some(&here)).collect()
    } else {
        fs::read_dir(folder)?.flatten().map(|entry| entry.path()).collect()
    };
    let names = paths.iter().filter_map(|path| path.file_name());
    Ok(names.map(|name| name.to_string_lossy().into_owned()).collect())
}
