//! Blocks into files: copies are merged, headers meet their data, and sub-blocks are joined.

mod draft;
mod kernal;

use crate::event::{Cause, Event, TapeFile, Unread};
use crate::judge::Objection;
use crate::loaders::kernal::Copies;
use crate::loaders::{HEADER_WAIT, RawBlock, Role, SEQUEL_WAIT};
use crate::readers::Finding;
use draft::Draft;
use kernal::KernalFiles;

/// Seconds within which signal begins with the recording, so that it was already under way.
const AT_ONCE: f64 = 0.25;
/// The pulses that a motor makes as it stops or starts, and those that a lost Kernal block leaves.
const THUMP: usize = 400;
const PART_OF_A_COPY: usize = 1500;
/// Files that take turns on the tape follow one another within so many seconds, and each has its
/// turn again within so many.
const NEXT_TURN: f64 = 0.5;
const ROUND_OF_TURNS: f64 = 10.0;

pub(crate) struct Assembler {
    keeps_ideal: bool,
    copies: Copies,
    kernal: KernalFiles,
    header: Option<RawBlock>,
    /// Unread signal has followed that header.
    is_estranged: bool,
    /// A file that the next seconds of tape may still change.
    open: Option<Open>,
    /// Files whose sub-blocks take turns with the open one's, oldest turn first.
    resting: Vec<Open>,
    /// A sub-block that was cut short, and would go on from the open file. If nothing follows it,
    /// the tape was stopped and the file is not whole. Otherwise it is damage in one place.
    cut: Option<Draft>,
    /// When the recording began, or when the signal ended that was under way then.
    start: f64,
    began_in_signal: bool,
    overruns: Vec<f64>,
    done: Vec<Draft>,
}

struct Open {
    draft: Draft,
    /// It takes more sub-blocks. Otherwise it ended with the signal, and is waiting to be sure.
    joins: bool,
    /// Its first sub-blocks came before the recording began.
    is_fragment: bool,
}

impl Open {
    fn close(mut self) -> Draft {
        if self.is_fragment {
            self.draft.object(Objection::LateStart, self.draft.span.start, 0..0);
        }
        self.draft
    }
}

impl Assembler {
    pub fn new(keeps_ideal: bool, start: f64) -> Self {
        Self {
            keeps_ideal,
            copies: Copies::default(),
            kernal: KernalFiles::new(keeps_ideal),
            header: None,
            is_estranged: false,
            open: None,
            resting: Vec::new(),
            cut: None,
            start,
            began_in_signal: false,
            overruns: Vec::new(),
            done: Vec::new(),
        }
    }

    /// Takes `findings`, and adds their events and then the files that have become final by `now`.
    pub fn take(
        &mut self,
        findings: impl Iterator<Item = Finding>,
        now: f64,
        events: &mut Vec<Event>,
    ) {
        for finding in findings {
            match finding {
                Finding::Block(block) => self.block(*block),
                Finding::Copies(copies) => self.kernal_block(copies),
                Finding::Improved(block) => events.push(Event::Block(block)),
                Finding::Reread(reread) => events.push(Event::Reread(Box::new(reread))),
                Finding::Told(event) => events.push(event),
                Finding::Unread(unread) => events.extend(self.unread(unread)),
                Finding::Overrun(at) => self.overruns.push(at),
                Finding::Idle(at) => self.idle(at),
                Finding::Unsure(at) => self.unsure(at),
                Finding::End => {
                    self.close_kernal();
                    self.join_cut();
                    self.close_turbo();
                }
            }
        }
        events.extend(self.take_files(now).map(|file| Event::File(Box::new(file))));
    }

    fn block(&mut self, mut block: RawBlock) {
        block.provenance = None;
        if !self.keeps_ideal {
            block.ideal = Vec::new();
        }
        if block.copy().is_some() {
            for copies in self.copies.add(block) {
                self.kernal_block(copies);
            }
            return;
        }
        self.close_kernal();
        match block.role {
            Role::Control => {
                let was_stopped = !block.complete;
                if was_stopped {
                    self.join_cut();
                }
                if let Some(open) = &mut self.open {
                    if was_stopped {
                        open.draft.object(Objection::Stopped, block.span.end, 0..0);
                    }
                    open.draft.take_in(Draft::from(block));
                }
            }
            Role::Header => {
                self.close_turbo();
                (self.header, self.is_estranged) = (Some(block), false);
            }
            _ => self.turbo_block(block),
        }
    }

    fn kernal_block(&mut self, copies: Vec<RawBlock>) {
        self.close_turbo();
        self.kernal.block(&copies, &mut self.done);
    }

    fn turbo_block(&mut self, block: RawBlock) {
        let (joins, waits, is_cut) =
            (block.role == Role::SubBlock, block.open_ended, !block.complete);
        let header = self.header.take_if(|_| block.role == Role::Announced);
        if joins {
            self.take_turns(&block);
        }
        let mut draft = Draft::from(block);
        if let Some(header) = header {
            if self.is_estranged && !draft.verdict.is_verified() {
                draft.object(Objection::Estranged, header.span.end, 0..0);
            }
            draft.put_under(Draft::from(header));
        }
        let is_fragment = std::mem::take(&mut self.began_in_signal)
            && joins
            && draft.span.start < self.start + AT_ONCE;
        self.part_from_cut();
        if let Some(open) = self.open.as_mut().filter(|open| joins && open.joins) {
            if is_cut && open.draft.touches(&draft) {
                return self.cut = Some(draft);
            }
            if open.draft.leads_to(&draft) {
                return open.draft.append(draft);
            }
            if open.draft.ends_with(&draft) {
                return open.draft.take_in(draft);
            }
        }
        self.close_open();
        if joins || waits {
            self.open = Some(Open { draft, joins, is_fragment });
        } else {
            self.done.push(draft);
        }
    }

    /// Makes the file that `block` belongs to the open one, if another's sub-block came between.
    fn take_turns(&mut self, block: &RawBlock) {
        let is_over = |open: &mut Open| block.locked > open.draft.span.end + ROUND_OF_TURNS;
        self.done.extend(self.resting.extract_if(.., is_over).map(Open::close));
        let gives_way = |open: &Open| {
            let Draft { label, span, .. } = &open.draft;
            label.loader == block.label.loader
                && label.file != block.label.file
                && block.locked < span.end + NEXT_TURN
        };
        let own = self.resting.iter().position(|open| open.draft.label.file == block.label.file);
        if own.is_some() || self.open.as_ref().is_some_and(gives_way) {
            self.part_from_cut();
            let own = own.map(|own| self.resting.remove(own));
            self.resting.extend(std::mem::replace(&mut self.open, own));
        }
    }

    fn join_cut(&mut self) {
        if let Some((open, cut)) = self.open.as_mut().zip(self.cut.take()) {
            open.draft.append(cut);
        }
    }

    fn part_from_cut(&mut self) {
        if let Some(draft) = self.cut.take() {
            let cut = Open { draft, joins: true, is_fragment: false };
            self.done.extend(self.open.replace(cut).map(Open::close));
        }
    }

    /// Signal that no loader took may be a lost part of the file before it. Gives its event, unless
    /// it is too little to be a block.
    fn unread(&mut self, unread: Unread) -> Option<Event> {
        let (start, end) = (unread.span.start.0, unread.span.end.0);
        self.part_from_cut();
        if start < self.start + AT_ONCE {
            (self.start, self.began_in_signal) = (end, true);
        }
        if let Some(Open { draft, joins: false, .. }) = &mut self.open
            && start - draft.span.end < SEQUEL_WAIT
        {
            let last = draft.data.len().saturating_sub(1)..draft.data.len();
            draft.object(Objection::SignalGoesOn, draft.span.end, last);
        }
        self.is_estranged |= self.header.is_some() && unread.pulses > PART_OF_A_COPY;
        if unread.pulses > PART_OF_A_COPY {
            self.kernal.unread();
        }
        (unread.pulses > THUMP).then_some(Event::Unread(unread))
    }

    fn idle(&mut self, now: f64) {
        if let Some(copies) = self.copies.expire(now) {
            self.kernal_block(copies);
        }
        if self.copies.is_empty() {
            self.kernal.expire(now, &mut self.done);
        }
        let last = self.cut.as_ref().or(self.open.as_ref().map(|open| &open.draft));
        if last.is_some_and(|last| now > last.span.end + SEQUEL_WAIT) {
            self.join_cut();
            self.done.extend(self.resting.drain(..).chain(self.open.take()).map(Open::close));
        }
        if self.header.as_ref().is_some_and(|header| now > header.span.end + HEADER_WAIT) {
            self.close_turbo();
        }
    }

    fn unsure(&mut self, now: f64) {
        if self.copies.has_outwaited_repeat(now)
            && let Some(copies) = self.copies.expire(f64::INFINITY)
        {
            self.kernal_block(copies);
        }
    }

    fn close_kernal(&mut self) {
        if let Some(copies) = self.copies.expire(f64::INFINITY) {
            self.kernal_block(copies);
        }
        self.kernal.expire(f64::INFINITY, &mut self.done);
    }

    fn close_turbo(&mut self) {
        self.done.extend(self.resting.drain(..).map(Open::close));
        self.close_open();
    }

    fn close_open(&mut self) {
        self.part_from_cut();
        self.done.extend(self.open.take().map(Open::close));
        self.done.extend(self.header.take().map(|header| Draft::from(header).without_its_data()));
    }

    fn take_files(&mut self, now: f64) -> impl Iterator<Item = TapeFile> {
        self.done.drain(..).flat_map(Draft::with_rival).map({
            let overruns = &self.overruns;
            move |mut draft| {
                let overrun = overruns.iter().find(|at| draft.span.contains(at));
                if let (Some(&at), Some(flaw)) = (overrun, draft.verdict.flaw_mut()) {
                    (flaw.cause, flaw.at) = (Cause::Overrun, at);
                }
                draft.into_file(now)
            }
        })
    }
}
