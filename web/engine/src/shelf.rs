//! The files that the page was given, and the tapes in them.

use std::collections::hash_map::{self, HashMap};
use std::io::{self, Read, Seek, SeekFrom};

use pressplay::{Entry, Error, Result, Source};
use serde::Deserialize;

use crate::host;

/// A file that stays with the browser, and is read a piece at a time.
#[derive(Clone, Copy, Deserialize)]
pub struct Upload {
    id: u32,
    size: u64,
    #[serde(skip)]
    position: u64,
}

/// One tape in an upload.
#[derive(Deserialize)]
pub struct Take {
    upload: Upload,
    entry: usize,
    pub name: String,
}

/// Keeps each upload's list of tapes, since an archive may hold thousands.
#[derive(Default)]
pub struct Shelf(HashMap<u32, Vec<Entry>>);

impl Shelf {
    pub fn tapes(&mut self, upload: Upload) -> Result<&[Entry]> {
        Ok(match self.0.entry(upload.id) {
            hash_map::Entry::Occupied(known) => known.into_mut(),
            hash_map::Entry::Vacant(new) => new.insert(Entry::list(upload)?),
        })
    }

    pub fn open(&mut self, take: &Take) -> Result<Source> {
        let entry = self.tapes(take.upload)?.get(take.entry);
        entry.ok_or_else(|| Error::Invalid("the archive no longer holds this tape".into()))?.open()
    }
}

impl Read for Upload {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = host::read_upload(self.id, self.position, into)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Upload {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.size.checked_add_signed(step),
        };
        self.position = target.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
