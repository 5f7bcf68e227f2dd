//! A buffer over a file or a pipe that waits only for the bytes that its caller asks for.

use std::fs::File;
use std::io::{self, BufRead, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::Error;

/// Large enough to make system calls rare, small enough to stay in the processor's cache.
const CAPACITY: usize = 1 << 17;
const CACHE_LINE: usize = 64;
/// A browser has no temporary files.
pub(super) const MOST_IN_MEMORY: usize =
    if cfg!(target_family = "wasm") { usize::MAX } else { 8 << 20 };

pub(super) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// Whether the system or an archive has failed, as opposed to a parser that met bad data.
pub(super) fn is_failure(error: &io::Error) -> bool {
    error.raw_os_error().is_some() || error.get_ref().is_some_and(|inner| inner.is::<Error>())
}

enum Origin {
    File { file: Box<dyn Seekable>, length: u64 },
    Pipe(Box<dyn Read + Send>),
}

pub(super) struct Bytes {
    origin: Origin,
    buffer: Box<[u8]>,
    /// `buffer[head..tail]` has arrived and is not consumed yet.
    head: usize,
    tail: usize,
    position: u64,
    /// A terminal reports its end only once.
    ended: bool,
}

impl Bytes {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::from_file(File::open(path)?)
    }

    pub fn from_file(file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(if metadata.is_file() {
            Self::from_seekable(file, metadata.len())
        } else {
            Self::from_reader(file)
        })
    }

    /// `file` must stand at its start.
    pub fn from_seekable(file: impl Seekable + 'static, length: u64) -> Self {
        Self::new(Origin::File { file: Box::new(file), length })
    }

    /// The same bytes as a file. The rest of a pipe is kept in memory, or if it is long, in a
    /// temporary file.
    pub fn into_seekable(mut self) -> io::Result<Self> {
        if self.length().is_some() {
            return Ok(self);
        }
        let mut file = tempfile::SpooledTempFile::new(MOST_IN_MEMORY);
        let length = io::copy(&mut self, &mut file)?;
        file.rewind()?;
        Ok(Self::from_seekable(file, length))
    }

    pub fn from_reader(reader: impl Read + Send + 'static) -> Self {
        Self::new(Origin::Pipe(Box::new(reader)))
    }

    fn new(origin: Origin) -> Self {
        let buffer = vec![0; CAPACITY + CACHE_LINE].into();
        Self { origin, buffer, head: 0, tail: 0, position: 0, ended: false }
    }

    /// How many bytes have been consumed.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The size of a file. A pipe has none, and cannot seek.
    pub fn length(&self) -> Option<u64> {
        match self.origin {
            Origin::File { length, .. } => Some(length),
            Origin::Pipe(_) => None,
        }
    }

    /// All that has arrived, after waiting until that is `least` bytes or the input has ended.
    pub fn peek(&mut self, least: usize) -> io::Result<&[u8]> {
        if self.tail - self.head < least {
            // Some processors copy from the file's pages at a third of the speed unless both sides
            // lie alike in a cache line.
            let head =
                (self.position as usize).wrapping_sub(self.buffer.as_ptr().addr()) % CACHE_LINE;
            self.buffer.copy_within(self.head..self.tail, head);
            (self.head, self.tail) = (head, head + self.tail - self.head);
        }
        while self.tail - self.head < least.min(CAPACITY) && !self.ended {
            let free = &mut self.buffer[self.tail..];
            let result = match &mut self.origin {
                Origin::File { file, .. } => file.read(free),
                Origin::Pipe(pipe) => pipe.read(free),
            };
            match result {
                Ok(0) => self.ended = true,
                Ok(count) => self.tail += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(&self.buffer[self.head..self.tail])
    }

    /// Drops `count` of the bytes that [`Self::peek`] has shown.
    pub fn consume(&mut self, count: usize) {
        self.head += count;
        self.position += count as u64;
    }

    /// The next `N` bytes, unless the input ends first.
    pub fn array<const N: usize>(&mut self) -> io::Result<Option<[u8; N]>> {
        let array = self.peek(N)?.first_chunk().copied();
        self.consume(array.map_or(0, |_| N));
        Ok(array)
    }

    /// Adds up the rest of a file, and comes back. `sum` is given what has arrived, and returns
    /// its total and the bytes that it has used.
    pub fn sum_ahead(&mut self, sum: impl Fn(&[u8]) -> (u64, usize)) -> io::Result<Option<u64>> {
        if self.length().is_none() {
            return Ok(None);
        }
        let (start, mut total) = (self.position, 0_u64);
        while let (part, used @ 1..) = sum(self.peek(CAPACITY / 2)?) {
            total = total.saturating_add(part);
            self.consume(used);
        }
        self.seek(SeekFrom::Start(start))?;
        Ok(Some(total))
    }

    /// Moves on by `count` bytes, or to the end.
    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        let target = self.position.saturating_add(count);
        if let Some(length) = self.length().filter(|_| count > CAPACITY as u64) {
            return self.seek(SeekFrom::Start(target.min(length))).map(drop);
        }
        while self.position < target {
            match (self.peek(1)?.len() as u64).min(target - self.position) {
                0 => break,
                step => self.consume(step as usize),
            }
        }
        Ok(())
    }
}

impl Read for Bytes {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(out.len().min(1))?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Bytes {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        Self::consume(self, count);
    }
}

impl Seek for Bytes {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let Origin::File { file, .. } = &mut self.origin else {
            return Err(ErrorKind::NotSeekable.into());
        };
        self.position = file.seek(match to {
            SeekFrom::Current(step) => SeekFrom::Start(self.position.saturating_add_signed(step)),
            absolute => absolute,
        })?;
        (self.head, self.tail, self.ended) = (0, 0, false);
        Ok(self.position)
    }
}
