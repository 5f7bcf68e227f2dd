//! The tapes in a file that may be an archive.

use std::io::{Read, Seek};

use super::archive::{self, Found, Window};
use super::bytes::Bytes;
use super::{Source, probe};
use crate::error::Result;

/// One tape in a file: the file itself, or a member of a ZIP or gzip archive.
///
/// ```
/// use pressplay::Entry;
///
/// for entry in Entry::list(std::fs::File::open("samples/compilation.tap")?)? {
///     let source = entry.open()?;
///     println!("{}: {:?}", entry.name().unwrap_or("the file itself"), source.duration());
/// }
/// # Ok::<(), pressplay::Error>(())
/// ```
#[derive(Clone)]
pub struct Entry {
    file: Window,
    found: Found,
}

impl Entry {
    /// The tapes in `reader`, in the archive's order; there is at least one. Other members are
    /// passed over. Neither this nor [`Entry::open`] needs a file system.
    pub fn list(reader: impl Read + Seek + Send + 'static) -> Result<Vec<Self>> {
        let file = Window::whole(reader)?;
        let tapes = archive::tapes(&file)?;
        Ok(tapes.into_iter().map(|found| Self { file: file.clone(), found }).collect())
    }

    /// The same for a reader that cannot seek, which is first read to its end.
    pub fn list_stream(reader: impl Read + Send + 'static) -> Result<Vec<Self>> {
        Self::list(Bytes::from_reader(reader).into_seekable()?)
    }

    /// Its path in a ZIP archive, with `/` between the parts. It is relative, has no `..`, and
    /// holds no character that a file system or a terminal acts on. Two entries may share one.
    pub fn name(&self) -> Option<&str> {
        self.found.name.as_deref()
    }

    /// Opens it from its start, as often as needed. Several can be read at once.
    pub fn open(&self) -> Result<Source> {
        let Self { file, found } = self.clone();
        Source::reopenable(move || probe::open(found.open(&file)?))
    }
}
