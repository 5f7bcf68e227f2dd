//! The chunks of a RIFF, RIFX, RF64 or Wave64 file, up to its first sample.

use std::io::{Seek, SeekFrom};

use crate::error::{Error, Result};
use crate::input::AudioFormat;
use crate::input::bytes::Bytes;
use crate::input::foreign::CONVERT;
use crate::input::pcm::Pcm;

/// The longest form of `fmt ` that matters, the extensible one.
const FORMAT_BYTES: usize = 40;
const EXTENSIBLE: u16 = 0xFFFE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    Pcm(Pcm),
    MsAdpcm,
    ImaAdpcm,
    Mp3,
}

pub(super) struct Header {
    pub format: AudioFormat,
    pub codec: Codec,
    /// The least that can be decoded: a frame, or a block of ADPCM.
    pub block_bytes: usize,
    pub big_endian: bool,
    /// What the header claims, which need not be true.
    pub data_bytes: u64,
}

/// How a file writes its chunks.
#[derive(Clone, Copy)]
struct Dialect {
    big_endian: bool,
    wave64: bool,
}

impl Header {
    pub fn read(bytes: &mut Bytes) -> Result<Self> {
        let magic = bytes.peek(4)?;
        let dialect =
            Dialect { big_endian: magic.starts_with(b"RIFX"), wave64: magic.starts_with(b"riff") };
        // The size of the whole is often wrong, and never needed.
        bytes.skip(if dialect.wave64 { 40 } else { 12 })?;

        let (mut format, mut long_size, mut early_data) = (None, None, None);
        while let Some((id, size)) = dialect.next_chunk(bytes)? {
            match &id {
                b"fmt " => {
                    let wanted = size.min(FORMAT_BYTES as u64) as usize;
                    let Some(body) = bytes.peek(wanted)?.get(..wanted) else { break };
                    let header = dialect.parse_format(body)?;
                    if let Some((position, data_bytes)) = early_data {
                        bytes.seek(SeekFrom::Start(position))?;
                        return Ok(Self { data_bytes, ..header });
                    }
                    format = Some(header);
                }
                b"ds64" => long_size = bytes.peek(16)?.get(8..16).map(|raw| dialect.number(raw)),
                b"data" => {
                    let data_bytes = long_size.filter(|_| size == 0xFFFF_FFFF).unwrap_or(size);
                    if let Some(header) = format {
                        return Ok(Self { data_bytes, ..header });
                    } else if bytes.length().is_none() {
                        return Err(malformed("has no format chunk before its samples"));
                    }
                    early_data = Some((bytes.position(), data_bytes));
                }
                _ => {}
            }
            dialect.skip_chunk(bytes, size)?;
        }
        Err(malformed(match early_data {
            Some(_) => "has no format chunk",
            None => "is cut short: it ends before its data chunk, so it holds no samples",
        }))
    }
}

impl Dialect {
    fn number(self, raw: &[u8]) -> u64 {
        let push = |sum, &byte| sum << 8 | u64::from(byte);
        if self.big_endian { raw.iter().fold(0, push) } else { raw.iter().rfold(0, push) }
    }

    fn next_chunk(self, bytes: &mut Bytes) -> Result<Option<([u8; 4], u64)>> {
        Ok(if self.wave64 {
            // The name is a GUID that opens with the usual four letters.
            bytes.array::<24>()?.map(|[a, b, c, d, rest @ ..]| {
                ([a, b, c, d], self.number(&rest[12..]).saturating_sub(24))
            })
        } else {
            bytes.array::<8>()?.map(|[a, b, c, d, size @ ..]| ([a, b, c, d], self.number(&size)))
        })
    }

    fn skip_chunk(self, bytes: &mut Bytes, size: u64) -> Result<()> {
        bytes.skip(size)?;
        if self.wave64 {
            bytes.skip(size.wrapping_neg() % 8)?;
        } else if size % 2 == 1 {
            // Some writers leave out the byte that pads an odd chunk.
            let next = bytes.peek(5)?;
            let unpadded = next.starts_with(b"data") || is_name(next) && !is_name(&next[1..]);
            bytes.skip(u64::from(!unpadded))?;
        }
        Ok(())
    }

    fn parse_format(self, body: &[u8]) -> Result<Header> {
        if body.len() < 16 {
            return Err(malformed("has a format chunk that is too short"));
        }
        let word = |at: usize| body.get(at..at + 2).map_or(0, |raw| self.number(raw) as u16);
        let format = AudioFormat::checked(self.number(&body[4..8]) as u32, word(2).into())?;
        let (mut tag, align, bits) = (word(0), usize::from(word(12)), usize::from(word(14)));
        let mut valid_bits = bits;
        if tag == EXTENSIBLE {
            // The real tag opens a GUID, which big-endian writers swap in 16 or in 32 bits.
            tag = if word(24) == 0 { word(26) } else { word(24) };
            valid_bits = word(18).into();
        }

        // The alignment tells of padded samples, but is believed only if the bits agree with it.
        let (tight, padded) = (bits.div_ceil(8), align / format.channels);
        let is_padded = align % format.channels == 0 && (tight, padded) == (3, 4);
        let codec = match (tag, if is_padded || bits == 0 { padded } else { tight }) {
            (1, 1) => Codec::Pcm(Pcm::U8),
            (1, 2) => Codec::Pcm(Pcm::I16),
            (1, 3) => Codec::Pcm(Pcm::I24),
            (1, 4) if valid_bits == 24 => Codec::Pcm(Pcm::I24In32 { lowest_byte_used: false }),
            (1, 4) => Codec::Pcm(Pcm::I32),
            (1, 8) => Codec::Pcm(Pcm::I64),
            (3, 4) => Codec::Pcm(Pcm::F32),
            (3, 8) => Codec::Pcm(Pcm::F64),
            (6, _) => Codec::Pcm(Pcm::ALaw),
            (7, _) => Codec::Pcm(Pcm::MuLaw),
            (2, _) if bits == 4 => Codec::MsAdpcm,
            (0x11, _) if bits == 4 => Codec::ImaAdpcm,
            (0x55, _) => Codec::Mp3,
            _ => return Err(unsupported(tag, bits)),
        };
        let block_bytes = match codec {
            Codec::Pcm(pcm) => pcm.width() * format.channels,
            _ => align,
        };
        Ok(Header { format, codec, block_bytes, big_endian: self.big_endian, data_bytes: 0 })
    }
}

/// Whether `bytes` open with a chunk or a tag, as opposed to more samples.
pub(super) fn is_metadata(bytes: &[u8], big_endian: bool) -> bool {
    // Four letters occur in audio too, but seldom before a size under 16 MiB.
    let top_of_size = bytes.get(if big_endian { 4 } else { 7 });
    is_name(bytes) && top_of_size == Some(&0)
        || [&b"ID3"[..], b"id3 ", b"LIST", b"list", b"APETAGEX"]
            .iter()
            .any(|n| bytes.starts_with(n))
}

fn is_name(bytes: &[u8]) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || b" _".contains(byte);
    bytes.get(..4).is_some_and(|name| name.iter().all(is_letter))
}

fn malformed(fault: &str) -> Error {
    Error::Malformed(format!("this WAV file {fault}"))
}

fn unsupported(tag: u16, bits: usize) -> Error {
    let what = match tag {
        1 => format!("{bits}-bit integer samples"),
        3 => format!("{bits}-bit float samples"),
        2 | 0x11 => format!("{bits}-bit ADPCM"),
        0x31 => "GSM 6.10 audio".into(),
        0x50 => "MPEG layer 1 or 2 audio".into(),
        0x160..=0x163 => "Windows Media audio".into(),
        0x2000 => "AC-3 audio".into(),
        _ => format!("audio in format {tag:#06x}"),
    };
    Error::Unsupported(format!(
        "this WAV file holds {what}, which pressplay does not read; {CONVERT}"
    ))
}
