//! Finds where each stretch that the loaders could not vouch for ends, and hands it to the readers.

use std::borrow::Cow;
use std::ops::Range;
use std::slice;

use super::context::Context;
use super::finding::Finding;
use super::graft::{best_pulses, steady};
use super::history::{SOME_DATA, remainder};
use super::own_loader::OwnLoader;
use super::preference::prefer;
use super::reader::{FurtherReader, Stretch};
use super::takes::Take;
use crate::event::Event;
use crate::loaders::{Loaders, RawBlock, Role};
use crate::units::{Clock, Pulse};

// All of these are seconds of tape.
/// The lead-in that is kept in case the block behind it needs a further reading: the Kernal's.
const LEAD_IN: f64 = 14.0;
/// Sound for this long before a lead-in means that it may lie inside other data.
const UNBROKEN: f64 = 0.25;
/// How far back an idle moment looks for data. It spans several groups of pulses.
const LATELY: f64 = 0.5;
/// A pause that ends a stretch. With the treble gone, a run of short pulses sounds like a pause.
const LONG_PAUSE: f64 = 2.5;
/// One that does so where a block has just run to its end, or in a stretch that has grown long.
const SHORT_PAUSE: f64 = 0.4;
const LONG_STRETCH: f64 = 60.0;
/// A block has just ended if no more sound than this, a trailer's, has followed it.
const TRAILER: f64 = 0.3;
/// A stretch ends here even with no pause, while the history still holds all of it.
const LONGEST_STRETCH: f64 = 400.0;

/// What the first reading has to say, in the order of the tape.
pub(crate) enum News<'a> {
    Pulses {
        span: Range<f64>,
        pulses: Cow<'a, [Pulse]>,
        /// As [`Signal::level`](crate::Signal::level), or zero.
        level: f32,
    },
    Block(Box<RawBlock>),
    /// Every block so far has been handed over, and no loader is inside another.
    Idle,
    Overrun(f64),
    End,
}

impl News<'_> {
    /// The same, for another thread.
    pub fn into_owned(self) -> News<'static> {
        match self {
            Self::Pulses { span, pulses, level } => {
                News::Pulses { span, pulses: pulses.into_owned().into(), level }
            }
            Self::Block(block) => News::Block(block),
            Self::Idle => News::Idle,
            Self::Overrun(at) => News::Overrun(at),
            Self::End => News::End,
        }
    }
}

pub(crate) struct Readers {
    context: Context,
    readers: Vec<Box<dyn FurtherReader>>,
    own_loader: OwnLoader,
    start: f64,
    /// The tape from here to `now` is not dealt with yet.
    from: f64,
    now: f64,
    /// Its blocks, none of which can be taken as it is.
    failed: Vec<RawBlock>,
    has_data: bool,
}

impl Readers {
    /// One take of several keeps all its pulses, for the merge.
    pub fn new(
        readers: Vec<Box<dyn FurtherReader>>,
        own_loader: OwnLoader,
        loaders: Loaders,
        clock: Clock,
        start: f64,
        is_take: bool,
    ) -> Self {
        let context = Context::new(loaders, clock.hertz(), !is_take);
        Self {
            context,
            readers,
            own_loader,
            start,
            from: start,
            now: start,
            failed: Vec::new(),
            has_data: false,
        }
    }

    /// How far the tape has played.
    pub fn now(&self) -> f64 {
        self.now
    }

    pub fn take(&mut self, news: News, findings: &mut Vec<Finding>) {
        let first = findings.len();
        self.review(news, findings);
        self.own_loader.sift(&self.context, self.now, findings, first);
    }

    fn review(&mut self, news: News, findings: &mut Vec<Finding>) {
        match news {
            News::Pulses { span, pulses, level } => {
                self.now = span.end;
                return self.context.history.push(span, &pulses, level);
            }
            News::Block(mut block) if block.is_good() && !self.is_unsettled(&block) => {
                self.close(block.span.start.max(self.from), findings);
                self.graft(&(self.from..block.span.end), slice::from_mut(&mut block), findings);
                self.from = self.from.max(block.span.end);
                self.accept(block, findings);
            }
            News::Block(block) => self.failed.push(*block),
            News::Idle => self.idle(findings),
            News::Overrun(at) => {
                self.context.overruns.push(at);
                findings.push(Finding::Overrun(at));
            }
            News::End => {
                self.close(self.now, findings);
                findings.push(Finding::End);
            }
        }
        self.readers.iter_mut().for_each(|reader| reader.release_before(self.from));
    }

    /// The whole tape, and what was found on it, as one take of several.
    pub fn into_take(self, findings: Vec<Finding>) -> Take {
        Take::new(self.context, self.start..self.now, findings)
    }

    /// Whether a good block depends on what a further reading makes of the tape before it: its
    /// header may be there, or a block whose payload it only is.
    fn is_unsettled(&self, block: &RawBlock) -> bool {
        let (history, start) = (&self.context.history, block.span.start);
        let before = (start - UNBROKEN).max(self.from)..start;
        let follows_sound = history.within(&before).count() > 1
            && history.within(&before).all(|group| group.sound == group.span);
        let follows_trouble =
            !self.failed.is_empty() || history.changes(&(self.from..start)) >= SOME_DATA;
        match block.role {
            Role::Orphan => true,
            Role::Announced => !self.failed.is_empty(),
            Role::Copy(_) => false,
            _ => follows_sound && follows_trouble,
        }
    }

    fn idle(&mut self, findings: &mut Vec<Finding>) {
        let (history, now) = (&self.context.history, self.now);
        self.has_data |= history.changes_since((now - LATELY).max(self.from)) > SOME_DATA / 3;
        if self.has_data || !self.failed.is_empty() {
            if !self.has_stretch_ended() {
                if self.failed.iter().all(|block| block.copy().is_none()) {
                    findings.push(Finding::Unsure(now));
                }
                return;
            }
            self.close(now, findings);
        }
        self.from = self.from.max(now - LEAD_IN);
        findings.push(Finding::Idle(now));
    }

    fn has_stretch_ended(&self) -> bool {
        let (silence, length) = (self.context.history.silence, self.now - self.from);
        let has_just_ended =
            |block: &RawBlock| block.complete && self.now - block.span.end < silence + TRAILER;
        let is_due = self.failed.last().is_some_and(has_just_ended) || length > LONG_STRETCH;
        let reaches = self.readers.iter().map(|reader| reader.reach());
        silence >= if is_due { SHORT_PAUSE } else { LONG_PAUSE }
            || length >= reaches.fold(LONGEST_STRETCH, f64::min)
    }

    /// Deals with the tape up to `end`.
    fn close(&mut self, end: f64, findings: &mut Vec<Finding>) {
        let (span, mut blocks) = (self.from..end, std::mem::take(&mut self.failed));
        (self.from, self.has_data) = (end, false);
        blocks.retain(|block| block.is_good() || !self.context.history.is_echo(&block.span));
        if blocks.is_empty() && self.context.history.changes(&span) < SOME_DATA {
            return;
        }
        for reader in &mut self.readers {
            let stretch = Stretch { span: span.clone(), blocks: &blocks, now: self.now };
            let offers = reader.read(&mut self.context, &stretch);
            for offer in
                offers.into_iter().filter(|offer| !self.context.history.is_echo(&offer.span))
            {
                findings.extend(prefer(&mut blocks, offer, self.now).map(Finding::Improved));
            }
        }
        self.graft(&span, &mut blocks, findings);
        findings.extend(self.context.warnings.drain(..).map(Event::Problem).map(Finding::Told));
        let mut gaps =
            remainder(&span, blocks.iter().map(|block| block.span.clone())).into_iter().peekable();
        for block in blocks {
            while let Some(gap) = gaps.next_if(|gap| gap.start < block.span.start) {
                self.report_unread(&gap, findings);
            }
            self.accept(Box::new(block), findings);
        }
        gaps.for_each(|gap| self.report_unread(&gap, findings));
    }

    /// Gives the TAP the best pulses of `span`.
    fn graft(&self, span: &Range<f64>, blocks: &mut [RawBlock], findings: &mut Vec<Finding>) {
        blocks.iter_mut().for_each(|block| steady(&self.context, block));
        let best = best_pulses(&self.context, span, blocks.iter());
        findings.extend(best.into_iter().map(Finding::Reread));
    }

    fn accept(&mut self, block: Box<RawBlock>, findings: &mut Vec<Finding>) {
        self.context.prior.remember(&block);
        findings.push(Finding::Block(block));
    }

    fn report_unread(&self, gap: &Range<f64>, findings: &mut Vec<Finding>) {
        findings.extend(self.context.history.unread(gap).into_iter().map(Finding::Unread));
    }
}
