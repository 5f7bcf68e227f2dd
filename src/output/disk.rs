//! A store in a folder on disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use tempfile::TempPath;

use super::rename;
use crate::sync::{SYNC_EVERY, sync};
use crate::writers::{Draft, Store};

#[derive(Clone)]
pub(super) struct Disk {
    pub folder: PathBuf,
    /// A file is on the disk itself, and not only in its cache, before it gets its name.
    pub durable: bool,
}

pub(super) struct DiskDraft {
    pub file: File,
    /// Its hidden name, until it is published.
    hidden: Option<TempPath>,
    disk: Disk,
    synced: Instant,
}

impl Disk {
    /// A hidden file that vanishes unless it is published.
    pub fn hidden_file(&self) -> io::Result<DiskDraft> {
        // Opened here, since `tempfile` would keep the finished file from other users.
        let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let made = tempfile::Builder::new()
            .prefix(".pressplay-")
            .suffix(".part")
            .make_in(&self.folder, open)?;
        let (file, hidden) = made.into_parts();
        Ok(self.draft_of(file, Some(hidden)))
    }

    fn draft_of(&self, file: File, hidden: Option<TempPath>) -> DiskDraft {
        DiskDraft { file, hidden, disk: self.clone(), synced: Instant::now() }
    }
}

impl Store for Disk {
    fn draft(&self) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(self.hidden_file()?))
    }

    fn scratch(&self) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(self.draft_of(tempfile::tempfile_in(&self.folder)?, None)))
    }
}

impl Draft for DiskDraft {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(bytes)
    }

    fn read_at(&self, offsets: Range<u64>) -> io::Result<Vec<u8>> {
        let end = offsets.end.min((&self.file).seek(SeekFrom::End(0))?);
        let mut bytes = vec![0; end.saturating_sub(offsets.start) as usize];
        (&self.file).seek(SeekFrom::Start(offsets.start))?;
        (&self.file).read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.file.set_len(length)
    }

    fn secure(&mut self) -> io::Result<()> {
        if self.synced.elapsed() < SYNC_EVERY {
            return Ok(());
        }
        let result = sync(&self.file);
        // Counted from the end, so that a slow disk is not kept busy all the time.
        self.synced = Instant::now();
        result
    }

    fn publish(&mut self, path: &Path, replace: bool) -> io::Result<()> {
        if self.disk.durable {
            sync(&self.file)?;
        }
        let hidden = self.hidden.take().ok_or(io::ErrorKind::NotFound)?;
        let left = if replace {
            Some((rename::replacing(&hidden, path), hidden))
        } else {
            let refused = hidden.persist_noclobber(path).err();
            refused.map(|it| (rename::by_claiming(&it.path, path, it.error), it.path))
        };
        if let Some((renamed, mut hidden)) = left {
            hidden.disable_cleanup(renamed.is_ok());
            renamed.inspect_err(|_| self.hidden = Some(hidden))?;
        }
        if self.disk.durable {
            // Some systems cannot sync a folder, and nothing better can be done on those.
            let _ = File::open(&self.disk.folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }
}
