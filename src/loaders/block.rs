//! A block as a loader hands it on, before blocks are put together into files.

use std::ops::Range;

use super::kernal::copy::Copy;
use crate::event::{Block, Cause, Status};
use crate::units::{Machine, Seconds};

/// Seconds within which more signal is the rest of the block before it, or its next sub-block.
pub(crate) const SEQUEL_WAIT: f64 = 2.0;

/// What the tape says about a payload.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Label {
    pub loader: String,
    /// In PETSCII.
    pub name: Vec<u8>,
    pub load: Option<u16>,
    pub entry: Option<u16>,
}

/// The part that a block plays in a file.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Role {
    /// A file in itself.
    #[default]
    Whole,
    /// One file with the sub-blocks that it follows in memory.
    SubBlock,
    /// No file: it announces the next block, whose loader finds it through `PriorBlocks`.
    Header,
    /// The block that a header announced. It is no better than that header.
    Announced,
    /// A block that should have had a header.
    Orphan,
    /// No file: it only steers the loader.
    Control,
    /// One of the Kernal's two copies, or a piece of one.
    Copy(Box<Copy>),
}

/// What is wrong with a block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Flaw {
    pub cause: Cause,
    pub at: f64,
    /// Offsets in the payload.
    pub doubtful: Vec<Range<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) struct RawBlock {
    pub label: Label,
    pub role: Role,
    pub data: Vec<u8>,
    /// The length that the tape states, which a damaged block may fall short of.
    pub length: Option<usize>,
    pub status: Status,
    /// Present exactly when it is damaged.
    pub flaw: Option<Flaw>,
    pub notes: Vec<String>,
    /// Seconds, from the lead-in to the last pulse.
    pub span: Range<f64>,
    /// When the sync ended.
    pub locked: f64,
    /// Whether it ran to its stated end, or with none stated, ended cleanly.
    pub complete: bool,
    /// Whether it ended only because the signal did, so that more signal soon after is its rest.
    pub open_ended: bool,
    /// The evidence for this format, the checksum aside, as a natural log of odds.
    pub support: f32,
    pub machine: Machine,
    pub speed: f32,
    pub wander: f32,
    /// The format's pulse lengths as they played here, in cycles.
    pub alphabet: Vec<f32>,
    /// The span's pulses as they should be, in cycles.
    pub ideal: Vec<u16>,
}

impl RawBlock {
    pub fn is_good(&self) -> bool {
        self.status != Status::Damaged
    }

    pub fn is_verified(&self) -> bool {
        self.status >= Status::Repaired
    }

    /// Whether the two lay claim to the same pulses, lead-ins aside.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.locked.max(other.locked) + 0.002 < self.span.end.min(other.span.end)
    }

    pub fn copy(&self) -> Option<&Copy> {
        if let Role::Copy(copy) = &self.role { Some(copy) } else { None }
    }

    pub fn seconds(&self) -> Range<Seconds> {
        Seconds(self.span.start.max(0.0))..Seconds(self.span.end)
    }

    /// Marks the whole payload as in doubt.
    pub fn spoil(&mut self, cause: Cause, at: f64) {
        self.status = Status::Damaged;
        let everything = 0..self.data.len().max(self.length.unwrap_or(0));
        self.flaw = Some(Flaw { cause, at, doubtful: vec![everything] });
    }

    pub fn event(&self, at: f64) -> Block {
        Block {
            at: Seconds(at),
            span: self.seconds(),
            loader: self.label.loader.clone(),
            status: self.status,
            speed: self.speed,
            wander: self.wander,
            machine: self.machine,
        }
    }
}

/// The mean and the spread of a loader's speed over a block.
#[derive(Clone, Copy, Default)]
pub(super) struct SpeedLog {
    count: f32,
    sum: f32,
    squares: f32,
}

impl SpeedLog {
    pub fn add(&mut self, speed: f32) {
        self.count += 1.0;
        self.sum += speed - 1.0;
        self.squares += (speed - 1.0).powi(2);
    }

    pub fn mean(self) -> f32 {
        1.0 + self.sum / self.count.max(1.0)
    }

    /// The peak of a sine wave with the same spread, as a share of the mean.
    pub fn wander(self) -> f32 {
        let variance = self.squares / self.count.max(1.0) - (self.mean() - 1.0).powi(2);
        (2.0 * variance.max(0.0)).sqrt() / self.mean()
    }
}

/// The offsets at which two payloads differ.
pub(crate) fn differences(a: &[u8], b: &[u8]) -> Vec<Range<usize>> {
    let differing = (0..a.len().max(b.len())).filter(|&at| a.get(at) != b.get(at));
    joined(differing.map(|at| at..at + 1).collect())
}

/// Sorts ranges and joins those that touch.
pub(crate) fn joined(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        if touches {
            last.end = last.end.max(next.end);
        }
        touches
    });
    ranges
}
