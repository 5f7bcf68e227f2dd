//! The passes of [`portable`](super::portable), eight samples at a time and with the same bits.

use std::arch::x86_64::{
    __m256, _CMP_GT_OQ, _mm_cvtsi64_si128, _mm256_add_ps as add, _mm256_andnot_ps, _mm256_cmp_ps,
    _mm256_cvtepu8_epi32, _mm256_div_ps, _mm256_movemask_ps, _mm256_permute_ps,
    _mm256_permute2f128_ps as halves, _mm256_permutevar8x32_ps, _mm256_set1_ps as splat,
};

use bytemuck::cast;

use super::{MARGIN, Masks, ROOM, STEPS, Wave};

/// For each mask of eight, the lanes that it has, a byte each.
static LANES_OF: [i64; 256] = {
    let (mut table, mut mask) = ([0; 256], 1_usize);
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as i64;
        mask += 1;
    }
    table
};

#[inline]
#[target_feature(enable = "avx2")]
fn size(eight: [f32; 8]) -> __m256 {
    _mm256_andnot_ps(splat(-0.0), cast(eight))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn sizes(wave: &Wave) -> [f32; STEPS + 2] {
    let mut sizes = [0.0; STEPS + 2];
    let steps = wave.as_chunks::<8>().0.as_chunks::<4>().0;
    for (sizes, two) in sizes.as_chunks_mut().0.iter_mut().zip(steps.as_chunks::<2>().0) {
        let lanes = |[a, b, c, d]: [_; 4]| add(add(add(size(a), size(b)), size(c)), size(d));
        let (first, second) = (lanes(two[0]), lanes(two[1]));
        let fours = add(halves::<0x20>(first, second), halves::<0x31>(first, second));
        let twos = add(fours, _mm256_permute_ps::<0b01_00_11_10>(fours));
        let [a, b, _, _, c, d, _, _]: [f32; 8] = cast(twos);
        *sizes = [a + b, c + d];
    }
    sizes
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn compare(step: &[f32; MARGIN], threshold: f32) -> [u32; 2] {
    let mut masks = [0; 2];
    for (&eight, shift) in step.as_chunks::<8>().0.iter().zip([0, 8, 16, 24]) {
        let beyond = _mm256_cmp_ps::<_CMP_GT_OQ>(size(eight), splat(threshold));
        masks[0] |= (_mm256_movemask_ps(beyond) as u32) << shift;
        masks[1] |= (_mm256_movemask_ps(cast(eight)) as u32) << shift;
    }
    masks
}

/// It places a crossing at every sample, and keeps those that are there.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn place(wave: &Wave, crossings: &Masks, edges: &mut [f32; ROOM]) {
    let mut count = super::portable::place_in_margin(wave, crossings, edges);
    let mut before = cast([-1.0_f32, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let sides = wave[MARGIN - 1..].as_chunks().0.iter().zip(wave[MARGIN..].as_chunks().0);
    let masks: &[u8] = bytemuck::cast_slice(&crossings[1..]);
    for ((&from, &to), &mask) in sides.zip(masks) {
        let (from, to) = (size(from), size(to));
        let part = _mm256_div_ps(from, add(add(from, to), splat(f32::MIN_POSITIVE)));
        let lanes = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(LANES_OF[usize::from(mask)]));
        let kept: [f32; 8] = cast(_mm256_permutevar8x32_ps(add(before, part), lanes));
        edges[count..][..8].copy_from_slice(&kept);
        (count, before) = (count + mask.count_ones() as usize, add(before, splat(8.0)));
    }
}
