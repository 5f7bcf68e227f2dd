//! Whether each reading has kept count of the pulses. In a run of equal bits two readings agree
//! even when one has slipped, so such doubts are held until it is clear whose count is followed.

use crate::units::Pulse;

#[derive(Default)]
pub(super) struct Counts {
    /// For each reading, where among the spliced pulses it may have slipped, and the trust there.
    slips: [Vec<(usize, u8)>; 2],
}

impl Counts {
    pub fn may_slip(&mut self, side: usize, place: usize, trust: u8) {
        if trust < Pulse::SURE {
            self.slips[side].push((place, trust));
        }
    }

    /// `winner` has bridged a hole, and elapsed time has put the other back in step with it.
    pub fn bridge(&mut self, winner: usize, place: usize, trust: u8) {
        self.slips[1 - winner].push((place, trust));
    }

    /// The reading whose count is the safer, if there is one.
    pub fn safer(&self) -> Option<usize> {
        let odds = self.slips.each_ref().map(|slips| {
            let odds = |&(_, trust): &(usize, u8)| (f64::from(trust.min(Pulse::SURE)) / -4.0).exp();
            slips.iter().map(odds).sum::<f64>()
        });
        (odds[0] != odds[1]).then_some(usize::from(odds[1] < odds[0]))
    }

    /// The counts have turned out to differ, and the spliced pulses have followed that of `side`.
    pub fn follow(&mut self, side: usize, spliced: &mut [Pulse]) {
        self.close(side, u8::saturating_sub, spliced);
    }

    /// Both counts have turned out the same.
    pub fn agree(&mut self, spliced: &mut [Pulse]) {
        self.close(self.safer().unwrap_or(0), u8::saturating_add, spliced);
    }

    /// Leaves the doubts of `side` on the pulses, weighed with the trust in the other count.
    fn close(&mut self, side: usize, weigh: fn(u8, u8) -> u8, spliced: &mut [Pulse]) {
        let other = self.slips[1 - side].iter().map(|slip| slip.1).min().unwrap_or(0);
        for &(place, trust) in &self.slips[side] {
            if let Some(pulse) = spliced.get_mut(place) {
                pulse.doubt(weigh(trust, other).max(Pulse::HOLE + 1), true);
            }
        }
        *self = Self::default();
    }
}
