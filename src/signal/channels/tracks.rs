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
    let done = multiversion::target::match_target! {
        "x86_64+avx2" => halve_eights(&frames[2..], lefts, rights),
        _ => 0,
    };
    let outs = lefts[done..].iter_mut().zip(&mut rights[done..]);
    for ((left, right), (before, pair)) in outs.zip(pairs[done..].iter().zip(&later[done..])) {
        (*left, *right) =
            (smooth(before[2], pair[0], pair[2]), smooth(before[3], pair[1], pair[3]));
    }
}

/// Smooths every other of `frames`, from the second on, and counts those that it has done. It
/// shuffles whole frames, and parts the channels last, in half the time of a compiler's code.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn halve_eights(frames: &[f32], lefts: &mut [f32], rights: &mut [f32]) -> usize {
    use std::arch::x86_64::{
        __m256, _mm256_add_ps as add, _mm256_mul_ps as multiply,
        _mm256_permutevar8x32_ps as permute, _mm256_set1_ps as splat, _mm256_shuffle_ps as shuffle,
    };

    use bytemuck::cast;

    #[inline]
    #[target_feature(enable = "avx2")]
    fn four_frames(own: [[f32; 8]; 2], next: [[f32; 8]; 2]) -> __m256 {
        let before = shuffle::<0b01_00_01_00>(cast(own[0]), cast(own[1]));
        let middle = shuffle::<0b11_10_11_10>(cast(own[0]), cast(own[1]));
        let after = shuffle::<0b11_10_11_10>(cast(next[0]), cast(next[1]));
        add(multiply(splat(0.25), add(before, after)), multiply(splat(0.5), middle))
    }

    let later = frames.get(2..).unwrap_or_default().as_chunks::<32>().0;
    let outs = lefts.as_chunks_mut::<8>().0.iter_mut().zip(rights.as_chunks_mut::<8>().0);
    let (order, mut done) = (cast([0, 4, 1, 5, 2, 6, 3, 7]), 0);
    for ((left, right), (&own, &next)) in outs.zip(frames.as_chunks::<32>().0.iter().zip(later)) {
        let (own, next): ([_; 2], [_; 2]) = (cast(own), cast(next));
        let (first, second) = (four_frames(own[0], next[0]), four_frames(own[1], next[1]));
        *left = cast(permute(shuffle::<0b10_00_10_00>(first, second), order));
        *right = cast(permute(shuffle::<0b11_01_11_01>(first, second), order));
        done += 8;
    }
    done
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_channels_at_once_are_halved_as_each_is_by_itself() {
        let mut random = fastrand::Rng::with_seed(1);
        let frames: Vec<f32> = (0..4 * 45).map(|_| random.f32() - 0.5).collect();
        let mut both = [[0.0; 45]; 2];
        let [lefts, rights] = &mut both;
        split_and_halve(&frames, [0.0; 2], lefts, rights);
        for (side, halved) in both.iter().enumerate() {
            let own: Vec<f32> = frames[side..].iter().step_by(2).copied().collect();
            let mut expected = [0.0; 45];
            crate::signal::resample::Halver::default().halve(&own, &mut expected);
            assert_eq!(*halved, expected);
        }
    }
}
