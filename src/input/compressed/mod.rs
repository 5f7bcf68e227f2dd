//! FLAC, MP3, Ogg Vorbis, AIFF and M4A, through Symphonia. What cannot be decoded becomes silence
//! of the same length, so that the rest of the tape keeps its times.

mod container;

use std::io::ErrorKind;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::CODEC_ID_OPUS;
use symphonia::core::errors::{Error as Fault, Result as Outcome};
use symphonia::core::formats::well_known::FORMAT_ID_AIFF;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::units::Duration;

use super::bytes::Bytes;
use super::pcm::tame;
use super::{AudioFormat, AudioInput, Flow};
use crate::error::{Error, Result};
use crate::units::Seconds;
pub(super) use container::Container;

/// After so many faults in a row, the rest is taken for lost.
const MOST_FAULTS: usize = 10_000;
/// A writer that cannot seek back claims a size near 2 or 4 GiB.
const LEAST_AIFF_PLACEHOLDER: u64 = 0x7E00_0000;
const PANICKED: &str = "its data is invalid";
const MOST_WARNINGS: usize = 10;
/// A smaller jump in the time stamps is rounding.
const LEAST_GAP: i64 = 64;
/// Time stamps are not trusted to ask for more silence than this many samples.
const MOST_SILENCE: usize = 1 << 20;

pub(super) fn open(bytes: Bytes, container: Container) -> Result<Box<dyn AudioInput>> {
    let explain = |fault| explain(container, fault);
    let reader = guarded(|| container.reader(bytes)).map_err(explain)?;
    let track = Track::of(&*reader).map_err(explain)?;
    let mut packets = Packets { reader, track, container, next_stamp: None, is_cut: false };
    // Only decoded audio shows its rate and channels for certain.
    let mut first = Vec::new();
    let Some(piece) = packets.next(&mut first)? else {
        return Err(explain(Fault::DecodeError("it holds no audio that can be decoded")));
    };
    let format = piece.format;
    Ok(Box::new(Compressed {
        packets,
        format,
        first: Some((piece, first)),
        frames: 0,
        warnings: 0,
    }))
}

/// Runs Symphonia's code, whose panic on a broken file must not end the run.
pub(super) fn guarded<T>(call: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(Fault::DecodeError(PANICKED)))
}

fn explain(container: Container, fault: Fault) -> Error {
    let name = container.name();
    match fault {
        Fault::IoError(error) if error.raw_os_error().is_some() => Error::Read(error),
        Fault::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            Error::Malformed(format!("this {name} file is cut short before its audio"))
        }
        Fault::Unsupported(cause) | Fault::DecodeError(cause) | Fault::LimitError(cause) => {
            Error::Malformed(format!("this {name} file cannot be read: {cause}"))
        }
        other => Error::Malformed(format!("this {name} file cannot be read: {other}")),
    }
}

struct Track {
    id: u32,
    decoder: Box<dyn AudioDecoder>,
    frames: Option<u64>,
    stamps_count_frames: bool,
}

impl Track {
    fn of(reader: &dyn FormatReader) -> Outcome<Self> {
        let none = || Fault::Unsupported("it has no audio track of a known kind");
        let track = reader.default_track(TrackType::Audio).ok_or_else(none)?;
        let parameters = track.codec_params.as_ref().and_then(|p| p.audio()).ok_or_else(none)?;
        if parameters.codec == CODEC_ID_OPUS {
            return Err(Fault::Unsupported("it holds Opus audio; convert it to WAV or FLAC first"));
        }
        // The decoders size their buffers by this.
        if parameters.channels.as_ref().is_some_and(|all| all.count() > AudioFormat::MOST_CHANNELS)
        {
            return Err(Fault::LimitError("it has too many channels"));
        }
        let codecs = symphonia::default::get_codecs();
        let decoder = guarded(|| codecs.make_audio_decoder(parameters, &Default::default()))?;
        let tick = track.time_base.map(|base| (base.numer.get(), base.denom.get()));
        let stamps_count_frames = tick == parameters.sample_rate.map(|rate| (1, rate));
        let channels = parameters.channels.as_ref().map_or(0, |all| all.count() as u64);
        let frame_bytes = channels * u64::from(parameters.bits_per_sample.unwrap_or(0)) / 8;
        let is_aiff = reader.format_info().format == FORMAT_ID_AIFF;
        let frames = track.num_frames.filter(|frames| {
            !is_aiff || frames.saturating_mul(frame_bytes) < LEAST_AIFF_PLACEHOLDER
        });
        Ok(Self { id: track.id, decoder, frames, stamps_count_frames })
    }
}

struct Packets {
    reader: Box<dyn FormatReader>,
    track: Track,
    container: Container,
    /// The time stamp that the next packet has if none is lost.
    next_stamp: Option<i64>,
    is_cut: bool,
}

/// What there is to know of a decoded packet.
struct Piece {
    format: AudioFormat,
    /// The frames that are missing before it, which may be unknown and so zero.
    lost: Option<usize>,
}

impl Packets {
    /// Replaces `samples` with those of the next packet that decodes.
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<Option<Piece>> {
        let mut faults = 0;
        while faults < MOST_FAULTS {
            let expected = self.next_stamp;
            match guarded(|| self.decode(samples)) {
                Ok(Some((stamp, rate, channels))) => {
                    let gap = expected.map_or(0, |expected| stamp.saturating_sub(expected));
                    let gap = if self.track.stamps_count_frames { gap.max(0) } else { 0 };
                    let lost = (gap >= LEAST_GAP || faults > 0).then_some(gap as usize);
                    return Ok(Some(Piece { format: AudioFormat::checked(rate, channels)?, lost }));
                }
                Ok(None) => break,
                Err(Fault::IoError(error)) if error.raw_os_error().is_some() => Err(error)?,
                Err(Fault::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => break,
                // Another Ogg stream is chained to this one.
                Err(Fault::ResetRequired) => {
                    let track = Track::of(&*self.reader);
                    self.track = track.map_err(|fault| explain(self.container, fault))?;
                    self.next_stamp = None;
                }
                // Each panic prints a message, and may have left the reader stuck.
                Err(Fault::DecodeError(PANICKED)) => faults += MOST_FAULTS / 4,
                Err(_) => faults += 1,
            }
        }
        self.is_cut |= faults > 0;
        samples.clear();
        Ok(None)
    }

    /// Gives the packet's time stamp, rate and channels.
    fn decode(&mut self, samples: &mut Vec<f32>) -> Outcome<Option<(i64, u32, usize)>> {
        let mut packet = loop {
            match self.reader.next_packet()? {
                Some(packet) if packet.track_id == self.track.id => break packet,
                Some(_) => {}
                None => return Ok(None),
            }
        };
        if self.container == Container::Frames {
            // The length may be a guess, or that of the first of several joined files.
            let beyond = mem::replace(&mut packet.trim_end, Duration::ZERO);
            packet.dur = packet.dur.saturating_add(beyond);
        }
        // The end of a packet is not the end of the file.
        let audio = self.track.decoder.decode(&packet).map_err(|_| Fault::DecodeError("packet"))?;
        audio.copy_to_vec_interleaved(samples);
        let stamp = packet.pts.get();
        self.next_stamp = Some(stamp.saturating_add_unsigned(packet.block_dur().get()));
        Ok(Some((stamp, audio.spec().rate(), audio.spec().channels().count())))
    }
}

struct Compressed {
    packets: Packets,
    format: AudioFormat,
    /// The packet that was decoded to learn the format.
    first: Option<(Piece, Vec<f32>)>,
    frames: u64,
    warnings: usize,
}

impl Compressed {
    fn time_of(&self, frames: u64) -> Seconds {
        Seconds(frames as f64 / f64::from(self.format.rate))
    }

    fn end(&mut self) -> Flow {
        // Bare frames have only an estimate of their length, and the others' may count padding.
        let exact = self
            .packets
            .track
            .frames
            .take()
            .filter(|_| self.packets.container != Container::Frames);
        let is_short =
            exact.is_some_and(|all| self.time_of(all.saturating_sub(self.frames)).0 > 0.5);
        if !(mem::take(&mut self.packets.is_cut) || is_short) {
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
        self.packets.track.frames.filter(|&frames| frames > 0).map(|frames| self.time_of(frames))
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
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
