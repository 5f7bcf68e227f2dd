//! Shares a stretch out among the loader's blocks, the formats' blocks and what stays unread.

use std::ops::Range;

use crate::event::Unread;
use crate::loaders::RawBlock;
use crate::readers::context::Context;
use crate::readers::history::remainder;

/// Seconds of silence that end a signal.
pub(super) const SILENCE: f64 = 0.1;

pub(super) fn overlap(a: &Range<f64>, b: &Range<f64>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Whether the loader's `own` block takes the place of a format's.
///
/// A format that finds the same block damaged may know a checksum that the loader never tests.
pub(super) fn beats(own: &RawBlock, format: &RawBlock) -> bool {
    let is_other_block = || {
        let (own_start, start) = (own.label.load.unwrap_or(0), format.label.load.unwrap_or(0));
        let there =
            format.data.get(usize::from(own_start.wrapping_sub(start))..).unwrap_or_default();
        let same = own.data.iter().zip(there).chain(own.data.iter().zip(&format.data));
        2 * same.filter(|(a, b)| a == b).count() < own.data.len().min(format.data.len())
    };
    !format.is_good() && (own.is_verified() || own.is_good() && is_other_block())
}

/// Makes each block begin with its lead-in: the sound before it, if that holds no data.
pub(super) fn take_in_lead_ins(context: &Context, blocks: &mut [RawBlock], mut from: f64) {
    for block in blocks {
        let gap = from..block.span.start;
        if gap.start < gap.end && context.history.unread(&gap).is_empty() {
            let sounds = context.history.stretches(&gap, SILENCE);
            block.span.start = sounds.last().map_or(gap.end, |last| last.start.min(gap.end));
        }
        from = block.span.end;
    }
}

/// What is left of `unread` without the spans `taken`.
pub(super) fn left_of(context: &Context, unread: Unread, taken: &[Range<f64>]) -> Vec<Unread> {
    let span = unread.span.start.0..unread.span.end.0;
    if !taken.iter().any(|taken| overlap(taken, &span)) {
        return vec![unread];
    }
    let gaps = remainder(&span, taken.iter().cloned());
    gaps.iter().flat_map(|gap| context.history.unread(gap)).collect()
}
