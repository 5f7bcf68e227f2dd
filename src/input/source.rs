//! A tape that is ready to be read, whatever it came from.

use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use super::bytes::Bytes;
use super::{decimate, ffmpeg, memory, probe, stretch};
use crate::error::{Error, Result};
use crate::units::{Clock, Pulse, Seconds};

/// From below a telephone's to a logic analyser's.
const RATES: RangeInclusive<u32> = 4_000..=24_000_000;

/// A tape that is ready to be decoded.
pub struct Source {
    pub(crate) stream: Stream,
    /// The time on the tape of the first sample or pulse.
    pub(crate) start: Seconds,
    /// Whether it arrives at tape speed, so that no stage may hold it up.
    pub(crate) live: bool,
}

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

impl Source {
    /// Opens a recording, a TAP, DMP or CSW, or an archive that holds one of them;
    /// [`Entry`](crate::Entry) opens archives of several. The content tells the format, whatever
    /// the name. The path may be that of a named pipe.
    ///
    /// A file of audio that pressplay cannot decode goes through `ffmpeg`, if that is on the PATH.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        match probe::open(Bytes::open(path.as_ref())?) {
            Err(Error::Unsupported(refusal)) => ffmpeg::open(path.as_ref(), refusal),
            opened => opened,
        }
        .map(Self::new)
    }

    /// Reads the same formats as [`Source::open`] from a stream, such as standard input, but
    /// never runs ffmpeg. This waits for the header only; the rest is decoded as it arrives.
    pub fn from_reader(reader: impl Read + Send + 'static) -> Result<Self> {
        probe::open(Bytes::from_reader(reader)).map(Self::new)
    }

    /// Audio in memory: interleaved frames at `rate` hertz, with full scale at 1.
    pub fn from_samples(samples: Vec<f32>, rate: u32, channels: usize) -> Result<Self> {
        let format = AudioFormat::checked(rate, channels)?;
        if !samples.len().is_multiple_of(channels) {
            let count = samples.len();
            let message = format!("{count} samples are not whole frames of {channels} channels");
            return Err(Error::Invalid(message));
        }
        let input = memory::Samples { samples: samples.into_iter(), format };
        Ok(Self::new(Stream::Audio(Box::new(input))))
    }

    /// Pulses in memory, measured on `clock`. Any without a finite, positive length is left out.
    pub fn from_pulses(pulses: Vec<Pulse>, clock: Clock) -> Self {
        Self::new(Stream::Pulses(Box::new(memory::Pulses { pulses: pulses.into_iter(), clock })))
    }

    /// Only the stretch between two times; `None` is the tape's own beginning or end. Events
    /// still count their time from the beginning of the tape.
    #[must_use]
    pub fn between(self, from: Option<Seconds>, to: Option<Seconds>) -> Self {
        if from.is_none() && to.is_none() {
            return self;
        }
        let start = from.map_or(self.start.0, |from| from.0.max(self.start.0));
        let end = to.map_or(f64::INFINITY, |to| to.0.max(start));
        let own_time = |time: f64| Seconds(time - self.start.0);
        let stream = stretch::cut(self.stream, own_time(start), own_time(end));
        Self { stream, start: Seconds(start), ..self }
    }

    /// How long the tape, or the chosen stretch of it, plays. It is unknown for a stream, and may
    /// be an estimate for compressed audio.
    pub fn duration(&self) -> Option<Seconds> {
        match &self.stream {
            Stream::Audio(input) => input.duration(),
            Stream::Pulses(input) => input.duration(),
        }
    }

    /// Whether this is a TAP file, so that there is no need to make one of it.
    pub fn is_tap(&self) -> bool {
        matches!(&self.stream, Stream::Pulses(input) if input.is_tap())
    }

    pub(crate) fn new(stream: Stream) -> Self {
        let stream = match stream {
            Stream::Audio(input) => Stream::Audio(decimate::to_audio_rate(input)),
            pulses => pulses,
        };
        Self { stream, start: Seconds(0.0), live: false }
    }
}
