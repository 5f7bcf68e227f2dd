//! Each channel by itself at the working rate, with its recent past.

use multiversion::multiversion;

use crate::error::Result;
use crate::input::AudioFormat;
use crate::signal::crossings::FRAME;
use crate::signal::resample::Resampler;
use crate::signal::retained::RUN;

/// The samples by which a channel can be moved either way: three milliseconds or more.
pub(super) const REACH: usize = RUN - 1;
/// Two frames, which are at half the working rate, and their margins.
const PAST: usize = 5 * FRAME + REACH;

pub(super) struct Tracks {
    pub rate: f64,
    resamplers: Vec<Resampler>,
    unresampled: Vec<Vec<f32>>,
    samples: Vec<Vec<f32>>,
    /// Where the latest run ends in them.
    now: usize,
}

impl Tracks {
    pub fn new(format: AudioFormat, rate: f64) -> Result<Self> {
        let resamplers = (0..format.channels).map(|_| Resampler::new(format.rate));
        Ok(Self {
            rate,
            resamplers: resamplers.collect::<Result<_>>()?,
            unresampled: vec![Vec::new(); format.channels],
            samples: vec![vec![0.0; PAST]; format.channels],
            now: PAST,
        })
    }

    /// Takes a block of interleaved frames.
    pub fn push(&mut self, block: &[f32]) {
        if self.now > 3 * PAST {
            self.samples.iter_mut().for_each(|samples| drop(samples.drain(..self.now - PAST)));
            self.now = PAST;
        }
        deinterleave(block, &mut self.unresampled);
        let inputs = self.resamplers.iter_mut().zip(&self.unresampled);
        for (samples, (resampler, input)) in self.samples.iter_mut().zip(inputs) {
            samples.extend_from_slice(resampler.process(input));
        }
    }

    /// Moves on by a run, if that and all within reach of it has arrived.
    pub fn next_run(&mut self) -> bool {
        let has_arrived = self.samples[0].len() > self.now + RUN + REACH;
        self.now += if has_arrived { RUN } else { 0 };
        has_arrived
    }

    /// The latest `count` samples of `channel`, as they are `ahead` of now.
    pub fn latest(&self, channel: usize, count: usize, ahead: isize) -> &[f32] {
        let end = self.now.saturating_add_signed(ahead);
        &self.samples[channel][end - count..end]
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn deinterleave(frames: &[f32], channels: &mut [Vec<f32>]) {
    let count = channels.len();
    channels.iter_mut().for_each(|channel| channel.resize(frames.len() / count, 0.0));
    if let [lefts, rights] = channels {
        for ((left, right), frame) in lefts.iter_mut().zip(rights).zip(frames.as_chunks().0) {
            [*left, *right] = *frame;
        }
        return;
    }
    for (index, channel) in channels.iter_mut().enumerate() {
        let frames = frames.chunks_exact(count);
        channel.iter_mut().zip(frames).for_each(|(sample, frame)| *sample = frame[index]);
    }
}
