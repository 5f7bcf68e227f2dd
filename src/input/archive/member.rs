//! One file inside an archive: where it lies, and how it is unpacked and checked.

use std::io::{self, Read};
use std::ops::Range;

use flate2::CrcReader;

use super::inflate::{Inflater, Packing, broken};
use super::window::{Rewinder, Window};
use crate::error::{Error, Result};
use crate::input::bytes::Bytes;

#[derive(Clone, Debug)]
pub(super) struct Member {
    /// Its packed bytes, within the archive.
    pub range: Range<u64>,
    pub packing: Packing,
    /// The unpacked length. Nothing past it is read. gzip does not state one.
    pub length: Option<u64>,
    /// ZIP's checksum. gzip's decoder checks its own.
    pub crc: Option<u32>,
}

impl Member {
    pub fn gzip(archive: &Window) -> Self {
        Self { range: 0..archive.length(), packing: Packing::Gzip, length: None, crc: None }
    }

    /// Its bytes from first to last, and then any fault.
    pub fn stream(&self, archive: &Window) -> impl Read + Send + use<> {
        let inflater = Inflater::new(archive.part(&self.range).buffered(), self.packing);
        let reader = CrcReader::new(inflater.take(self.length.unwrap_or(u64::MAX)));
        Checked { reader, crc: self.crc }
    }

    /// Unpacks it once, to learn how many bytes it really gives and whether they are sound.
    pub fn measure(&self, archive: &Window) -> Result<(u64, bool)> {
        let mut stream = self.stream(archive).take(u64::MAX);
        let is_sound = match io::copy(&mut stream, &mut io::sink()).map_err(Error::from) {
            Ok(_) => true,
            Err(Error::Malformed(_)) => false,
            Err(other) => return Err(other),
        };
        Ok((u64::MAX - stream.limit(), is_sound))
    }

    /// Its bytes as a file of their own. The length must have been stated or measured.
    pub fn window(&self, archive: &Window) -> io::Result<Window> {
        let (packed, length) = (archive.part(&self.range), self.length.unwrap_or(0));
        match self.packing {
            Packing::Stored => Ok(packed.part(&(0..length))),
            packing => Window::whole(Rewinder::new(packed, packing, length)),
        }
    }

    /// A broken member is read as a pipe is, so that all before the fault is still decoded.
    pub fn open(&self, archive: &Window) -> Result<Bytes> {
        Ok(match self.measure(archive)? {
            (length, true) => {
                Self { length: Some(length), ..self.clone() }.window(archive)?.buffered()
            }
            (_, false) => Bytes::from_reader(self.stream(archive)),
        })
    }
}

struct Checked<R> {
    reader: CrcReader<R>,
    crc: Option<u32>,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(out)?;
        let has_ended = count == 0 && !out.is_empty();
        if has_ended && self.crc.is_some_and(|crc| crc != self.reader.crc().sum()) {
            return Err(broken("fails its checksum"));
        }
        Ok(count)
    }
}
