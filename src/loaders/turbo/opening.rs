//! The lead-in and sync that open a block: how to recognise them, and how to write them.

use multiversion::multiversion;

use super::fit::{Fit, Pattern, extremes, is_midway};
use super::line_code::{self, BitOrder, LineCode};
use crate::judge::{Before, LeadIn};
use crate::loaders::{Lookback, PriorBlocks, SIGNATURE, Trigger, signature};
use crate::units::Pulse;

/// The support for a format that a checksum has shown to be on this tape.
const FAMILIAR: f32 = 3.0;
/// A sync gives a nat of support for each byte, up to this.
const LONGEST_SYNC: f32 = 6.0;
/// A lead-in of an unusual length costs half a nat for each factor of e, up to this.
const ODDEST_LEAD_IN: f32 = 1.5;
/// Lead-ins of one format differ by up to this factor.
const USUAL_LEAD_IN: f32 = 2.5;
/// The pulses before a lead-in that show what it follows.
const BEFORE: usize = 64;
/// Seconds that a trailer puts between a block and the next lead-in.
const TRAILER: f64 = 1.2;
/// Those before it that need not repeat, as a trailer does.
const JUNK: f64 = 0.03;
/// A pulse is of a length if it is within this share of it.
const ALIKE: f32 = 0.15;
/// At most so many of the latest pulses are compared one by one.
const COMPARED: usize = 96;

#[derive(Clone)]
pub(crate) struct Opening {
    pub line_code: LineCode,
    /// What the lead-in repeats, in cycles.
    unit: Vec<u16>,
    usual_units: usize,
    least_units: usize,
    sync: Vec<u16>,
    /// The end of the shortest lead-in, and the sync.
    tail: Vec<u16>,
    /// Its shortest pulse and its longest.
    extremes: [u16; 2],
    /// Whether it takes pulse lengths other than those that it knows.
    pub learns: bool,
}

/// An opening that has been found.
pub(crate) struct Lock {
    pub line_code: LineCode,
    /// The lengths of a 0 and a 1 as they play here.
    pub measured: [f32; 2],
    pub lead_in_units: usize,
    /// When the lead-in began, and when the sync ended.
    pub start: f64,
    pub at: f64,
    pub hertz: f64,
    /// As `RawBlock::support`.
    pub support: f32,
    pub(super) lead_in: LeadIn,
    /// The pulses from the lead-in on, as they should be.
    pub(super) ideal: Vec<u16>,
    /// The length of a lead-in tone that is no bit, at true speed.
    pub(super) other_length: Option<u16>,
}

impl Opening {
    /// A lead-in of `unit`, which is usually repeated `usual` times and at `least` so often.
    pub fn new(
        line_code: LineCode,
        unit: Vec<u16>,
        usual: usize,
        least: usize,
        sync: Vec<u16>,
    ) -> Self {
        let lead_in = unit.iter().cycle().take(unit.len() * least.clamp(1, COMPARED));
        let mut tail: Vec<u16> = lead_in.chain(&sync).copied().collect();
        // A glitch further back in the lead-in does no harm.
        let compared = (sync.len() + (3 * SIGNATURE / 2).max(3 * unit.len())).min(COMPARED);
        tail.drain(..tail.len().saturating_sub(compared));
        let extremes = <[f32; 2]>::from(extremes(&tail)).map(|cycles| cycles as u16);
        let (usual_units, least_units) = (usual, least);
        Self { line_code, unit, usual_units, least_units, sync, tail, extremes, learns: true }
    }

    /// A lead-in of one byte, and a sync of bytes.
    pub fn of_bytes(
        line_code: LineCode,
        lead_in: u8,
        usual: usize,
        least: usize,
        sync: &[u8],
    ) -> Self {
        Self::new(
            line_code,
            line_code.bytes(&[lead_in]).collect(),
            usual,
            least,
            line_code.bytes(sync).collect(),
        )
    }

    /// The trigger of a loader with these openings.
    pub fn trigger(openings: &[Self]) -> Trigger {
        Trigger::Signatures(openings.iter().flat_map(Self::signatures).collect())
    }

    /// A pulse that lies midway between the others may show as either.
    fn signatures(&self) -> Vec<u16> {
        let (Some(latest), Some(nominal)) = (self.tail.last_chunk::<SIGNATURE>(), self.signature())
        else {
            return Vec::new();
        };
        let (shortest, longest) = extremes(latest);
        let mut all = vec![nominal];
        for (place, &cycles) in latest.iter().rev().enumerate() {
            if is_midway(cycles.into(), shortest, longest) {
                all = all.iter().flat_map(|&bits| [bits, bits ^ 1 << place]).collect();
            }
        }
        all
    }

    /// None unless the opening ends in sixteen pulses of more than one length.
    pub fn signature(&self) -> Option<u16> {
        signature(&self.tail.last_chunk()?.map(f32::from))
    }

    /// The best fit among `openings` of the loader `id` for the latest pulses.
    pub fn find(
        openings: &[Self],
        id: &str,
        lookback: &Lookback,
        prior: &PriorBlocks,
    ) -> Option<Lock> {
        let fits =
            openings.iter().filter_map(|opening| Some((opening, opening.fit(lookback, prior)?)));
        let (opening, fit) = fits.min_by(|a, b| a.1.mismatch.total_cmp(&b.1.mismatch))?;
        opening.lock(&fit, id, lookback, prior)
    }

    /// Locks on with the lengths of `fit`, unless the lead-in is too short.
    pub(super) fn lock(
        &self,
        fit: &Fit,
        id: &str,
        lookback: &Lookback,
        prior: &PriorBlocks,
    ) -> Option<Lock> {
        let lead_in_units = lookback.repeating(self.sync.len(), self.unit.len()) / self.unit.len();
        let count = lead_in_units * self.unit.len() + self.sync.len();
        let earlier = &lookback.cycles()[..lookback.cycles().len().checked_sub(count)?];
        let is_tone = self.unit.len() == 1;
        let follows_pause =
            earlier.iter().rev().take(self.unit.len() + 1).any(|&cycles| cycles > Pulse::LONGEST);
        // A long lead-in only tells a block from data, and straight after a pause there is no data.
        if lead_in_units < self.least_units && (is_tone || !follows_pause) {
            return None;
        }
        let (start, nominal) = (lookback.start_of(count), self.line_code.pulses);
        let pulses = fit.as_mastered(nominal, prior.speed());
        let as_mastered = |cycles: u16| {
            nominal.iter().position(|&bit| bit == cycles).map_or(cycles, |bit| pulses[bit])
        };
        let lead_in_error = (lead_in_units as f32 / self.usual_units as f32).ln().abs();
        let trailer = || lookback.repeating(count, self.line_code.pulses_a_byte());
        let follows_block = prior.has_just_ended(start, TRAILER)
            && prior.has_just_ended(lookback.start_of(count + trailer()), JUNK);
        let lead_in = LeadIn {
            before: if follows_block {
                Before::Gap
            } else {
                before(&earlier[earlier.len().saturating_sub(BEFORE)..], fit.measured)
            },
            pulses: count - self.sync.len(),
            has_usual_length: lead_in_error < USUAL_LEAD_IN.ln(),
            is_tone,
            sync_changes: self.sync.array_windows().filter(|[a, b]| a != b).count(),
            has_odd_lengths: fit.is_learned,
            is_familiar: prior.has_proven(id),
        };
        let support = if lead_in.is_familiar { FAMILIAR } else { 0.0 }
            + (self.sync.len() as f32 / 8.0).min(LONGEST_SYNC)
            - (lead_in_error / 2.0).min(ODDEST_LEAD_IN)
            - fit.mismatch;
        Some(Lock {
            line_code: LineCode { pulses, ..self.line_code },
            measured: fit.measured,
            lead_in_units,
            start,
            at: lookback.now(),
            hertz: lookback.hertz(),
            support,
            lead_in,
            ideal: self.pulses(lead_in_units, as_mastered),
            other_length: self.unit.iter().copied().find(|cycles| !nominal.contains(cycles)),
        })
    }

    /// Whether the latest pulses are a `lead_in` byte and a `sync` byte. It is a cheap first test
    /// for loaders that learn those bytes only from the tape.
    pub fn is_heard(lookback: &Lookback, order: BitOrder, lead_in: u8, sync: u8) -> bool {
        let heard = lookback.signature(0).map(u16::to_be_bytes);
        heard == Some([lead_in, sync].map(|byte| LineCode::new([0; 2], order).ordered(byte)))
    }

    fn fit(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Fit> {
        let cycles = lookback.cycles();
        let mut heard = &cycles[cycles.len().saturating_sub(self.tail.len())..];
        if heard.iter().fold(false, |any, &cycles| any | (cycles > Pulse::LONGEST)) {
            heard = heard.rsplit(|&cycles| cycles > Pulse::LONGEST).next()?;
        }
        let pulses = &self.tail[self.tail.len() - heard.len()..];
        let is_whole = heard.len() >= self.tail.len().min(self.sync.len() + self.unit.len());
        (is_whole && is_in_order(heard, pulses, self.extremes)).then_some(())?;
        let fit = Pattern { pulses, bits: self.line_code.pulses }.fit(heard, prior.speed());
        fit.filter(|fit| self.learns || !fit.is_learned)
    }

    /// So many `units` of lead-in and the sync, with each length as `mastered` makes it.
    fn pulses(&self, units: usize, mastered: impl Fn(u16) -> u16) -> Vec<u16> {
        let unit: Vec<u16> = self.unit.iter().copied().map(&mastered).collect();
        let mut pulses = unit.repeat(units);
        pulses.extend(self.sync.iter().copied().map(mastered));
        pulses
    }

    /// A whole block: the opening, `bytes`, and then the pulses `tail`.
    pub fn write(&self, bytes: &[u8], tail: impl IntoIterator<Item = u16>) -> Vec<Pulse> {
        let opening = self.pulses(self.usual_units, |cycles| cycles).into_iter();
        line_code::pulses(opening.chain(self.line_code.bytes(bytes)).chain(tail))
    }
}

/// Whether none of the pulses `heard` that should be the shortest is longer than one that should be
/// the longest. Most calls are by chance, and fail here.
#[multiversion(targets("x86_64+avx2"))]
fn is_in_order(heard: &[f32], nominal: &[u16], extremes: [u16; 2]) -> bool {
    // Lengths order as their bits do, and integers vectorise where floats may not.
    let (mut longest_short, mut shortest_long) = (0, u32::MAX);
    for (cycles, &nominal) in heard.iter().map(|cycles| cycles.to_bits()).zip(nominal) {
        longest_short = longest_short.max(if nominal == extremes[0] { cycles } else { 0 });
        shortest_long = shortest_long.min(if nominal == extremes[1] { cycles } else { u32::MAX });
    }
    longest_short <= shortest_long
}

/// What the `pulses` before a lead-in are, to a block with these `lengths`.
fn before(pulses: &[f32], lengths: [f32; 2]) -> Before {
    let is_bit = |&&pulse: &&f32| lengths.iter().any(|it| (pulse / it - 1.0).abs() < ALIKE);
    if pulses.iter().any(|&pulse| pulse > Pulse::LONGEST) {
        Before::Gap
    } else if 8 * pulses.iter().filter(is_bit).count() < 7 * pulses.len() {
        Before::OtherSignal
    } else {
        Before::Data
    }
}
