//! Pulses that are kept for long: at a quarter of their usual size, and found by time.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::units::{Pulse, Timed};

/// Pulses from one exact time to the next.
const PAGE: usize = 256;
/// Nearly every pulse is beyond doubt and no pause. It takes one word, in these parts of a cycle.
const PARTS: f32 = 16.0;
/// Any other begins with a word that has these bits, its flags and its trust. Its length follows in two.
const IN_FULL: u16 = 0xf800;

#[derive(Clone, Copy, PartialEq)]
struct Page {
    at: f64,
    first_word: usize,
}

#[derive(Clone, PartialEq)]
pub(crate) struct PulseStore {
    words: Vec<u16>,
    pages: Vec<Page>,
    len: usize,
    span: Range<f64>,
    hertz: f64,
}

impl PulseStore {
    /// For pulses on a clock of `hertz`, the first of which begins at `start`.
    pub fn new(start: f64, hertz: f64, pulses: impl IntoIterator<Item = Pulse>) -> Self {
        let mut store =
            Self { words: Vec::new(), pages: Vec::new(), len: 0, span: start..start, hertz };
        store.extend(pulses);
        store.words.shrink_to_fit();
        store
    }

    pub fn extend(&mut self, pulses: impl IntoIterator<Item = Pulse>) {
        let seconds_a_cycle = 1.0 / self.hertz;
        for pulse in pulses {
            if self.len.is_multiple_of(PAGE) {
                self.pages.push(Page { at: self.span.end, first_word: self.words.len() });
            }
            if pulse == Pulse::new(pulse.cycles) && (1.0..Pulse::LONGEST).contains(&pulse.cycles) {
                self.words.push((pulse.cycles * PARTS + 0.5) as u16);
            } else {
                let flags = u16::from(pulse.may_slip)
                    | u16::from(pulse.continues_pause) << 1
                    | u16::from(pulse.jumps) << 2;
                let (head, length) = (flags << 8 | u16::from(pulse.trust), pulse.cycles.to_bits());
                self.words.extend([IN_FULL | head, (length >> 16) as u16, length as u16]);
            }
            self.len += 1;
            self.span.end += f64::from(pulse.cycles) * seconds_a_cycle;
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn span(&self) -> Range<f64> {
        self.span.clone()
    }

    pub fn hertz(&self) -> f64 {
        self.hertz
    }

    pub fn pulses(&self) -> impl ExactSizeIterator<Item = Pulse> + use<'_> {
        self.between(0..self.len)
    }

    /// The pulses with these indices, as far as there are any.
    pub fn between(&self, indices: Range<usize>) -> impl ExactSizeIterator<Item = Pulse> + use<'_> {
        let (start, end) = (indices.start.min(self.len), indices.end.min(self.len));
        let first = self.pages.get(start / PAGE).map_or(self.words.len(), |page| page.first_word);
        let mut words = &self.words[first..];
        (0..start % PAGE).for_each(|_| _ = take_pulse(&mut words));
        (start..end).map(move |_| take_pulse(&mut words))
    }

    /// The pulses that are under way at any time in `span`.
    pub fn during(&self, span: &Range<f64>) -> impl Iterator<Item = Timed> + use<'_> {
        let (Range { start, end }, seconds_a_cycle) = (span.clone(), 1.0 / self.hertz);
        let first = self.pages.partition_point(|page| page.at <= start).saturating_sub(1);
        let all = self.pages.iter().enumerate().skip(first).flat_map(move |(number, page)| {
            self.between(number * PAGE..(number + 1) * PAGE).scan(page.at, move |now, pulse| {
                let at = *now;
                *now += f64::from(pulse.cycles) * seconds_a_cycle;
                Some((Timed { at, pulse }, *now))
            })
        });
        let from_start = all.skip_while(move |&(_, ends)| ends <= start);
        from_start.map(|(timed, _)| timed).take_while(move |timed| timed.at < end)
    }
}

#[inline]
fn take_pulse(words: &mut &[u16]) -> Pulse {
    let (pulse, rest) = match **words {
        [head, high, low, ref rest @ ..] if head >= IN_FULL => {
            let flag = |bit: u16| head >> (8 + bit) & 1 == 1;
            let pulse = Pulse {
                cycles: f32::from_bits(u32::from(high) << 16 | u32::from(low)),
                trust: head as u8,
                may_slip: flag(0),
                continues_pause: flag(1),
                jumps: flag(2),
            };
            (pulse, rest)
        }
        [parts, ref rest @ ..] => (Pulse::new(f32::from(parts) / PARTS), rest),
        [] => (Pulse::default(), *words),
    };
    *words = rest;
    pulse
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
        let pulse = |index: usize| {
            let cycles = if index == 2500 { 1e10 } else { 1.0 + 4000.0 * random.f32() };
            let [may_slip, continues_pause, jumps] = [(); 3].map(|()| random.bool());
            let odd = Pulse { cycles, trust: random.u8(..), may_slip, continues_pause, jumps };
            if random.bool() { odd } else { Pulse::new(cycles) }
        };
        let pulses: Vec<Pulse> = (0..5000).map(pulse).collect();
        let store = PulseStore::new(7.0, 1e6, pulses.iter().copied());
        for (kept, pulse) in store.pulses().zip(&pulses) {
            assert!((kept.cycles - pulse.cycles).abs() < 0.04);
            assert_eq!(Pulse { cycles: pulse.cycles, ..kept }, *pulse);
        }
        assert!(store.between(700..6000).eq(store.pulses().skip(700)));
        let middle = |index: usize| {
            7.0 + (crate::units::total_cycles(&pulses[..index])
                + f64::from(pulses[index].cycles) / 2.0)
                / 1e6
        };
        assert_eq!(store.during(&(middle(1000)..middle(2100))).count(), 1101);
        assert_eq!(store.during(&(middle(4000)..f64::MAX)).count(), 1000);
    }
}
