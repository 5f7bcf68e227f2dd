//! Measures the latest pulses against the end of an opening.
//!
//! The original loaders know one threshold, not two lengths. So where a format's known lengths do
//! not fit, any two will do that lie on either side of its threshold.

use std::ops::Range;

/// Pulse lengths over their nominal ones: speed from -20% to +25%, with wow on top.
pub(super) const STRETCH: Range<f32> = 0.71..1.42;
/// How far a pulse may be from its length, as a share of the way from shortest to longest. One
/// that lies midway has less room.
const LEEWAY: f32 = 0.45;
const MIDWAY_LEEWAY: f32 = 0.3;
/// The same for lengths that are learned, which have to be plain to see.
const LEARNED_LEEWAY: f32 = 0.35;
/// The pulses that it takes to learn a length, and the least ratio of two lengths.
const FEWEST_TO_LEARN: f32 = 3.0;
pub(super) const APART: f32 = 1.2;
/// As logarithms: by how much tapes of one format usually differ in speed and in the ratio of
/// their lengths; the most that a worn deck bends that ratio; and what it hardly ever exceeds.
const USUAL_ERROR: f32 = 0.07;
const MOST_BENT: f32 = 0.27;
const SELDOM_BENT: f32 = 0.12;

pub(super) struct Fit {
    /// The lengths of a 0 and a 1 as they play.
    pub measured: [f32; 2],
    /// What speaks against the format, as a natural log of odds.
    pub mismatch: f32,
    /// Whether no known tape of the format could play with these lengths.
    pub is_learned: bool,
}

/// The end of an opening, in cycles.
#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    pub pulses: &'a [u16],
    /// The nominal lengths of a 0 and a 1.
    pub bits: [u16; 2],
}

impl Pattern<'_> {
    /// `heard` is as long as the pattern, and `speed` is the deck's so far.
    pub fn fit(self, heard: &[f32], speed: f32) -> Option<Fit> {
        let known = self.known(heard).filter(|&it| ratio_error(it, self.bits).abs() < MOST_BENT);
        let measured = known.or_else(|| self.learned(heard))?;
        Some(Fit::new(measured, self.bits, speed, known.is_none()))
    }

    fn pairs(self, heard: &[f32]) -> impl Iterator<Item = (f32, u16)> {
        heard.iter().copied().zip(self.pulses.iter().copied())
    }

    /// The sum and the count of the pulses that should have this `length`.
    fn sum_of(self, heard: &[f32], length: u16) -> (f32, f32) {
        let own = self.pairs(heard).filter(|pair| pair.1 == length);
        own.fold((0.0, 0.0), |(sum, count), pair| (sum + pair.0, count + 1.0))
    }

    fn known(self, heard: &[f32]) -> Option<[f32; 2]> {
        let total: u32 = self.pulses.iter().copied().map(u32::from).sum();
        let stretch =
            Some(heard.iter().sum::<f32>() / total as f32).filter(|it| STRETCH.contains(it))?;
        let (shortest, longest) = extremes(self.pulses);
        let fits = |(pulse, nominal): (f32, u16)| {
            let nominal = f32::from(nominal);
            let share = if is_midway(nominal, shortest, longest) { MIDWAY_LEEWAY } else { LEEWAY };
            (pulse - stretch * nominal).abs() <= share * stretch * (longest - shortest)
        };
        // One or two pulses of a length say little, so the nominal length has a vote.
        self.pairs(heard).all(fits).then(|| {
            self.bits.map(|length| {
                let (sum, count) = self.sum_of(heard, length);
                (sum + stretch * f32::from(length)) / (count + 1.0)
            })
        })
    }

    fn learned(self, heard: &[f32]) -> Option<[f32; 2]> {
        let sums = self.bits.map(|length| self.sum_of(heard, length));
        let measured = sums.map(|(sum, count)| sum / count);
        let gap = (measured[1] - measured[0]).abs();
        let fits = |(pulse, nominal): (f32, u16)| {
            let bit = self.bits.iter().position(|&length| length == nominal);
            bit.is_some_and(|bit| (pulse - measured[bit]).abs() < LEARNED_LEEWAY * gap)
        };
        let is_plain =
            sums.iter().all(|sum| sum.1 >= FEWEST_TO_LEARN) && self.pairs(heard).all(fits);
        (is_plain && straddle(measured, self.bits, STRETCH)).then_some(measured)
    }
}

impl Fit {
    pub fn new(measured: [f32; 2], bits: [u16; 2], speed: f32, is_learned: bool) -> Self {
        let speed_error = (speed / speed_of(measured, bits)).ln();
        let penalty = |error: f32| 2.0 * (1.0 + (error / USUAL_ERROR).powi(2)).ln();
        let mismatch = penalty(ratio_error(measured, bits)) + penalty(speed_error);
        Self { measured, mismatch, is_learned }
    }

    /// The lengths that the tape was made with. Where their ratio shows that they are not the
    /// nominal `bits`, their sum says nothing of the speed, and the deck's `speed` so far stands.
    pub fn as_mastered(&self, bits: [u16; 2], speed: f32) -> [u16; 2] {
        let stretch = 1.0 / speed;
        if ratio_error(self.measured, bits).abs() > SELDOM_BENT
            && straddle(self.measured, bits, stretch / CLEARLY..stretch * CLEARLY)
        {
            self.measured.map(|cycles| (cycles * speed).round() as u16)
        } else {
            bits
        }
    }
}

/// A threshold is known only to within this ratio.
const CLEARLY: f32 = 1.05;

/// Whether, at some stretch, the threshold between `bits` lies between the `measured` lengths too.
pub(super) fn straddle(measured: [f32; 2], bits: [u16; 2], stretch: Range<f32>) -> bool {
    let threshold = f32::from(bits[0]).midpoint(bits[1].into());
    let [short, long] = if bits[0] < bits[1] { measured } else { [measured[1], measured[0]] };
    long >= APART * short && short < threshold * stretch.end && long > threshold * stretch.start
}

fn speed_of(measured: [f32; 2], bits: [u16; 2]) -> f32 {
    (f32::from(bits[0]) + f32::from(bits[1])) / (measured[0] + measured[1])
}

fn ratio_error(measured: [f32; 2], bits: [u16; 2]) -> f32 {
    (measured[1] / measured[0] * f32::from(bits[0]) / f32::from(bits[1])).ln()
}

pub(super) fn extremes(pulses: &[u16]) -> (f32, f32) {
    let (low, high) =
        pulses.iter().fold((u16::MAX, 0), |(low, high), &n| (low.min(n), high.max(n)));
    (low.into(), high.into())
}

pub(super) fn is_midway(cycles: f32, shortest: f32, longest: f32) -> bool {
    (2.0 * cycles - shortest - longest).abs() < MIDWAY_LEEWAY * (longest - shortest)
}
