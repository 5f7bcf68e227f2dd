//! Time-base correction: takes a deck's speed error and wow out of a tape's pulses.

mod hiss;
mod wow;

use std::ops::Range;

use crate::units::{Pulse, Timed};
use hiss::Hiss;

/// A tape within both of these loads as it is, and is left as it is. An NTSC machine's tapes
/// alone seem 3.8% fast.
pub(crate) const SPEED_TOLERANCE: f64 = 0.045;
const WANDER_TOLERANCE: f64 = 0.02;
/// Below this wander, one factor for a whole stretch does better than following the pulses.
const STEADY: f64 = 0.01;
/// Pulses are corrected in stretches of about this many: long enough for wow to average out.
const STRETCH: usize = 1 << 15;
/// Fewer pulses than this say too little about the speed.
const SHORTEST_STRETCH: usize = 64;
/// A longer silence may separate two formats, and a shorter one is a dropout.
const GAP_CYCLES: f32 = 100_000.0;
/// Blocks this near to each other, in seconds, were very likely played by the same deck.
const NEIGHBOURHOOD: f64 = 30.0;
/// A block that claims a speed outside these is a misreading.
const LIKELY_SPEEDS: Range<f32> = 0.5..2.0;
/// The cycles of a TAP's shortest entry.
const SHORTEST_PULSE: f32 = 8.0;

/// What one block says of the speed between two times.
#[derive(Clone, Copy)]
pub(crate) struct BlockSpeed<'a> {
    pub start: f64,
    pub end: f64,
    pub speed: f32,
    pub wander: f32,
    pub loader: &'a str,
    pub is_good: bool,
}

/// What good blocks say about a deck.
#[derive(Clone, Copy)]
struct Deck {
    speed: f64,
    wander: f64,
}

impl Deck {
    fn is_off(self) -> bool {
        (self.speed - 1.0).abs() > SPEED_TOLERANCE || self.wander > WANDER_TOLERANCE
    }
}

#[derive(Clone)]
pub(crate) struct Retimer<'a> {
    /// The good blocks, by their start.
    anchors: Vec<BlockSpeed<'a>>,
    /// The times at which the format changes, latest first.
    changes: Vec<f64>,
    held: Vec<Timed>,
    hiss: Hiss,
}

impl<'a> Retimer<'a> {
    /// A retimer, if the good ones among `blocks` show that any of the tape needs it.
    pub fn if_needed(mut blocks: Vec<BlockSpeed<'a>>) -> Option<Self> {
        blocks.sort_by(|a, b| a.start.total_cmp(&b.start));
        let usable = |block: &BlockSpeed| block.is_good && LIKELY_SPEEDS.contains(&block.speed);
        let anchors = blocks.iter().copied().filter(usable).collect();
        // A damaged block says little about the speed, but it does show where its format lies.
        let changes = blocks.windows(2).rev().filter(|pair| pair[0].loader != pair[1].loader);
        let changes = changes.map(|pair| pair[1].start).collect();
        let retimer = Self { anchors, changes, held: Vec::new(), hiss: Hiss::default() };
        let off = |block: &BlockSpeed| retimer.around(block.start, block.end).is_off();
        retimer.anchors.iter().any(off).then_some(retimer)
    }

    /// The deck according to the blocks that lie within `margin` of a time, by their share of it.
    fn during(&self, start: f64, end: f64, margin: f64) -> Option<Deck> {
        let (start, end) = (start - margin, end + margin);
        let before_end = &self.anchors[..self.anchors.partition_point(|block| block.start < end)];
        let (mut seconds, mut speed, mut wander) = (0.0, 0.0, 0.0);
        for block in before_end.iter().rev().take_while(|block| block.end > start) {
            let overlap = block.end.min(end) - block.start.max(start);
            seconds += overlap;
            speed += overlap * f64::from(block.speed);
            wander += overlap * f64::from(block.wander);
        }
        (seconds > 0.0).then(|| Deck { speed: speed / seconds, wander: wander / seconds })
    }

    /// The deck according to the nearest blocks, however far away those are.
    fn around(&self, start: f64, end: f64) -> Deck {
        let mut margins = (0..32).map(|doublings| NEIGHBOURHOOD * 2f64.powi(doublings));
        margins
            .find_map(|margin| self.during(start, end, margin))
            .unwrap_or(Deck { speed: 1.0, wander: 0.0 })
    }

    /// Takes the tape's next pulses, and gives those that are now corrected. `None` ends the tape.
    pub fn apply(&mut self, batch: Option<&[Timed]>) -> Vec<Timed> {
        let mut out = Vec::new();
        for &timed in batch.unwrap_or_default() {
            if self.changes.pop_if(|change| *change <= timed.at).is_some() {
                self.release(self.held.len(), &mut out);
            }
            self.held.push(timed);
            if timed.pulse.cycles > GAP_CYCLES || timed.pulse.continues_pause {
                self.release(self.held.len(), &mut out);
            } else if self.hiss.begins_or_ends(timed.pulse.cycles) {
                self.release(self.held.len().saturating_sub(Hiss::LAG), &mut out);
            } else if self.held.len() >= 2 * STRETCH {
                // Half stays behind, so that the last stretch before a gap is never a short one.
                self.release(STRETCH, &mut out);
            }
        }
        if batch.is_none() {
            self.release(self.held.len(), &mut out);
        }
        out
    }

    fn release(&mut self, count: usize, out: &mut Vec<Timed>) {
        let first = out.len();
        out.extend(self.held.drain(..count));
        let pulses = &mut out[first..];
        let (Some(first), Some(last)) = (pulses.first(), pulses.last()) else { return };
        let deck = self.around(first.at, last.at);
        if !deck.is_off() {
            return;
        }
        let speed = self.during(first.at, last.at, 0.0).unwrap_or(deck).speed as f32;
        let wow = (deck.wander > STEADY && count >= SHORTEST_STRETCH)
            .then(|| wow_factors(pulses))
            .flatten();
        for (index, timed) in pulses.iter_mut().enumerate() {
            timed.pulse.cycles *= speed * wow.as_ref().map_or(1.0, |factors| factors[index]);
        }
    }
}

/// A factor for each pulse that makes the speed even, and keeps the time that all of them take.
fn wow_factors(pulses: &[Timed]) -> Option<Vec<f32>> {
    let logs: Vec<_> = pulses
        .iter()
        .map(|timed| timed.pulse.cycles.clamp(SHORTEST_PULSE, 2.0 * Pulse::LONGEST).ln())
        .collect();
    let mut factors: Vec<_> = wow::stretch(&logs)?.iter().map(|stretch| (-stretch).exp()).collect();
    let (mut before, mut after) = (0.0, 0.0);
    for (timed, &factor) in pulses.iter().zip(&factors).filter(|(timed, _)| !timed.pulse.is_pause())
    {
        before += f64::from(timed.pulse.cycles);
        after += f64::from(timed.pulse.cycles * factor);
    }
    for (factor, timed) in factors.iter_mut().zip(pulses) {
        *factor = if timed.pulse.is_pause() { 1.0 } else { *factor * (before / after) as f32 };
    }
    Some(factors)
}
