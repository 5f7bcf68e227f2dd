//! Unpacks Deflate as ZIP, gzip and CSW files wrap it, within a limit.

use std::io::{self, ErrorKind, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};

use crate::error::Error;
use crate::input::bytes::Bytes;

/// Anything may unpack to this much: seven times the longest TAP that a cassette's side gives.
const FREE_BYTES: u64 = 256 << 20;
/// Recordings pack to a third at best and TAPs to about a thirtieth; a bomb, to a thousandth.
const HIGHEST_RATIO: u64 = 100;

const GZIP_SIGNATURE: &[u8] = b"\x1F\x8B\x08";

/// The most that `packed` bytes may unpack to.
pub(super) fn allowance(packed: u64) -> u64 {
    packed.saturating_mul(HIGHEST_RATIO).saturating_add(FREE_BYTES)
}

pub(super) fn past_allowance() -> Error {
    Error::Unsupported(format!(
        "this archive unpacks to more than the limit of {} MiB plus {HIGHEST_RATIO} times its \
         size; if you trust it, unpack it first",
        FREE_BYTES >> 20
    ))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Packing {
    Stored,
    Deflate,
    Gzip,
    Zlib,
}

enum Decoder {
    Stored(Bytes),
    Deflate(DeflateDecoder<Bytes>),
    /// It is `None` only while one gzip member gives way to the next.
    Gzip(Option<GzDecoder<Bytes>>),
    Zlib(ZlibDecoder<Bytes>),
}

/// The unpacked bytes. Its own failures are an [`Error`] inside the system's.
pub(in crate::input) struct Inflater {
    decoder: Decoder,
    unpacked: u64,
}

impl Inflater {
    pub fn new(packed: Bytes, packing: Packing) -> Self {
        let decoder = match packing {
            Packing::Stored => Decoder::Stored(packed),
            Packing::Deflate => Decoder::Deflate(DeflateDecoder::new(packed)),
            Packing::Gzip => Decoder::Gzip(Some(GzDecoder::new(packed))),
            Packing::Zlib => Decoder::Zlib(ZlibDecoder::new(packed)),
        };
        Self { decoder, unpacked: 0 }
    }

    /// Also gives the packed bytes that have been used so far.
    fn inflate(&mut self, out: &mut [u8]) -> io::Result<(usize, u64)> {
        Ok(match &mut self.decoder {
            Decoder::Stored(bytes) => (bytes.read(out)?, bytes.position()),
            Decoder::Deflate(decoder) => (decoder.read(out)?, decoder.get_ref().position()),
            Decoder::Zlib(decoder) => (decoder.read(out)?, decoder.get_ref().position()),
            Decoder::Gzip(member) => loop {
                let Some(decoder) = member else { break (0, u64::MAX) };
                let count = decoder.read(out)?;
                // Joined gzip files are one file, and whatever else follows is padding.
                let rest = decoder.get_mut();
                if count > 0 || !rest.peek(GZIP_SIGNATURE.len())?.starts_with(GZIP_SIGNATURE) {
                    break (count, rest.position());
                }
                *member = member.take().map(|ended| GzDecoder::new(ended.into_inner()));
            },
        })
    }
}

impl Read for Inflater {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let (count, packed) = self.inflate(out).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => broken("is cut short"),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => broken("is corrupt"),
            _ => error,
        })?;
        self.unpacked += count as u64;
        if self.unpacked > allowance(packed) {
            return Err(io::Error::other(past_allowance()));
        }
        Ok(count)
    }
}

pub(super) fn broken(fault: &str) -> io::Error {
    io::Error::other(Error::Malformed(format!("the packed data {fault}; get the file again")))
}
