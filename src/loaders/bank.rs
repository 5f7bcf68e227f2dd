//! Every loader listening at once. A loader sleeps until its cue, and then gets each pulse.

use std::sync::Arc;

use super::arbiter::{Arbiter, Contender};
use super::{Cue, Earlier, Loader, Loaders, Past, RawBlock, Reading, Step, signature};
use crate::event::{Block, Progress};
use crate::files::petscii;
use crate::units::{Address, Pulse, Seconds};

/// Seconds of tape between progress reports.
const PROGRESS_STEP: f64 = 0.1;
/// Seconds of tape between looks at blocks that wait for their rivals.
const REVIEW_STEP: f64 = 0.025;

/// Signatures in a row whose two bytes are the same, to make a lead-in.
const REPEATS: u32 = 24;

impl Cue {
    /// The end of any byte that follows a repeated one, for loaders that learn their lead-in and
    /// their sync from the tape.
    pub const ANY_LEAD_IN: Self = Self::Signatures(Vec::new());
}

pub(crate) enum Report {
    Progress(Progress),
    /// A block has ended, and is the best account of its pulses so far.
    Ended(Block),
    /// No rival is left that could replace this block.
    Settled(Box<RawBlock>),
}

struct Active {
    loader: usize,
    reading: Box<dyn Reading>,
    contender: Contender,
}

pub(crate) struct Bank {
    loaders: Vec<Arc<dyn Loader>>,
    /// A bit for each signature that is some loader's cue.
    is_cue: Vec<u64>,
    cues: Vec<(u16, usize)>,
    marker_loaders: Vec<usize>,
    lead_in_loaders: Vec<usize>,
    /// For how long the pulses have repeated every byte, and how many of the next byte are left.
    repeats: u32,
    sync_left: u32,
    past: Past,
    earlier: Earlier,
    active: Vec<Active>,
    serial: u64,
    arbiter: Arbiter,
    finished: Vec<RawBlock>,
    next_review: f64,
    next_progress: f64,
}

impl Bank {
    /// A bank whose first pulse begins at `start` seconds, on a clock of `hertz`.
    pub fn new(loaders: &Loaders, earlier: Earlier, start: f64, hertz: f64) -> Self {
        let (mut cues, mut marker_loaders, mut lead_in_loaders) =
            (Vec::new(), Vec::new(), Vec::new());
        for (index, loader) in loaders.all.iter().enumerate() {
            match loader.cue() {
                Cue::Signatures(all) if all.is_empty() => lead_in_loaders.push(index),
                Cue::Signatures(all) => cues.extend(all.into_iter().map(|cue| (cue, index))),
                Cue::ByteMarker => marker_loaders.push(index),
            }
        }
        cues.sort_unstable();
        cues.dedup();
        let mut is_cue = vec![0; 1 << 10];
        cues.iter().for_each(|&(cue, _)| is_cue[usize::from(cue >> 6)] |= 1 << (cue & 63));
        // A second reading may begin inside a chain, with no lead-in to wake its loader.
        let last = earlier.blocks().next().map(|block| &block.label.loader);
        let is_interrupted = |&index: &usize| Some(&loaders.all[index].format().id) == last;
        let interrupted: Vec<usize> = (0..loaders.all.len()).filter(is_interrupted).collect();
        let mut bank = Self {
            loaders: loaders.all.clone(),
            is_cue,
            cues,
            marker_loaders,
            lead_in_loaders,
            repeats: 0,
            sync_left: 0,
            past: Past::new(start, hertz),
            earlier,
            active: Vec::new(),
            serial: 0,
            arbiter: Arbiter::default(),
            finished: Vec::new(),
            next_review: start,
            next_progress: start,
        };
        interrupted.into_iter().for_each(|loader| bank.offer(loader));
        bank
    }

    pub fn now(&self) -> f64 {
        self.past.now()
    }

    /// Whether every block so far has been settled, and no loader is inside another.
    pub fn is_idle(&self) -> bool {
        self.active.is_empty() && self.arbiter.is_empty()
    }

    pub fn feed(&mut self, pulses: &[Pulse], reports: &mut Vec<Report>) {
        for &pulse in pulses {
            self.past.push(pulse);
            let now = self.past.now();
            let mut changed = false;
            let mut index = 0;
            while let Some(active) = self.active.get_mut(index) {
                let step = active.reading.pulse(pulse, now, &mut self.finished);
                if !self.finished.is_empty() {
                    self.finished.iter().for_each(|block| self.earlier.foresee(block));
                    self.arbiter.enter(&mut active.contender, self.finished.drain(..));
                    changed = true;
                }
                if step == Step::Done {
                    self.active.remove(index);
                    changed = true;
                } else {
                    index += 1;
                }
            }
            if changed || now >= self.next_review {
                self.review(reports);
            }
            self.wake();
        }
    }

    /// The input has ended.
    pub fn finish(&mut self, reports: &mut Vec<Report>) {
        for mut active in self.active.drain(..) {
            active.reading.cut_off(&mut self.finished);
            self.arbiter.enter(&mut active.contender, self.finished.drain(..));
        }
        self.review(reports);
    }

    #[inline]
    fn wake(&mut self) {
        let Some(latest) = self.past.cycles().last_chunk::<21>() else { return };
        let [twentieth, _, _, _, _, window @ ..] = latest;
        let [.., before, last] = *window;
        let is_marker = (last > 1.2 * before) & ((last - twentieth).abs() < 0.2 * last);
        let cue = signature(window);
        let is_repeat = cue.is_some_and(|cue| cue >> 8 == cue & 0xff);
        if !is_repeat & (self.repeats >= REPEATS) {
            self.sync_left = 8;
        }
        self.repeats = self.repeats.saturating_add(1) * u32::from(is_repeat);
        if self.sync_left > 0 {
            self.sync_left -= 1;
            (0..self.lead_in_loaders.len())
                .for_each(|index| self.offer(self.lead_in_loaders[index]));
        }
        if let Some(cue) = cue
            && self.is_cue[usize::from(cue >> 6)] >> (cue & 63) & 1 == 1
        {
            let first = self.cues.partition_point(|&(other, _)| other < cue);
            let last = self.cues.partition_point(|&(other, _)| other <= cue);
            (first..last).for_each(|index| self.offer(self.cues[index].1));
        }
        if is_marker {
            (0..self.marker_loaders.len()).for_each(|index| self.offer(self.marker_loaders[index]));
        }
    }

    fn offer(&mut self, loader: usize) {
        let mut twins = self.active.iter().filter(|active| active.loader == loader);
        if twins.next().is_some_and(|twin| !twin.reading.allows_twin()) || twins.next().is_some() {
            return;
        }
        if let Some(reading) = self.loaders[loader].lock(&self.past, &self.earlier) {
            self.serial += 1;
            let contender = Contender::new(self.serial, self.past.now());
            self.active.push(Active { loader, reading, contender });
        }
    }

    fn review(&mut self, reports: &mut Vec<Report>) {
        let now = self.past.now();
        self.next_review = now + REVIEW_STEP;
        if !self.arbiter.is_empty() {
            self.arbiter.weigh();
            self.active.retain_mut(|active| self.arbiter.may_go_on(&mut active.contender));
            let rivals: Vec<_> = self.active.iter().map(|active| active.contender).collect();
            let first = reports.len();
            self.arbiter.decide(&rivals, now, reports);
            for report in &reports[first..] {
                if let Report::Settled(block) = report {
                    self.earlier.remember(block);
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
        self.next_progress = self.past.now() + PROGRESS_STEP;
        Some(Progress {
            at: Seconds(self.past.now()),
            loader: position.label.loader.clone(),
            name: petscii::name(&position.label.name),
            load: position.label.load.map(Address),
            done: position.done,
            total: position.total,
            speed: position.speed,
        })
    }
}
