//! Pulses into bits, following the tape's speed from the pulses that it has decided.

use super::line_code::LineCode;

/// The share of each pulse's error that goes into the speed. It has to keep up with flutter.
const SPEED_GAIN: f32 = 0.09;
/// The same for the one length, which changes only from tape to tape.
const LENGTH_GAIN: f32 = 0.004;
/// How far the lengths can stretch from those that the opening had.
const FOLLOWED: std::ops::Range<f32> = 0.7..1.4;
/// A pulse under this share of a short one is a splinter, and one that much over a long one is two.
const SANE: f32 = 0.61;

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
