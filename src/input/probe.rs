//! Opens bytes as whatever they turn out to be.

use super::archive::{self, Inflater, Packing, Window};
use super::bytes::Bytes;
use super::compressed::{self, Container};
use super::signature::{Kind, SIGNATURE_BYTES};
use super::{Stream, csw, dmp, foreign, tap, wav};
use crate::error::{Error, Result};

/// An Ogg file names its codec within so many bytes.
const OGG_CODEC_BYTES: usize = 36;
/// sigrok-cli writes this, a number and a new line in front of a WAV that it converts.
const SIGROK_NOTE: &[u8] = b"META samplerate: ";
const SIGROK_NOTE_BYTES: usize = 40;

pub(super) fn open(bytes: Bytes) -> Result<Stream> {
    open_within(bytes, 0)
}

/// `depth` counts the archives that have been opened to get here.
fn open_within(mut bytes: Bytes, depth: usize) -> Result<Stream> {
    skip_id3_tags(&mut bytes)?;
    skip_sigrok_note(&mut bytes)?;
    let container = match Kind::of(bytes.peek(SIGNATURE_BYTES)?) {
        Kind::Tap => return tap::open(bytes).map(Stream::Pulses),
        Kind::Dmp => return dmp::open(bytes).map(Stream::Pulses),
        Kind::Csw => return csw::open(bytes).map(Stream::Audio),
        Kind::Wav => return wav::open(bytes).map(Stream::Audio),
        Kind::Zip | Kind::Gzip if depth >= archive::DEEPEST => return Err(archive::too_deep()),
        Kind::Gzip if bytes.length().is_none() => {
            return open_within(Bytes::from_reader(Inflater::new(bytes, Packing::Gzip)), depth + 1);
        }
        Kind::Zip | Kind::Gzip => return open_within(only_tape(bytes)?, depth + 1),
        Kind::Flac => Container::Flac,
        Kind::Aiff => Container::Aiff,
        Kind::Mp4 => Container::Mp4,
        Kind::Matroska => Container::Matroska,
        Kind::Ogg => {
            let head = bytes.peek(OGG_CODEC_BYTES)?;
            match foreign::recognise(&head[..head.len().min(OGG_CODEC_BYTES)], None) {
                Some(message) => return Err(Error::Unsupported(message)),
                None => Container::Ogg,
            }
        }
        Kind::Tagged | Kind::Unknown => return open_frames(bytes),
    };
    compressed::open(bytes, container).map(Stream::Audio)
}

/// MP3 and AAC have no signature, only frames, and may begin in the middle of one.
fn open_frames(mut bytes: Bytes) -> Result<Stream> {
    let length = bytes.length();
    let head = bytes.peek(foreign::HEAD_BYTES)?;
    let opens_frame = matches!(head, [0xFF, 0xE0..=0xFF, ..]);
    if let Some(message) = foreign::recognise(head, length).filter(|_| !opens_frame) {
        return Err(Error::Unsupported(message));
    }
    let unknown = foreign::guess(head, length);
    match compressed::open(bytes, Container::Frames) {
        Err(Error::Malformed(_) | Error::Unsupported(_)) => Err(Error::Unsupported(unknown)),
        other => other.map(Stream::Audio),
    }
}

fn only_tape(bytes: Bytes) -> Result<Bytes> {
    // A ZIP's directory comes last.
    let file = Window::whole(bytes.into_seekable()?)?;
    match &archive::tapes(&file)?[..] {
        [tape] => tape.open(&file),
        tapes => Err(Error::Unsupported(format!(
            "this archive holds {} tapes, but only one can be read here; give its file to \
             `pressplay decode`, or unpack it first",
            tapes.len()
        ))),
    }
}

fn skip_sigrok_note(bytes: &mut Bytes) -> Result<()> {
    if bytes.peek(SIGROK_NOTE.len())?.starts_with(SIGROK_NOTE) {
        let mut note = bytes.peek(SIGROK_NOTE_BYTES)?.iter().take(SIGROK_NOTE_BYTES);
        let length = note.position(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        bytes.consume(length);
    }
    Ok(())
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
