//! Makes one run of pulses out of two readings of the same tape. Where they agree they are
//! averaged; where they differ, the sounder one is taken. It knows no format and tries no checksum.

mod anchors;
mod count;
mod dispute;
mod walk;

use crate::units::{Pulse, total_cycles};
use walk::Walk;

/// Cycles between marks: a twentieth of a second.
const MARK_STEP: f64 = 50_000.0;

pub(super) struct Spliced {
    /// At the base's speed.
    pub pulses: Vec<Pulse>,
    pub marks: Vec<Mark>,
}

/// One place on the tape, in cycles from the start of each run of pulses.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub spliced: f64,
    pub base: f64,
    pub donor: f64,
}

/// None if the two have nothing in common. Each pause must be one pulse.
pub(super) fn splice(base: &[Pulse], donor: &[Pulse]) -> Option<Spliced> {
    let anchors = anchors::find(base, donor)?;
    let first = *anchors.first()?;

    // What lies before the first anchor is walked backward from it.
    let reversed = |pulses: &[Pulse]| pulses.iter().rev().copied().collect::<Vec<_>>();
    let before = [reversed(&base[..first[0]]), reversed(&donor[..first[1]])];
    let head = Walk::new([&before[0], &before[1]], [0, 0], Vec::new()).finish();

    let mut walk = Walk::new([base, donor], first, reversed(&head));
    let (mut marks, mut mark, mut passed) = (Vec::<Mark>::new(), Mark::default(), [0; 3]);
    for anchor in anchors {
        walk.go_to(anchor);
        mark.base += total_cycles(&base[passed[0]..anchor[0]]);
        mark.donor += total_cycles(&donor[passed[1]..anchor[1]]);
        mark.spliced += total_cycles(&walk.spliced[passed[2]..]);
        passed = [anchor[0], anchor[1], walk.spliced.len()];
        if marks.last().is_none_or(|last| mark.base > last.base + MARK_STEP) {
            marks.push(mark);
        }
    }
    Some(Spliced { pulses: walk.finish(), marks })
}
