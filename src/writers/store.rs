//! Where bytes are kept: on a disk, or in memory.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::Error;

/// Bytes that are copied at a time.
const CHUNK: u64 = 1 << 16;

pub(crate) trait Store: Send + Sync {
    /// Empty bytes, which vanish unless they are published.
    fn draft(&self) -> io::Result<Box<dyn Draft>>;

    /// The same for bytes that will never be published.
    fn scratch(&self) -> io::Result<Box<dyn Draft>> {
        self.draft()
    }
}

/// Bytes that are being written. They can still be changed once they are published.
pub(crate) trait Draft: Send + Sync {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Fewer bytes, if they end before `offsets` do.
    fn read_at(&self, offsets: Range<u64>) -> io::Result<Vec<u8>>;

    fn truncate(&mut self, length: u64) -> io::Result<()>;

    /// Makes what is written outlast a power cut, unless that has only just been done.
    fn secure(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Gives them a name in one step. Unless they may `replace` others, a name that is taken gives
    /// [`io::ErrorKind::AlreadyExists`].
    fn publish(&mut self, path: &Path, replace: bool) -> io::Result<()>;
}

impl dyn Draft {
    /// Copies the bytes at `offsets` into `other`, from `offset` on.
    pub(super) fn copy_to(
        &self,
        offsets: Range<u64>,
        other: &mut dyn Draft,
        offset: u64,
    ) -> io::Result<()> {
        offsets.clone().step_by(CHUNK as usize).try_for_each(|from| {
            let bytes = self.read_at(from..offsets.end.min(from + CHUNK))?;
            other.write_at(offset + from - offsets.start, &bytes)
        })
    }
}

/// Turns the system's error into one that names `path`.
pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    move |source| Error::Write { path: path.to_owned(), source }
}

type Shared<T> = Arc<Mutex<T>>;

fn locked<T>(shared: &Shared<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A store in memory. Its clones hold the same files.
#[derive(Clone, Default)]
pub(crate) struct Memory(Shared<BTreeMap<PathBuf, Shared<Vec<u8>>>>);

impl Memory {
    pub fn paths(&self) -> Vec<PathBuf> {
        locked(&self.0).keys().cloned().collect()
    }

    pub fn bytes(&self, path: &Path) -> Option<Vec<u8>> {
        locked(&self.0).get(path).map(|bytes| locked(bytes).clone())
    }
}

impl Store for Memory {
    fn draft(&self) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(MemoryDraft { bytes: Shared::default(), store: self.clone() }))
    }
}

struct MemoryDraft {
    bytes: Shared<Vec<u8>>,
    store: Memory,
}

impl Draft for MemoryDraft {
    fn write_at(&mut self, offset: u64, new: &[u8]) -> io::Result<()> {
        let end = usize::try_from(offset + new.len() as u64).map_err(io::Error::other)?;
        let mut bytes = locked(&self.bytes);
        if let Some(more) = end.checked_sub(bytes.len()) {
            bytes.try_reserve(more)?;
            bytes.resize(end, 0);
        }
        bytes[end - new.len()..end].copy_from_slice(new);
        Ok(())
    }

    fn read_at(&self, offsets: Range<u64>) -> io::Result<Vec<u8>> {
        let bytes = locked(&self.bytes);
        let end = offsets.end.min(bytes.len() as u64);
        Ok(bytes[offsets.start.min(end) as usize..end as usize].to_vec())
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        locked(&self.bytes).truncate(length.try_into().unwrap_or(usize::MAX));
        Ok(())
    }

    fn publish(&mut self, path: &Path, replace: bool) -> io::Result<()> {
        let mut files = locked(&self.store.0);
        if !replace && files.contains_key(path) {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        files.insert(path.to_owned(), Arc::clone(&self.bytes));
        Ok(())
    }
}
