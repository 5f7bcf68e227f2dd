//! Pulses into bits, following the tape's speed from the pulses that it has decided.

use wide::f32x8;

use super::line_code::LineCode;
use crate::lanes::total;

/// The share of each pulse's error that goes into the speed. It has to keep up with flutter.
const SPEED_GAIN: f32 = 0.09;
/// The same for the one length, which changes only from tape to tape.
const LENGTH_GAIN: f32 = 0.004;
/// How far the lengths can stretch from those that the opening had.
const FOLLOWED: std::ops::Range<f32> = 0.7..1.4;
/// A pulse under this share of a short one is a splinter, and one that much over a long one is two.
const SANE: f32 = 0.61;

/// What is left, at each pulse of a byte, of the stretch before the byte and of each pulse's pull on
/// it. A gain times its length is the same for both bits, so this does not depend on them.
const CARRIED: [[f32; 8]; 8] = {
    let (mut rows, mut from) = ([[0.0; 8]; 8], 0);
    while from < 8 {
        let (mut at, mut left) = (from, 1.0);
        while at < 8 {
            rows[from][at] = left;
            (at, left) = (at + 1, left * (1.0 - SPEED_GAIN));
        }
        from += 1;
    }
    rows
};

pub(super) struct Slicer {
    /// The lengths of a 0 and a 1 before the speed, which starts at 1.
    lengths: [f32; 2],
    stretch: f32,
    /// The errors of each length since the last refresh.
    errors: [f32; 2],
    /// Worked out once a byte, as they move slowly.
    threshold: f32,
    per_gap: f32,
    gains: [f32; 2],
    sane: (f32, f32),
    /// No bit is longer than this, before the speed.
    ceiling: f32,
    one_is_long: bool,
}

pub(super) enum Slice {
    /// A bit, and by how much the pulse was too long, as a share of the gap between the lengths.
    Bit(bool, f32),
    /// Too short or too long to be one bit, so some may be lost or gained here.
    Wild,
}

/// Eight pulses as bits. They are not taken until [`Slicer::take`] is given them.
pub(super) struct SlicedByte {
    /// The first is highest.
    pub bits: u8,
    /// As in [`Slice::Bit`].
    pub errors: f32x8,
    stretch: f32,
    length_errors: [f32; 2],
}

impl Slicer {
    pub fn new(lengths: [f32; 2]) -> Self {
        let mut slicer = Self {
            lengths,
            stretch: 1.0,
            errors: [0.0; 2],
            threshold: 0.0,
            per_gap: 0.0,
            gains: [0.0; 2],
            sane: (0.0, 0.0),
            ceiling: f32::MAX,
            one_is_long: lengths[1] > lengths[0],
        };
        slicer.refresh();
        slicer
    }

    /// Makes pulses wild that are nearer to a lead-in's `tone` than to a bit.
    pub fn keep_below(&mut self, tone: f32) {
        self.ceiling = self.lengths[0].max(self.lengths[1]).midpoint(tone);
        self.refresh();
    }

    pub fn refresh(&mut self) {
        self.stretch = self.stretch.clamp(FOLLOWED.start, FOLLOWED.end);
        let errors = std::mem::take(&mut self.errors);
        self.lengths = [0, 1].map(|bit| self.lengths[bit] + errors[bit] * LENGTH_GAIN);
        let [zero, one] = self.lengths;
        let (short, long) = (zero.min(one) * self.stretch, zero.max(one) * self.stretch);
        self.threshold = (short + long) / 2.0;
        self.per_gap = 1.0 / (long - short);
        self.gains = [SPEED_GAIN / zero, SPEED_GAIN / one];
        self.sane = (SANE * short, (long + SANE * short).min(self.ceiling * self.stretch));
    }

    #[inline]
    pub fn slice(&mut self, cycles: f32) -> Slice {
        if cycles < self.sane.0 || cycles > self.sane.1 {
            return Slice::Wild;
        }
        let bit = (cycles > self.threshold) == self.one_is_long;
        let index = usize::from(bit);
        let error = cycles - self.lengths[index] * self.stretch;
        self.stretch += error * self.gains[index];
        self.errors[index] += error;
        Slice::Bit(bit, error * self.per_gap)
    }

    /// As [`Slicer::slice`] eight times over, but with no branch. None if any pulse is wild.
    #[inline(always)]
    pub fn slice_byte(&self, cycles: [f32; 8]) -> Option<SlicedByte> {
        let (cycles, all) = (f32x8::from_array(cycles), f32x8::splat);
        if !(cycles.simd_ge(all(self.sane.0)) & cycles.simd_le(all(self.sane.1))).all() {
            return None;
        }
        let is_long = cycles.simd_gt(all(self.threshold));
        let is_one = if self.one_is_long { is_long } else { !is_long };
        let pick = |[zero, one]: [f32; 2]| is_one.select(all(one), all(zero));
        let pulls = (cycles * pick(self.gains)).to_array();
        let part = |from: usize, by: f32| f32x8::from_array(CARRIED[from]) * by;
        let two = |first: usize| part(first + 1, pulls[first]) + part(first + 2, pulls[first + 1]);
        let stretches = (two(0) + two(2)) + (two(4) + (part(7, pulls[6]) + part(0, self.stretch)));
        let stretch = stretches.to_array()[7] * (1.0 - SPEED_GAIN) + pulls[7];
        let errors = cycles - pick(self.lengths) * stretches;
        let length_errors =
            [self.errors[0] + total(errors & !is_one), self.errors[1] + total(errors & is_one)];
        let bits = (is_one.to_bitmask() as u8).reverse_bits();
        Some(SlicedByte { bits, errors: errors * all(self.per_gap), stretch, length_errors })
    }

    #[inline(always)]
    pub fn take(&mut self, byte: &SlicedByte) {
        (self.stretch, self.errors) = (byte.stretch, byte.length_errors);
    }

    pub fn is_long(&self, bit: bool) -> bool {
        bit == self.one_is_long
    }

    /// The lengths of a 0 and a 1 just now.
    pub fn playing(&self) -> [f32; 2] {
        self.lengths.map(|length| length * self.stretch)
    }

    pub fn mean_bit(&self) -> f32 {
        (self.lengths[0] + self.lengths[1]) / 2.0 * self.stretch
    }

    /// 1.1 is 10% fast.
    pub fn speed(&self, line_code: LineCode) -> f32 {
        (f32::from(line_code.pulses[0]) + f32::from(line_code.pulses[1])) / (2.0 * self.mean_bit())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_at_once_is_sliced_as_its_pulses_are() {
        let mut random = fastrand::Rng::with_seed(1);
        for lengths in [[208.0, 320.0], [600.0, 390.0]] {
            let (mut whole, mut single) = (Slicer::new(lengths), Slicer::new(lengths));
            for _ in 0..200 {
                let cycles =
                    [0; 8].map(|_| 1.05 * lengths[random.usize(..2)] + 20.0 * random.f32());
                let byte = whole.slice_byte(cycles).unwrap();
                for (at, cycles) in cycles.into_iter().enumerate() {
                    let Slice::Bit(bit, error) = single.slice(cycles) else { panic!("wild") };
                    assert_eq!(bit, byte.bits << at >= 0x80);
                    assert!((error - byte.errors.to_array()[at]).abs() < 1e-3);
                }
                whole.take(&byte);
                whole.refresh();
                single.refresh();
            }
            assert!(whole.slice_byte([3000.0; 8]).is_none());
        }
    }
}
