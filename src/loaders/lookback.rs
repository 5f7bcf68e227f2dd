//! The latest pulses, kept once for all loaders so that none of them has to follow a lead-in.

use wide::f64x4;

use crate::lanes::{folded, greater, lesser};
use crate::units::Pulse;

/// The pulses in a signature.
pub(crate) const SIGNATURE: usize = 16;
/// Enough for the longest lead-in, which is the Kernal's.
const KEPT: usize = 1 << 15;
const PADDING: usize = 64;
/// A pulse repeats another if it is within this share of the longer.
const ALIKE: f32 = 0.15;
/// It takes so many repeats to make up for one that is not, and so large a debt ends a lead-in.
const GLITCH: u32 = 12;
const MOST_DEBT: u32 = 100;
const STRIDE: usize = 32;

pub(crate) struct Lookback {
    cycles: Vec<f32>,
    hertz: f64,
    now: f64,
}

impl Lookback {
    pub fn new(start: f64, hertz: f64) -> Self {
        let mut cycles = Vec::with_capacity(4 * KEPT);
        cycles.resize(PADDING, f32::MAX);
        Self { cycles, hertz, now: start }
    }

    /// Adds the `periods` of pulses, the last of which ends at `now`.
    pub fn extend(&mut self, periods: &[f32], now: f64) {
        if self.cycles.len() + periods.len() > 4 * KEPT {
            self.cycles.drain(..self.cycles.len().saturating_sub(KEPT));
        }
        self.cycles.extend_from_slice(periods);
        self.now = now;
    }

    /// Pulse lengths, oldest first. There are at least 64, as the tape is taken to follow pauses.
    pub fn cycles(&self) -> &[f32] {
        &self.cycles
    }

    /// Whether no pulse has come yet.
    pub fn is_empty(&self) -> bool {
        self.cycles.len() == PADDING
    }

    /// The [`signature`] of the pulses before the latest `skip`.
    pub fn signature(&self, skip: usize) -> Option<u16> {
        signature(self.cycles[..self.cycles.len().checked_sub(skip)?].last_chunk()?)
    }

    /// The time at which the latest pulse ended.
    pub fn now(&self) -> f64 {
        self.now
    }

    pub fn hertz(&self) -> f64 {
        self.hertz
    }

    /// The time at which the latest `count` pulses began. They must hold no pause.
    pub fn start_of(&self, count: usize) -> f64 {
        let (fours, rest) = self.cycles[self.cycles.len().saturating_sub(count)..].as_chunks();
        let add = |sums: f64x4, four: &[f32; 4]| sums + f64x4::from(four.map(f64::from));
        let sums = fours.iter().fold(f64x4::ZERO, add).to_array();
        self.now
            - sums.into_iter().chain(rest.iter().map(|&it| it.into())).sum::<f64>() / self.hertz
    }

    /// Some if a byte was repeated `bytes` times before the latest. It looks no further back.
    pub fn has_lead_in(&self, bytes: usize) -> Option<()> {
        let latest = &self.cycles[self.cycles.len().checked_sub(8 * bytes + 8)?..][..8 * bytes];
        let differs = |(a, b): (&f32, &f32)| usize::from((a - b).abs() >= 0.2 * a.min(*b));
        (latest.iter().zip(&latest[8..]).map(differs).sum::<usize>() <= bytes / 2).then_some(())
    }

    /// How many pulses, counted back from before the latest `skip`, repeat every `period` pulses.
    /// A few glitches do not end the count.
    pub fn repeating(&self, skip: usize, period: usize) -> usize {
        let end = self.cycles.len().saturating_sub(skip);
        let (mut length, mut debt) = (period.min(end), 0_u32);
        let repeats =
            |pulse: f32, later: f32| (pulse - later).abs() < ALIKE * greater(pulse, later);
        let is_flawless = |first: usize| {
            let pairs = self.cycles[first..][..STRIDE].iter().zip(&self.cycles[first + period..]);
            let fit = pairs.map(|(&a, &b)| u32::from(repeats(a, b) & (a <= Pulse::LONGEST)));
            fit.sum::<u32>() == STRIDE as u32
        };
        let mut back = length;
        while back < end {
            // A lead-in is long and mostly flawless, so it is passed over in strides where it is.
            if debt == 0 && (end - back).checked_sub(STRIDE).is_some_and(is_flawless) {
                (back, length) = (back + STRIDE, back + STRIDE);
                continue;
            }
            for _ in 0..STRIDE.min(end - back) {
                back += 1;
                let (pulse, later) = (self.cycles[end - back], self.cycles[end - back + period]);
                debt = if repeats(pulse, later) { debt.saturating_sub(1) } else { debt + GLITCH };
                if pulse > Pulse::LONGEST || debt > MOST_DEBT {
                    return length;
                }
                length = if debt == 0 { back } else { length };
            }
        }
        length
    }
}

/// A bit for each pulse, set for those in the longer half of their range, with the latest lowest.
/// It is the same at any speed. Pulses of one length have none, and neither has a pause.
#[inline]
pub(crate) fn signature(pulses: &[f32; SIGNATURE]) -> Option<u16> {
    let (low, high) = (folded(*pulses, lesser), folded(*pulses, greater));
    if high < 1.2 * low || high > Pulse::LONGEST {
        return None;
    }
    let middle = (low + high) / 2.0;
    let bit = |index: usize| if pulses[index] > middle { 0x8000_u32 >> index } else { 0 };
    Some((0..SIGNATURE).map(bit).fold(0, |bits, bit| bits | bit) as u16)
}
