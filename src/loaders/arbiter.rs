//! Chooses among blocks that claim the same pulses: formats that look alike, and lead-ins that
//! are only part of another block's payload.

use super::block::{A_FEW_PULSES, RawBlock, Role};
use super::report::Report;
use crate::event::Status;

/// Readings that lock on this close together have locked on the same lead-in.
const SAME_START: f64 = 0.08;
/// How long the news of a block waits for a look-alike to end.
const GRACE: f64 = 0.04;
/// A pause this soon after a block, with only a trailer between, bears out its length.
const TRAILER: f64 = 0.05;
/// A reading that has run past so many firm blocks is no rival of theirs.
const MOST_LOSSES: u8 = 3;
/// Of two blocks whose checksums hold, the longer gains this support a second, up to a limit.
const REACH_A_SECOND: f64 = 500.0;
const MOST_REACH: f64 = 4.0;

/// A reading, as a rival of the others.
#[derive(Clone, Copy)]
pub(super) struct Contender {
    serial: u64,
    /// When it locked on, or finished its last block.
    since: f64,
    /// The good blocks that it has run past, the first of them from its own lead-in.
    losses: u8,
    last_loss: f64,
}

impl Contender {
    pub fn new(serial: u64, since: f64) -> Self {
        Self { serial, since, losses: 0, last_loss: f64::MIN }
    }

    pub fn has_lost(self) -> bool {
        self.losses > 0
    }

    pub fn began_with(self, other: Self) -> bool {
        (self.since - other.since).abs() < SAME_START
    }

    fn encloses(self, block: &RawBlock) -> bool {
        !self.has_lost() && self.since < block.locked - SAME_START
    }
}

struct Entry {
    block: RawBlock,
    serial: u64,
    announced: bool,
    /// Whether it beats all that it overlaps.
    stands: bool,
}

impl Entry {
    /// Whether what follows it may yet show that it is a block.
    fn awaits_gap(&self, now: f64) -> bool {
        !self.block.presence.is_proven() && now < self.block.span.end + 2.0 * TRAILER
    }
}

#[derive(Default)]
pub(super) struct Arbiter {
    entries: Vec<Entry>,
    is_weighed: bool,
}

impl Arbiter {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn enter(&mut self, from: &mut Contender, blocks: impl Iterator<Item = RawBlock>) {
        for block in blocks {
            from.since = block.span.end;
            if is_firm(&block) {
                from.losses = 0;
            }
            self.entries.push(Entry {
                block,
                serial: from.serial,
                announced: false,
                stands: false,
            });
            self.is_weighed = false;
        }
    }

    /// A pause has begun `at` that time, or the input has ended.
    pub fn pause(&mut self, at: f64) {
        for Entry { block, .. } in &mut self.entries {
            if !block.presence.is_proven() && (at - block.span.end).abs() < TRAILER {
                (block.presence, self.is_weighed) = (block.presence.with_gap_after(), false);
            }
        }
    }

    /// Nothing more will come that could prove a block.
    pub fn drop_unproven(&mut self) {
        self.entries.retain(|entry| entry.block.presence.is_proven());
    }

    /// Works out which blocks stand. It goes before the two methods below.
    pub fn weigh(&mut self) {
        if !std::mem::replace(&mut self.is_weighed, true) {
            self.entries.sort_by(|a, b| a.block.locked.total_cmp(&b.block.locked));
            let winners = self.winners();
            self.entries.iter_mut().zip(winners).for_each(|(entry, won)| entry.stands = won);
        }
    }

    /// A reading stops if it began inside a firm block, or keeps running past them.
    pub fn may_go_on(&self, rival: &mut Contender) -> bool {
        for Entry { block, .. } in
            self.entries.iter().filter(|entry| entry.stands && entry.serial != rival.serial)
        {
            let is_news = block.span.end > rival.last_loss && block.span.end > rival.since;
            if !is_firm(block) || !is_news || rival.encloses(block) {
                continue;
            }
            if rival.since > block.locked + SAME_START && rival.since < block.span.end - SAME_START
            {
                return false;
            }
            rival.losses += 1;
            rival.last_loss = block.span.end;
        }
        rival.losses < MOST_LOSSES
    }

    /// Announces the blocks that are ahead, and settles those that no rival can still beat.
    pub fn decide(&mut self, rivals: &[Contender], now: f64, reports: &mut Vec<Report>) {
        let is_contested = |entry: &Entry| {
            let ends = entry.block.span.end - A_FEW_PULSES;
            entry.awaits_gap(now)
                || rivals.iter().any(|rival| rival.serial != entry.serial && rival.since < ends)
        };
        // Blocks settle in order, and only together with all that they overlap.
        let mut settled = self.entries.iter().take_while(|entry| !is_contested(entry)).count();
        while let (done, open) = self.entries.split_at(settled)
            && let Some(tied) =
                done.iter().position(|a| open.iter().any(|b| a.block.overlaps(&b.block)))
        {
            settled = tied;
        }

        for (index, entry) in self.entries.iter_mut().enumerate() {
            let block = &entry.block;
            let is_ahead = || {
                block.is_good()
                    && now > block.span.end + GRACE
                    && !rivals.iter().any(|r| r.serial != entry.serial && r.encloses(block))
            };
            if entry.stands && !entry.announced && (index < settled || is_ahead()) {
                entry.announced = true;
                reports.push(Report::Ended(block.event(now)));
            }
        }
        let won = self.entries.drain(..settled).filter(|entry| entry.stands);
        reports.extend(won.map(|entry| Report::Settled(Box::new(entry.block))));
    }

    /// Goes through the blocks in order of time, each taking on those that stand so far.
    fn winners(&self) -> Vec<bool> {
        let mut stands = vec![false; self.entries.len()];
        let entries = self.entries.iter().enumerate();
        for (index, entry) in entries.filter(|(_, entry)| entry.block.presence.is_proven()) {
            let clashes =
                |&other: &usize| stands[other] && self.entries[other].block.overlaps(&entry.block);
            let holders: Vec<usize> = (0..index).filter(clashes).collect();
            let outcomes: Vec<_> = holders
                .iter()
                .map(|&held| contest(&self.entries[held].block, &entry.block))
                .collect();
            if outcomes.iter().all(|outcome| *outcome != Outcome::Holder) {
                for (held, outcome) in holders.into_iter().zip(outcomes) {
                    stands[held] = outcome == Outcome::Both;
                }
                stands[index] = true;
            }
        }
        stands
    }
}

#[derive(PartialEq)]
enum Outcome {
    Holder,
    Challenger,
    Both,
}

/// The challenger locked on no earlier than the holder.
fn contest(holder: &RawBlock, challenger: &RawBlock) -> Outcome {
    if challenger.locked - holder.locked < SAME_START {
        // Of two checksums that hold, the one on the shorter block is the likelier accident.
        let longer_by = challenger.span.end - holder.span.end;
        let both_verified = holder.is_verified() && challenger.is_verified();
        let reach = if both_verified {
            (longer_by * REACH_A_SECOND).clamp(-MOST_REACH, MOST_REACH) as f32
        } else {
            0.0
        };
        return if rank(challenger) + reach > rank(holder) {
            Outcome::Challenger
        } else {
            Outcome::Holder
        };
    }
    // It began inside the holder, which is either its wrapping or has overrun its own end.
    let outlasts = challenger.span.end > holder.span.end + SAME_START;
    let stands_alone = challenger.presence.follows_gap && challenger.is_verified();
    // A run in the holder's payload spells a header, a block and a checksum that holds.
    let is_run = challenger.data.array_windows().all(|[a, b]| a == b);
    if stands_alone && !holder.is_good() {
        if holder.presence.follows_gap { Outcome::Both } else { Outcome::Challenger }
    } else if is_firm(holder) || (holder.complete && !outlasts) {
        Outcome::Holder
    } else if challenger.is_verified() && !is_run || outlasts && !holder.is_good() {
        Outcome::Both
    } else {
        Outcome::Holder
    }
}

/// A link of a chain needs no checksum for this, as its neighbours bear it out.
fn is_firm(block: &RawBlock) -> bool {
    block.is_verified() || block.is_good() && matches!(block.role, Role::SubBlock | Role::Control)
}

fn rank(block: &RawBlock) -> f32 {
    block.support
        + match block.status() {
            Status::Ok | Status::Repaired => 12.0,
            Status::Unverified => 2.0,
            Status::Damaged if block.complete => 0.0,
            Status::Damaged => -3.0,
        }
}
