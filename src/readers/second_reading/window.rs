//! A piece of the retained waveform, made ready for the detector.

use std::f32::consts::PI;
use std::ops::Range;

use super::channel::Channel;
use crate::signal::{Retained, convolve};

/// Samples kept on each side, for the filters to reach into.
pub(super) const PADDING: usize = 256;
/// Half the time over which the level is measured: short enough to follow a dropout.
const LEVEL_SECONDS: f64 = 0.0015;
/// A sample this far above the mean size around it is a click.
const CLICK: f32 = 2.3;

/// Audio without its hum and clicks.
pub(super) struct Window {
    /// With padding at both ends.
    pub padded: Vec<f32>,
    reach: usize,
}

/// The audio after the matched filter, at an even level.
pub(super) struct Matched {
    pub samples: Vec<f32>,
    /// The level that was taken out; 1 is the level that the channel was learned at.
    pub gains: Vec<f32>,
    /// Sums of the samples up to each half sample.
    integral: Vec<f32>,
}

impl Window {
    /// What lies from `limit` on counts as silence.
    pub fn read(retained: &Retained, range: Range<i64>, limit: i64) -> Self {
        let reach = (retained.rate() * LEVEL_SECONDS) as usize;
        let outer = (PADDING + reach) as i64;
        let mut raw = retained.read(range.start - outer..(range.end + outer).min(limit));
        raw.resize(
            (range.end - range.start + 2 * outer) as usize,
            raw.last().copied().unwrap_or(0.0),
        );
        let hann = |n: usize| 0.5 - 0.5 * (PI * (n + 1) as f32 / (reach + 1) as f32).cos();
        let mut high_pass: Vec<f32> =
            (0..=2 * reach).map(|n| -hann(n) / (reach + 1) as f32).collect();
        high_pass[reach] += 1.0;
        let mut padded = Vec::new();
        convolve(&raw, &high_pass, &mut padded);
        blank_clicks(&mut padded);
        let sizes = mean_sizes(&padded, reach);
        for (sample, size) in padded.iter_mut().zip(sizes) {
            *sample = sample.min(CLICK * size).max(-CLICK * size);
        }
        Self { padded, reach }
    }

    pub fn samples(&self) -> &[f32] {
        &self.padded[PADDING..self.padded.len() - PADDING]
    }

    /// The window through a filter whose middle tap is now.
    pub fn filtered(&self, taps: &[f32]) -> Vec<f32> {
        let (skipped, mut out) = (PADDING - taps.len() / 2, Vec::new());
        convolve(&self.padded[skipped..self.padded.len() - skipped], taps, &mut out);
        out
    }

    /// The level, measured with the treble restored so that it does not follow the bits.
    pub fn levels(&self, equaliser: &[f32]) -> Vec<f32> {
        mean_sizes(&self.filtered(equaliser), self.reach)
    }

    pub fn matched(&self, channel: &Channel) -> Matched {
        let mut gains = self.levels(&channel.equaliser);
        gains.iter_mut().for_each(|level| *level = (*level / channel.level).max(1e-3));
        let mut samples = self.filtered(&channel.matched);
        samples.iter_mut().zip(&gains).for_each(|(sample, gain)| *sample /= gain);
        Matched::new(samples, gains)
    }
}

impl Matched {
    pub fn new(samples: Vec<f32>, gains: Vec<f32>) -> Self {
        let (mut integral, mut sum) = (Vec::with_capacity(2 * samples.len() + 1), 0.0);
        for sample in &samples {
            integral.extend([sum, sum + sample / 2.0]);
            sum += sample;
        }
        integral.push(sum);
        Self { samples, gains, integral }
    }

    /// The correlation with one period of a square wave, high half first.
    #[inline]
    pub fn correlation(&self, start: usize, length: usize) -> f32 {
        let sums = &self.integral[2 * start..][..=2 * length];
        2.0 * sums[length] - sums[0] - sums[2 * length]
    }
}

/// A click jumps faster than any edge of the signal. Silence in its place misleads least.
fn blank_clicks(samples: &mut [f32]) {
    const CLICK_SAMPLES: usize = 4;
    let jumps: Vec<f32> = samples.array_windows().map(|[a, b]| (b - a).abs()).collect();
    let mut some: Vec<f32> = jumps.iter().copied().step_by(7).collect();
    let rank = some.len() * 99 / 100;
    let steepest = 1.5 * *some.select_nth_unstable_by(rank, f32::total_cmp).1;
    let mut clear_from = 0;
    for (at, _) in jumps.iter().enumerate().filter(|(_, jump)| **jump > steepest) {
        if at >= clear_from {
            samples.iter_mut().skip(at + 1).take(CLICK_SAMPLES).for_each(|sample| *sample = 0.0);
            clear_from = at + CLICK_SAMPLES;
        }
    }
}

/// The mean size of the samples within `reach` of each.
fn mean_sizes(samples: &[f32], reach: usize) -> Vec<f32> {
    let mut sums = Vec::with_capacity(samples.len() + 1);
    sums.push(0.0);
    sums.extend(samples.iter().scan(0.0, |sum, sample| {
        *sum += f64::from(sample.abs());
        Some(*sum)
    }));
    let mean = |at: usize| {
        let (from, to) = (at.saturating_sub(reach), (at + reach + 1).min(samples.len()));
        (sums[to] - sums[from]) as f32 / (to - from) as f32
    };
    (0..samples.len()).map(mean).collect()
}

/// The square wave whose pulses begin at `edges`, in so many samples. It is silent outside them.
pub(super) fn square_wave(edges: &[f32], length: usize) -> Vec<f32> {
    let mut wave = vec![0.0; length + 2];
    let mut step = |at: f32, by: f32| {
        let at = at.clamp(0.0, length as f32);
        let (whole, part) = (at as usize, at - (at as usize) as f32);
        wave[whole] += by * (1.0 - part);
        wave[whole + 1] += by * part;
    };
    for &[start, end] in edges.array_windows() {
        step(start, 1.0);
        step((start + end) / 2.0, -2.0);
        step(end, 1.0);
    }
    wave.truncate(length);
    let mut level = 0.0;
    for sample in &mut wave {
        level += *sample;
        *sample = level;
    }
    wave
}
