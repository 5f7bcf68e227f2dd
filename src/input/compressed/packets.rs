//! Decodes one packet after another, and finds its way past those that are broken.

use std::io::ErrorKind;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::CODEC_ID_OPUS;
use symphonia::core::errors::{Error as Fault, Result as Outcome};
use symphonia::core::formats::well_known::FORMAT_ID_AIFF;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::units::Duration;

use super::Container;
use crate::error::{Error, Result};
use crate::input::AudioFormat;
use crate::input::bytes::Bytes;

/// After so many faults in a row, the rest is taken for lost.
const MOST_FAULTS: usize = 10_000;
/// A smaller jump in the time stamps is rounding.
const LEAST_GAP: i64 = 64;
/// A writer that cannot seek back claims a size near 2 or 4 GiB.
const LEAST_AIFF_PLACEHOLDER: u64 = 0x7E00_0000;
const PANICKED: &str = "its data is invalid";

/// Runs Symphonia's code, whose panic on a broken file must not end the run.
pub(in crate::input) fn guarded<T>(call: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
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

pub(super) struct Packets {
    reader: Box<dyn FormatReader>,
    track: Track,
    pub container: Container,
    /// The time stamp that the next packet has if none is lost.
    next_stamp: Option<i64>,
    /// How far the input has been read, and how much of it the packets have held.
    reach: Arc<AtomicU64>,
    packet_bytes: u64,
    /// Whether the packets ended in faults.
    pub gave_up: bool,
}

/// What there is to know of a decoded packet.
pub(super) struct Piece {
    pub format: AudioFormat,
    /// The frames that are missing before it, which may be unknown and so zero.
    pub lost: Option<usize>,
}

impl Packets {
    pub fn open(bytes: Bytes, container: Container) -> Result<Self> {
        let explain = |fault| explain(container, fault);
        let reach = Arc::default();
        let reader = guarded(|| container.reader(bytes, Arc::clone(&reach))).map_err(explain)?;
        let track = Track::of(&*reader).map_err(explain)?;
        Ok(Self {
            reader,
            track,
            container,
            next_stamp: None,
            reach,
            packet_bytes: 0,
            gave_up: false,
        })
    }

    pub fn claimed_frames(&self) -> Option<u64> {
        self.track.frames
    }

    /// Replaces `samples` with those of the next packet that decodes.
    pub fn next(&mut self, samples: &mut Vec<f32>) -> Result<Option<Piece>> {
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
        self.gave_up |= faults > 0;
        samples.clear();
        Ok(None)
    }

    /// Gives the packet's time stamp, rate and channels.
    fn decode(&mut self, samples: &mut Vec<f32>) -> Outcome<Option<(i64, u32, usize)>> {
        let mut packet = loop {
            let Some(packet) = self.reader.next_packet()? else { return Ok(None) };
            // A broken M4A index can name the same bytes, or none, billions of times.
            self.packet_bytes += packet.data.len().max(1) as u64;
            if self.packet_bytes > self.reach.load(Ordering::Relaxed) {
                self.gave_up = true;
                return Ok(None);
            } else if packet.track_id == self.track.id {
                break packet;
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
