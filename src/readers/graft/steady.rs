//! A good block may hold pulses that wear has moved nearly to the other length. It was read by a
//! narrow margin, which a TAP's rounding, a correction of speed or a stricter loader would take away.

use std::ops::Range;

use crate::loaders::RawBlock;
use crate::readers::context::Context;
use crate::readers::train::PulseTrain;
use crate::units::Pulse;

/// A pulse strays if it is off its length by this share of the gap between the closest two.
const STRAY: f32 = 0.18;
/// A moved edge bends the pulses on both sides, so this many around a stray are pulled in with it.
const AROUND: usize = 8;
/// The share of its error that such a pulse keeps. As all keep the same, no clock seems to jump.
const KEPT: f32 = 0.3;
/// The share of each pulse's error that the speed follows: enough for flutter.
const FOLLOW: f32 = 0.04;
/// Seconds that are read on each side, to show where the block begins and that it has ended.
const MARGIN: f64 = 0.15;

/// Gives `block` steadier pulses for the TAP, if it needs them and they read as the same bytes.
pub(in crate::readers) fn steady(context: &Context, block: &mut RawBlock) {
    if !block.has_strays || !block.is_good() || block.provenance.is_some() {
        return;
    }
    let Range { start, end } = block.span;
    let (start, mut pulses) = context.history.pulses(&(start - MARGIN..end + MARGIN));
    let count = |span: Range<f64>| context.history.pulses(&span).1.len();
    let own = count(start..block.span.start)..pulses.len() - count(end..end + MARGIN);
    let Some(own) = pulses.get_mut(own) else { return };
    // What comes from a TAP goes into one unchanged.
    if own.iter().all(|pulse| pulse.is_pause() || pulse.is_rounded()) {
        return;
    }
    pull_in(own, &block.alphabet);
    let blocks = context.blocks_in(&PulseTrain { start, pulses }, &context.prior);
    let is_same = |new: &RawBlock| {
        (&new.label, &new.data) == (&block.label, &block.data) && new.overlaps(block)
    };
    if let Some(same) = blocks.into_iter().find(is_same) {
        block.provenance = same.provenance;
    }
}

/// Brings the pulses at and near each stray closer to the lengths of the `alphabet`.
fn pull_in(pulses: &mut [Pulse], alphabet: &[f32]) {
    let gaps = alphabet.iter().flat_map(|a| alphabet.iter().map(move |b| a - b));
    let gap = gaps.filter(|&gap| gap > 0.0).fold(f32::MAX, f32::min);
    let mut stretch = 1.0;
    let error_of = |pulse: &Pulse| {
        let errors = alphabet.iter().map(|length| pulse.cycles - stretch * length);
        let error = errors.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        if error.abs() > gap {
            return 0.0;
        }
        stretch += FOLLOW * stretch * error.clamp(-STRAY * gap, STRAY * gap) / pulse.cycles;
        error
    };
    let errors: Vec<f32> = pulses.iter().map(error_of).collect();
    let mut done = 0;
    for stray in (0..errors.len()).filter(|&at| errors[at].abs() > STRAY * gap) {
        let near = done.max(stray.saturating_sub(AROUND))..errors.len().min(stray + AROUND + 1);
        done = near.end;
        near.for_each(|at| pulses[at].cycles -= (1.0 - KEPT) * errors[at]);
    }
}
