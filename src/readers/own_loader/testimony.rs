//! Makes blocks of a loader's runs, with the evidence that the judge needs.

use std::collections::BTreeSet;
use std::ops::Range;

use super::ID;
use super::deck::Deck;
use super::placement::{Placed, Placement};
use super::runs::Run;
use super::snapper::Heard;
use crate::event::Cause;
use crate::judge::{Check, Ending, Evidence, Flaw, Objection, Presence, Verdict, joined};
use crate::loaders::{Doubts, Extent, Label, RawBlock, Role};
use crate::machine::Checked;
use crate::units::Machine;

/// The pulses before a payload that may hold its address and length.
const HEADER: u32 = 160;
/// A pause with so many pulses between it and a payload comes before a lead-in. The first few of
/// them are the motor's.
const LEAD_IN: u32 = 64;
const THUMP: u32 = 24;
/// The pulses that may come between a byte's last bit and its store.
const MOST_DELAY: u32 = 2;
/// So many different bytes, and three in four of them, show how a loader spells.
const SPELLINGS: usize = 8;

/// What one block hands on to the next.
#[derive(Clone, Default)]
pub(super) struct Witness {
    /// The number of the pulse after the last block.
    pub end: u32,
    /// The loader may have lost count of the pulses, and nothing has put it right since.
    is_astray: bool,
    /// The address after the last block that was no patch.
    due: Option<usize>,
    placement: Placement,
}

impl Witness {
    /// The blocks of `runs`. The last `is_cut` if the signal ended inside it.
    pub fn blocks(&mut self, deck: &Deck, runs: &[&Run], is_cut: bool) -> Vec<RawBlock> {
        let all = self.placement.place(runs);
        let block = |(index, placed): (usize, &Placed)| {
            // The loader was still in step if the tape then named the very address that was due.
            let next = all[index + 1..].iter().find(|next| !next.is_patch);
            let due = if placed.is_patch { self.due } else { Some(placed.end()) };
            let ending = match next {
                Some(next) if next.run.is_addressed && due == Some(next.load.into()) => {
                    Ending::Counted
                }
                _ if is_cut && index + 1 == all.len() => Ending::CutShort,
                _ => Ending::Stated,
            };
            self.block(deck, placed, ending)
        };
        all.iter().enumerate().map(block).collect()
    }

    pub fn block(&mut self, deck: &Deck, placed: &Placed, ending: Ending) -> RawBlock {
        let (run, size) = (placed.run, placed.data.len());
        let (payload, check) = (run.pulses(), check(deck, run));
        let header = self.header(deck, payload.start);
        let is_due = self.due == Some(placed.load.into()) && (run.is_addressed || check.holds());
        let is_placed = is_due || ending == Ending::Counted;
        self.is_astray &= !is_placed;
        let (before, within) = (deck.heard(header.clone()), deck.heard(payload.clone()));
        let mut doubts = Doubts::default();
        // Had a pulse been lost in the header, the checksum would not hold.
        let matters = |heard: &&Heard| !is_placed && (!heard.is_wild || !check.holds());
        before.iter().filter(matters).for_each(|heard| note(&mut doubts, heard));
        let first_pulse = doubts.pulses;
        within.iter().for_each(|heard| note(&mut doubts, heard));
        // Whatever frames the bytes is not looked at, so it earns no trust.
        let bytes = within.len().div_ceil(8).max(1);
        let extent = Extent { first_pulse, pulses_a_byte: 8, bytes, header_is_checked: false };
        let mut risk = doubts.risk(check != Check::None, extent);
        risk.has_hole |= check == Check::None && is_misread(deck, run);

        let span = deck.time_of(header.start)..deck.time_of(payload.end);
        let locked = deck.time_of(payload.start);
        let is_cut = ending == Ending::CutShort;
        let mut verdict = Verdict::of(Evidence { ending, check, risk }, || {
            let cause = if check == Check::Fails { Cause::Checksum } else { Cause::Noise };
            let mut flaw = doubts.blame(extent).unwrap_or(match ending {
                Ending::CutShort => Flaw { cause: Cause::CutShort, at: span.end, doubtful: vec![] },
                _ => Flaw { cause, at: locked, doubtful: vec![0..bytes; 1] },
            });
            let place = |range: &Range<usize>| {
                let (start, end) = (range.start * size / bytes, (range.end * size).div_ceil(bytes));
                match run.is_downward {
                    _ if placed.is_moved => 0..size,
                    true => size - end..size - start,
                    false => start..end,
                }
            };
            flaw.doubtful = joined(flaw.doubtful.iter().map(place).collect());
            flaw
        });
        if check == Check::None && (self.is_astray || deck.has_damaged_boot) {
            let objection = if self.is_astray {
                Objection::Slipped
            } else {
                Objection::BadHeader(Cause::Noise)
            };
            verdict.object(objection, locked, vec![0..size; 1]);
        }
        self.is_astray = !verdict.is_verified() && (self.is_astray || is_cut || risk.may_mislead());
        self.end = self.end.max(payload.end);

        if !placed.is_patch {
            self.due = Some(placed.end());
        }

        let (load, data) = (Some(placed.load), placed.data.clone());
        RawBlock {
            label: Label { loader: ID.into(), load, ..Label::default() },
            role: if placed.is_patch { Role::Control } else { Role::SubBlock },
            length: Some(data.len()),
            data,
            verdict,
            presence: Presence::CERTAIN,
            notes: Vec::new(),
            span,
            locked,
            complete: !is_cut,
            open_ended: false,
            tail: None,
            support: 0.0,
            machine: Machine::C64,
            speed: deck.speed.unwrap_or(1.0),
            wander: 0.0,
            alphabet: within.first().map(|heard| heard.lengths.to_vec()).unwrap_or_default(),
            ideal: Vec::new(),
            has_strays: false,
            provenance: None,
        }
    }

    /// The pulses that may have steered the loader to a payload at `start`.
    fn header(&mut self, deck: &Deck, start: u32) -> Range<u32> {
        let gap = deck.heard(self.end..start);
        let since_pause = gap.iter().rev().position(|heard| heard.pulse.is_pause());
        let mut length = HEADER.min(gap.len() as u32);
        if let Some(pulses) = since_pause.map(|it| it as u32).filter(|&it| it >= LEAD_IN) {
            (self.is_astray, length) = (false, length.min(pulses - THUMP));
        }
        start - length..start
    }
}

fn note(doubts: &mut Doubts, heard: &Heard) {
    let Heard { at, pulse, lengths: [own, other], .. } = *heard;
    if heard.is_wild {
        doubts.hole(pulse.cycles, at);
    } else {
        doubts.weigh_slip(pulse.cycles, heard.error(), || [own.min(other), own.max(other)], at);
        doubts.bit(heard.error(), own > other, pulse, at);
    }
    doubts.pulses += 1;
}

/// What the loader's checksum said. An unpacker's tests can look like one, but of a few bytes only.
fn check(deck: &Deck, run: &Run) -> Check {
    let count =
        |result| run.bytes.iter().filter(|it| deck.c64.taint().checked(it.tag) == result).count();
    if count(Checked::Passed) == run.bytes.len() {
        Check::Holds
    } else if 2 * count(Checked::Failed) > run.bytes.len() {
        Check::Fails
    } else {
        Check::None
    }
}

/// Whether most bytes spell their pulses plainly, and some do not. Then the loader's threshold lies
/// too near to a pulse length, and clean pulses prove nothing.
fn is_misread(deck: &Deck, run: &Run) -> bool {
    let lengths = || deck.heard(run.pulses()).iter().map(|heard| heard.lengths[0]);
    let middle = lengths().fold(f32::MAX, f32::min).midpoint(lengths().fold(0.0, f32::max));
    let spelled = |delay: u32| -> BTreeSet<(u8, u8)> {
        let bits = |end: u32| {
            let pulses = deck.heard(end.saturating_sub(8)..end).iter();
            pulses.fold(0, |bits, heard| bits << 1 | u8::from(heard.pulse.cycles > middle))
        };
        run.bytes.iter().map(|byte| (bits(byte.pulse.saturating_sub(delay)), byte.value)).collect()
    };
    for pairs in (0..=MOST_DELAY).map(spelled).filter(|pairs| pairs.len() >= SPELLINGS) {
        for order in [std::convert::identity, u8::reverse_bits] {
            let mut keys = [0; 256];
            pairs.iter().for_each(|&(bits, value)| keys[usize::from(order(bits) ^ value)] += 1);
            let plain = keys.into_iter().max().unwrap_or(0);
            if 4 * plain >= 3 * pairs.len() {
                return plain < pairs.len();
            }
        }
    }
    false
}
