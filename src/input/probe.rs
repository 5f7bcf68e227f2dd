//! Tells formats apart by their first bytes.

use super::bytes::Bytes;
use super::compressed::{self, Container};
use super::{Stream, dmp, misfit, tap, wav};
use crate::error::{Error, Result};

pub(super) fn open(mut bytes: Bytes) -> Result<Stream> {
    skip_id3_tags(&mut bytes)?;
    let length = bytes.length();
    let head = bytes.peek(12)?;
    let word = |index: usize| head.get(4 * index..4 * index + 4).unwrap_or_default();
    let container = match (word(0), word(1), word(2)) {
        (b"C64-" | b"C16-", b"TAPE", b"-RAW") => return tap::open(bytes).map(Stream::Pulses),
        (b"DC2N", b"-TAP", b"-RAW") => return dmp::open(bytes).map(Stream::Pulses),
        (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE" | b"")
        | (b"riff", b"\x2E\x91\xCF\x11", _) => return wav::open(bytes).map(Stream::Audio),
        (b"fLaC", ..) => Container::Flac,
        (b"FORM", _, b"AIFF" | b"AIFC") => Container::Aiff,
        (_, b"ftyp", _) => Container::Mp4,
        (b"OggS", ..) => {
            let codec = bytes.peek(36)?;
            if let Some(message) = misfit::recognise(&codec[..codec.len().min(36)], None) {
                return Err(Error::Unsupported(message));
            }
            Container::Ogg
        }
        (first, ..) => {
            // MP3 and AAC have no signature, only frames, and may begin in the middle of one.
            let opens_frame = matches!(first, [0xFF, 0xE0..=0xFF, ..]);
            if let Some(message) = misfit::recognise(head, length).filter(|_| !opens_frame) {
                return Err(Error::Unsupported(message));
            }
            let unknown = misfit::guess(head, length);
            return match compressed::open(bytes, Container::Frames) {
                Err(Error::Malformed(_)) => Err(Error::Unsupported(unknown)),
                other => other.map(Stream::Audio),
            };
        }
    };
    compressed::open(bytes, container).map(Stream::Audio)
}

/// Taggers put these before any kind of audio, and a broken one is no reason to refuse it.
fn skip_id3_tags(bytes: &mut Bytes) -> Result<()> {
    while let [b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d, ..] = *bytes.peek(10)? {
        let size = [a, b, c, d].iter().fold(0, |sum, &byte| sum << 7 | u64::from(byte & 0x7F));
        let footer = if flags & 0x10 == 0 { 0 } else { 10 };
        bytes.skip(10 + size + footer)?;
        if bytes.peek(1)?.is_empty() {
            return Err(Error::Malformed("this file holds an ID3 tag but no audio".into()));
        }
    }
    Ok(())
}
