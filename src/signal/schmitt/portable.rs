//! The trigger's passes over the samples, for any processor.

use super::{MARGIN, Masks, ROOM, STEPS, Wave};
use crate::lanes::total;

/// The sum of the sizes of the samples in each step.
#[inline(always)]
pub(super) fn sizes(wave: &Wave) -> [f32; STEPS + 2] {
    let mut sizes = [0.0; STEPS + 2];
    for (size, step) in sizes.iter_mut().zip(wave.as_chunks::<MARGIN>().0) {
        let mut lanes = [0.0; 8];
        for eight in step.as_chunks::<8>().0 {
            lanes.iter_mut().zip(eight).for_each(|(lane, sample)| *lane += sample.abs());
        }
        *size = total(lanes.into());
    }
    sizes
}

/// A bit for each sample that is larger than `threshold`, and one for each that is negative.
#[inline(always)]
pub(super) fn compare(step: &[f32; MARGIN], threshold: f32) -> [u32; 2] {
    let beyond = step.map(|sample| u8::from(sample.abs() > threshold));
    [beyond, step.map(|sample| u8::from(sample.is_sign_negative()))].map(|flags| {
        // The product gathers the low bit of each of eight bytes into its top byte.
        let gather =
            |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080);
        let eights = flags.as_chunks().0.iter();
        eights.rfold(0, |mask, eight| mask << 8 | (gather(eight) >> 56) as u32)
    })
}

/// Where a straight line to the sample at `after` crosses zero, from the frame's start.
#[inline(always)]
pub(super) fn time_of(wave: &Wave, after: usize) -> f32 {
    let (from, to) = (wave[after - 1].abs(), wave[after].abs());
    (after as i32 - 1 - MARGIN as i32) as f32 + from / (from + to + f32::MIN_POSITIVE)
}

/// The time of each of `crossings`.
#[inline(always)]
pub(super) fn place(wave: &Wave, crossings: &Masks, edges: &mut [f32; ROOM]) {
    let mut edges = edges.iter_mut();
    for (&(mut mask), first) in crossings.iter().zip((0..).step_by(MARGIN)) {
        for edge in edges.by_ref().take(mask.count_ones() as usize) {
            *edge = time_of(wave, first + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
}

/// Places the first edge if it lies in the margin, where no other can, and counts it.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn place_in_margin(wave: &Wave, crossings: &Masks, edges: &mut [f32; ROOM]) -> usize {
    edges[0] = time_of(wave, (crossings[0].trailing_zeros() as usize).max(1));
    usize::from(crossings[0] != 0)
}
