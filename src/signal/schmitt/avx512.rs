//! The passes of [`portable`](super::portable) that gain from mask registers, with the same bits.

use std::arch::x86_64::{
    _CMP_GT_OQ, _mm512_abs_ps, _mm512_add_ps as add, _mm512_cmp_ps_mask, _mm512_div_ps,
    _mm512_maskz_compress_ps, _mm512_movepi32_mask, _mm512_set1_ps as splat,
};

use bytemuck::cast;

use super::{MARGIN, Masks, ROOM, Wave};

#[inline]
#[target_feature(enable = "avx512dq")]
pub(super) fn compare(step: &[f32; MARGIN], threshold: f32) -> [u32; 2] {
    let mut masks = [0; 2];
    for (&half, shift) in step.as_chunks::<16>().0.iter().zip([0, 16]) {
        let beyond = _mm512_cmp_ps_mask::<_CMP_GT_OQ>(_mm512_abs_ps(cast(half)), splat(threshold));
        masks[0] |= u32::from(beyond) << shift;
        masks[1] |= u32::from(_mm512_movepi32_mask(cast(half))) << shift;
    }
    masks
}

/// As [`avx2::place`](super::avx2::place).
#[inline]
#[target_feature(enable = "avx512f,popcnt")]
pub(super) fn place(wave: &Wave, crossings: &Masks, edges: &mut [f32; ROOM]) {
    let mut count = super::portable::place_in_margin(wave, crossings, edges);
    let mut before = cast(std::array::from_fn::<f32, 16, _>(|lane| lane as f32 - 1.0));
    let sides =
        wave[MARGIN - 1..].as_chunks::<16>().0.iter().zip(wave[MARGIN..].as_chunks::<16>().0);
    for ((&from, &to), &mask) in sides.zip(bytemuck::cast_slice::<_, u16>(&crossings[1..])) {
        let (from, to) = (_mm512_abs_ps(cast(from)), _mm512_abs_ps(cast(to)));
        let part = _mm512_div_ps(from, add(add(from, to), splat(f32::MIN_POSITIVE)));
        let kept: [f32; 16] = cast(_mm512_maskz_compress_ps(mask, add(before, part)));
        edges[count..][..16].copy_from_slice(&kept);
        (count, before) = (count + mask.count_ones() as usize, add(before, splat(16.0)));
    }
}
