//! Reads sub-blocks that follow one another with no lead-in between them.
//!
//! One slip would turn all the rest into garbage. So a block with no checksum is held back until a
//! later header bears it out, and the pulses since the last sure block are kept. When anything is
//! amiss they are searched for a header, and the reading goes on from there.

use std::ops::Range;

use super::reading::TurboReading;
use super::search::{Ahead, Found, PAGE, Search, Sighting};
use super::{Layout, LineCode, Lock};
use crate::judge::{LeadIn, Objection, Verdict};
use crate::loaders::{Lookback, Position, PriorBlocks, RawBlock, Reading, Role, Run, Step};
use crate::units::Pulse;

/// Seconds for which a broken chain is looked for, and the silence that ends the search sooner.
const LONGEST_SEARCH: f64 = 8.0;
const LONGEST_SILENCE: f64 = 2.5;
/// The silence that ends a chain which said that it would end.
const CLOSING_SILENCE: f64 = 0.3;
/// A chain was stopped, and not merely lost, if its signal ends within so many seconds of its reading.
const LAST_WORDS: f64 = 0.2;
/// Seconds after a page's header in which another is only the same one, out by a few bits.
const SAME_HEADER: f64 = 0.05;
/// Pulses between rounds of a search.
const ROUND: usize = 128;
/// No chain runs on for more pulses than this without one header bearing out another.
const MOST_PULSES: usize = 1 << 19;
/// The support that a block has from its neighbours.
const SUPPORT: f32 = 12.0;

/// The layout of a chain. It marks a header that follows from the one before as expected.
pub(crate) trait Link: Layout + Sized {
    /// The pulses from one header to the next, or zero if that varies.
    const PERIOD: usize;

    /// Whether a sub-block may begin here. `known` are the addresses of the latest ones.
    fn sight(ahead: Ahead, line_code: LineCode, known: &[Range<usize>]) -> Option<Sighting<Self>>;

    /// Whether the chain may end here.
    fn has_ended(&self) -> bool;
}

struct Chain<L> {
    line_code: LineCode,
    measured: [f32; 2],
    hertz: f64,
    support: f32,
    /// Whether it is surely this format. Until then it gives no block.
    is_proven: bool,

    /// The pulses from `start` on, each with the time at which it ended.
    log: Vec<(Pulse, f64)>,
    start: f64,
    last_signal: f64,
    reader: Option<TurboReading<L>>,
    /// How many of the log the reader has had.
    fed: usize,
    in_payload: bool,
    /// When the reader stopped, and whether it had come to the chain's end.
    stopped: f64,
    has_ended: bool,

    held: Vec<RawBlock>,
    /// The outline of the block that was handed on last.
    last: Option<RawBlock>,
    known: Vec<Range<usize>>,
    /// When the last sure block ended, and the earliest start that is still to be tried.
    origin: f64,
    floor: f64,
    is_in_doubt: bool,
    search: Option<Search<L>>,
}

impl Lock {
    /// Reads a chain from here. It `is_proven` if its opening leaves no doubt of the format.
    pub fn read_chain<L: Link>(self, layout: L, is_proven: bool) -> Option<Box<dyn Reading>> {
        let is_proven = is_proven && !self.lead_in.has_odd_lengths;
        let mut chain = Chain::new(self.line_code, self.measured, self.hertz, self.at);
        (chain.support, chain.is_proven) = (self.support, is_proven);
        chain.reader = Some(TurboReading::in_chain(self, layout)?);
        Some(Box::new(chain))
    }
}

/// Picks up the chain of `loader` with no lead-in, where pulses begin in the middle of it.
/// `line_code` gives the line code that plays with so many cycles for a 1 bit.
pub(crate) fn resume<L: Link>(
    loader: &str,
    lookback: &Lookback,
    prior: &PriorBlocks,
    line_code: impl Fn(f32) -> LineCode,
) -> Option<Box<dyn Reading>> {
    let last = prior.blocks_of(loader).next()?;
    let measured = *last.alphabet.first_chunk()?;
    let mut chain = Chain::<L>::new(
        line_code(measured[1] * last.speed),
        measured,
        lookback.hertz(),
        lookback.now(),
    );
    let pages = prior.blocks_of(loader).filter_map(addresses);
    chain.known = pages.take(2).collect();
    (chain.origin, chain.floor, chain.is_in_doubt) = (last.span.end, last.span.end - 0.002, true);
    Some(Box::new(chain))
}

fn addresses(block: &RawBlock) -> Option<Range<usize>> {
    let load = usize::from(block.label.load.filter(|_| block.role == Role::SubBlock)?);
    Some(load..load + block.length?)
}

impl<L: Link> Chain<L> {
    fn new(line_code: LineCode, measured: [f32; 2], hertz: f64, start: f64) -> Self {
        Self {
            line_code,
            measured,
            hertz,
            support: 0.0,
            is_proven: false,
            log: Vec::new(),
            start,
            last_signal: start,
            reader: None,
            fed: 0,
            in_payload: false,
            stopped: start,
            has_ended: false,
            held: Vec::new(),
            last: None,
            known: Vec::new(),
            origin: start,
            floor: start + 1e-5,
            is_in_doubt: false,
            search: None,
        }
    }

    /// Gives the reader the pulses that it has not had.
    #[inline]
    fn read(&mut self, blocks: &mut Vec<RawBlock>) {
        while let (Some(reader), Some(&(pulse, at))) = (&mut self.reader, self.log.get(self.fed)) {
            self.fed += 1;
            let held = self.held.len();
            let step = reader.pulse(pulse, at, &mut self.held);
            if step == Step::Done || reader.piece.is_some() != self.in_payload {
                self.take_stock(held, step, blocks);
            }
        }
    }

    /// A header or a payload has ended. Blocks from `new` on have just been read.
    #[cold]
    fn take_stock(&mut self, new: usize, step: Step, blocks: &mut Vec<RawBlock>) {
        let Some(reader) = &self.reader else { return };
        self.known.extend(self.held[new..].iter().filter_map(addresses));
        self.known.drain(..self.known.len().saturating_sub(3));
        self.in_payload = reader.piece.is_some();
        let is_sound = reader.in_chain && self.held.iter().all(RawBlock::is_good);
        let is_expected = reader.piece.as_ref().is_some_and(|piece| piece.is_expected);
        let is_sure =
            is_sound && (is_expected || self.held.last().is_some_and(RawBlock::is_verified));
        if is_sure {
            self.measured = reader.slicer.playing();
            if is_expected && L::PERIOD > 0 {
                self.floor = self.floor.max(reader.now + SAME_HEADER);
            }
        }
        if step == Step::Done || !is_sound {
            (self.stopped, self.has_ended) = (reader.now, is_sound && reader.layout.has_ended());
            self.reader = None;
        }
        if is_sure {
            (self.is_proven, self.is_in_doubt, self.search) = (true, false, None);
            self.release(self.held.len(), blocks);
        }
        self.is_in_doubt |= self.reader.is_none() || self.in_payload && !is_sure;
    }

    /// Hands on the first `count` of the held blocks.
    fn release(&mut self, count: usize, blocks: &mut Vec<RawBlock>) {
        let Some(last) = self.held[..count].last() else { return };
        let end = last.span.end;
        self.last = Some(last.outline());
        let supported = |block: RawBlock| RawBlock { support: block.support + SUPPORT, ..block };
        blocks.extend(self.held.drain(..count).map(supported));
        (self.origin, self.floor) = (end, self.floor.max(end + 1e-5));
        self.forget(self.log.partition_point(|&(_, at)| at <= end).min(self.fed));
    }

    fn forget(&mut self, pulses: usize) {
        self.start = self.log.drain(..pulses).next_back().map_or(self.start, |(_, at)| at);
        (self.fed, self.search) = (self.fed.saturating_sub(pulses), None);
    }

    /// Looks for a header in the log, and reads on from each that it finds.
    #[cold]
    fn look(&mut self, is_all: bool, blocks: &mut Vec<RawBlock>) {
        while self.is_in_doubt {
            let search = self
                .search
                .get_or_insert_with(|| Search::new(self.measured, self.start, self.origin));
            search.catch_up(&self.log);
            // With no place that is due, a long payload offers many chances of an accident.
            let extra = if L::PERIOD == 0 && self.reader.is_some() { 12.0 } else { 0.0 };
            if let Some(found) = search.run(self.line_code, &self.known, self.floor, extra, is_all)
            {
                self.rejoin(found, blocks);
                self.read(blocks);
                continue;
            }
            // Pages in no order bear out nothing, but neither has anything spoken against them.
            let is_cleared = |first: &RawBlock| 2 * search.cleared_after(first.span.end) > 5 * PAGE;
            if self.is_proven && self.reader.is_some() && self.held.first().is_some_and(is_cleared)
            {
                self.release(1, blocks);
            }
            return;
        }
    }

    fn rejoin(&mut self, found: Found<L>, blocks: &mut Vec<RawBlock>) {
        let Found { sighting, pulse, at, measured } = found;
        let in_step = self.held.iter().position(|block| (block.span.end - at).abs() < 1e-5);
        if let Some(last) = in_step.filter(|&last| self.held[last].is_good()) {
            self.release_up_to(last + 1, true, at, blocks);
        } else {
            let count = self.held.partition_point(|block| block.locked < at - 0.02);
            self.release_up_to(count, false, at, blocks);
        }
        self.forget(pulse.min(self.log.partition_point(|&(_, end)| end <= at)));
        let floor = at + if L::PERIOD > 0 { SAME_HEADER } else { 1e-5 };
        (self.origin, self.floor, self.measured, self.fed) = (at, floor, measured, 0);
        (self.is_proven, self.is_in_doubt, self.has_ended, self.in_payload) =
            (true, false, false, false);
        let lock = Lock {
            line_code: sighting.line_code,
            measured,
            lead_in_units: 0,
            start: at,
            at,
            hertz: self.hertz,
            support: self.support,
            lead_in: LeadIn::NONE,
            ideal: Vec::new(),
            other_length: None,
        };
        self.reader = TurboReading::in_chain(lock, sighting.layout);
    }

    /// Hands on `count` blocks that end by `end`, and drops the rest. Unless they are known to be
    /// `in_step`, any of them may hold the slip, save one that was followed by plain damage.
    fn release_up_to(&mut self, count: usize, in_step: bool, end: f64, blocks: &mut Vec<RawBlock>) {
        let has_broken = self.reader.is_none() && !self.has_ended;
        let spares_first =
            has_broken && self.held.iter().filter(|block| block.is_good()).count() == 1;
        self.held.truncate(count);
        for block in &mut self.held {
            block.span.end = block.span.end.min(end);
            if !in_step && !spares_first && block.is_good() {
                block.object(Objection::Slipped, block.locked);
            }
        }
        self.release(count, blocks);
    }

    /// Nothing more of the chain will come. It `fell_silent` if a pause follows.
    fn close(&mut self, fell_silent: bool, blocks: &mut Vec<RawBlock>) {
        self.look(true, blocks);
        if let Some(reader) = &mut self.reader {
            let held = self.held.len();
            reader.cut_off(&mut self.held);
            self.take_stock(held, Step::Done, blocks);
        }
        if self.is_proven || self.has_ended && fell_silent {
            self.release_up_to(self.held.len(), self.has_ended, f64::INFINITY, blocks);
        }
        let was_stopped = !self.has_ended && self.last_signal < self.stopped + LAST_WORDS;
        if let Some(last) = self.last.take().filter(|_| was_stopped && fell_silent) {
            let at = last.span.end;
            blocks.push(RawBlock {
                role: Role::Control,
                verdict: Verdict::against(Objection::Stopped, self.stopped, Vec::new()),
                span: at..at,
                locked: at,
                complete: false,
                ..last
            });
        }
    }
}

impl<L: Link> Chain<L> {
    /// Looks for a way back in if that is due, now that so many `new` pulses have ended `at` that time.
    #[inline]
    fn watch(&mut self, new: usize, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        if !self.is_in_doubt {
            return Step::Continue;
        }
        if self.log.len() % ROUND < new {
            self.look(false, blocks);
        }
        if self.reader.is_some() && self.log.len() < MOST_PULSES {
            return Step::Continue;
        }
        let silence = at - self.last_signal;
        let is_over = if self.has_ended {
            let is_cleared = self
                .search
                .as_ref()
                .is_some_and(|search| search.cleared_after(self.stopped) > PAGE);
            self.held.is_empty() || silence > CLOSING_SILENCE || is_cleared
        } else {
            silence > LONGEST_SILENCE || at - self.stopped > LONGEST_SEARCH
        };
        if is_over {
            self.close(silence > CLOSING_SILENCE, blocks);
            return Step::Done;
        }
        Step::Continue
    }
}

impl<L: Link> Reading for Chain<L> {
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        self.log.push((pulse, at));
        self.read(blocks);
        if !pulse.is_pause() {
            self.last_signal = at;
        }
        self.watch(1, at, blocks)
    }

    #[inline(always)]
    fn plain_byte(&mut self, run: Run, first: usize, blocks: &mut Vec<RawBlock>) -> Option<Step> {
        let (reader, held) = (self.reader.as_mut()?, self.held.len());
        let step = reader.plain_byte(run, first, &mut self.held)?;
        let (pulses, times) = (&run.pulses[first..][..8], &run.times[first..][..8]);
        self.log.extend(pulses.iter().copied().zip(times.iter().copied()));
        (self.fed, self.last_signal) = (self.log.len(), reader.now);
        if step == Step::Done || reader.piece.is_some() != self.in_payload {
            self.take_stock(held, step, blocks);
        }
        Some(self.watch(8, self.last_signal, blocks))
    }

    fn awaits_byte(&self) -> bool {
        self.reader.as_ref().is_some_and(Reading::awaits_byte)
    }

    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>) {
        self.close(true, blocks);
    }

    fn position(&self) -> Option<Position<'_>> {
        self.reader.as_ref()?.position()
    }

    fn allows_twin(&self) -> bool {
        self.is_in_doubt
    }
}

impl<L: Layout> TurboReading<L> {
    /// A reading that leaves it to the chain to say whether its blocks are real.
    fn in_chain(lock: Lock, layout: L) -> Option<Self> {
        Self::new(lock, layout).map(|mut reading| {
            (reading.in_chain, reading.is_counted) = (true, true);
            reading
        })
    }
}
