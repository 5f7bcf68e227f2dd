//! Makes one run of pulses out of two readings of the same tape. Where they agree they are
//! averaged; where they differ, the sounder one is taken. It knows no format and tries no checksum.

mod anchors;
mod count;
mod dispute;
mod walk;

use crate::pulse_store::PulseStore;
use crate::units::total_cycles;
use walk::Walk;

/// Cycles between marks: a twentieth of a second.
const MARK_STEP: f64 = 50_000.0;
/// Anchors that are walked through at a time, so that only about a minute of tape is unpacked.
const SECTION: usize = 1 << 15;
/// Pulses on each side of a section: more than the walk ever looks back or ahead.
const MARGIN: usize = 256;

pub(super) struct Spliced {
    /// At the base's speed, from time zero.
    pub pulses: PulseStore,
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
pub(super) fn splice(base: &PulseStore, donor: &PulseStore) -> Option<Spliced> {
    let readings = [base, donor];
    let anchors = anchors::find(readings)?;
    let index = |anchor: &[u32; 2]| anchor.map(|index| index as usize);
    let unpacked = |from: [usize; 2], to: [usize; 2]| {
        [0, 1].map(|side| readings[side].between(from[side]..to[side]).collect::<Vec<_>>())
    };

    // What lies before the first anchor is walked backward from it.
    let mut passed = index(anchors.first()?);
    let mut before = unpacked([0, 0], passed);
    before.iter_mut().for_each(|pulses| pulses.reverse());
    let mut spliced = Walk::new([&before[0], &before[1]], [0, 0], Vec::new()).finish();
    spliced.reverse();
    let [base_cycles, donor_cycles] = before.map(|pulses| total_cycles(&pulses));
    let mut mark = Mark { spliced: total_cycles(&spliced), base: base_cycles, donor: donor_cycles };

    let (mut marks, mut pulses) = (vec![mark], PulseStore::new(0.0, base.hertz(), []));
    let mut sections = anchors.chunks(SECTION).peekable();
    while let Some(section) = sections.next() {
        let is_last = sections.peek().is_none();
        let from = passed.map(|index| index.saturating_sub(MARGIN));
        let to =
            index(section.last()?).map(|index| if is_last { usize::MAX } else { index + MARGIN });
        let [base, donor] = unpacked(from, to);
        let within = |at: [usize; 2]| [at[0] - from[0], at[1] - from[1]];
        pulses.extend(spliced.drain(..spliced.len().saturating_sub(MARGIN)));
        let mut walk = Walk::new([&base, &donor], within(passed), spliced);
        for anchor in section.iter().map(index) {
            let (start, end, before) = (within(passed), within(anchor), walk.spliced.len());
            walk.go_to(end);
            mark.base += total_cycles(&base[start[0]..end[0]]);
            mark.donor += total_cycles(&donor[start[1]..end[1]]);
            mark.spliced += total_cycles(&walk.spliced[before..]);
            passed = anchor;
            if marks.last().is_none_or(|last| mark.base > last.base + MARK_STEP) {
                marks.push(mark);
            }
        }
        spliced = if is_last { walk.finish() } else { walk.spliced };
    }
    pulses.extend(spliced);
    Some(Spliced { pulses, marks })
}
