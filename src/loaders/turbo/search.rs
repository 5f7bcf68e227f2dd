//! Finds the way back into a chain that has no lead-ins, after a hole or a slip.

use std::ops::Range;

use super::bits::{Slice, Slicer};
use super::{LineCode, Link};
use crate::units::Pulse;

/// The pulses of a page and its header, roughly.
pub(super) const PAGE: usize = 2400;
/// How far a format may look from a place to judge it.
const REACH: usize = 2 * PAGE;
/// The evidence, in bits, that a sub-block needs where it is due. Further off it needs more.
const ENOUGH: f32 = 11.0;

/// The bytes that would follow if a sub-block began at some pulse.
#[derive(Clone, Copy)]
pub(crate) struct Ahead<'a>(&'a [u8]);

impl Ahead<'_> {
    /// None past the end of the signal, or if the framing does not fit.
    pub fn byte(self, line_code: LineCode, index: usize) -> Option<u8> {
        let start = index * line_code.pulses_a_byte();
        let (framing, bits) = self
            .0
            .get(start..start + line_code.pulses_a_byte())?
            .split_at(line_code.framing.into());
        let is_framed = framing.iter().all(|latest| (latest & 1 == 1) == line_code.framing_bit);
        is_framed.then(|| line_code.ordered(bits[7]))
    }

    pub fn bytes<const N: usize>(self, line_code: LineCode, from: usize) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        for (index, byte) in (from..).zip(&mut bytes) {
            *byte = self.byte(line_code, index)?;
        }
        Some(bytes)
    }
}

/// What looks like the start of a sub-block, and how to read on from there.
pub(crate) struct Sighting<L> {
    /// Against an accident, in bits.
    pub evidence: f32,
    pub layout: L,
    pub line_code: LineCode,
}

pub(super) struct Found<L> {
    pub sighting: Sighting<L>,
    /// The index of its first pulse, and when that began.
    pub pulse: usize,
    pub at: f64,
    pub measured: [f32; 2],
}

/// What is known at the start of a bit.
#[derive(Clone, Copy)]
struct Place {
    pulse: usize,
    at: f64,
    /// By how many bits the count may be out, for the holes so far.
    slack: f32,
    measured: [f32; 2],
}

pub(super) struct Search<L> {
    slicer: Slicer,
    /// A sub-block was due at this time.
    origin: f64,
    /// For each bit, the latest eight.
    latest: Vec<u8>,
    places: Vec<Place>,
    next: Place,
    unfilled: f32,
    tried: usize,
    best: Option<(f32, Found<L>)>,
    first_sighted: usize,
}

impl<L: Link> Search<L> {
    /// A search of pulses that begin at `start`.
    pub fn new(measured: [f32; 2], start: f64, origin: f64) -> Self {
        let slack = if start > origin + 0.001 { PAGE as f32 } else { 0.0 };
        Self {
            slicer: Slicer::new(measured),
            origin,
            latest: Vec::new(),
            places: Vec::new(),
            next: Place { pulse: 0, at: start, slack, measured },
            unfilled: 0.0,
            tried: 0,
            best: None,
            first_sighted: 0,
        }
    }

    /// Takes the pulses of `log` that are new, each with the time at which it ended.
    pub fn catch_up(&mut self, log: &[(Pulse, f64)]) {
        for &(pulse, end) in &log[self.next.pulse..] {
            if let Slice::Bit(bit, _) = self.slicer.slice(pulse.period()) {
                let lost = (std::mem::take(&mut self.unfilled) / self.slicer.mean_bit()).round();
                (0..(lost as usize).min(REACH)).for_each(|_| self.push(false));
                self.push(bit);
            } else {
                self.unfilled += pulse.cycles;
                if end > self.origin {
                    self.next.slack += 1.0 + 0.4 * pulse.cycles / self.slicer.mean_bit();
                }
            }
            (self.next.pulse, self.next.at) = (self.next.pulse + 1, end);
        }
    }

    fn push(&mut self, bit: bool) {
        self.slicer.refresh();
        self.latest.push(self.latest.last().map_or(0, |latest| latest << 1) | u8::from(bit));
        self.places.push(Place { measured: self.slicer.playing(), ..self.next });
    }

    /// How many bits after the time `at` have been ruled out.
    pub fn cleared_after(&self, at: f64) -> usize {
        let start = self.places.partition_point(|place| place.at < at);
        if self.best.is_some() { 0 } else { self.tried.saturating_sub(start) }
    }

    /// The likeliest start among the first that show from the time `floor`. `is_all` if no more pulses
    /// will come. A sighting needs `extra` evidence beyond the usual.
    pub fn run(
        &mut self,
        line_code: LineCode,
        known: &[Range<usize>],
        floor: f64,
        extra: f32,
        is_all: bool,
    ) -> Option<Found<L>> {
        let origin = self.places.partition_point(|place| place.at < self.origin - 1e-4);
        while self.tried + if is_all { 0 } else { REACH } < self.latest.len() {
            if self.best.is_some() && self.tried + 16 >= self.first_sighted + L::PERIOD {
                return self.best.take().map(|best| best.1);
            }
            let (bit, place) = (self.tried, self.places[self.tried]);
            self.tried += 1;
            // Filler bits have no pulse of their own.
            let is_real = self.places.get(bit + 1).is_none_or(|next| next.pulse != place.pulse);
            if !is_real || place.at < floor {
                continue;
            }
            let Some(sighting) = L::sight(Ahead(&self.latest[bit..]), line_code, known) else {
                continue;
            };
            let cost = bit.abs_diff(origin).checked_rem(L::PERIOD).map_or(0.0, |late| {
                let off = late.min(L::PERIOD - late) as f32;
                1.2 * (1.0 + 2.0 * off.max(place.slack).min(1000.0)).log2()
            });
            let score = sighting.evidence - cost;
            if score >= ENOUGH + extra && self.best.as_ref().is_none_or(|best| score > best.0) {
                if self.best.is_none() {
                    self.first_sighted = bit;
                }
                let Place { pulse, at, measured, .. } = place;
                self.best = Some((score, Found { sighting, pulse, at, measured }));
            }
        }
        self.best.take_if(|_| is_all).map(|best| best.1)
    }
}
