//! A piece of the retained waveform, made ready for the detector.

use std::f32::consts::PI;
use std::ops::Range;

use wide::f32x8;

use super::declick::declick;
use crate::lanes::{LANES, total};
use crate::signal::{Retained, convolve};

/// Samples kept on each side, for the filters to reach into.
pub(super) const PADDING: usize = 256;
/// Half the time over which the level is measured: short enough to follow a dropout.
const LEVEL_SECONDS: f64 = 0.0015;
/// A sample this far above the mean size around it is what is left of a click.
const CLICK: f32 = 2.3;
/// Digital silence is raised by no more than this.
const LEAST_GAIN: f32 = 1e-3;
/// The openings that would fill a window.
const OPENINGS: usize = 4;

/// Audio without its hum and clicks.
pub(super) struct Window {
    /// With padding at both ends.
    pub padded: Vec<f32>,
    reach: usize,
}

/// The audio after the matched filter, at an even level.
pub(super) struct Matched {
    pub samples: Vec<f32>,
    /// The level that was taken out of each lane of samples.
    gains: Vec<f32>,
    /// The audio as the detector takes it, at the same level.
    pub whitened: Vec<f32>,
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
        declick(&mut raw);
        let hann = |n: usize| 0.5 - 0.5 * (PI * (n + 1) as f32 / (reach + 1) as f32).cos();
        let mut high_pass: Vec<f32> =
            (0..=2 * reach).map(|n| -hann(n) / (reach + 1) as f32).collect();
        high_pass[reach] += 1.0;
        let mut padded = Vec::new();
        convolve(&raw, &high_pass, &mut padded);
        let sizes = mean_sizes(&padded, reach);
        for (samples, size) in padded.as_chunks_mut::<LANES>().0.iter_mut().zip(sizes) {
            let most = f32x8::splat(CLICK * size);
            *samples = f32x8::from_array(*samples).min(most).max(-most).to_array();
        }
        Self { padded, reach }
    }

    /// Its first part, which is enough to tell a good guess from a bad one.
    pub fn opening(&self) -> Self {
        let length = self.samples().len() / OPENINGS + 2 * PADDING;
        Self { padded: self.padded[..length].to_vec(), reach: self.reach }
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

    /// The window through the matched and the whitening filter, at the level that is `usual`.
    pub fn matched(&self, filters: [&[f32]; 2], equaliser: &[f32], usual: f32) -> Matched {
        let mut gains = self.levels(equaliser);
        gains.iter_mut().for_each(|level| *level = (*level / usual).max(LEAST_GAIN));
        let [samples, whitened] = filters.map(|taps| {
            let mut samples = self.filtered(taps);
            let (whole, rest) = samples.as_chunks_mut::<LANES>();
            for (samples, gain) in whole.iter_mut().zip(&gains) {
                *samples = (f32x8::from_array(*samples) * (1.0 / gain)).to_array();
            }
            rest.fill(0.0);
            samples
        });
        Matched { samples, gains, whitened }
    }
}

impl Matched {
    /// The level at a sample, where 1 is the level that the channel was learned at.
    pub fn gain(&self, at: usize) -> f32 {
        self.gains.get(at / LANES).copied().unwrap_or(LEAST_GAIN)
    }
}

/// The mean size of the samples within about `reach` of each whole lane of them.
fn mean_sizes(samples: &[f32], reach: usize) -> Vec<f32> {
    let (lanes, reach) = (samples.as_chunks::<LANES>().0, reach / LANES);
    let (mut sums, mut sum) = (vec![0.0; lanes.len() + 1], 0.0);
    for (lane, after) in lanes.iter().zip(&mut sums[1..]) {
        sum += f64::from(total(f32x8::from_array(*lane).abs()));
        *after = sum;
    }
    let mean = |at: usize| {
        let (from, to) = (at.saturating_sub(reach), (at + reach + 1).min(lanes.len()));
        (sums[to] - sums[from]) as f32 / ((to - from) * LANES) as f32
    };
    (0..lanes.len()).map(mean).collect()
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
