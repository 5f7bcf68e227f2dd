//! FLAC, MP3, Ogg, WebM, AIFF and M4A, through Symphonia. What cannot be decoded becomes silence
//! of the same length, so that the rest of the tape keeps its times.

mod container;
mod opus;
mod packets;
mod track;

use super::bytes::Bytes;
use super::pcm::tame;
use super::{AudioFormat, AudioInput, Flow};
use crate::error::{Error, Result};
use crate::units::Seconds;
pub(super) use container::Container;
pub(super) use packets::guarded;
use packets::{Packets, Piece};

const MOST_WARNINGS: usize = 10;
/// Time stamps are not trusted to ask for more silence than this many samples.
const MOST_SILENCE: usize = 1 << 20;
/// A stated length may count so many seconds of an encoder's padding.
const MOST_PADDING: f64 = 0.5;

pub(super) fn open(bytes: Bytes, container: Container) -> Result<Box<dyn AudioInput>> {
    let mut packets = Packets::open(bytes, container)?;
    // Only decoded audio shows its rate and channels for certain.
    let mut samples = Vec::new();
    let Some(piece) = packets.next(&mut samples)? else {
        let name = container.name();
        return Err(Error::Malformed(format!(
            "this {name} file holds no audio that can be decoded"
        )));
    };
    let (format, first) = (piece.format, Some((piece, samples)));
    Ok(Box::new(Compressed { packets, format, first, frames: 0, warnings: 0, finished: false }))
}

struct Compressed {
    packets: Packets,
    format: AudioFormat,
    /// The packet that was decoded to learn the format.
    first: Option<(Piece, Vec<f32>)>,
    frames: u64,
    warnings: usize,
    finished: bool,
}

impl Compressed {
    fn time_of(&self, frames: u64) -> Seconds {
        Seconds(frames as f64 / f64::from(self.format.rate))
    }

    fn end(&mut self) -> Flow {
        self.finished = true;
        // Bare frames have only an estimate of their length.
        let exact = self.duration().filter(|_| self.packets.container != Container::Frames);
        let is_short =
            exact.is_some_and(|whole| whole.0 > self.time_of(self.frames).0 + MOST_PADDING);
        if !(self.packets.gave_up || is_short) {
            return Flow::End;
        }
        let (name, at) = (self.packets.container.name(), self.time_of(self.frames));
        Flow::Warning(format!("the {name} audio is cut short or broken from {at} on"))
    }
}

impl AudioInput for Compressed {
    fn format(&self) -> AudioFormat {
        self.format
    }

    fn duration(&self) -> Option<Seconds> {
        self.packets
            .claimed_frames()
            .filter(|&frames| frames > 0)
            .map(|frames| self.time_of(frames))
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        if self.finished {
            samples.clear();
            return Ok(Flow::End);
        }
        let piece = if let Some((piece, first)) = self.first.take() {
            *samples = first;
            piece
        } else if let Some(piece) = self.packets.next(samples)? {
            piece
        } else {
            return Ok(self.end());
        };
        let (name, at) = (self.packets.container.name(), self.time_of(self.frames));
        if piece.format != self.format {
            let message = format!("the {name} audio changes its rate or channels at {at}");
            return Err(Error::Unsupported(message));
        }
        samples.iter_mut().for_each(|sample| *sample = tame(*sample));
        let channels = self.format.channels;
        let silence = piece.lost.unwrap_or(0).min(MOST_SILENCE / channels) * channels;
        samples.splice(..0, std::iter::repeat_n(0.0, silence));
        self.frames += (samples.len() / channels) as u64;
        self.warnings += usize::from(piece.lost.is_some());
        Ok(match (piece.lost, self.warnings) {
            (Some(_), ..MOST_WARNINGS) => {
                Flow::Warning(format!("the {name} audio is corrupt at {at}"))
            }
            (Some(_), MOST_WARNINGS) => Flow::Warning(format!(
                "the {name} audio is corrupt at {at}; further such places are not reported"
            )),
            _ => Flow::More,
        })
    }
}
