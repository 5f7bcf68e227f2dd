//! Runs every program's loader, whatever its format, and holds what it loads against our reading.

use std::ops::Range;

use super::attempt::Attempt;
use super::boot_files::{BootFiles, KernalBlock};
use super::deck::{Deck, State};
use crate::event::{Boot, Cause, Event, Screen, Stuck};
use crate::loaders::{RawBlock, Role};
use crate::machine::c64::Halt;
use crate::readers::context::Context;
use crate::readers::finding::Finding;
use crate::units::{Address, Clock, Seconds};

/// Seconds played past a block, for the loader to store its last byte.
const RUN_OUT: f64 = 0.02;
/// Cycles in which a program may get round to its start, or to showing a picture.
const START_UP: u64 = 3_000_000;
/// Unread signal of fewer pulses is no block that a loader should have taken.
const A_BLOCK: usize = 2000;

/// A payload as we read it.
struct Payload {
    span: Range<f64>,
    load: Option<u16>,
    data: Vec<u8>,
}

struct Program {
    attempt: Attempt,
    name: Option<String>,
    span: Range<f64>,
    ours: Vec<Payload>,
    /// The last data on its stretch of tape, other than in the Kernal's format.
    last_data: Option<Range<f64>>,
}

pub(super) struct BootCheck {
    clock: Clock,
    /// A TAP must load as it is. Audio is played as a good deck would play it.
    is_audio: bool,
    files: BootFiles,
    program: Option<Program>,
    pub screens: Vec<Screen>,
}

impl BootCheck {
    pub fn new(clock: Clock, is_audio: bool) -> Self {
        Self { clock, is_audio, files: BootFiles::default(), program: None, screens: Vec::new() }
    }

    /// Gives a block its address if only the loader knows it, and adds the report on each program.
    pub fn take(
        &mut self,
        context: &Context,
        finding: &mut Finding,
        now: f64,
        events: &mut Vec<Event>,
    ) {
        let settled = match finding {
            Finding::Block(block) if block.copy().is_some() => {
                self.files.add(block);
                f64::MIN
            }
            Finding::Block(_) | Finding::End => f64::INFINITY,
            Finding::Unread(unread) => unread.span.end.0,
            _ => return,
        };
        for block in self.files.take(settled).unwrap_or_default() {
            self.kernal_block(context, &block, now, events);
        }
        match (finding, &mut self.program) {
            (Finding::End, _) => self.finish(context, now, now, events),
            (Finding::Block(block), Some(program)) if block.copy().is_none() => {
                program.read(context, block)
            }
            (Finding::Unread(unread), Some(program)) if unread.pulses > A_BLOCK => {
                program.play(context, unread.span.start.0..unread.span.end.0);
            }
            _ => {}
        }
        if let Some(program) = &mut self.program {
            self.screens.append(&mut program.attempt.deck.screens.found);
        }
    }

    fn kernal_block(
        &mut self,
        context: &Context,
        block: &KernalBlock,
        now: f64,
        events: &mut Vec<Event>,
    ) {
        if let Some(program) = &mut self.program {
            program.attempt.play(context, block.span.start, f64::MIN, true);
            if program.attempt.deck.offer(block) {
                return program.span.end = block.span.end;
            }
        }
        if let Some(deck) = Deck::booted(block, self.clock, self.is_audio.then_some(block.speed)) {
            self.finish(context, block.span.start, now, events);
            let (attempt, name, span) = (Attempt::new(deck), block.name(), block.span.clone());
            self.program = Some(Program { attempt, name, span, ours: Vec::new(), last_data: None });
        }
    }

    fn finish(&mut self, context: &Context, until: f64, now: f64, events: &mut Vec<Event>) {
        let Some(mut program) = self.program.take() else { return };
        program.attempt.play(context, until, f64::MIN, true);
        let mut loaded = program.attempt.conclude(until, false);
        loaded.retain(|block| block.role != Role::Control);
        program.attempt.deck.run_out(START_UP);
        self.screens.append(&mut program.attempt.deck.screens.found);
        let (agreeing, differing) = compare(&program.ours, &loaded);
        let stuck = program.stuck(&loaded);
        let deck = &program.attempt.deck;
        let entry = if loaded.is_empty() { deck.c64.last_sys() } else { deck.entry };
        events.push(Event::Boot(Box::new(Boot {
            at: Seconds(now),
            span: Seconds(program.span.start.max(0.0))..Seconds(program.span.end),
            name: program.name,
            entry: entry.filter(|_| stuck.is_none()).map(Address),
            stuck,
            agreeing,
            differing,
        })));
    }
}

impl Program {
    fn play(&mut self, context: &Context, span: Range<f64>) {
        self.attempt.play(context, span.end + RUN_OUT, span.end, true);
        (self.span.end, self.last_data) = (span.end, Some(span));
    }

    fn read(&mut self, context: &Context, block: &mut RawBlock) {
        let span = block.locked..block.span.end;
        if matches!(block.role, Role::Header | Role::Control) {
            return self.attempt.play(context, span.end, span.end, true);
        }
        self.play(context, span.clone());
        if block.label.load.is_none() {
            block.label.load = address_of(block, &self.attempt.deck);
            let note = "the address is where the tape's own loader put it";
            block.notes.extend(block.label.load.map(|_| note.into()));
        }
        self.ours.push(Payload { span, load: block.label.load, data: block.data.clone() });
    }

    fn stuck(&mut self, loaded: &[RawBlock]) -> Option<Stuck> {
        let deck = &mut self.attempt.deck;
        let has =
            |block: &&RawBlock, cause| block.verdict.flaw().is_some_and(|it| it.cause == cause);
        let with_reason = |block: &RawBlock, reason: &str| Stuck {
            reason: reason.into(),
            ..deck.stuck(block.span.end)
        };
        let has_started = deck.entry.is_some() && deck.c64.halt() != Some(Halt::Reset);
        if let Some(block) = loaded.iter().find(|block| !has_started && has(block, Cause::Checksum))
        {
            return Some(with_reason(block, "its checksum fails"));
        }
        if let Some(block) = loaded.last().filter(|block| !block.complete) {
            return Some(with_reason(block, "the signal ends while it is loading"));
        }
        let reached = loaded.last().map(|block| block.span.end);
        let has_missed =
            |data: &Range<f64>| reached.is_none_or(|end| end < data.start.midpoint(data.end));
        match &self.last_data {
            Some(data) if has_missed(data) => Some(deck.stuck(reached.unwrap_or(data.start))),
            None if deck.wait() != State::Stuck => Some(deck.stuck(self.span.end)),
            _ => None,
        }
    }
}

/// Where the loader put the first bytes of `block`.
fn address_of(block: &RawBlock, deck: &Deck) -> Option<u16> {
    let mut runs = deck.runs.ended().chain(deck.runs.under_way());
    let run = runs.find(|run| !run.is_patch() && deck.time_of(run.pulses().end) > block.locked)?;
    let data = run.data();
    (block.data.starts_with(&data) || data.starts_with(&block.data)).then(|| run.load())
}

/// How many bytes are the same at the same address and time in both, and how many are not.
fn compare(ours: &[Payload], loaded: &[RawBlock]) -> (usize, usize) {
    let mut counts = (0, 0);
    for Payload { span, load, data } in ours {
        let first = loaded.partition_point(|block| block.span.end <= span.start + RUN_OUT);
        for block in loaded[first..].iter().take_while(|block| block.locked < span.end - RUN_OUT) {
            let Some((own, other)) = load.zip(block.label.load) else { continue };
            let own_bytes = data.iter().skip(other.saturating_sub(own).into());
            let pairs = own_bytes.zip(block.data.iter().skip(own.saturating_sub(other).into()));
            let (shared, same) = (pairs.clone().count(), pairs.filter(|(a, b)| a == b).count());
            let is_elsewhere = shared == 0;
            counts.0 += same;
            counts.1 += if is_elsewhere { block.data.len().min(data.len()) } else { shared - same };
        }
    }
    counts
}
