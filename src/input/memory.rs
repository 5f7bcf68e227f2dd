//! Samples and pulses that the caller already holds.

use std::sync::Arc;
use std::vec::IntoIter;

use super::pcm::tame;
use super::{AudioFormat, AudioInput, Flow, PULSES_IN_A_READ, PulseInput};
use crate::error::Result;
use crate::units::{Clock, Pulse, Seconds, total_cycles};

const FRAMES_IN_A_READ: usize = 1 << 14;

pub(super) struct Samples {
    pub samples: Arc<Vec<f32>>,
    pub taken: usize,
    pub format: AudioFormat,
}

impl AudioInput for Samples {
    fn format(&self) -> AudioFormat {
        self.format
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn duration(&self) -> Option<Seconds> {
        let frames = self.samples.len() / self.format.channels;
        Some(Seconds(frames as f64 / f64::from(self.format.rate)))
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        samples.clear();
        let count = FRAMES_IN_A_READ * self.format.channels;
        samples.extend(self.samples[self.taken..].iter().copied().take(count).map(tame));
        self.taken += samples.len();
        Ok(if samples.is_empty() { Flow::End } else { Flow::More })
    }
}

pub(super) struct Pulses {
    pulses: IntoIter<Pulse>,
    clock: Clock,
    duration: Seconds,
}

impl Pulses {
    pub fn new(mut pulses: Vec<Pulse>, clock: Clock) -> Self {
        pulses.retain(|pulse| pulse.has_length());
        let duration = Seconds(total_cycles(&pulses) / clock.hertz());
        Self { pulses: pulses.into_iter(), clock, duration }
    }
}

impl PulseInput for Pulses {
    fn clock(&self) -> Clock {
        self.clock
    }

    fn duration(&self) -> Option<Seconds> {
        Some(self.duration)
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        pulses.clear();
        pulses.extend(self.pulses.by_ref().take(PULSES_IN_A_READ));
        Ok(if pulses.is_empty() { Flow::End } else { Flow::More })
    }
}
