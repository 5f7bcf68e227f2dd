//! Brings a logic analyser's megahertz down to a sound card's rate.
//!
//! A sample is the mean of those that it replaces. That keeps the place of each edge, and what
//! would fold into a tape's band lies at the filter's nulls.

use super::{AudioFormat, AudioInput, Flow};
use crate::error::Result;
use crate::units::Seconds;

/// The fastest sound cards. Their audio goes on as it is.
const HIGHEST_AUDIO_RATE: u32 = 768_000;
/// At this rate and above, rounding to whole hertz changes the speed by five millionths at most.
const DECIMATED_RATE: u32 = 192_000;

/// How many samples at `rate` become one.
pub(super) fn factor(rate: u32) -> u32 {
    if rate > HIGHEST_AUDIO_RATE { rate / DECIMATED_RATE } else { 1 }
}

pub(super) fn to_audio_rate(input: Box<dyn AudioInput>) -> Box<dyn AudioInput> {
    match factor(input.format().rate) {
        1 => input,
        factor => {
            let sums = vec![0.0; input.format().channels];
            Box::new(Decimator {
                input,
                factor: factor as usize,
                fast: Vec::new(),
                sums,
                summed: 0,
            })
        }
    }
}

struct Decimator {
    input: Box<dyn AudioInput>,
    factor: usize,
    fast: Vec<f32>,
    /// The next frame so far, and how many fast frames are in it.
    sums: Vec<f32>,
    summed: usize,
}

impl AudioInput for Decimator {
    fn format(&self) -> AudioFormat {
        let format = self.input.format();
        AudioFormat { rate: format.rate / self.factor as u32, ..format }
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        samples.clear();
        let flow = self.input.read(&mut self.fast)?;
        let (channels, mut rest) = (self.sums.len(), &self.fast[..]);
        while rest.len() >= channels {
            let frames = (self.factor - self.summed).min(rest.len() / channels);
            let (part, later) = rest.split_at(frames * channels);
            for (channel, sum) in self.sums.iter_mut().enumerate() {
                *sum = part[channel..].iter().step_by(channels).fold(*sum, |sum, next| sum + next);
            }
            (rest, self.summed) = (later, self.summed + frames);
            if self.summed == self.factor {
                samples.extend(self.sums.iter().map(|sum| sum / self.factor as f32));
                self.sums.fill(0.0);
                self.summed = 0;
            }
        }
        Ok(flow)
    }

    fn skip(&mut self, frames: u64) -> Result<u64> {
        let factor = self.factor as u64;
        let passed = self.summed as u64 + self.input.skip(frames.saturating_mul(factor))?;
        self.summed = (passed % factor) as usize;
        Ok(passed / factor)
    }
}
