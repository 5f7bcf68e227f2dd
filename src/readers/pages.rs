//! Runs of pulses that come and go in order. They share large allocations, which are used again:
//! one for each run would cost more than its reading does.

use std::collections::VecDeque;
use std::ops::Range;

use crate::units::Pulse;

/// Pulses to an allocation: some ten seconds of tape.
const PAGE: usize = 1 << 15;

/// Where a run lies.
pub(super) struct Place {
    page: usize,
    range: Range<usize>,
}

impl Place {
    pub fn len(&self) -> usize {
        self.range.len()
    }
}

#[derive(Default)]
pub(super) struct Pages {
    dropped: usize,
    kept: VecDeque<Vec<Pulse>>,
    spare: Vec<Pulse>,
}

impl Pages {
    pub fn push(&mut self, pulses: &[Pulse]) -> Place {
        let has_room = |page: &mut Vec<Pulse>| page.len() + pulses.len() <= PAGE;
        let mut page = self.kept.pop_back_if(has_room).unwrap_or_else(|| {
            self.spare.clear();
            self.spare.reserve_exact(PAGE);
            std::mem::take(&mut self.spare)
        });
        let range = page.len()..page.len() + pulses.len();
        page.extend_from_slice(pulses);
        self.kept.push_back(page);
        Place { page: self.dropped + self.kept.len() - 1, range }
    }

    /// A run that has been released may be empty.
    pub fn get(&self, place: &Place) -> &[Pulse] {
        let page = place.page.checked_sub(self.dropped).and_then(|page| self.kept.get(page));
        page.and_then(|page| page.get(place.range.clone())).unwrap_or_default()
    }

    /// No run before the one at `place` will be asked for again.
    pub fn release_before(&mut self, place: &Place) {
        while self.dropped < place.page {
            (self.spare, self.dropped) =
                (self.kept.pop_front().unwrap_or_default(), self.dropped + 1);
        }
    }
}
