//! A block as a loader hands it on, before blocks are put together into files.

use std::ops::Range;

use super::kernal::copy::Copy;
use crate::event::{Block, Status};
use crate::judge::{Objection, Presence, Verdict};
use crate::pulse_store::Provenance;
use crate::units::{Machine, Seconds};

/// Seconds within which more signal is the rest of the block before it, or its next sub-block.
pub(crate) const SEQUEL_WAIT: f64 = 2.0;

/// Seconds by which blocks that only touch may seem to overlap.
pub(super) const A_FEW_PULSES: f64 = 0.002;

/// What the tape says about a payload.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Label {
    pub loader: String,
    /// In PETSCII.
    pub name: Vec<u8>,
    pub load: Option<u16>,
    pub entry: Option<u16>,
    /// Sub-blocks with different numbers belong to different files.
    pub file: u8,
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

/// The pulses between a block's last whole byte and the end of its signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tail {
    pub pulses: usize,
    /// What they spell, the last lowest.
    pub bits: u8,
    /// Silence follows, as opposed to other signal or the end of the recording.
    pub falls_silent: bool,
    /// The recording goes on, and the last pulses are flawless, as they are not in a fade.
    pub is_sharp: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct RawBlock {
    pub label: Label,
    pub role: Role,
    pub data: Vec<u8>,
    /// The length that the tape states, which a damaged block may fall short of.
    pub length: Option<usize>,
    pub verdict: Verdict,
    pub presence: Presence,
    pub notes: Vec<String>,
    /// Seconds, from the lead-in to the last pulse.
    pub span: Range<f64>,
    /// When the sync ended.
    pub locked: f64,
    /// Whether it ran to its stated end, or with none stated, ended cleanly.
    pub complete: bool,
    /// Whether it ended only because the signal did, so that more signal soon after is its rest.
    pub open_ended: bool,
    /// What followed its last whole byte, if it ended with the signal.
    pub tail: Option<Tail>,
    /// The evidence for this format, the checksum aside, as a natural log of odds.
    pub support: f32,
    pub machine: Machine,
    pub speed: f32,
    pub wander: f32,
    /// The format's pulse lengths as they played here, in cycles.
    pub alphabet: Vec<f32>,
    /// The span's pulses as they should be, in cycles.
    pub ideal: Vec<u16>,
    /// Wear has moved some of its pulses far towards another length.
    pub has_strays: bool,
    /// What it was read from, unless that is the first reading. The TAP gets those pulses.
    pub provenance: Option<Provenance>,
}

impl RawBlock {
    pub fn status(&self) -> Status {
        self.verdict.status()
    }

    pub fn is_good(&self) -> bool {
        self.verdict.is_good()
    }

    pub fn is_verified(&self) -> bool {
        self.verdict.is_verified()
    }

    /// Whether the two lay claim to the same pulses, lead-ins aside.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.locked.max(other.locked) + A_FEW_PULSES < self.span.end.min(other.span.end)
    }

    pub fn copy(&self) -> Option<&Copy> {
        if let Role::Copy(copy) = &self.role { Some(copy) } else { None }
    }

    pub fn seconds(&self) -> Range<Seconds> {
        Seconds(self.span.start.max(0.0))..Seconds(self.span.end)
    }

    /// A copy without its bytes, pulses and notes.
    pub fn outline(&self) -> Self {
        let role = match &self.role {
            Role::Copy(copy) => Role::Copy(Box::new(copy.without_bits())),
            other => other.clone(),
        };
        Self {
            role,
            label: self.label.clone(),
            data: Vec::new(),
            verdict: self.verdict.clone(),
            notes: Vec::new(),
            span: self.span.clone(),
            alphabet: self.alphabet.clone(),
            ideal: Vec::new(),
            provenance: None,
            ..*self
        }
    }

    /// Puts the whole payload in doubt.
    pub fn object(&mut self, objection: Objection, at: f64) {
        let everything = 0..self.data.len().max(self.length.unwrap_or(0));
        self.verdict.object(objection, at, vec![everything]);
    }

    pub fn event(&self, at: f64) -> Block {
        Block {
            at: Seconds(at),
            span: self.seconds(),
            loader: self.label.loader.clone(),
            status: self.status(),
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
