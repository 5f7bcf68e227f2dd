//! Goes through two readings pulse by pulse, and gets them back in step after each difference.

use std::ops::Range;

use super::count::Counts;
use super::dispute::{self, Verdict};
use crate::units::{Pulse, total_cycles};

/// So many pulses in a row have to agree for the readings to be in step again.
const IN_STEP: usize = 16;
/// Pulses of one length differ by less than this share, and those of two lengths by more.
const ALIKE: f32 = 0.14;
/// Undisputed pulses on each side of a dispute that show what sound ones look like.
const AROUND: usize = 48;
/// The last pulses before a hole are often bent, and say nothing of the speed.
const BENT: usize = 3;
/// The share of each pulse's error that goes into the ratio of the speeds. It follows flutter.
const RATIO_GAIN: f32 = 0.08;
/// The share by which flutter swings that ratio within a few bytes.
const FLUTTER: f32 = 0.03;
/// The share by which wow moves it within a few bytes more.
const WOW: f32 = 0.1;
/// How far it can move across a hole, and across a dispute that may span a pause.
const ACROSS_A_HOLE: Range<f32> = 0.85..1.18;
const ACROSS_A_DISPUTE: Range<f32> = 0.7..1.4;
/// The cycles by which the readings may be apart after a hole: at least and at most. Between those
/// it grows by this share of the hole.
const LEEWAY: Range<f64> = 1200.0..16_000.0;
const DRIFT: f64 = 0.05;
/// The places within that leeway that are tried, which bounds the time spent on junk.
const MOST_PLACES: usize = 200;
/// The cycles by which jitter moves one edge.
const EDGE_JITTER: f64 = 15.0;

pub(super) struct Walk<'a> {
    /// The base, and then the donor.
    readings: [&'a [Pulse]; 2],
    at: [usize; 2],
    /// The base's lengths over the donor's, just now.
    ratio: f32,
    counts: Counts,
    pub spliced: Vec<Pulse>,
}

impl<'a> Walk<'a> {
    /// The readings must be in step at `at`.
    pub fn new(readings: [&'a [Pulse]; 2], at: [usize; 2], spliced: Vec<Pulse>) -> Self {
        let mut walk = Self { readings, at, ratio: 1.0, counts: Counts::default(), spliced };
        walk.ratio = walk.ratio_from(at).unwrap_or(1.0);
        walk
    }

    /// Goes on to a place where the readings are known to be in step.
    pub fn go_to(&mut self, end: [usize; 2]) {
        loop {
            while self.at[0] < end[0] && self.at[1] < end[1] && self.agree(self.at, self.ratio) {
                self.combine();
            }
            if self.at == end {
                return self.counts.agree(&mut self.spliced);
            }
            self.ratio = self
                .ratio_before(IN_STEP + BENT)
                .filter(|ratio| (ratio / self.ratio - 1.0).abs() < FLUTTER)
                .unwrap_or(self.ratio);
            let (next, trust) = self.back_in_step(end).unwrap_or((end, u8::MAX));
            self.settle(next, trust);
        }
    }

    pub fn finish(mut self) -> Vec<Pulse> {
        self.go_to(self.readings.map(<[Pulse]>::len));
        self.spliced
    }

    fn agree(&self, [own, other]: [usize; 2], ratio: f32) -> bool {
        let (own, other) = (self.readings[0][own].cycles, self.readings[1][other].cycles * ratio);
        (own - other).abs() < ALIKE * (own + other) / 2.0
    }

    fn ratio_from(&self, at: [usize; 2]) -> Option<f32> {
        let ahead = |side: usize| {
            let pulses = self.readings[side].get(at[side]..at[side] + IN_STEP)?;
            pulses.iter().all(|pulse| !pulse.is_pause()).then(|| total_cycles(pulses))
        };
        Some((ahead(0)? / ahead(1)?) as f32)
    }

    fn ratio_before(&self, back: usize) -> Option<f32> {
        self.ratio_from([self.at[0].checked_sub(back)?, self.at[1].checked_sub(back)?])
    }

    fn combine(&mut self) {
        let [own, other] = [0, 1].map(|side| self.readings[side][self.at[side]]);
        let (scaled, weights) = (other.cycles * self.ratio, [own, other].map(|p| p.trust.max(1)));
        let share = f32::from(weights[1]) / (f32::from(weights[0]) + f32::from(weights[1]));
        if !own.is_pause() {
            self.ratio *= 1.0 + RATIO_GAIN * (own.cycles / scaled - 1.0);
        }
        for (side, pulse) in [own, other].iter().enumerate().filter(|(_, pulse)| pulse.may_slip) {
            self.counts.may_slip(side, self.spliced.len(), pulse.trust);
        }
        // Both takes played the same flaws of the tape, so the second counts only half.
        let (least, most) = (own.trust.min(other.trust), own.trust.max(other.trust));
        self.spliced.push(Pulse {
            trust: most.saturating_add(least / 2),
            may_slip: own.may_slip || other.may_slip,
            ..Pulse::new(own.cycles + share * (scaled - own.cycles))
        });
        self.at = self.at.map(|index| index + 1);
    }

    /// The first place before `end` at which the pulses agree again and the same time has passed,
    /// and the trust in it.
    fn back_in_step(&self, end: [usize; 2]) -> Option<([usize; 2], u8)> {
        let [base, donor] = self.readings;
        let (mut elapsed, mut from, mut from_elapsed) = (0.0, self.at[1], 0.0);
        let scaled = |index: usize| f64::from(donor[index].cycles * self.ratio);
        // A place that fits at the wrong time is taken only if none soon fits at the right one.
        let (mut mistimed, mut patience) = (None, f64::MAX);
        for (own, pulse) in base.iter().enumerate().take(end[0]).skip(self.at[0]) {
            let leeway = (LEEWAY.start + DRIFT * elapsed).min(LEEWAY.end);
            while from < end[1] && from_elapsed < elapsed - leeway {
                (from, from_elapsed) = (from + 1, from_elapsed + scaled(from));
            }
            let (mut other, mut lag, mut fits) = (from, from_elapsed - elapsed, Vec::new());
            while other < end[1] && lag < leeway && other < from + MOST_PLACES {
                if let Some(near) = self.ratio_if_in_step([own, other]) {
                    // The speed is taken to have changed evenly. It is not yet steady just here.
                    let is_close = |far: &f32| (far / near - 1.0).abs() < WOW;
                    let far = self.ratio_from([own, other].map(|at| at + 3 * IN_STEP));
                    let far = far.filter(is_close).unwrap_or(near);
                    let [near, far] = [near, far].map(|ratio| f64::from(ratio / self.ratio - 1.0));
                    let change = if near.abs() < far.abs() { near } else { far };
                    fits.push((other, (lag + elapsed * change / 2.0).abs(), change));
                }
                (other, lag) = (other + 1, lag + scaled(other));
            }
            fits.sort_by(|a, b| a.1.total_cmp(&b.1));
            if let Some(&(other, miss, change)) = fits.first() {
                let spread = EDGE_JITTER + elapsed * (self.unsteadiness() + change.abs() / 4.0);
                // Flutter has long tails, so the odds fall only as a power of the miss.
                let nats = |rival: f64| {
                    2.0 * ((spread.powi(2) + rival.powi(2)) / (spread.powi(2) + miss.powi(2))).ln()
                };
                let trust = |rival: f64| Pulse::trust_of(nats(rival) as f32).min(u8::MAX - 1);
                let found = ([own, other], fits.get(1).map_or(u8::MAX, |rival| trust(rival.1)));
                if miss < 0.5 * f64::from(pulse.cycles) + 2.0 * spread {
                    return Some(found);
                }
                mistimed.get_or_insert(found);
                patience = patience.min(elapsed + leeway);
            }
            elapsed += f64::from(pulse.cycles);
            if elapsed > patience {
                break;
            }
        }
        mistimed
    }

    fn ratio_if_in_step(&self, at: [usize; 2]) -> Option<f32> {
        let ratio = self.ratio_from(at).filter(|_| at != self.at)?;
        let agree = (0..IN_STEP).all(|ahead| self.agree(at.map(|index| index + ahead), ratio));
        (agree && ACROSS_A_HOLE.contains(&(ratio / self.ratio))).then_some(ratio)
    }

    /// How far the ratio of the speeds has lately swung from its mean, as a share of it.
    fn unsteadiness(&self) -> f64 {
        let ratios = (1..=5).filter_map(|step| self.ratio_before(2 * IN_STEP * step));
        let (low, high) = ratios.fold((self.ratio, self.ratio), |(l, h), r| (l.min(r), h.max(r)));
        f64::from((high - low) / (high + low)).min(FLUTTER.into()) / 2.0
    }

    /// Chooses between the two versions of what lies before `next`, where they are in step.
    fn settle(&mut self, mut next: [usize; 2], trust_in_next: u8) {
        let is_near = |ratio: &f32| ACROSS_A_DISPUTE.contains(&(ratio / self.ratio));
        let ratio = self.ratio_from(next).filter(is_near).unwrap_or(self.ratio);
        let is_open = [0, 1].iter().any(|&side| next[side] == self.readings[side].len());
        while !is_open
            && next[0] > self.at[0]
            && next[1] > self.at[1]
            && self.agree(next.map(|index| index - 1), ratio)
            && !self.is_last_step(next)
        {
            next = next.map(|index| index - 1);
        }
        let scales = [1.0, (self.ratio + ratio) / 2.0];
        let versions = [0, 1].map(|side| {
            let scaled = |pulse: &Pulse| Pulse { cycles: pulse.cycles * scales[side], ..*pulse };
            self.readings[side][self.at[side]..next[side]].iter().map(scaled).collect::<Vec<_>>()
        });
        let after = self.readings[0][next[0]..].iter().take(AROUND);
        let around = self.spliced.iter().rev().take(AROUND).chain(after);
        let around: Vec<f32> = around.filter(|p| !p.is_pause()).map(|p| p.cycles).collect();
        let may_slip = versions[0].len() != versions[1].len();
        let favoured = self.counts.safer().filter(|_| may_slip);
        let Verdict { mut pulses, winner, trust } = dispute::settle(versions, favoured, &around);

        let first = self.spliced.len().saturating_sub(usize::from(pulses.is_empty()));
        self.spliced.append(&mut pulses);
        let doubted = self.spliced[first..].iter_mut().take(if may_slip { 1 } else { usize::MAX });
        doubted.for_each(|pulse| pulse.doubt(trust, may_slip));
        if trust_in_next < u8::MAX {
            self.counts.bridge(winner, self.spliced.len().saturating_sub(1), trust_in_next);
        } else if may_slip {
            self.counts.follow(winner, &mut self.spliced);
        }
        (self.at, self.ratio) = (next, ratio);
    }

    /// Whether moving `next` back would leave no dispute, and so no way forward.
    fn is_last_step(&self, next: [usize; 2]) -> bool {
        next.map(|index| index - 1) == self.at
    }
}
