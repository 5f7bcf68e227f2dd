//! A file while it is being put together.

use std::ops::Range;

use crate::event::{Damage, FileKind, HeaderCode, Ideal, TapeFile};
use crate::judge::{Flaw, Objection, Verdict, joined};
use crate::loaders::{Label, RawBlock, Role};
use crate::petscii;
use crate::units::{Address, Seconds};

#[derive(Clone)]
pub(super) struct Draft {
    pub label: Label,
    pub kind: FileKind,
    pub data: Vec<u8>,
    pub header: Option<HeaderCode>,
    pub verdict: Verdict,
    pub notes: Vec<String>,
    pub span: Range<f64>,
    pub ideal: Vec<Ideal>,
    /// The computer could not put one of its blocks together from the copies on the tape.
    pub needs_clean: bool,
    /// The bytes of another good read, if they differ.
    pub rival: Option<Vec<u8>>,
}

impl From<RawBlock> for Draft {
    fn from(mut block: RawBlock) -> Self {
        if block.role == Role::Orphan {
            block.notes.push(NO_HEADER.into());
        }
        Self {
            ideal: ideal_of(&mut block).into_iter().collect(),
            label: block.label,
            kind: FileKind::Program,
            data: block.data,
            header: None,
            rival: None,
            needs_clean: false,
            verdict: block.verdict,
            notes: block.notes,
            span: block.span,
        }
    }
}

pub(super) const NO_HEADER: &str = "its header is lost, and with it the name and the address";

const NEEDS_CLEAN: &str =
    "a computer could not merge its copies; for a TAP that loads it, decode with `--clean`";

fn ideal_of(block: &mut RawBlock) -> Option<Ideal> {
    let is_worth_having = block.is_good() && !block.ideal.is_empty();
    is_worth_having
        .then(|| Ideal { span: block.seconds(), cycles: std::mem::take(&mut block.ideal) })
}

impl Draft {
    /// Makes this the data that a turbo `header` announced.
    pub fn put_under(&mut self, header: Self) {
        if let Some(flaw) = header.verdict.flaw() {
            self.object(Objection::BadHeader(flaw.cause), flaw.at, 0..0);
        }
        self.follow(header, None);
    }

    /// Takes in the header's stretch of tape, and any code that it holds.
    pub fn follow(&mut self, header: Self, header_load: Option<Address>) {
        // Past the name, a header is all one byte unless it holds code.
        let spare = header.data.get(22..).unwrap_or_default();
        if spare.array_windows().filter(|[a, b]| a != b).count() > 3 {
            self.header = Some(HeaderCode { load: header_load, data: header.data });
        }
        self.span.start = header.span.start;
        self.needs_clean |= header.needs_clean && header.verdict.is_good();
        self.ideal.splice(..0, header.ideal);
    }

    /// A turbo header whose data never came. Its own bytes are all that there is to keep.
    pub fn without_its_data(mut self) -> Self {
        self.notes.push("this is only a header; its data is lost".into());
        self.label.load = None;
        self.object(Objection::MissingBlock, self.span.end, 0..0);
        self
    }

    /// Whether `next` goes on from this in memory.
    pub fn touches(&self, next: &Self) -> bool {
        self.label.loader == next.label.loader
            && self.label.file == next.label.file
            && self.end() == next.label.load.map(usize::from)
    }

    /// Whether the two are one file. Damage stays in a file of its own.
    pub fn leads_to(&self, next: &Self) -> bool {
        self.touches(next)
            && self.verdict.is_good() == next.verdict.is_good()
            && self.verdict.doubtful().iter().all(|range| range.end <= self.data.len())
    }

    pub fn append(&mut self, next: Self) {
        self.verdict.append(next.verdict, self.data.len());
        self.data.extend(next.data);
        self.label.entry = next.label.entry.or(self.label.entry);
        self.span.end = next.span.end;
        self.needs_clean |= next.needs_clean;
        self.ideal.extend(next.ideal);
        let is_new = |note: &String| !self.notes.contains(note);
        let notes: Vec<String> = next.notes.into_iter().filter(is_new).collect();
        self.notes.extend(notes);
    }

    /// Whether `next` only repeats this file's last sub-block, as some loaders do for safety.
    pub fn ends_with(&self, next: &Self) -> bool {
        self.label.loader == next.label.loader
            && self.label.file == next.label.file
            && self.end() == next.end()
            && self.data.ends_with(&next.data)
            && self.verdict.is_good()
            && next.verdict.is_good()
    }

    fn end(&self) -> Option<usize> {
        self.label.load.map(|load| usize::from(load) + self.data.len())
    }

    /// Takes in the stretch of a block that adds none of its bytes.
    pub fn take_in(&mut self, block: Self) {
        self.span.end = block.span.end;
        self.ideal.extend(block.ideal);
    }

    pub fn object(&mut self, objection: Objection, at: f64, doubtful: Range<usize>) {
        self.verdict.object(objection, at, vec![doubtful]);
    }

    /// This file, and then the read that is in conflict with it.
    pub fn with_rival(mut self) -> impl Iterator<Item = Self> {
        let rival = self.rival.take().filter(|_| self.kind == FileKind::Program);
        let rival = rival.map(|data| Self { data, ideal: Vec::new(), ..self.clone() });
        std::iter::once(self).chain(rival)
    }

    pub fn into_file(mut self, now: f64) -> TapeFile {
        self.notes.extend(self.verdict.notes().iter().copied().map(str::to_owned));
        let needs_clean = self.needs_clean && self.verdict.is_good();
        self.notes.extend(needs_clean.then(|| NEEDS_CLEAN.to_owned()));
        let damage = |flaw: &Flaw| Damage {
            doubtful: joined(flaw.doubtful.clone()),
            at: Seconds(flaw.at),
            cause: flaw.cause,
        };
        TapeFile {
            at: Seconds(now),
            span: Seconds(self.span.start.max(0.0))..Seconds(self.span.end),
            loader: self.label.loader,
            name: petscii::name(&self.label.name),
            raw_name: self.label.name,
            kind: self.kind,
            load: self.label.load.map(Address),
            entry: self.label.entry.map(Address),
            data: self.data,
            header: self.header,
            status: self.verdict.status(),
            damage: self.verdict.flaw().map(damage),
            notes: self.notes,
            needs_clean,
            ideal: self.ideal,
        }
    }
}
