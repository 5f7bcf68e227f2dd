//! Whether a further reading of a block is better than those that there are.

use crate::event::Block;
use crate::loaders::{RawBlock, Role};

/// Seconds by which a block must outlast another to hold it as a part of its payload.
const OUTLASTS: f64 = 0.05;

/// Puts a further reading in the place of the blocks that it overlaps, if it is better than they
/// are. Gives the event for a block that has become good.
pub(super) fn prefer(blocks: &mut Vec<RawBlock>, mut new: RawBlock, now: f64) -> Option<Block> {
    new.verdict.mended();
    let rivals = || blocks.iter().filter(|old| old.overlaps(&new));
    let wraps =
        |old: &RawBlock| new.locked < old.span.start && old.span.end < new.span.end - OUTLASTS;
    let is_better = if new.is_good() {
        let status = new.status();
        rivals().all(|old| {
            status > old.status()
                || wraps(old)
                || new.role == Role::Announced && status == old.status()
        })
    } else if new.verdict.is_borrowed() {
        rivals().all(|old| !old.is_good())
    } else {
        let trusted = |old: &RawBlock| if wraps(old) { 0 } else { trusted_bytes(old) };
        rivals().all(|old| !old.is_good() || new.complete && wraps(old))
            && trusted_bytes(&new) > rivals().map(trusted).sum()
    };
    if !is_better {
        return None;
    }
    let event = new.is_good().then(|| new.event(now));
    blocks.retain(|old| !old.overlaps(&new));
    blocks.insert(blocks.partition_point(|old| old.locked < new.locked), new);
    event
}

/// The bytes that are not in doubt, and one more for having reached the end.
pub(super) fn trusted_bytes(block: &RawBlock) -> usize {
    let size = block.data.len();
    let doubtful = block.verdict.doubtful().iter();
    let in_doubt: usize =
        doubtful.map(|range| range.end.min(size).saturating_sub(range.start)).sum();
    size.saturating_sub(in_doubt) + usize::from(block.complete)
}
