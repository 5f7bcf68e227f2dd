//! Convolution: in 16-bit integers for the filter that every sample passes through, and in floats
//! for second readings. Both give the same bits on every processor.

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
        apply(&input.samples, &self.pairs, self.step * input.step, out);
    }
}

#[cfg(not(target_feature = "simd128"))]
#[multiversion(targets("x86_64+avx2"))]
fn apply(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
    multiversion::target::match_target! {
        "x86_64+avx2" => apply_avx2(samples, pairs, scale, out),
        _ => apply_portable(samples, pairs, scale, out),
    }
}

#[cfg(not(target_feature = "simd128"))]
#[inline(always)]
fn apply_portable(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
    for (index, run) in out.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        let mut sums = [0; RUN];
        let windows = samples[index * RUN..].array_windows::<{ RUN + 1 }>().step_by(2);
        for ([taps, _], window) in pairs.iter().zip(windows) {
            let [first, second] = taps.map(i32::from);
            for lane in 0..RUN {
                sums[lane] +=
                    first * i32::from(window[lane]) + second * i32::from(window[lane + 1]);
            }
        }
        run.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum as f32 * scale);
    }
}

/// One instruction does sixteen products here, and each load serves two of them. No compiler finds
/// that by itself.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn apply_avx2(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
    use std::arch::x86_64::{
        _mm256_add_epi32 as add, _mm256_cvtepi32_ps, _mm256_madd_epi16 as multiply_pairs,
        _mm256_mul_ps, _mm256_permute2f128_ps, _mm256_set1_epi32, _mm256_set1_ps,
        _mm256_setzero_si256, _mm256_unpackhi_ps, _mm256_unpacklo_ps,
    };

    use bytemuck::cast;

    for (index, run) in out.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        let mut sums = [[_mm256_setzero_si256(); 2]; RUN / 16];
        let samples = samples[index * RUN..].as_chunks::<2>().0;
        for (pair, window) in pairs.iter().zip(samples.array_windows::<{ RUN / 2 }>()) {
            let (even, odd) = (_mm256_set1_epi32(cast(pair[0])), _mm256_set1_epi32(cast(pair[1])));
            for (sums, &sixteen) in sums.iter_mut().zip(window.as_chunks::<8>().0) {
                sums[0] = add(sums[0], multiply_pairs(cast(sixteen), even));
                sums[1] = add(sums[1], multiply_pairs(cast(sixteen), odd));
            }
        }
        for (out, [even, odd]) in run.as_chunks_mut::<16>().0.iter_mut().zip(sums) {
            let even = _mm256_mul_ps(_mm256_cvtepi32_ps(even), _mm256_set1_ps(scale));
            let odd = _mm256_mul_ps(_mm256_cvtepi32_ps(odd), _mm256_set1_ps(scale));
            let (low, high) = (_mm256_unpacklo_ps(even, odd), _mm256_unpackhi_ps(even, odd));
            *out = cast([
                _mm256_permute2f128_ps::<0x20>(low, high),
                _mm256_permute2f128_ps::<0x31>(low, high),
            ]);
        }
    }
}

/// The same in WebAssembly's vectors. Half a run's sums are as many as its registers hold.
#[cfg(target_feature = "simd128")]
fn apply(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
    use std::arch::wasm32::{
        f32x4_convert_i32x4, f32x4_extract_lane as lane, f32x4_mul, f32x4_splat, i16x8,
        i32x4_add as add, i32x4_dot_i16x8 as multiply_pairs, i32x4_shuffle, i32x4_splat,
    };

    const HALF: usize = RUN / 2;
    for (index, run) in out.as_chunks_mut::<HALF>().0.iter_mut().enumerate() {
        let mut sums = [[i32x4_splat(0); 2]; HALF / 8];
        let samples = samples[index * HALF..].as_chunks::<2>().0;
        for (pair, window) in pairs.iter().zip(samples.array_windows::<{ HALF / 2 }>()) {
            let [even, odd] = pair.map(|taps| i32x4_splat(bytemuck::cast(taps)));
            for (sums, &[[a, b], [c, d], [e, f], [g, h]]) in
                sums.iter_mut().zip(window.as_chunks().0)
            {
                let eight = i16x8(a, b, c, d, e, f, g, h);
                sums[0] = add(sums[0], multiply_pairs(eight, even));
                sums[1] = add(sums[1], multiply_pairs(eight, odd));
            }
        }
        for (out, [even, odd]) in run.as_chunks_mut::<8>().0.iter_mut().zip(sums) {
            let fours =
                [i32x4_shuffle::<0, 4, 1, 5>(even, odd), i32x4_shuffle::<2, 6, 3, 7>(even, odd)];
            for (out, four) in out.as_chunks_mut().0.iter_mut().zip(fours) {
                let four = f32x4_mul(f32x4_convert_i32x4(four), f32x4_splat(scale));
                *out = [lane::<0>(four), lane::<1>(four), lane::<2>(four), lane::<3>(four)];
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn peak(samples: &[f32]) -> f32 {
    // Sizes order as their bits do, and integers vectorise where floats may not.
    f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits())))
}

#[multiversion(targets("x86_64+avx2"))]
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
    fn the_portable_path_gives_the_same_bits() {
        let (input, taps) = (Quantised::new(&noise(640 + 94, 1)), Taps::new(&noise(95, 2)));
        let (mut chosen, mut portable) = (Vec::new(), vec![0.0; 640]);
        taps.apply(&input, &mut chosen);
        apply_portable(&input.samples, &taps.pairs, taps.step * input.step, &mut portable);
        assert_eq!(chosen, portable);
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
