//! Guesses at the holes in a block from an earlier recording of it on the same tape.

use super::context::Context;
use super::reader::{FurtherReader, Stretch};
use super::splice::splice;
use super::train::PulseTrain;
use crate::judge::Objection;
use crate::loaders::RawBlock;

/// Each one tried is one more chance for a wrong checksum.
const MOST_TWINS: usize = 2;
/// Seconds read past a block's end, for its last pulses.
const RUN_OUT: f64 = 0.15;
/// The rest of a block that was cut short may be all long pulses, and so play this much longer.
const SLOWEST_REST: f64 = 1.3;

pub(super) struct Twins;

impl FurtherReader for Twins {
    fn read(&mut self, context: &mut Context, stretch: &Stretch) -> Vec<RawBlock> {
        // The copies of a Kernal block are merged bit by bit, when they become a file.
        let damaged =
            stretch.blocks.iter().filter(|block| !block.is_good() && block.copy().is_none());
        damaged.filter_map(|block| mend(context, block, stretch.blocks, stretch.span.end)).collect()
    }
}

/// The `damaged` block as it reads with its holes filled from a twin, if its checksum then holds.
/// That does not prove them: the program may have been edited between the two saves.
fn mend(context: &Context, damaged: &RawBlock, others: &[RawBlock], now: f64) -> Option<RawBlock> {
    let is_twin = |other: &&RawBlock| {
        other.span.end < damaged.locked
            && (&other.label, other.length) == (&damaged.label, damaged.length)
            && other.role == damaged.role
    };
    // A block that was cut short may go on behind its hole.
    let reach = |block: &RawBlock| {
        let share = block.length.unwrap_or(0).max(1) as f64 / block.data.len().max(1) as f64;
        let seconds = (block.span.end - block.locked)
            * share.max(1.0)
            * if block.complete { 1.0 } else { SLOWEST_REST };
        block.span.start..now.min(block.locked + seconds + RUN_OUT)
    };
    let twins = others.iter().rev().chain(context.prior.blocks()).filter(is_twin);
    twins.take(MOST_TWINS).find_map(|twin| {
        let (own, mut other) = (reach(damaged), reach(twin));
        other.end = other.end.min(own.start);
        let reread = context.rereadings.touch(&own) || context.rereadings.touch(&other);
        [false, true].into_iter().take(1 + usize::from(reread)).find_map(|reread| {
            let [base, donor] = [&own, &other].map(|span| context.stored(span, reread));
            let spliced = splice(&base, &donor)?;
            let lead = spliced.marks.first().map(|mark| mark.spliced - mark.base)?;
            let train = PulseTrain {
                start: base.span().start - lead / context.hertz,
                pulses: spliced.pulses.pulses().collect(),
            };
            let is_mended = |block: &RawBlock| {
                block.is_verified() && block.label == damaged.label && block.overlaps(damaged)
            };
            let mut guess =
                context.blocks_in(&train, &context.prior).into_iter().find(is_mended)?;
            let flaw = damaged.verdict.flaw()?;
            guess.verdict.object(Objection::Borrowed(flaw.cause), flaw.at, flaw.doubtful.clone());
            // In a TAP the guess would pass for a good block, so that gets the pulses as heard.
            guess.provenance.clone_from(&damaged.provenance);
            (guess.span, guess.locked) = (damaged.span.start..guess.span.end, damaged.locked);
            if let Some(own) = &mut guess.provenance {
                own.span.end = guess.span.end;
            }
            Some(guess)
        })
    })
}
