//! Convolution: in 16-bit integers for the filter that every sample passes through, and in floats
//! for second readings. Both give the same bits on every processor.

mod kernels;

use multiversion::multiversion;

/// Outputs that are worked out together. A frame with its margins is a whole number of them.
const RUN: usize = 64;

/// Samples as integers, scaled to fill 16 bits.
#[derive(Clone, Default)]
pub(super) struct Quantised {
    /// With a zero at the end, for the last pair of taps to reach.
    samples: Vec<i16>,
    step: f32,
}

impl Quantised {
    pub fn new(samples: &[f32]) -> Self {
        let mut new = Self::default();
        new.fill(samples);
        new
    }

    pub fn fill(&mut self, samples: &[f32]) {
        self.step = peak(samples).max(1e-9) / 32_000.0;
        self.samples.resize(samples.len() + 1, 0);
        round_to_integers(samples, 1.0 / self.step, &mut self.samples);
    }
}

/// An odd number of taps as integers, in pairs.
#[derive(Default)]
pub(super) struct Taps {
    /// What multiplies one pair of samples: for an even output, and for the odd one after it.
    pairs: Vec<[[i16; 2]; 2]>,
    step: f32,
}

impl Taps {
    pub fn new(taps: &[f32]) -> Self {
        // No sum can pass 31 bits at this scale.
        let size = taps.iter().map(|tap| tap.abs()).sum::<f32>().max(2.0 * peak(taps));
        let (step, mut carry) = (size.max(1e-9) / 64_000.0, 0.0);
        // Carrying each rounding error on keeps the filter blind to DC and hum.
        let round = |tap: &f32| {
            let exact = tap / step + carry;
            carry = exact - exact.round();
            exact.round() as i16
        };
        let padded: Vec<i16> = [0].into_iter().chain(taps.iter().map(round)).chain([0]).collect();
        let pairs = padded.array_windows().step_by(2).map(|&[a, b, c]| [[b, c], [a, b]]);
        Self { pairs: pairs.collect(), step }
    }

    /// `out[n]` becomes the sum of `taps[k] * samples[n + k]`, for whole runs of outputs.
    pub fn apply(&self, input: &Quantised, out: &mut Vec<f32>) {
        let count = (input.samples.len() + 1).saturating_sub(2 * self.pairs.len());
        out.resize(count / RUN * RUN, 0.0);
        kernels::apply(&input.samples, &self.pairs, self.step * input.step, out);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn peak(samples: &[f32]) -> f32 {
    // Sizes order as their bits do, and integers vectorise where floats may not.
    f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits())))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn round_to_integers(samples: &[f32], scale: f32, out: &mut [i16]) {
    for (out, sample) in out.iter_mut().zip(samples) {
        *out = round(sample * scale).clamp(i16::MIN.into(), i16::MAX.into()) as i16;
    }
}

/// Adding 1.5 * 2^23 leaves the rounded integer in the low bits, which vectorises.
#[inline(always)]
pub(super) fn round(value: f32) -> i32 {
    const OFFSET: f32 = 12_582_912.0;
    (value + OFFSET).to_bits().wrapping_sub(OFFSET.to_bits()) as i32
}

/// `out[n]` becomes the sum of `taps[k] * samples[n + k]`. Every lane adds in the same order and
/// none fuses.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn convolve(samples: &[f32], taps: &[f32], out: &mut Vec<f32>) {
    out.resize((samples.len() + 1).saturating_sub(taps.len()), 0.0);
    let (runs, rest) = out.as_chunks_mut::<RUN>();
    for (index, run) in runs.iter_mut().enumerate() {
        let mut sums = [0.0; RUN];
        for (tap, window) in taps.iter().zip(samples[index * RUN..].array_windows::<RUN>()) {
            for lane in 0..RUN {
                sums[lane] += tap * window[lane];
            }
        }
        *run = sums;
    }
    for (out, window) in rest.iter_mut().zip(samples[runs.len() * RUN..].windows(taps.len())) {
        *out = taps.iter().zip(window).fold(0.0, |sum, (tap, sample)| sum + tap * sample);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(count: usize, seed: u64) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..count).map(|_| random.f32() - 0.5).collect()
    }

    #[test]
    fn integers_come_close_to_floats_even_at_the_largest_sum() {
        let taps = noise(95, 3);
        let samples: Vec<f32> = taps.iter().map(|tap| tap.signum()).chain(noise(63, 4)).collect();
        let (mut integers, mut floats) = (Vec::new(), Vec::new());
        Taps::new(&taps).apply(&Quantised::new(&samples), &mut integers);
        convolve(&samples, &taps, &mut floats);
        assert_eq!(integers.len(), floats.len());
        assert!(integers.iter().zip(&floats).all(|(a, b)| (a - b).abs() < 0.01));
    }
}
