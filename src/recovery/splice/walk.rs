//! Goes through two readings pulse by pulse, and gets them back in step after each difference.

use super::{dispute, duration};
use crate::units::Pulse;

/// So many pulses in a row have to agree for the readings to be in step again.
const IN_STEP: usize = 16;
/// Pulses of one length differ by less than this share, and those of two lengths by more.
const ALIKE: f32 = 0.14;
/// Undisputed pulses on each side of a dispute that show what sound ones look like.
const AROUND: usize = 48;

pub(super) struct Walk<'a> {
    /// The base, and then the donor.
    readings: [&'a [Pulse]; 2],
    at: [usize; 2],
    /// The base's lengths over the donor's, just now.
    ratio: f32,
    /// The reading that bridged the last hole, and the trust in the other's place since. In a run
    /// of equal bits only elapsed time gives that place, and it may be a pulse out.
    bridge: Option<(usize, u8)>,
    pub spliced: Vec<Pulse>,
}

impl<'a> Walk<'a> {
    /// The readings must be in step at `at`.
    pub fn new(readings: [&'a [Pulse]; 2], at: [usize; 2], spliced: Vec<Pulse>) -> Self {
        let mut walk = Self { readings, at, ratio: 1.0, bridge: None, spliced };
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
                self.bridge = None;
                return;
            }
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
            pulses.iter().all(|pulse| !pulse.is_pause()).then(|| duration(pulses))
        };
        Some((ahead(0)? / ahead(1)?) as f32)
    }

    fn combine(&mut self) {
        let [own, other] = [0, 1].map(|side| self.readings[side][self.at[side]]);
        let (scaled, weights) = (other.cycles * self.ratio, [own, other].map(|p| p.trust.max(1)));
        let share = f32::from(weights[1]) / (f32::from(weights[0]) + f32::from(weights[1]));
        if !own.is_pause() {
            self.ratio *= 1.0 + 0.08 * (own.cycles / scaled - 1.0);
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
        for (own, pulse) in base.iter().enumerate().take(end[0]).skip(self.at[0]) {
            let leeway = (1200.0_f64 + 0.05 * elapsed).min(16_000.0);
            while from < end[1] && from_elapsed < elapsed - leeway {
                (from, from_elapsed) = (from + 1, from_elapsed + scaled(from));
            }
            let (mut other, mut lag, mut fits) = (from, from_elapsed - elapsed, Vec::new());
            while other < end[1] && lag < leeway && other < from + 200 {
                if let Some(ratio) = self.ratio_if_in_step([own, other]) {
                    // The speed is taken to have changed evenly meanwhile.
                    let change = f64::from(ratio / self.ratio - 1.0);
                    fits.push((other, (lag + elapsed * change / 2.0).abs(), change));
                }
                (other, lag) = (other + 1, lag + scaled(other));
            }
            fits.sort_by(|a, b| a.1.total_cmp(&b.1));
            if let Some(&(other, miss, change)) = fits.first() {
                let spread = 15.0 + elapsed * (self.unsteadiness() + change.abs() / 4.0);
                let nats = |rival: f64| (rival * rival - miss * miss) / (2.0 * spread * spread);
                let trust = |rival: f64| Pulse::trust_of(nats(rival) as f32).min(u8::MAX - 1);
                return Some(([own, other], fits.get(1).map_or(u8::MAX, |rival| trust(rival.1))));
            }
            elapsed += f64::from(pulse.cycles);
        }
        None
    }

    fn ratio_if_in_step(&self, at: [usize; 2]) -> Option<f32> {
        let ratio = self.ratio_from(at).filter(|_| at != self.at)?;
        let agree = (0..IN_STEP).all(|ahead| self.agree(at.map(|index| index + ahead), ratio));
        (agree && (0.85..1.18).contains(&(ratio / self.ratio))).then_some(ratio)
    }

    /// How far the ratio of the speeds has lately swung from its mean, as a share of it.
    fn unsteadiness(&self) -> f64 {
        let ratios = (1..=5).filter_map(|step| {
            let back = |side: usize| self.at[side].checked_sub(2 * IN_STEP * step);
            self.ratio_from([back(0)?, back(1)?])
        });
        let (low, high) = ratios.fold((self.ratio, self.ratio), |(l, h), r| (l.min(r), h.max(r)));
        f64::from((high - low) / (high + low)).min(0.03) / 2.0
    }

    /// Chooses between the two versions of what lies before `next`, where they are in step.
    fn settle(&mut self, mut next: [usize; 2], trust_in_next: u8) {
        let is_near = |ratio: &f32| (0.7..1.4).contains(&(ratio / self.ratio));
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
        let counts = versions.each_ref().map(Vec::len);
        let bridged = self.bridge.filter(|bridge| bridge.1 < u8::MAX && counts.contains(&0));
        let unbroken = bridged.map(|(side, _)| versions[side].clone());
        let mut verdict = dispute::settle(versions, &around);

        let first = self.spliced.len();
        if let Some(pulses) = unbroken.filter(|_| verdict.is_flawless) {
            // The run has ended, and shows by how much elapsed time was out.
            self.spliced.extend(pulses);
            self.bridge = self.bridge.map(|(side, _)| (side, trust_in_next));
        } else {
            let slip = match self.bridge {
                Some((side, trust)) if side != verdict.winner => trust,
                _ => u8::MAX,
            };
            self.spliced.append(&mut verdict.pulses);
            let place = first.min(self.spliced.len().saturating_sub(1));
            if let Some(pulse) = self.spliced.get_mut(place) {
                pulse.doubt(slip, true);
                pulse.doubt(verdict.trust, counts[0] != counts[1]);
            }
            if counts[0] == counts[1] {
                self.spliced[first..].iter_mut().for_each(|p| p.doubt(verdict.trust, false));
            }
            let carried = self.bridge.filter(|bridge| bridge.0 == verdict.winner);
            let carried = carried.filter(|_| trust_in_next < u8::MAX).map_or(u8::MAX, |b| b.1);
            self.bridge = Some((verdict.winner, trust_in_next.min(carried)));
        }
        (self.at, self.ratio) = (next, ratio);
    }

    /// Whether moving `next` back would leave no dispute, and so no way forward.
    fn is_last_step(&self, next: [usize; 2]) -> bool {
        next.map(|index| index - 1) == self.at
    }
}
