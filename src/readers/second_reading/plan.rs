//! Which parts of a stretch are worth a second reading, and from where each is read.

use std::ops::Range;

use crate::loaders::{PriorBlocks, RawBlock, Role};
use crate::readers::context::Context;
use crate::readers::history::{SOME_DATA, remainder};

/// A pause this long may part two recordings, so each side is learned by itself.
pub(super) const PAUSE: f64 = 0.25;
/// Seconds read before a stretch, as the first reading may have taken its start for noise.
pub(super) const RUN_UP: f64 = 1.5;
/// Seconds for the detector to find the path, and by which two readings' times may differ.
pub(super) const SETTLING: f64 = 0.05;
/// Seconds by which the two readings may differ on where a sync ended: a few bytes.
pub(super) const SYNC_LEEWAY: f64 = 0.01;
/// Seconds of verified sub-blocks that cost more to read on through than a new start after them does.
const CALM: f64 = 4.0;

/// Where the first reading was flawless and no loader locked on, as in an unknown format, a second
/// would find nothing new.
pub(super) fn worth_reading_until(
    context: &Context,
    part: &Range<f64>,
    failed: &[RawBlock],
) -> f64 {
    let locks = failed.iter().map(|block| block.locked).filter(|locked| part.contains(locked));
    let last_flaw = context.history.last_flaw(&(part.start..part.end - PAUSE));
    (locks.fold(last_flaw, f64::max) + RUN_UP).min(part.end)
}

/// The first part of `stretch` that holds a failed block or unread data, and no good block yet.
pub(super) fn next_part(
    context: &Context,
    stretch: &Range<f64>,
    failed: &[RawBlock],
    found: &[RawBlock],
    calm: &[Range<f64>],
) -> Option<Range<f64>> {
    let good = found.iter().filter(|block| block.is_good()).map(|block| block.span.clone());
    let needs_reading = |part: &Range<f64>| {
        let holds = |block: &RawBlock| {
            part.start < block.locked - SYNC_LEEWAY && block.locked + SYNC_LEEWAY < part.end
        };
        failed.iter().any(holds) || context.history.changes(part) >= SOME_DATA
    };
    let mut parts = remainder(stretch, good).into_iter();
    parts.find(|part| remainder(part, calm.iter().cloned()).iter().any(needs_reading))
}

/// What the loaders know from the `known` blocks before `at`, and where to start reading for it.
pub(super) fn lead_up<'a>(
    context: &Context,
    known: impl Iterator<Item = &'a RawBlock>,
    at: f64,
) -> (PriorBlocks, f64) {
    let mut before: Vec<_> = known.filter(|block| block.span.end < at + SETTLING).collect();
    before.sort_by(|a, b| a.locked.total_cmp(&b.locked));
    let (mut prior, mut start) = (context.prior.clone(), at - RUN_UP);
    for block in before {
        // A damaged block has used up its header too.
        prior.remember(block);
        if block.is_good() {
            start = start.max(block.span.end);
        }
    }
    (prior, start)
}

/// The long runs of sub-blocks that have waited only because trouble came before them.
/// The first of each run is left out: it shows whether the trouble reaches further.
pub(super) fn far_from_trouble(blocks: &[RawBlock]) -> impl Iterator<Item = &[RawBlock]> {
    let is_sure = |block: &RawBlock| block.is_verified() && block.role == Role::SubBlock;
    let runs = blocks
        .chunk_by(move |a, b| is_sure(a) && is_sure(b) && b.span.start < a.span.end + SETTLING);
    runs.filter(|run| run[run.len() - 1].span.end > run[0].span.end + CALM).map(|run| &run[1..])
}
