//! Takes a deck's speed error and wow out of a tape's pulses.

use super::record::BlockRecord;
use super::reel::Timed;
use super::wow;
use crate::units::Pulse;

/// A tape within both of these loads as it is, and is left as it is. An NTSC machine's tapes
/// alone seem 3.8% fast.
const SPEED_TOLERANCE: f64 = 0.045;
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
pub(super) struct Retimer {
    /// The good blocks, by their start.
    anchors: Vec<BlockRecord>,
    /// The times at which the format changes, latest first.
    changes: Vec<f64>,
    held: Vec<Timed>,
    hiss: Hiss,
}

impl Retimer {
    /// A retimer, if the good ones among `blocks` show that any of the tape needs it.
    pub fn if_needed(blocks: &[BlockRecord]) -> Option<Self> {
        let usable = |block: &&BlockRecord| block.is_good() && (0.5..2.0).contains(&block.speed);
        let mut anchors: Vec<_> = blocks.iter().filter(usable).cloned().collect();
        anchors.sort_by(|a, b| a.start.total_cmp(&b.start));
        // A damaged block says little about the speed, but it does show where its format lies.
        let mut all: Vec<_> = blocks.iter().collect();
        all.sort_by(|a, b| a.start.total_cmp(&b.start));
        let changes = all.windows(2).rev().filter(|pair| pair[0].loader != pair[1].loader);
        let changes = changes.map(|pair| pair[1].start).collect();
        let retimer = Self { anchors, changes, held: Vec::new(), hiss: Hiss::default() };
        let off = |block: &BlockRecord| retimer.around(block.start, block.end).is_off();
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

/// Notices the hiss that fills some gaps, and that would lead the speed astray. In a signal nearly
/// every pulse is like one of the last few, and in hiss most are not.
#[derive(Clone, Default)]
struct Hiss {
    recent: [f32; 8],
    /// The share of the latest pulses that had no like.
    strangers: f32,
    present: bool,
}

impl Hiss {
    /// About how many pulses it takes to notice.
    const LAG: usize = 48;

    fn begins_or_ends(&mut self, cycles: f32) -> bool {
        let stranger = self.recent.iter().all(|other| (other - cycles).abs() > 0.03 * cycles);
        self.recent.rotate_right(1);
        self.recent[0] = cycles;
        self.strangers += (f32::from(stranger) - self.strangers) / Self::LAG as f32;
        let present = self.strangers > if self.present { 0.2 } else { 0.42 };
        std::mem::replace(&mut self.present, present) != present
    }
}

/// A factor for each pulse that makes the speed even, and keeps the time that all of them take.
fn wow_factors(pulses: &[Timed]) -> Option<Vec<f32>> {
    let logs: Vec<_> = pulses
        .iter()
        .map(|timed| timed.pulse.cycles.clamp(8.0, 2.0 * Pulse::LONGEST).ln())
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
