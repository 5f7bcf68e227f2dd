//! The status of a block or a file. Nothing outside the judge can set one.

use std::ops::Range;

use super::evidence::Evidence;
use super::objection::{Objection, Ruling};
use crate::event::{Cause, Status};

/// What is wrong with a block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Flaw {
    pub cause: Cause,
    pub at: f64,
    /// Offsets in the payload.
    pub doubtful: Vec<Range<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    status: Status,
    /// Present exactly when it is damaged.
    flaw: Option<Flaw>,
    notes: Vec<&'static str>,
    is_borrowed: bool,
}

impl Verdict {
    /// `blame` is asked only if the block is damaged.
    pub fn of(evidence: Evidence, blame: impl FnOnce() -> Flaw) -> Self {
        let (status, note) = evidence.status();
        let flaw = (status == Status::Damaged).then(blame);
        Self { status, flaw, notes: note.into_iter().collect(), is_borrowed: false }
    }

    /// The verdict on something of which nothing is known but `objection`.
    pub fn against(objection: Objection, at: f64, doubtful: Vec<Range<usize>>) -> Self {
        let mut verdict =
            Self { status: Status::Ok, flaw: None, notes: Vec::new(), is_borrowed: false };
        verdict.object(objection, at, doubtful);
        verdict
    }

    pub fn status(&self) -> Status {
        self.status
    }

    pub fn is_good(&self) -> bool {
        self.status != Status::Damaged
    }

    pub fn is_verified(&self) -> bool {
        self.status >= Status::Repaired
    }

    /// Whether its holes hold a guess, which is better than holes.
    pub fn is_borrowed(&self) -> bool {
        self.is_borrowed
    }

    pub fn flaw(&self) -> Option<&Flaw> {
        self.flaw.as_ref()
    }

    /// For moving the flaw to other offsets or another time.
    pub fn flaw_mut(&mut self) -> Option<&mut Flaw> {
        self.flaw.as_mut()
    }

    pub fn doubtful(&self) -> &[Range<usize>] {
        self.flaw.as_ref().map_or(&[], |flaw| &flaw.doubtful)
    }

    pub fn notes(&self) -> &[&'static str] {
        &self.notes
    }

    /// It took more than the first reading.
    pub fn mended(&mut self) {
        self.status = self.status.min(Status::Repaired);
    }

    /// The trouble begins `at` that time, and puts the bytes `doubtful` in doubt.
    pub fn object(&mut self, objection: Objection, at: f64, doubtful: Vec<Range<usize>>) {
        let Ruling(status, cause, note) = objection.ruling();
        self.status = self.status.min(status);
        self.is_borrowed |= matches!(objection, Objection::Borrowed(_));
        if status == Status::Damaged {
            let flaw = self.flaw.get_or_insert(Flaw { cause, at, doubtful: Vec::new() });
            flaw.doubtful.extend(doubtful);
        }
        self.note(note);
    }

    /// Takes in the verdict on bytes that follow at `offset`. A file is as good as its worst part.
    pub fn append(&mut self, next: Self, offset: usize) {
        self.status = self.status.min(next.status);
        if let Some(Flaw { cause, at, doubtful }) = next.flaw {
            let moved = doubtful.iter().map(|range| range.start + offset..range.end + offset);
            self.object(Objection::PartOf(cause), at, moved.collect());
        }
        next.notes.into_iter().for_each(|note| self.note(note));
    }

    fn note(&mut self, note: &'static str) {
        if !note.is_empty() && !self.notes.contains(&note) {
            self.notes.push(note);
        }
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
