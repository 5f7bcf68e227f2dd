//! Runs the loader over pulses that never played as they are: those merged from several takes.

use std::ops::Range;

use super::OwnLoader;
use crate::loaders::RawBlock;
use crate::pulse_store::PulseStore;
use crate::readers::context::Context;
use crate::readers::finding::Finding;
use crate::units::{Clock, Machine, total_cycles};

/// The pulses of a group, when a whole train is put into a history.
const GROUP: usize = 128;

/// What the tape's own loader makes of `train`, in which the formats have found `blocks`.
pub(in crate::readers) fn blocks_in(
    played: &Context,
    train: &PulseStore,
    blocks: Vec<RawBlock>,
) -> Vec<RawBlock> {
    let (mut context, mut now) = (played.blank(), train.span().start);
    for first in (0..train.len()).step_by(GROUP) {
        let group: Vec<_> = train.between(first..first + GROUP).collect();
        for pulses in group.split_inclusive(|it| it.is_pause()) {
            let end = now + total_cycles(pulses) / train.hertz();
            context.history.push(std::mem::replace(&mut now, end)..end, pulses, 0.0);
        }
    }
    let (mut findings, mut from) = (Vec::new(), train.span().start);
    let unread = |gap: Range<f64>| context.history.unread(&gap).into_iter().map(Finding::Unread);
    for block in blocks {
        findings.extend(unread(from..block.span.start));
        from = from.max(block.span.end);
        findings.push(Finding::Block(Box::new(block)));
    }
    findings.extend(unread(from..now).chain([Finding::End]));
    let clock = Clock::new(Machine::C64, played.hertz > Clock::default().hertz());
    OwnLoader::new(clock, true, true, false).sift(&context, now, &mut findings, 0);
    let mended = |finding| {
        let Finding::Block(mut block) = finding else { return None };
        block.verdict.mended();
        Some(*block)
    };
    findings.into_iter().filter_map(mended).collect()
}
