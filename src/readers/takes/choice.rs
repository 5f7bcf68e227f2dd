//! Chooses among the blocks that several takes, and their spliced pulses, gave for each place.

use std::ops::Range;

use crate::event::Status;
use crate::judge::{Objection, differences};
use crate::loaders::{RawBlock, Role};
use crate::readers::preference::trusted_bytes;

/// Blocks of two takes whose syncs end this close together are the same block.
const SAME_START: f64 = 0.1;
/// Blocks that overlap by more seconds than this are no neighbours with inexact times.
const SAME_PLACE: f64 = 0.3;
/// What a byte counts for with a checksum and without. A much longer block still wins.
const VERIFIED_WORTH: usize = 9;
const UNVERIFIED_WORTH: usize = 8;

/// A turbo block, or all the copies of a Kernal block, on the first take's time.
pub(super) struct Candidate {
    pub blocks: Vec<RawBlock>,
    pub origin: Origin,
}

/// The number of a take, or of one way to splice them all.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Take(usize),
    Splice(usize),
}

impl Candidate {
    pub fn span(&self) -> Range<f64> {
        let end = self.blocks.iter().map(|block| block.span.end).fold(f64::MIN, f64::max);
        self.blocks.iter().map(|block| block.locked).fold(end, f64::min)..end
    }

    pub fn is_kernal(&self) -> bool {
        self.blocks.iter().any(|block| block.copy().is_some())
    }

    pub fn is_good(&self) -> bool {
        self.blocks.iter().any(RawBlock::is_good)
    }

    fn is_as_read(&self) -> bool {
        matches!(self.origin, Origin::Take(_))
    }

    /// Times from different takes are not exact, so neighbours may overlap a little.
    fn shares_place(&self, other: &Self) -> bool {
        let (own, other) = (self.span(), other.span());
        let shorter = (own.end - own.start).min(other.end - other.start);
        own.end.min(other.end) - own.start.max(other.start) > (shorter / 2.0).min(SAME_PLACE)
    }

    /// A longer block goes first, as a shorter one may be only a piece of it.
    fn rank(&self) -> (bool, bool, usize, Option<Status>, bool) {
        let size = |block: &RawBlock| {
            trusted_bytes(block)
                * if block.is_verified() { VERIFIED_WORTH } else { UNVERIFIED_WORTH }
        };
        (
            self.is_good(),
            self.blocks.iter().all(|block| block.role != Role::Orphan),
            self.blocks.iter().map(size).sum(),
            self.blocks.iter().map(RawBlock::status).max(),
            self.is_as_read(),
        )
    }

    /// Takes in a candidate for the same place that ranks no higher.
    fn absorb(&mut self, other: Self) {
        if self.is_kernal() && other.is_kernal() {
            // Spliced copies hold nothing that their sources do not, unless they are whole.
            if other.is_as_read() {
                if !self.is_as_read() {
                    self.blocks.retain(|block| block.is_good() && !other.is_good());
                    self.origin = other.origin;
                }
                self.blocks.extend(other.blocks);
            }
        } else if self.origin != other.origin && self.is_as_read() == other.is_as_read() {
            for rival in other.blocks {
                if self.blocks.iter().all(|own| conflict(own, &rival)) {
                    self.blocks.push(rival);
                }
            }
        }
    }

    /// Marks turbo blocks that stand side by side as being in conflict.
    fn declare_conflict(&mut self) {
        let [first, second, ..] = &self.blocks[..] else { return };
        let doubtful = differences(&first.data, &second.data);
        for block in &mut self.blocks {
            block.verdict.object(Objection::Conflict, block.locked, doubtful.clone());
        }
        // These make no file of their own, so there is nothing to compare.
        self.blocks.dedup_by(|_, first| matches!(first.role, Role::Header | Role::Control));
    }
}

fn conflict(own: &RawBlock, rival: &RawBlock) -> bool {
    let is_only_shorter = rival.open_ended && own.data.starts_with(&rival.data);
    let has_other_address = own.label.load != rival.label.load && rival.role != Role::Orphan;
    (own.data != rival.data || has_other_address)
        && own.is_good()
        && rival.is_good()
        && own.is_verified() == rival.is_verified()
        && (own.locked - rival.locked).abs() < SAME_START
        && !is_only_shorter
}

/// One candidate for each place, in order of time.
pub(super) fn choose(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    candidates.sort_by_cached_key(|candidate| std::cmp::Reverse(candidate.rank()));
    let mut chosen: Vec<Candidate> = Vec::new();
    for candidate in candidates {
        let start = candidate.span().start;
        let place = chosen.partition_point(|other| other.span().start < start);
        let near = place.saturating_sub(1)..chosen.len().min(place + 2);
        match chosen[near].iter_mut().find(|other| other.shares_place(&candidate)) {
            Some(holder) => holder.absorb(candidate),
            None => chosen.insert(place, candidate),
        }
    }
    // One take may have had a block's first copy and another its repeat, which a third ties together.
    chosen.dedup_by(|next, last| {
        let is_same = last.is_kernal() && next.is_kernal() && last.shares_place(next);
        if is_same {
            last.blocks.append(&mut next.blocks);
        }
        is_same
    });
    chosen.iter_mut().filter(|chosen| !chosen.is_kernal()).for_each(Candidate::declare_conflict);
    chosen
}
