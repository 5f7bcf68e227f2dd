//! Tells formats apart by their first bytes.

use super::bytes::Bytes;
use super::{Stream, tap, wav};
use crate::error::{Error, Result};

pub(super) fn open(mut bytes: Bytes) -> Result<Stream> {
    let head = bytes.peek(12)?;
    match head.get(..12).unwrap_or_default().split_at_checked(4) {
        Some((b"C64-" | b"C16-", b"TAPE-RAW")) => tap::open(bytes).map(Stream::Pulses),
        Some((b"RIFF" | b"RIFX" | b"RF64" | b"BW64", [.., b'W', b'A', b'V', b'E']))
        | Some((b"riff", [0x2E, 0x91, 0xCF, 0x11, ..])) => wav::open(bytes).map(Stream::Audio),
        _ => Err(Error::Unsupported("this is neither a WAV nor a TAP file".into())),
    }
}
