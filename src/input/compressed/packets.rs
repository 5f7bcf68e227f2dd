//! Decodes one packet after another, and finds its way past those that are broken.

use std::io::ErrorKind;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use symphonia::core::errors::{Error as Fault, Result as Outcome};
use symphonia::core::formats::FormatReader;
use symphonia::core::units::Duration;

use super::Container;
use super::track::Track;
use crate::error::{Error, Result};
use crate::input::bytes::{Bytes, is_failure};
use crate::input::{AudioFormat, foreign};

/// After so many faults in a row, the rest is taken for lost.
const MOST_FAULTS: usize = 10_000;
/// A smaller jump in the time stamps is rounding.
const LEAST_GAP: i64 = 64;
const PANICKED: &str = "its data is invalid";

/// Runs Symphonia's code, whose panic on a broken file must not end the run.
pub(in crate::input) fn guarded<T>(call: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or(Err(Fault::DecodeError(PANICKED)))
}

fn explain(container: Container, fault: Fault) -> Error {
    let name = container.name();
    match fault {
        Fault::IoError(error) if is_failure(&error) => error.into(),
        Fault::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => {
            Error::Malformed(format!("this {name} file is cut short before its audio"))
        }
        Fault::Unsupported(cause) => Error::Unsupported(format!(
            "this {name} file cannot be read ({cause}); {}",
            foreign::CONVERT
        )),
        Fault::DecodeError(cause) | Fault::LimitError(cause) => {
            Error::Malformed(format!("this {name} file cannot be read: {cause}"))
        }
        other => Error::Malformed(format!("this {name} file cannot be read: {other}")),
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
        let track = guarded(|| Track::of(&*reader)).map_err(explain)?;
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
                    let gap = self.track.frames_in_gap(gap, rate, faults > 0);
                    let lost = (gap >= LEAST_GAP || faults > 0).then_some(gap as usize);
                    return Ok(Some(Piece { format: AudioFormat::checked(rate, channels)?, lost }));
                }
                Ok(None) => break,
                Err(Fault::IoError(error)) if is_failure(&error) => Err(error)?,
                Err(Fault::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => break,
                // Another Ogg stream is chained to this one.
                Err(Fault::ResetRequired) => {
                    let track = guarded(|| Track::of(&*self.reader));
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
        let (rate, channels) = self.track.decode(&packet, samples)?;
        let stamp = packet.pts.get();
        let ticks = self.track.ticks_in(&packet, samples.len() / channels.max(1), rate);
        self.next_stamp = Some(stamp.saturating_add_unsigned(ticks));
        Ok(Some((stamp, rate, channels)))
    }
}
