//! Opus packets. Symphonia finds them in Ogg, WebM and MP4, but has no decoder for them.

use opus_rs::OpusDecoder;
use opus_rs::multistream::{ChannelMappingTable, MultistreamDecoder};
use symphonia::core::errors::{Error as Fault, Result as Outcome};

use crate::input::AudioFormat;

/// A packet lasts up to 120 ms.
const MOST_FRAMES: usize = 5760;

enum Streams {
    One(Box<OpusDecoder>),
    Several(MultistreamDecoder),
}

pub(super) struct Opus {
    streams: Streams,
    channels: usize,
    /// The frames at the start that only fill the encoder's delay.
    pre_skip: usize,
}

impl Opus {
    /// Opus has this rate, whatever its input had.
    pub const RATE: u32 = 48_000;

    /// `head` is the identification header of RFC 7845. Its gain is of no use to a tape.
    pub fn new(head: &[u8]) -> Outcome<Self> {
        let broken = || Fault::DecodeError("its Opus header is broken");
        let Some([version, channels, a, b, _, _, _, _, _, _, family, table @ ..]) =
            head.strip_prefix(b"OpusHead")
        else {
            return Err(broken());
        };
        // MP4 has version 0, and the other byte order.
        let pre_skip = u16::from_le_bytes(if *version == 0 { [*b, *a] } else { [*a, *b] }).into();
        let streams = match ChannelMappingTable::parse(*family, *channels, table) {
            Some(table) if usize::from(table.stream_count) > AudioFormat::MOST_CHANNELS => {
                return Err(Fault::LimitError("it has too many channels"));
            }
            Some(table) => MultistreamDecoder::new(Self::RATE as i32, table).map(Streams::Several),
            None => OpusDecoder::new(Self::RATE as i32, (*channels).into())
                .map(|decoder| Streams::One(Box::new(decoder))),
        };
        Ok(Self { streams: streams.map_err(|_| broken())?, channels: (*channels).into(), pre_skip })
    }

    /// Replaces `samples` with those of `packet`, and gives their rate and channels.
    pub fn decode(&mut self, packet: &[u8], samples: &mut Vec<f32>) -> Outcome<(u32, usize)> {
        let frames = frames_in(packet).ok_or(Fault::DecodeError("packet"))?;
        samples.resize(frames * self.channels, 0.0);
        let frames = match &mut self.streams {
            Streams::One(decoder) => decoder.decode(packet, frames, samples),
            Streams::Several(decoder) => decoder.decode(packet, frames, samples),
        }
        .map_err(Fault::DecodeError)?;
        samples.truncate(frames * self.channels);
        let skipped = self.pre_skip.min(samples.len() / self.channels.max(1));
        samples.drain(..skipped * self.channels);
        self.pre_skip -= skipped;
        Ok((Self::RATE, self.channels))
    }
}

/// The length that a packet's first bytes state (RFC 6716, 3.1). The decoder must be told it,
/// since it fills any room that it is given when a silent stretch was sent as empty packets.
fn frames_in(packet: &[u8]) -> Option<usize> {
    let toc = usize::from(*packet.first()?);
    let each = match toc >> 3 {
        silk @ 0..12 => [480, 960, 1920, 2880][silk % 4],
        hybrid @ 12..16 => 480 << (hybrid % 2),
        celt => 120 << (celt % 4),
    };
    let count = match toc % 4 {
        0 => 1,
        1 | 2 => 2,
        _ => usize::from(packet.get(1)? & 0x3F),
    };
    Some(each * count).filter(|frames| (1..=MOST_FRAMES).contains(frames))
}
