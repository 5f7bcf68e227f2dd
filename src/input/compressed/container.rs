//! Hands our bytes to Symphonia's container readers, in a shape that they accept.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use symphonia::core::errors::Result;
use symphonia::core::formats::FormatReader;
use symphonia::core::formats::probe::{Hint, Probe, ProbeOptions};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::default::formats::{
    AdtsReader, AiffReader, FlacReader, IsoMp4Reader, MkvReader, MpaReader, OggReader,
};

use crate::input::bytes::Bytes;

/// How far into a file a first frame, or the chunk or atom that holds the audio, is looked for.
const SEARCH_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Container {
    Flac,
    Ogg,
    Aiff,
    Mp4,
    Matroska,
    /// Bare MP3 or AAC frames.
    Frames,
}

impl Container {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Flac => "FLAC",
            Self::Ogg => "Ogg",
            Self::Aiff => "AIFF",
            Self::Mp4 => "M4A",
            Self::Matroska => "WebM or Matroska",
            Self::Frames => "MP3 or AAC",
        }
    }

    /// The reader keeps the furthest position that it has read in `reach`.
    pub(super) fn reader(
        self,
        bytes: Bytes,
        reach: Arc<AtomicU64>,
    ) -> Result<Box<dyn FormatReader>> {
        let bytes = match self {
            Self::Aiff => open_ended_aiff(bytes)?,
            Self::Mp4 => indexed_mp4(bytes)?,
            _ => bytes,
        };
        let (start, length) = (bytes.position(), bytes.length());
        let length = length.map(|end| end.saturating_sub(start));
        let media = Media { bytes: Mutex::new(bytes), start, length, reach };
        let stream = MediaSourceStream::new(Box::new(media), Default::default());
        let options = Default::default();
        Ok(match self {
            Self::Flac => Box::new(FlacReader::try_new(stream, options)?),
            Self::Ogg => Box::new(OggReader::try_new(stream, options)?),
            Self::Aiff => Box::new(AiffReader::try_new(stream, options)?),
            Self::Mp4 => Box::new(IsoMp4Reader::try_new(stream, options)?),
            Self::Matroska => Box::new(MkvReader::try_new(stream, options)?),
            Self::Frames => {
                let max_probe_depth = SEARCH_BYTES as u32;
                let mut probe = Probe::new_with_options(&ProbeOptions {
                    max_probe_depth,
                    ..Default::default()
                });
                probe.register_format::<MpaReader<'_>>();
                probe.register_format::<AdtsReader<'_>>();
                probe.probe(&Hint::new(), stream, options, Default::default())?
            }
        })
    }
}

/// Symphonia refuses an AIFF file that is cut short, but not such a stream; and it takes the zero
/// sizes that a writer leaves on a pipe at their word, so they become the largest there are.
fn open_ended_aiff(mut bytes: Bytes) -> io::Result<Bytes> {
    let size = big_endian_size(bytes.peek(8)?, 4).unwrap_or(0);
    if size > 0 {
        let is_cut = bytes.length().is_some_and(|length| length < size as u64 + 8);
        return Ok(if is_cut { Bytes::from_reader(bytes) } else { bytes });
    }
    let mut head = bytes.peek(SEARCH_BYTES)?.to_vec();
    bytes.consume(head.len());
    if let Some(at) = head.windows(8).position(|chunk| chunk == b"SSND\0\0\0\0") {
        head[4..8].fill(0xFF);
        head[at + 4..at + 8].copy_from_slice(&(u32::MAX - at as u32).to_be_bytes());
    }
    Ok(Bytes::from_reader(Cursor::new(head).chain(bytes)))
}

/// Most M4A files keep their index behind the audio; from a pipe, those wait in a temporary file.
/// One with its index in front can be read even if it is cut short, but again only as a stream.
fn indexed_mp4(mut bytes: Bytes) -> io::Result<Bytes> {
    let (mut at, mut index_is_first) = (0, false);
    while at < SEARCH_BYTES && !index_is_first {
        let head = bytes.peek(at + 8)?;
        let (Some(name), Some(size @ 8..)) = (head.get(at + 4..at + 8), big_endian_size(head, at))
        else {
            break;
        };
        index_is_first = name == b"moov";
        at = if name == b"mdat" { usize::MAX } else { at.saturating_add(size) };
    }
    if bytes.length().is_some() {
        let streams = index_is_first && ends_inside_an_atom(&mut bytes)?;
        return Ok(if streams { Bytes::from_reader(bytes) } else { bytes });
    } else if index_is_first {
        return Ok(bytes);
    }
    bytes.into_seekable()
}

fn ends_inside_an_atom(bytes: &mut Bytes) -> io::Result<bool> {
    let (start, mut is_cut) = (bytes.position(), false);
    while let Some(size @ 8..) = big_endian_size(bytes.peek(4)?, 0) {
        let end = bytes.position() + size as u64;
        bytes.skip(size as u64)?;
        is_cut = bytes.position() < end;
    }
    bytes.seek(SeekFrom::Start(start))?;
    Ok(is_cut)
}

fn big_endian_size(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// The bytes from `start` on. The mutex is never locked: it only makes them `Sync`.
struct Media {
    bytes: Mutex<Bytes>,
    start: u64,
    length: Option<u64>,
    reach: Arc<AtomicU64>,
}

impl Media {
    fn bytes(&mut self) -> &mut Bytes {
        self.bytes.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Media {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes().read(out)?;
        if count > 0 {
            let position = self.bytes().position();
            self.reach.fetch_max(position, Ordering::Relaxed);
        }
        Ok(count)
    }
}

impl Seek for Media {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let to = match to {
            SeekFrom::Start(offset) => SeekFrom::Start(offset.saturating_add(self.start)),
            relative => relative,
        };
        Ok(self.bytes().seek(to)?.saturating_sub(self.start))
    }
}

impl MediaSource for Media {
    fn is_seekable(&self) -> bool {
        self.length.is_some()
    }

    fn byte_len(&self) -> Option<u64> {
        self.length
    }
}
