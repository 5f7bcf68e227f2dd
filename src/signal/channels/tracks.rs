//! Each channel by itself at the working rate, with its recent past.

use multiversion::multiversion;

use crate::error::Result;
use crate::input::AudioFormat;
use crate::signal::queue::Queue;
use crate::signal::resample::{Resampler, smooth};
use crate::signal::retained::RUN;
use crate::signal::schmitt::FRAME;

/// The samples by which a channel can be moved either way: three milliseconds or more.
pub(super) const REACH: usize = RUN - 1;
/// Two frames, which are at half the working rate, and their margins.
const PAST: usize = 5 * FRAME + REACH;

pub(super) struct Tracks {
    pub rate: f64,
    resamplers: Vec<Resampler>,
    unresampled: Vec<f32>,
    /// The last frame, for halving two channels at once.
    previous: [f32; 2],
    samples: Vec<Queue>,
    /// Where the latest run ends in them.
    now: usize,
}

impl Tracks {
    pub fn new(format: AudioFormat, rate: f64) -> Result<Self> {
        let resamplers = (0..format.channels).map(|_| Resampler::new(format.rate));
        Ok(Self {
            rate,
            resamplers: resamplers.collect::<Result<_>>()?,
            unresampled: Vec::new(),
            previous: [0.0; 2],
            samples: vec![Queue::of_silence(PAST); format.channels],
            now: PAST,
        })
    }

    /// Takes a block of interleaved frames.
    pub fn push(&mut self, block: &[f32]) {
        if self.now > 4 * PAST {
            self.samples.iter_mut().for_each(|samples| samples.discard(self.now - PAST));
            self.now = PAST;
        }
        let channels = self.samples.len();
        let count = block.len() / channels;
        // What sound cards give takes one pass.
        match (&mut self.samples[..], self.resamplers[0].halvings()) {
            ([left, right], Some(0)) => split(block, left.grow(count), right.grow(count)),
            ([left, right], Some(1)) => {
                let (left, right) = (left.grow(count / 2), right.grow(count / 2));
                split_and_halve(block, self.previous, left, right);
                self.previous = block.last_chunk().copied().unwrap_or(self.previous);
            }
            (all, _) => {
                for (index, (samples, resampler)) in
                    all.iter_mut().zip(&mut self.resamplers).enumerate()
                {
                    self.unresampled.clear();
                    self.unresampled.extend(block.chunks_exact(channels).map(|frame| frame[index]));
                    samples.push(resampler.process(&self.unresampled));
                }
            }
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
fn split(frames: &[f32], lefts: &mut [f32], rights: &mut [f32]) {
    for ((left, right), frame) in lefts.iter_mut().zip(rights).zip(frames.as_chunks().0) {
        [*left, *right] = *frame;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn split_and_halve(frames: &[f32], previous: [f32; 2], lefts: &mut [f32], rights: &mut [f32]) {
    let pairs = frames.as_chunks::<4>().0;
    let ([first, later @ ..], [left, lefts @ ..], [right, rights @ ..]) = (pairs, lefts, rights)
    else {
        return;
    };
    [*left, *right] = [0, 1].map(|side| smooth(previous[side], first[side], first[side + 2]));
    for ((left, right), (before, pair)) in lefts.iter_mut().zip(rights).zip(pairs.iter().zip(later))
    {
        (*left, *right) =
            (smooth(before[2], pair[0], pair[2]), smooth(before[3], pair[1], pair[3]));
    }
}
