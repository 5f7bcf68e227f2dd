//! The inner loop of the integer filter, for each kind of vector. All give the same bits.

use super::RUN;

#[cfg(not(target_feature = "simd128"))]
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn apply(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
    multiversion::target::match_target! {
        "x86_64+avx512bw" => apply_avx512(samples, pairs, scale, out),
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

/// The same at twice the width.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw")]
fn apply_avx512(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
    use std::arch::x86_64::{
        _mm512_add_epi32 as add, _mm512_cvtepi32_ps, _mm512_madd_epi16 as multiply_pairs,
        _mm512_mul_ps, _mm512_permutex2var_ps as permute, _mm512_set1_epi32, _mm512_set1_ps,
        _mm512_setzero_si512,
    };

    use bytemuck::cast;

    let low = cast([0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]);
    let high = add(low, _mm512_set1_epi32(8));
    for (index, run) in out.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        let mut sums = [[_mm512_setzero_si512(); 2]; RUN / 32];
        let samples = samples[index * RUN..].as_chunks::<2>().0;
        for (pair, window) in pairs.iter().zip(samples.array_windows::<{ RUN / 2 }>()) {
            let (even, odd) = (_mm512_set1_epi32(cast(pair[0])), _mm512_set1_epi32(cast(pair[1])));
            for (sums, &many) in sums.iter_mut().zip(window.as_chunks::<16>().0) {
                sums[0] = add(sums[0], multiply_pairs(cast(many), even));
                sums[1] = add(sums[1], multiply_pairs(cast(many), odd));
            }
        }
        for (out, [even, odd]) in run.as_chunks_mut::<32>().0.iter_mut().zip(sums) {
            let even = _mm512_mul_ps(_mm512_cvtepi32_ps(even), _mm512_set1_ps(scale));
            let odd = _mm512_mul_ps(_mm512_cvtepi32_ps(odd), _mm512_set1_ps(scale));
            *out = cast([permute(even, low, odd), permute(even, high, odd)]);
        }
    }
}

/// The same in WebAssembly's vectors. Half a run's sums are as many as its registers hold.
#[cfg(target_feature = "simd128")]
pub(super) fn apply(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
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

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[multiversion::multiversion(targets("x86_64+avx2"))]
    fn apply_at_most_avx2(samples: &[i16], pairs: &[[[i16; 2]; 2]], scale: f32, out: &mut [f32]) {
        multiversion::target::match_target! {
            "x86_64+avx2" => apply_avx2(samples, pairs, scale, out),
            _ => apply_portable(samples, pairs, scale, out),
        }
    }

    #[test]
    fn the_portable_path_gives_the_same_bits() {
        let mut random = fastrand::Rng::with_seed(1);
        let samples: Vec<i16> = (0..640 + 95).map(|_| random.i16(..)).collect();
        let taps: Vec<i16> =
            (0..97).map(|at| if at % 96 == 0 { 0 } else { random.i16(-600..600) }).collect();
        let pairs: Vec<_> =
            taps.array_windows().step_by(2).map(|&[a, b, c]| [[b, c], [a, b]]).collect();
        let [portable, narrow, chosen] =
            [apply_portable, apply_at_most_avx2, apply].map(|kernel| {
                let mut out = vec![0.0; 640];
                kernel(&samples, &pairs, 0.1, &mut out);
                out
            });
        assert_eq!(narrow, portable);
        assert_eq!(chosen, portable);
    }
}
