//! Pulses that are kept for long: at half their usual size, and found by time.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::units::{Pulse, Timed};

/// Pulses from one exact time to the next.
const PAGE: usize = 1024;

/// A pulse whose length is true to one part in 65,000.
#[derive(Clone, Copy, PartialEq)]
struct Packed(u32);

impl Packed {
    /// Of the length's bits as a float, these are rounded off. Its sign and the top of its
    /// exponent are the same for all lengths from one cycle up, which makes room for the flags.
    const ROUNDED_OFF: u32 = 8;
    const ONE: u32 = 1.0_f32.to_bits();
    const FLAG_BITS: u32 = 11;
    const LONGEST: f32 = 1e18;

    fn new(pulse: Pulse) -> Self {
        let length = pulse.cycles.clamp(1.0, Self::LONGEST).to_bits().wrapping_sub(Self::ONE);
        let length = length.wrapping_add(1 << (Self::ROUNDED_OFF - 1)) >> Self::ROUNDED_OFF;
        let flags = u32::from(pulse.may_slip)
            | u32::from(pulse.continues_pause) << 1
            | u32::from(pulse.jumps) << 2;
        Self(length << Self::FLAG_BITS | flags << 8 | u32::from(pulse.trust))
    }

    fn pulse(self) -> Pulse {
        let flag = |bit: u32| self.0 >> (8 + bit) & 1 == 1;
        Pulse {
            cycles: f32::from_bits((self.0 >> Self::FLAG_BITS << Self::ROUNDED_OFF) + Self::ONE),
            trust: self.0 as u8,
            may_slip: flag(0),
            continues_pause: flag(1),
            jumps: flag(2),
        }
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct PulseStore {
    pulses: Vec<Packed>,
    /// When each page begins.
    pages: Vec<f64>,
    span: Range<f64>,
    hertz: f64,
}

impl PulseStore {
    /// For pulses on a clock of `hertz`, the first of which begins at `start`.
    pub fn new(start: f64, hertz: f64, pulses: impl IntoIterator<Item = Pulse>) -> Self {
        let mut store = Self { pulses: Vec::new(), pages: Vec::new(), span: start..start, hertz };
        store.extend(pulses);
        store.pulses.shrink_to_fit();
        store
    }

    pub fn extend(&mut self, pulses: impl IntoIterator<Item = Pulse>) {
        let seconds_a_cycle = 1.0 / self.hertz;
        for pulse in pulses {
            if self.pulses.len().is_multiple_of(PAGE) {
                self.pages.push(self.span.end);
            }
            self.pulses.push(Packed::new(pulse));
            self.span.end += f64::from(pulse.cycles) * seconds_a_cycle;
        }
    }

    pub fn len(&self) -> usize {
        self.pulses.len()
    }

    pub fn span(&self) -> Range<f64> {
        self.span.clone()
    }

    pub fn hertz(&self) -> f64 {
        self.hertz
    }

    pub fn pulses(&self) -> impl ExactSizeIterator<Item = Pulse> + use<'_> {
        self.pulses.iter().map(|packed| packed.pulse())
    }

    /// The pulses that are under way at any time in `span`.
    pub fn during(&self, span: &Range<f64>) -> impl Iterator<Item = Timed> + use<'_> {
        let (Range { start, end }, seconds_a_cycle) = (span.clone(), 1.0 / self.hertz);
        let first = self.pages.partition_point(|&at| at <= start).saturating_sub(1);
        let pages = self.pulses.chunks(PAGE).zip(&self.pages).skip(first);
        let all = pages.flat_map(move |(pulses, &at)| {
            pulses.iter().scan(at, move |now, packed| {
                let timed = Timed { at: *now, pulse: packed.pulse() };
                *now += f64::from(timed.pulse.cycles) * seconds_a_cycle;
                Some((timed, *now))
            })
        });
        let from_start = all.skip_while(move |&(_, ends)| ends <= start);
        from_start.map(|(timed, _)| timed).take_while(move |timed| timed.at < end)
    }
}

impl fmt::Debug for PulseStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} pulses in {:?}", self.len(), self.span)
    }
}

/// The pulses that a block was read from.
#[derive(Clone, Debug)]
pub(crate) struct Provenance {
    pub store: Arc<PulseStore>,
    /// The block's span, and the end of its sync, on the store's time. That may be another take's.
    pub span: Range<f64>,
    pub locked: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pulses_keep_their_flags_and_are_found_by_time() {
        let mut random = fastrand::Rng::with_seed(1);
        let pulse = |index: usize| Pulse {
            cycles: if index == 2500 { 1e10 } else { 1.0 + 2000.0 * random.f32() },
            trust: random.u8(..),
            may_slip: random.bool(),
            continues_pause: random.bool(),
            jumps: random.bool(),
        };
        let pulses: Vec<Pulse> = (0..5000).map(pulse).collect();
        let store = PulseStore::new(7.0, 1e6, pulses.iter().copied());
        for (kept, pulse) in store.pulses().zip(&pulses) {
            assert!((kept.cycles / pulse.cycles - 1.0).abs() < 2e-5);
            assert_eq!(Pulse { cycles: pulse.cycles, ..kept }, *pulse);
        }
        let middle = |index: usize| {
            7.0 + (crate::units::total_cycles(&pulses[..index])
                + f64::from(pulses[index].cycles) / 2.0)
                / 1e6
        };
        assert_eq!(store.during(&(middle(1000)..middle(2100))).count(), 1101);
        assert_eq!(store.during(&(middle(4000)..f64::MAX)).count(), 1000);
    }
}
