//! Every loader listening at once. A loader sleeps until its trigger, and then gets each pulse.

use std::mem::take;
use std::sync::Arc;

use super::arbiter::{Arbiter, Contender};
use super::batch::Batch;
use super::report::Report;
use super::trigger::{Call, Triggers};
use super::{Loader, Loaders, Lookback, PriorBlocks, RawBlock, Reading, Step};
use crate::event::Progress;
use crate::petscii;
use crate::units::{Address, Pulse, Seconds};

/// Seconds of tape between progress reports.
const PROGRESS_STEP: f64 = 0.1;
/// Seconds of tape between looks at blocks that wait for their rivals.
const REVIEW_STEP: f64 = 0.025;
/// While no block waits, a look may be so much later, which is the end of a frame of audio.
const IDLE_DELAY: f64 = 0.03;
/// A TAP gives a pause in one piece. Its start is fed in pieces of so many cycles, as audio would
/// be, so that the block before it is reported as promptly.
const PAUSE_PIECE: f32 = 50_000.0;
const PAUSE_PIECES: usize = 4;
/// Pulses that are scanned at a time: more than a frame of audio has.
const BATCH: usize = 1024;

struct Active {
    loader: usize,
    reading: Box<dyn Reading>,
    contender: Contender,
    /// How many pulses of the batch in hand lie behind it.
    fed: usize,
}

pub(crate) struct Bank {
    loaders: Vec<Arc<dyn Loader>>,
    triggers: Triggers,
    batch: Batch,
    calls: Vec<Call>,
    lookback: Lookback,
    prior: PriorBlocks,
    active: Vec<Active>,
    serial: u64,
    arbiter: Arbiter,
    finished: Vec<RawBlock>,
    next_review: f64,
    next_progress: f64,
}

impl Bank {
    /// A bank whose first pulse begins at `start` seconds, on a clock of `hertz`.
    pub fn new(loaders: &Loaders, prior: PriorBlocks, start: f64, hertz: f64) -> Self {
        // A second reading may begin inside a chain, with no lead-in to wake its loader.
        let last = prior.blocks().next().map(|block| &block.label.loader);
        let is_interrupted = |&index: &usize| Some(&loaders.all[index].format().id) == last;
        let interrupted: Vec<usize> = (0..loaders.all.len()).filter(is_interrupted).collect();
        let mut bank = Self {
            loaders: loaders.all.clone(),
            triggers: Triggers::new(loaders),
            batch: Batch::default(),
            calls: Vec::new(),
            lookback: Lookback::new(start, hertz),
            prior,
            active: Vec::new(),
            serial: 0,
            arbiter: Arbiter::default(),
            finished: Vec::new(),
            next_review: start,
            next_progress: start,
        };
        interrupted.into_iter().for_each(|loader| bank.offer(loader, 0));
        bank
    }

    pub fn now(&self) -> f64 {
        self.lookback.now()
    }

    /// Whether every block so far has been settled, and no loader is inside another.
    pub fn is_idle(&self) -> bool {
        self.active.is_empty() && self.arbiter.is_empty()
    }

    pub fn feed(&mut self, pulses: &[Pulse], reports: &mut Vec<Report>) {
        let is_long = |pulse: &Pulse| pulse.cycles > 2.0 * PAUSE_PIECE;
        if pulses.len() <= BATCH && !pulses.iter().fold(false, |any, pulse| any | is_long(pulse)) {
            return self.feed_batch(pulses, reports);
        }
        for batch in pulses.chunks(BATCH).flat_map(|batch| batch.split_inclusive(is_long)) {
            let Some((&pause, before)) = batch.split_last().filter(|(last, _)| is_long(last))
            else {
                self.feed_batch(batch, reports);
                continue;
            };
            let pieces = ((pause.cycles / PAUSE_PIECE) as usize - 1).min(PAUSE_PIECES);
            let piece = |cycles| Pulse { cycles, continues_pause: true, ..pause };
            let mut all = [before, &[Pulse { cycles: PAUSE_PIECE, ..pause }]].concat();
            all.extend((1..pieces).map(|_| piece(PAUSE_PIECE)));
            all.push(piece(pause.cycles - pieces as f32 * PAUSE_PIECE));
            self.feed_batch(&all, reports);
        }
    }

    fn feed_batch(&mut self, pulses: &[Pulse], reports: &mut Vec<Report>) {
        let mut calls = take(&mut self.calls);
        self.triggers.scan(pulses, &mut calls);
        self.feed_scanned(pulses, &calls, reports);
        self.calls = calls;
    }

    /// As [`Bank::feed`], for a frame of audio whose `calls` have been found elsewhere. A bank is
    /// fed in only one of the two ways.
    pub fn feed_scanned(&mut self, pulses: &[Pulse], calls: &[Call], reports: &mut Vec<Report>) {
        let (mut batch, hertz) = (take(&mut self.batch), self.lookback.hertz());
        batch.measure(pulses, self.lookback.now(), hertz);
        let times = batch.times();

        // The readings run on undisturbed until a loader is woken or a review is due.
        let (mut from, mut due) = (0, calls.iter().peekable());
        while from < pulses.len() {
            let call = due.peek().map_or(pulses.len() - 1, |call| call.0);
            let latest = self.next_review + if self.arbiter.is_empty() { IDLE_DELAY } else { 0.0 };
            let last = match times[call] < latest {
                true => call,
                false => from + times[from..call].partition_point(|&at| at < latest),
            };
            self.lookback.extend(&batch.periods()[from..=last], times[last]);
            let has_changed = self.read(&batch, pulses, last + 1);
            if !self.arbiter.is_empty() {
                let timed = pulses[from..=last].iter().zip(&times[from..]);
                for (pulse, end) in timed.filter(|(pulse, _)| pulse.is_pause()) {
                    self.arbiter.pause(end - f64::from(pulse.cycles) * (1.0 / hertz));
                }
            }
            if has_changed || times[last] >= self.next_review {
                self.review(reports);
            }
            while let Some(&(_, loader)) = due.next_if(|call| call.0 == last) {
                self.offer(loader, last + 1);
            }
            from = last + 1;
        }
        self.active.iter_mut().for_each(|active| active.fed = 0);
        self.batch = batch;
    }

    /// Gives every reading the `pulses` up to `end`, and says whether any has ended or given a block.
    fn read(&mut self, batch: &Batch, pulses: &[Pulse], end: usize) -> bool {
        let (may_lag, mut has_changed) = (end < pulses.len() && self.arbiter.is_empty(), false);
        self.active.retain_mut(|active| {
            let run = batch.run(pulses, active.fed..end);
            let (step, taken) = active.reading.pulses(run, may_lag, &mut self.finished);
            active.fed += taken;
            has_changed |= step == Step::Done || !self.finished.is_empty();
            if !self.finished.is_empty() {
                self.finished.iter().for_each(|block| self.prior.foresee(block));
                self.arbiter.enter(&mut active.contender, self.finished.drain(..));
            }
            step == Step::Continue
        });
        has_changed
    }

    /// The input has ended.
    pub fn finish(&mut self, reports: &mut Vec<Report>) {
        for mut active in self.active.drain(..) {
            active.reading.cut_off(&mut self.finished);
            self.arbiter.enter(&mut active.contender, self.finished.drain(..));
        }
        self.arbiter.pause(self.now());
        self.arbiter.drop_unproven();
        self.review(reports);
    }

    fn offer(&mut self, loader: usize, fed: usize) {
        let mut twins = self.active.iter().filter(|active| active.loader == loader);
        if twins.next().is_some_and(|twin| !twin.reading.allows_twin()) || twins.next().is_some() {
            return;
        }
        if let Some(reading) = self.loaders[loader].lock(&self.lookback, &self.prior) {
            self.serial += 1;
            let contender = Contender::new(self.serial, self.lookback.now());
            self.active.push(Active { loader, reading, contender, fed });
        }
    }

    fn review(&mut self, reports: &mut Vec<Report>) {
        let now = self.lookback.now();
        self.next_review = now + REVIEW_STEP;
        if !self.arbiter.is_empty() {
            self.arbiter.weigh();
            self.active.retain_mut(|active| self.arbiter.may_go_on(&mut active.contender));
            let rivals: Vec<_> = self.active.iter().map(|active| active.contender).collect();
            let first = reports.len();
            self.arbiter.decide(&rivals, now, reports);
            for report in &reports[first..] {
                if let Report::Settled(block) = report {
                    self.prior.remember(block);
                }
            }
        }
        if now >= self.next_progress {
            reports.extend(self.progress().map(Report::Progress));
        }
    }

    /// The progress of the likeliest reading. One that began inside another is not that.
    fn progress(&mut self) -> Option<Progress> {
        let inside = self.active.iter().filter(|active| !active.contender.has_lost());
        let positions =
            inside.filter_map(|active| Some((active.contender, active.reading.position()?)));
        let (_, position) = positions.reduce(|best, next| {
            if next.0.began_with(best.0) && next.1.support > best.1.support { next } else { best }
        })?;
        // A report that is late does not put off the next.
        self.next_progress =
            PROGRESS_STEP + self.next_progress.max(self.now() - PROGRESS_STEP / 2.0);
        Some(Progress {
            at: Seconds(self.lookback.now()),
            loader: position.label.loader.clone(),
            name: petscii::name(&position.label.name),
            load: position.label.load.map(Address),
            done: position.done,
            total: position.total,
            speed: position.speed,
        })
    }
}
