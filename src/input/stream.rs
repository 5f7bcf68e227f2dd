//! What every kind of input gives: samples or pulses, a read at a time.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::units::{Clock, Pulse, Seconds};

/// From below a telephone's to a logic analyser's.
const RATES: RangeInclusive<u32> = 4_000..=24_000_000;

pub(crate) enum Stream {
    Audio(Box<dyn AudioInput>),
    Pulses(Box<dyn PulseInput>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AudioFormat {
    pub rate: u32,
    pub channels: usize,
}

impl AudioFormat {
    pub(super) const MOST_CHANNELS: usize = 64;

    /// The format, if it is within the limits.
    pub(crate) fn checked(rate: u32, channels: usize) -> Result<Self> {
        if !RATES.contains(&rate) {
            let (least, most) = RATES.into_inner();
            Err(Error::Unsupported(format!(
                "the sample rate is {rate} Hz, but pressplay reads {least} to {most} Hz"
            )))
        } else if !(1..=Self::MOST_CHANNELS).contains(&channels) {
            Err(Error::Unsupported(format!(
                "the audio has {channels} channels, but pressplay reads 1 to {}",
                Self::MOST_CHANNELS
            )))
        } else {
            Ok(Self { rate, channels })
        }
    }

    /// The format in which a tape that ran at `speed` plays at its true speed.
    pub(crate) fn slowed_by(self, speed: f64) -> Result<Self> {
        Self::checked((f64::from(self.rate) / speed).round() as u32, self.channels)
    }
}

/// What a read has to say besides its samples or pulses, which come first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Flow {
    More,
    /// Something odd but harmless, in plain words.
    Warning(String),
    /// Samples were lost at this point.
    #[cfg_attr(not(feature = "sound-card"), expect(dead_code, reason = "only a card overruns"))]
    Overrun(String),
    End,
}

pub(crate) trait AudioInput: Send {
    fn format(&self) -> AudioFormat;

    /// Replaces `samples` with the next whole interleaved frames, with full scale at 1. It waits
    /// for some to arrive, never for a buffer to fill.
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow>;

    /// Passes over up to `frames` if that is quicker than reading them, and says how many.
    fn skip(&mut self, _frames: u64) -> Result<u64> {
        Ok(0)
    }

    /// Whether a read is little more than a copy.
    fn is_plain(&self) -> bool {
        false
    }

    /// The length of the whole, if it is known before it is read.
    fn duration(&self) -> Option<Seconds> {
        None
    }
}

pub(crate) trait PulseInput: Send {
    fn clock(&self) -> Clock;

    /// Replaces `pulses` with the next whole periods. It waits as [`AudioInput::read`] does.
    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow>;

    /// The length of the whole, if it is known before it is read.
    fn duration(&self) -> Option<Seconds> {
        None
    }

    /// Whether the pulses come from a TAP file.
    fn is_tap(&self) -> bool {
        false
    }
}
