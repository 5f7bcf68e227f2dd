//! The latest pulses, kept once for all loaders so that none of them has to follow a lead-in.

use crate::units::Pulse;

/// The pulses in a signature.
pub(crate) const SIGNATURE: usize = 16;
/// Enough for the longest lead-in, which is the Kernal's.
const KEPT: usize = 1 << 15;
const PADDING: usize = 64;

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

    /// Adds pulses, the last of which ends at `now`.
    pub fn extend(&mut self, pulses: &[Pulse], now: f64) {
        if self.cycles.len() + pulses.len() > 4 * KEPT {
            self.cycles.drain(..self.cycles.len().saturating_sub(KEPT));
        }
        self.cycles.extend(pulses.iter().map(|pulse| pulse.period()));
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
        let latest = self.cycles.iter().rev().take(count);
        self.now - latest.map(|&cycles| f64::from(cycles)).sum::<f64>() / self.hertz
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
        let (mut length, mut debt) = (period.min(end), 0);
        for back in period + 1..=end {
            let (pulse, later) = (self.cycles[end - back], self.cycles[end - back + period]);
            if pulse > Pulse::LONGEST {
                break;
            }
            if (pulse - later).abs() < 0.15 * pulse.max(later) {
                debt = (debt - 1).max(0);
                if debt == 0 {
                    length = back;
                }
            } else {
                debt += 12;
                if debt > 100 {
                    break;
                }
            }
        }
        length
    }
}

/// A bit for each pulse, set for those in the longer half of their range, with the latest lowest.
/// It is the same at any speed. Pulses of one length have none, and neither has a pause.
#[inline]
pub(crate) fn signature(pulses: &[f32; SIGNATURE]) -> Option<u16> {
    let (mut lows, mut highs) = ([f32::MAX; 4], [0.0; 4]);
    for four in pulses.as_chunks::<4>().0 {
        for lane in 0..4 {
            lows[lane] = if four[lane] < lows[lane] { four[lane] } else { lows[lane] };
            highs[lane] = if four[lane] > highs[lane] { four[lane] } else { highs[lane] };
        }
    }
    let low = lows.into_iter().fold(f32::MAX, |a, b| if a < b { a } else { b });
    let high = highs.into_iter().fold(0.0, |a, b| if a > b { a } else { b });
    if high < 1.2 * low || high > Pulse::LONGEST {
        return None;
    }
    let middle = (low + high) / 2.0;
    let bit = |index: usize| if pulses[index] > middle { 0x8000_u32 >> index } else { 0 };
    Some((0..SIGNATURE).map(bit).fold(0, |bits, bit| bits | bit) as u16)
}
