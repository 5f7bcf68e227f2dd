//! Eight values at a time: the samples of a pulse, or the pulses of a byte. Those are too few for
//! the compiler to vectorise a loop over them.

use wide::f32x8;

pub(crate) const LANES: usize = 8;

/// The samples from `first` on, or silence if they end too soon.
#[inline(always)]
pub(crate) fn lanes(samples: &[f32], first: usize) -> f32x8 {
    match samples.get(first..first + LANES).map(<[f32; LANES]>::try_from) {
        Some(Ok(lanes)) => f32x8::from_array(lanes),
        _ => f32x8::ZERO,
    }
}

/// One in the lanes before `count`, and zero in the rest.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> f32x8 {
    const ONES: [f32; 2 * LANES] = {
        let mut ones = [0.0; 2 * LANES];
        *ones.first_chunk_mut().unwrap() = [1.0; LANES];
        ones
    };
    lanes(&ONES, LANES - count.min(LANES))
}

/// It adds in the same order on every processor.
#[inline(always)]
pub(crate) fn total(lanes: f32x8) -> f32 {
    let [a, b, c, d, e, f, g, h] = lanes.to_array();
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// Unlike `f32::min`, which has to look out for NaN, this is one instruction.
#[inline(always)]
pub(crate) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// As [`lesser`].
#[inline(always)]
pub(crate) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// Joins a power of two of `lanes` into one, half with half.
#[inline(always)]
pub(crate) fn folded<const N: usize>(mut lanes: [f32; N], join: impl Fn(f32, f32) -> f32) -> f32 {
    for half in (0..N.ilog2()).rev().map(|power| 1 << power) {
        for lane in 0..half {
            lanes[lane] = join(lanes[lane], lanes[lane + half]);
        }
    }
    lanes[0]
}
