//! A Kernal byte as nine bits with a confidence each.

use crate::units::Pulse;

pub(super) const PULSES_A_BYTE: usize = 20;
/// The confidence of a flawless bit.
const FULL: f32 = 32.0;
/// The least margin of a byte over the next likeliest that has the right parity.
const SOUND: i32 = 14;

/// The data bits, lowest first, and the parity bit. Positive is 1, and zero is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct SoftByte(pub [i8; 9]);

/// The lengths of a machine's pulses as shares of a pair, which is a short and a medium.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    /// A medium less a short.
    difference: f32,
    long: f32,
    /// A long and a medium.
    pub marker: f32,
}

impl Shares {
    pub fn new([short, medium, long]: [u16; 3]) -> Self {
        let share = |cycles: u16| f32::from(cycles) / f32::from(short + medium);
        Self { difference: share(medium - short), long: share(long), marker: share(long + medium) }
    }

    pub fn byte(self) -> f32 {
        self.marker + 9.0
    }

    pub fn short(self) -> f32 {
        (1.0 - self.difference) / 2.0
    }

    pub fn lengths(self, pair: f32) -> Vec<f32> {
        vec![self.short() * pair, (1.0 - self.short()) * pair, self.long * pair]
    }

    /// The confidence of one bit. No threshold is needed: the longer of the two pulses decides.
    #[inline]
    pub fn bit(self, first: Pulse, second: Pulse, per_pair: f32) -> i8 {
        let mismatch = ((first.cycles + second.cycles) * per_pair - 1.0).abs();
        let lean = (first.cycles - second.cycles) * per_pair / self.difference;
        let trust = (f32::from(first.trust.min(second.trust)) / 40.0).clamp(0.2, 1.0);
        (FULL * lean.clamp(-1.0, 1.0) * (1.6 - 7.0 * mismatch).clamp(0.0, 1.0) * trust) as i8
    }

    /// Reads twenty pulses as a byte, if they have its shape. Gives the length of a pair too.
    pub fn read(self, pulses: &[Pulse; PULSES_A_BYTE]) -> Option<(SoftByte, f32)> {
        let ([long, medium], bits) =
            (&pulses[..2].as_chunks().0[0], pulses[2..].as_chunks::<2>().0);
        let pair = pulses[2..].iter().map(|pulse| pulse.cycles).sum::<f32>() / 9.0;
        let per_pair = 1.0 / pair;
        let marker = (long.cycles + medium.cycles) * per_pair / self.marker;
        let is_marker = (0.87..1.15).contains(&marker) && long.cycles * per_pair > 0.86 * self.long;
        let fits = |[a, b]: &[Pulse; 2]| ((a.cycles + b.cycles) * per_pair - 1.0).abs() < 0.15;
        if !is_marker || bits.iter().filter(|pair| fits(pair)).count() < 8 {
            return None;
        }
        let byte =
            SoftByte(std::array::from_fn(|bit| self.bit(bits[bit][0], bits[bit][1], per_pair)));
        Some((byte, pair))
    }
}

impl SoftByte {
    pub fn value(self) -> u8 {
        (0..8).fold(0, |value, place| value | u8::from(self.0[place] > 0) << place)
    }

    pub fn has_parity(self) -> bool {
        self.0.iter().filter(|&&bit| bit > 0).count() % 2 == 1
    }

    /// The same bits, believed less.
    pub fn weakened(self) -> Self {
        Self(self.0.map(|bit| bit / 5 * 2 + bit % 5 / 2))
    }

    /// Whether it stands as read, with no help from another copy or from its parity bit.
    pub fn is_sound(self) -> bool {
        let (_, weakest, next) = weakest_two(self.0.map(i32::from));
        self.has_parity() && weakest > 0 && weakest + next >= SOUND
    }

    /// The likeliest byte behind these readings of it, and whether no other comes close.
    pub fn decide(readings: impl Iterator<Item = Self>) -> (u8, bool) {
        let mut sums = [0; 9];
        for reading in readings {
            // Bits that are all clear and yet break parity are not as clear as they look.
            let misleads =
                !reading.has_parity() && reading.0.iter().all(|bit| bit.unsigned_abs() > 12);
            for (sum, bit) in sums.iter_mut().zip(reading.0) {
                *sum += i32::from(bit) / if misleads { 3 } else { 1 };
            }
        }
        let (place, weakest, next) = weakest_two(sums);
        let mut byte = Self(sums.map(|sum| if sum > 0 { 1 } else { -1 }));
        let mut margin = weakest + next;
        if !byte.has_parity() {
            byte.0[place] = -byte.0[place];
            margin = next - weakest;
        }
        (byte.value(), margin >= SOUND)
    }
}

/// The place and the size of the weakest bit, and the size of the next weakest.
fn weakest_two(bits: [i32; 9]) -> (usize, i32, i32) {
    bits.iter().map(|bit| bit.abs()).enumerate().fold(
        (0, i32::MAX, i32::MAX),
        |(at, weakest, next), (place, size)| {
            (
                if size < weakest { place } else { at },
                weakest.min(size),
                next.min(weakest.max(size)),
            )
        },
    )
}
