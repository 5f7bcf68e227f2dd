//! Tells formats apart by their first bytes.

/// Every signature lies within so many bytes. A pipe is not asked for more before it is known.
pub(super) const SIGNATURE_BYTES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Tap,
    Dmp,
    Csw,
    Wav,
    Flac,
    Aiff,
    Mp4,
    Ogg,
    Matroska,
    /// An ID3 tag, with any kind of audio behind it.
    Tagged,
    Zip,
    Gzip,
    /// Perhaps MP3 or AAC, which have no signature.
    Unknown,
}

impl Kind {
    pub fn of(head: &[u8]) -> Self {
        let word = |index: usize| head.get(4 * index..4 * index + 4).unwrap_or_default();
        match (word(0), word(1), word(2)) {
            (b"C64-" | b"C16-", b"TAPE", b"-RAW") => Self::Tap,
            (b"DC2N", b"-TAP", b"-RAW") => Self::Dmp,
            (b"Comp", b"ress", b"ed S") => Self::Csw,
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE" | b"")
            | (b"riff", b"\x2E\x91\xCF\x11", _) => Self::Wav,
            (b"fLaC", ..) => Self::Flac,
            (b"FORM", _, b"AIFF" | b"AIFC") => Self::Aiff,
            (_, b"ftyp", _) => Self::Mp4,
            (b"OggS", ..) => Self::Ogg,
            (b"\x1A\x45\xDF\xA3", ..) => Self::Matroska,
            ([b'I', b'D', b'3', 2..=4], ..) => Self::Tagged,
            (b"PK\x03\x04" | b"PK\x05\x06" | b"PK00" | b"PK\x07\x08", ..) => Self::Zip,
            ([0x1F, 0x8B, 0x08, _], ..) => Self::Gzip,
            _ => Self::Unknown,
        }
    }
}
