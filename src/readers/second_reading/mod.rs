//! A second reading of a stretch from its waveform. It learns the pulse lengths and the deck's
//! response from the stretch itself, finds the likeliest sequence of pulses, and gives them to a
//! fresh bank of loaders. It knows no format.

mod channel;
mod clock;
mod declick;
mod detector;
mod fit;
mod jumps;
mod lengths;
mod model;
mod passages;
mod path;
mod plan;
mod squelch;
mod training;
mod trial;
mod window;

use std::ops::Range;
use std::sync::Arc;

use super::context::Context;
use super::history::remainder;
use super::reader::{FurtherReader, Stretch};
use super::train::PulseTrain;
use super::workers::Workers;
use crate::event::Cause;
use crate::loaders::{PriorBlocks, RawBlock, settled};
use crate::signal::Retained;
use crate::units::{Pulse, mark_overrun, total_cycles};
use model::Model;
use passages::{Passage, Passages, Waveform};
use path::Step;
use plan::{
    PAUSE, RUN_UP, SETTLING, SYNC_LEEWAY, far_from_trouble, lead_up, next_part, worth_reading_until,
};
use squelch::Squelch;
use training::Trainer;

/// Readings of one stretch that may bring nothing. Each is one more chance for a wrong checksum.
const MOST_MISSES: usize = 2;
/// Seconds of waveform kept before any stretch, for its filters and its run-up to reach into.
const KEPT_BEFORE: f64 = 1.0;
/// Seconds read past the end. A block may end where the next lead-in begins, and needs some of it.
const RUN_OUT: f64 = 0.15;
/// A block that is still under way so many seconds past the end belongs to what follows.
const OVERSHOOT: f64 = 0.1;
/// Seconds that the joints with the first reading keep from the good blocks on both sides.
const CLEARANCE: f64 = 0.02;

/// A passage is like a tape if this share of it is pulses with more than this trust: odds of 400 to 1.
const LIKELY_SHARE: f64 = 0.8;
const LIKELY: u8 = 24;
/// And if its speed changes by this share at no more than one pulse in so many. On a ruined tape
/// hardly any does.
const JERK: f32 = 0.01;
const PULSES_A_JERK: usize = 40;
/// Seconds without such a passage after which a reading is given up.
const PATIENCE: f64 = 3.0;

pub(super) struct SecondReading {
    retained: Arc<Retained>,
    trainer: Trainer,
    workers: Workers,
}

impl FurtherReader for SecondReading {
    fn release_before(&mut self, seconds: f64) {
        self.retained.release_before(seconds - KEPT_BEFORE);
    }

    fn reach(&self) -> f64 {
        // A stretch is not cut short for the sake of one channel.
        if self.retained.is_one_channel() { f64::INFINITY } else { self.retained.depth_seconds() }
    }

    fn read(&mut self, context: &mut Context, stretch: &Stretch) -> Vec<RawBlock> {
        let Stretch { ref span, blocks: failed, now } = *stretch;
        let span = span.start.max(now - self.retained.depth_seconds())..span.end;
        // The front end has got at least this far, so every run sees the same samples.
        self.trainer.limit = self.retained.sample_at(now);
        // What an earlier reading has made good is not read again.
        let is_mended = |block: &&RawBlock| self.retained.is_one_channel() && block.is_good();
        let mut found: Vec<RawBlock> = failed.iter().filter(is_mended).cloned().collect();
        let calm: Vec<&[RawBlock]> = far_from_trouble(failed).collect();
        let calm_spans: Vec<Range<f64>> =
            calm.iter().map(|run| run[0].span.start..run[run.len() - 1].span.end).collect();
        let mended: Vec<Range<f64>> = found.iter().map(|block| block.span.clone()).collect();
        for stretch in context.history.stretches(&span, PAUSE) {
            let (mut tried, mut misses) = (Vec::new(), 0);
            while misses < MOST_MISSES
                && let Some(part) = next_part(context, &stretch, failed, &found, &calm_spans)
                && (!self.retained.is_one_channel() || self.retained.differs_from_the_mix(&part))
                && let Some(model) = self.trainer.train(context, &part, failed, &tried)
            {
                let mut blocks = Vec::new();
                for piece in remainder(&part, calm_spans.iter().cloned()) {
                    let known = found.iter().chain(&blocks).chain(calm.iter().copied().flatten());
                    let (prior, start) = lead_up(context, known, piece.start);
                    let next_calm =
                        calm_spans.iter().map(|it| it.start).find(|&at| at >= piece.end);
                    let reach = span.start..next_calm.map_or(span.end, |at| at.min(span.end));
                    let piece = span.start.max(start)..worth_reading_until(context, &piece, failed);
                    blocks.extend(self.run(context, &prior, &model, &piece, &reach, failed));
                }
                let is_gain = |new: &RawBlock| {
                    new.is_good() && !found.iter().any(|old| old.is_good() && old.overlaps(new))
                };
                if blocks.iter().any(is_gain) {
                    self.trainer.remember(&model);
                } else {
                    misses += 1;
                }
                tried.push(model.lengths);
                found.extend(blocks);
                found.sort_by(|a, b| a.locked.total_cmp(&b.locked));
            }
        }
        found.retain(|block| !mended.contains(&block.span));
        found
    }
}

impl SecondReading {
    pub fn new(retained: Arc<Retained>, workers: Workers) -> Self {
        let trainer = Trainer::new(Arc::clone(&retained), workers);
        Self { retained, trainer, workers }
    }

    /// Reads `part`, and on through `span` for as long as a loader is inside a block.
    fn run(
        &mut self,
        context: &mut Context,
        prior: &PriorBlocks,
        model: &Model,
        part: &Range<f64>,
        span: &Range<f64>,
        failed: &[RawBlock],
    ) -> Vec<RawBlock> {
        let retained = &self.retained;
        let start = retained.sample_at(part.start - SETTLING);
        let last = retained.sample_at(span.end + RUN_OUT).min(self.trainer.limit);
        let (began, cycles_a_sample) =
            (retained.seconds_at(start), (context.hertz / retained.rate()) as f32);
        let mut bank = context.bank(prior, began);
        let mut squelch = Squelch::new(cycles_a_sample);
        let mut generous = PulseTrain { start: began, pulses: Vec::new() };
        let (mut reports, mut blocks, mut all) = (Vec::new(), Vec::new(), Vec::new());
        let waveform = Waveform { retained, model, range: start..last, limit: self.trainer.limit };
        let mut passages = Passages::new(waveform, retained.sample_at(part.end), self.workers);
        // Music fits a model for a note or two. A block that the first reading heard is waited for.
        let mut hope = failed.iter().map(|block| block.locked).fold(part.start + RUN_UP, f64::max);
        while (bank.now() < (part.end + RUN_OUT).min(hope + PATIENCE) || !bank.is_idle())
            && let Some(Passage { steps, fits, decided, .. }) = passages.next()
        {
            let [pulses, more] = squelch.pulses(model, &fits, &steps, decided).map(|mut pulses| {
                for &at in context.overruns.iter().filter(|&&at| at > bank.now()) {
                    mark_overrun(&mut pulses, bank.now(), context.hertz, at);
                }
                pulses
            });
            generous.pulses.extend(more);
            bank.feed(&pulses, &mut reports);
            blocks.extend(settled(&mut reports));
            if is_like_a_tape(&pulses, &steps) {
                hope = hope.max(bank.now());
            }
            all.extend(pulses);
        }
        bank.finish(&mut reports);
        blocks.extend(settled(&mut reports));
        if !blocks.iter().all(RawBlock::is_verified) {
            let mends = |new: &RawBlock| blocks.iter().any(|old| is_mended_by(old, new));
            let mended: Vec<_> =
                context.blocks_in(&generous, prior).into_iter().filter(mends).collect();
            blocks.extend(mended);
        }
        let is_inside = |block: &RawBlock| block.complete || block.span.end < span.end + OVERSHOOT;
        blocks.retain(|block| {
            (span.start - SYNC_LEEWAY..span.end).contains(&block.locked) && is_inside(block)
        });
        let own = began.max(part.start + CLEARANCE)..bank.now().min(span.end + CLEARANCE);
        context.keep(&PulseTrain { start: began, pulses: all }, own, &mut blocks);
        blocks
    }
}

/// A tune can be made of sure pulses too, but each of its notes has its own speed.
fn is_like_a_tape(pulses: &[Pulse], steps: &[Step]) -> bool {
    let is_jerk =
        |[a, b]: &&[Step; 2]| (a.token.clock.stretch - b.token.clock.stretch).abs() > JERK;
    let is_steady = PULSES_A_JERK * steps.array_windows().filter(is_jerk).count() < steps.len();
    let sure = pulses.iter().filter(|pulse| !pulse.is_pause() && pulse.trust > LIKELY);
    is_steady
        && sure.map(|pulse| f64::from(pulse.cycles)).sum::<f64>()
            > LIKELY_SHARE * total_cycles(pulses)
}

/// With no checksum, faint pulses may only make up the last bytes of a stated length.
fn is_mended_by(old: &RawBlock, new: &RawBlock) -> bool {
    let was_short = old.verdict.flaw().is_some_and(|flaw| flaw.cause == Cause::CutShort);
    let is_whole = new.is_good() && !new.open_ended && new.length == Some(new.data.len());
    !old.is_verified() && old.overlaps(new) && (new.is_verified() || was_short && is_whole)
}
