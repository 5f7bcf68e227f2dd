//! A tape that is ready to be read, whatever it came from.

use crate::error::Result;
use crate::units::{Clock, Pulse, Seconds};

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

/// What a read has to say besides its samples or pulses, which come first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Flow {
    More,
    /// Something odd but harmless, in plain words.
    Warning(String),
    /// Samples were lost at this point.
    Overrun(String),
    End,
}

pub(crate) trait AudioInput: Send {
    fn format(&self) -> AudioFormat;

    /// Replaces `samples` with the next whole interleaved frames, with full scale at 1. It waits
    /// for some to arrive, never for a buffer to fill.
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow>;
}

pub(crate) trait PulseInput: Send {
    fn clock(&self) -> Clock;

    /// Replaces `pulses` with the next whole periods. It waits as [`AudioInput::read`] does.
    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow>;
}

impl Source {
    pub(crate) fn new(stream: Stream) -> Self {
        Self { stream, start: Seconds(0.0), live: false }
    }
}
