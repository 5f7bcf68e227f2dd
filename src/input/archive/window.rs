//! Readers that can seek inside an archive, so that no member needs memory or a file of its own.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::inflate::{Inflater, Packing, past_allowance};
use crate::input::bytes::{Bytes, Seekable};

/// No format goes over its file this often, unless an index was made to send it to and fro.
const MOST_PASSES: u64 = 32;
/// A small file may be gone over more often, since that costs little.
const FREE_WORK: u64 = 16 << 20;

/// A range of a reader that several share, each with a position of its own.
#[derive(Clone)]
pub(in crate::input) struct Window {
    shared: Arc<Mutex<dyn Seekable>>,
    range: Range<u64>,
    position: u64,
}

impl Window {
    pub fn whole(mut reader: impl Seekable + 'static) -> io::Result<Self> {
        let length = reader.seek(SeekFrom::End(0))?;
        Ok(Self { shared: Arc::new(Mutex::new(reader)), range: 0..length, position: 0 })
    }

    pub fn length(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// As much of `range` as lies inside.
    pub(super) fn part(&self, range: &Range<u64>) -> Self {
        let place = |offset: u64| self.range.start + offset.min(self.length());
        let range = place(range.start)..place(range.end.max(range.start));
        Self { shared: self.shared.clone(), range, position: 0 }
    }

    pub(super) fn buffered(&self) -> Bytes {
        Bytes::from_seekable(Self { position: 0, ..self.clone() }, self.length())
    }
}

impl rawzip::ReaderAt for Window {
    fn read_at(&self, out: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.length().saturating_sub(offset).min(out.len() as u64) as usize;
        if count == 0 {
            return Ok(0);
        }
        let mut reader = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        reader.seek(SeekFrom::Start(self.range.start + offset))?;
        reader.read(&mut out[..count])
    }
}

impl Read for Window {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = rawzip::ReaderAt::read_at(self, out, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = target(to, self.position, self.length())?;
        Ok(self.position)
    }
}

/// Packed bytes of a known unpacked length. To go back, it unpacks them again from their start.
pub(super) struct Rewinder {
    packed: Window,
    packing: Packing,
    length: u64,
    inflater: Inflater,
    /// Where the inflater is, and where the next read is to be.
    reached: u64,
    position: u64,
    work_left: u64,
}

impl Rewinder {
    pub fn new(packed: Window, packing: Packing, length: u64) -> Self {
        let inflater = Inflater::new(packed.buffered(), packing);
        let work_left = length.saturating_mul(MOST_PASSES).saturating_add(FREE_WORK);
        Self { packed, packing, length, inflater, reached: 0, position: 0, work_left }
    }
}

impl Read for Rewinder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.length {
            return Ok(0);
        }
        if self.position < self.reached {
            let left = self.work_left.checked_sub(self.reached);
            self.work_left = left.ok_or_else(|| io::Error::other(past_allowance()))?;
            (self.inflater, self.reached) =
                (Inflater::new(self.packed.buffered(), self.packing), 0);
        }
        let mut before = (&mut self.inflater).take(self.position - self.reached);
        let skipped = io::copy(&mut before, &mut io::sink());
        self.reached = self.position - before.limit();
        skipped?;
        let count = (&mut self.inflater).take(self.length - self.position).read(out)?;
        self.position += count as u64;
        self.reached += count as u64;
        Ok(count)
    }
}

impl Seek for Rewinder {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = target(to, self.position, self.length)?;
        Ok(self.position)
    }
}

fn target(to: SeekFrom, position: u64, length: u64) -> io::Result<u64> {
    match to {
        SeekFrom::Start(offset) => Some(offset),
        SeekFrom::Current(step) => position.checked_add_signed(step),
        SeekFrom::End(step) => length.checked_add_signed(step),
    }
    .ok_or_else(|| ErrorKind::InvalidInput.into())
}
