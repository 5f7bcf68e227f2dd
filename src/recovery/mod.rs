//! What the first reading could not vouch for gets a second one, and what stays unread is
//! reported. Good blocks pass straight through to become files.

mod alphabet;
mod history;
mod second_reading;
mod splice;
mod strand;
mod takes;
mod twins;

use std::ops::Range;
use std::sync::Arc;

use crate::event::{Event, Status};
use crate::files::Assembler;
use crate::loaders::{Bank, Earlier, Loaders, RawBlock, Report, Role};
use crate::pipeline::Decoder;
use crate::signal::Retained;
use crate::units::{Clock, Pulse};
use history::{History, remainder};
use second_reading::SecondReading;
use strand::Rereadings;
use takes::Findings;
pub(crate) use takes::{Take, merge};

/// Pulses that differ from their neighbour, for a stretch to be worth a second reading or a report.
const SOME_DATA: usize = 60;
/// Seconds of lead-in that are kept in case the block behind it needs a second reading.
const LEAD_IN: f64 = 14.0;

pub(crate) enum News {
    Pulses {
        span: Range<f64>,
        pulses: Vec<Pulse>,
    },
    Block(Box<RawBlock>),
    /// Every block so far has been handed over, and no loader is inside another.
    Idle,
    Overrun(f64),
    End,
}

pub(crate) struct Recovery {
    context: Context,
    second_reading: Option<SecondReading>,
    outlet: Outlet,
    start: f64,
    /// The tape from here to `now` is not dealt with yet.
    from: f64,
    now: f64,
    /// Its blocks, none of which can be taken as it is.
    failed: Vec<RawBlock>,
    has_data: bool,
}

/// What any further reading of a stretch has to go on.
struct Context {
    loaders: Loaders,
    hertz: f64,
    history: History,
    rereadings: Rereadings,
    earlier: Earlier,
    overruns: Vec<f64>,
}

impl Context {
    fn bank(&self, earlier: &Earlier, start: f64) -> Bank {
        Bank::new(&self.loaders, earlier.clone(), start, self.hertz)
    }
}

enum Outlet {
    Files(Box<Assembler>),
    Take(Findings),
}

impl Recovery {
    pub fn new(
        decoder: &Decoder,
        clock: Clock,
        start: f64,
        retained: Option<Arc<Retained>>,
        is_take: bool,
    ) -> Self {
        let hertz = clock.hertz();
        let (loaders, history) = (decoder.loaders.clone(), History::new(hertz, !is_take));
        Self {
            context: Context {
                loaders,
                hertz,
                history,
                rereadings: Rereadings::new(!is_take),
                earlier: Earlier::default(),
                overruns: Vec::new(),
            },
            second_reading: retained.map(SecondReading::new),
            outlet: if is_take {
                Outlet::Take(Findings::default())
            } else {
                Outlet::Files(Box::new(Assembler::new(decoder.ideal_pulses)))
            },
            start,
            from: start,
            now: start,
            failed: Vec::new(),
            has_data: false,
        }
    }

    pub fn take(&mut self, news: News, events: &mut Vec<Event>) {
        match news {
            News::Pulses { span, pulses } => {
                self.now = span.end;
                return self.context.history.push(span, pulses);
            }
            News::Block(block) if block.is_good() && !self.is_unsettled(&block) => {
                self.close(block.span.start.max(self.from), events);
                self.from = self.from.max(block.span.end);
                self.accept(*block);
            }
            News::Block(block) => self.failed.push(*block),
            News::Idle => self.idle(events),
            News::Overrun(at) => {
                self.context.overruns.push(at);
                self.with_assembler(|assembler| assembler.overrun(at));
            }
            News::End => {
                self.close(self.now, events);
                self.with_assembler(Assembler::finish);
            }
        }
        if let Some(second_reading) = &self.second_reading {
            second_reading.release_before(self.from);
        }
        if let Outlet::Files(assembler) = &mut self.outlet {
            events.extend(assembler.take_files(self.now).map(|file| Event::File(Box::new(file))));
        }
    }

    pub fn into_take(self) -> Option<Take> {
        let Outlet::Take(findings) = self.outlet else { return None };
        Some(Take { findings, context: self.context, span: self.start..self.now })
    }

    fn with_assembler(&mut self, act: impl FnOnce(&mut Assembler)) {
        if let Outlet::Files(assembler) = &mut self.outlet {
            act(assembler);
        }
    }

    /// Whether a good block depends on what a second reading makes of the tape before it: its
    /// header may be there, or a block whose payload it only is.
    fn is_unsettled(&self, block: &RawBlock) -> bool {
        let (history, start) = (&self.context.history, block.span.start);
        let before = (start - 0.25).max(self.from)..start;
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

    fn idle(&mut self, events: &mut Vec<Event>) {
        let (history, now) = (&self.context.history, self.now);
        self.has_data |= history.changes(&((now - 0.5).max(self.from)..now)) > SOME_DATA / 3;
        if self.has_data || !self.failed.is_empty() {
            // With the treble gone, a run of short pulses sounds like a pause. So a short pause
            // ends the stretch only where a block has just run to its end, or after a long wait.
            let ended = self
                .failed
                .last()
                .is_some_and(|last| last.complete && now - last.span.end < history.silence + 0.3);
            let pause = if ended || now - self.from > 60.0 { 0.4 } else { 2.5 };
            let longest =
                self.second_reading.as_ref().map_or(400.0, |second| second.depth().min(400.0));
            if history.silence < pause && now - self.from < longest {
                if self.failed.iter().all(|block| block.copy().is_none()) {
                    self.with_assembler(|assembler| assembler.unsure(now));
                }
                return;
            }
            self.close(now, events);
        }
        self.from = self.from.max(now - LEAD_IN);
        self.with_assembler(|assembler| assembler.idle(now));
    }

    /// Deals with the tape up to `end`.
    fn close(&mut self, end: f64, events: &mut Vec<Event>) {
        let (span, mut blocks) = (self.from..end, std::mem::take(&mut self.failed));
        (self.from, self.has_data) = (end, false);
        if blocks.is_empty() && self.context.history.changes(&span) < SOME_DATA {
            return;
        }
        let mut improved = Vec::new();
        if let Some(second_reading) = &mut self.second_reading {
            for block in second_reading.read(&mut self.context, &span, &blocks, self.now) {
                improved.extend(prefer(&mut blocks, block, self.now));
            }
        }
        // The copies of a Kernal block are merged bit by bit, when they become a file.
        let damaged = blocks.iter().filter(|block| !block.is_good() && block.copy().is_none());
        let mended = damaged.filter_map(|block| twins::mend(&self.context, block, &blocks, end));
        for block in mended.collect::<Vec<_>>() {
            improved.extend(prefer(&mut blocks, block, self.now));
        }
        events.extend(improved.into_iter().map(Event::Block));

        let mut gaps =
            remainder(&span, blocks.iter().map(|block| block.span.clone())).into_iter().peekable();
        for block in blocks {
            while let Some(gap) = gaps.next_if(|gap| gap.start < block.span.start) {
                self.report_unread(&gap, events);
            }
            self.accept(block);
        }
        gaps.for_each(|gap| self.report_unread(&gap, events));
    }

    fn accept(&mut self, block: RawBlock) {
        self.context.earlier.remember(&block);
        match &mut self.outlet {
            Outlet::Files(assembler) => assembler.block(block),
            Outlet::Take(take) => take.blocks.push(block),
        }
    }

    fn report_unread(&mut self, gap: &Range<f64>, events: &mut Vec<Event>) {
        for unread in self.context.history.unread(gap) {
            match &mut self.outlet {
                Outlet::Files(assembler) => events.extend(assembler.unread(unread)),
                Outlet::Take(take) => take.unread.push(unread),
            }
        }
    }
}

/// Puts a further reading in the place of the blocks that it overlaps, if it is better than they
/// are. Gives the event for a block that has become good.
fn prefer(blocks: &mut Vec<RawBlock>, mut new: RawBlock, now: f64) -> Option<crate::event::Block> {
    let rivals = || blocks.iter().filter(|old| old.overlaps(&new));
    let wraps = |old: &RawBlock| new.locked < old.span.start && old.span.end < new.span.end - 0.05;
    let is_better = if new.is_good() {
        let status = new.status.min(Status::Repaired);
        rivals().all(|old| {
            status > old.status || wraps(old) || new.role == Role::Announced && status == old.status
        })
    } else {
        let trusted = |old: &RawBlock| if wraps(old) { 0 } else { trusted_bytes(old) };
        rivals().all(|old| !old.is_good() || new.complete && wraps(old))
            && trusted_bytes(&new) > rivals().map(trusted).sum()
    };
    if !is_better {
        return None;
    }
    new.status = new.status.min(Status::Repaired);
    let event = new.is_good().then(|| new.event(now));
    blocks.retain(|old| !old.overlaps(&new));
    blocks.insert(blocks.partition_point(|old| old.locked < new.locked), new);
    event
}

fn trusted_bytes(block: &RawBlock) -> usize {
    let size = block.data.len();
    let doubtful = block.flaw.iter().flat_map(|flaw| &flaw.doubtful);
    let in_doubt: usize =
        doubtful.map(|range| range.end.min(size).saturating_sub(range.start)).sum();
    size.saturating_sub(in_doubt) + usize::from(block.complete)
}

/// The blocks that `bank` has settled among `reports`.
fn settled(reports: &mut Vec<Report>) -> impl Iterator<Item = RawBlock> {
    reports
        .drain(..)
        .filter_map(|report| if let Report::Settled(block) = report { Some(*block) } else { None })
}

/// Takes all trust from the pulse at `at`, unless that is still to come. `pulses` begin at `start`.
pub(crate) fn mark_overrun(pulses: &mut [Pulse], start: f64, hertz: f64, at: f64) -> bool {
    let mut now = start;
    let hit = pulses.iter_mut().find(|pulse| {
        now += f64::from(pulse.cycles) / hertz;
        now >= at
    });
    hit.map(|pulse| pulse.trust = Pulse::HOLE).is_some()
}
