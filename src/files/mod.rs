//! Blocks into files: copies are merged, headers meet their data, and sub-blocks are joined.

mod draft;
mod kernal;

use crate::event::{Cause, Event, TapeFile, Unread};
use crate::loaders::kernal::Copies;
use crate::loaders::{RawBlock, Role, SEQUEL_WAIT};
use crate::readers::Finding;
use draft::Draft;
use kernal::KernalFiles;

/// How long a turbo header waits for its data.
const DATA_WAIT: f64 = 12.0;
/// The pulses that a motor makes as it stops or starts, and those that a lost Kernal block leaves.
const THUMP: usize = 400;
const PART_OF_A_COPY: usize = 1500;

pub(crate) struct Assembler {
    keeps_ideal: bool,
    copies: Copies,
    kernal: KernalFiles,
    header: Option<RawBlock>,
    /// A file that the next seconds of tape may still change.
    open: Option<Open>,
    overruns: Vec<f64>,
    done: Vec<Draft>,
}

struct Open {
    draft: Draft,
    /// It takes more sub-blocks. Otherwise it ended with the signal, and is waiting to be sure.
    joins: bool,
}

impl Assembler {
    pub fn new(keeps_ideal: bool) -> Self {
        Self {
            keeps_ideal,
            copies: Copies::default(),
            kernal: KernalFiles::new(keeps_ideal),
            header: None,
            open: None,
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
                Finding::Unread(unread) => events.extend(self.unread(unread)),
                Finding::Overrun(at) => self.overruns.push(at),
                Finding::Idle(at) => self.idle(at),
                Finding::Unsure(at) => self.unsure(at),
                Finding::End => {
                    self.close_kernal();
                    self.close_turbo();
                }
            }
        }
        events.extend(self.take_files(now).map(|file| Event::File(Box::new(file))));
    }

    fn block(&mut self, mut block: RawBlock) {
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
                if let Some(open) = &mut self.open {
                    open.draft.take_in(Draft::from(block));
                }
            }
            Role::Header => {
                self.close_turbo();
                self.header = Some(block);
            }
            _ => self.turbo_block(block),
        }
    }

    fn kernal_block(&mut self, copies: Vec<RawBlock>) {
        self.close_turbo();
        self.kernal.block(&copies, &mut self.done);
    }

    fn turbo_block(&mut self, block: RawBlock) {
        let (joins, waits) = (block.role == Role::SubBlock, block.open_ended);
        let header = self.header.take_if(|_| block.role == Role::Announced);
        let mut draft = Draft::from(block);
        if let Some(header) = header {
            draft.put_under(Draft::from(header));
        }
        if let Some(open) = self.open.as_mut().filter(|open| joins && open.joins) {
            if open.draft.leads_to(&draft) {
                return open.draft.append(draft);
            }
            if open.draft.ends_with(&draft) {
                return open.draft.take_in(draft);
            }
        }
        self.close_turbo();
        if joins || waits {
            self.open = Some(Open { draft, joins });
        } else {
            self.done.push(draft);
        }
    }

    /// Signal that no loader took may be a lost part of the file before it. Gives its event, unless
    /// it is too little to be a block.
    fn unread(&mut self, unread: Unread) -> Option<Event> {
        if let Some(Open { draft, joins: false }) = &mut self.open
            && unread.span.start.0 - draft.span.end < SEQUEL_WAIT
        {
            draft.spoil(
                Cause::Dropout,
                draft.span.end,
                draft.data.len().saturating_sub(1)..draft.data.len(),
            );
        }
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
        if self.open.as_ref().is_some_and(|open| now > open.draft.span.end + SEQUEL_WAIT) {
            self.done.extend(self.open.take().map(|open| open.draft));
        }
        if self.header.as_ref().is_some_and(|header| now > header.span.end + DATA_WAIT) {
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
        self.done.extend(self.open.take().map(|open| open.draft));
        self.done.extend(self.header.take().map(|header| Draft::from(header).without_its_data()));
    }

    fn take_files(&mut self, now: f64) -> impl Iterator<Item = TapeFile> {
        self.done.drain(..).flat_map(Draft::with_rival).map({
            let overruns = &self.overruns;
            move |mut draft| {
                let overrun = overruns.iter().find(|at| draft.span.contains(at));
                if let (Some(&at), Some(flaw)) = (overrun, &mut draft.flaw) {
                    (flaw.cause, flaw.at) = (Cause::Overrun, at);
                }
                draft.into_file(now)
            }
        })
    }
}
