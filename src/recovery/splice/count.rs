//! Whether each reading has kept count of the pulses. In a run of equal bits two readings agree
//! even when one has slipped, so such doubts are held until it is clear whose count is followed.

use crate::units::Pulse;

#[derive(Default)]
pub(super) struct Counts {
    /// For each reading, where among the spliced pulses it may have slipped, and the trust there.
    slips: [Vec<(usize, u8)>; 2],
    /// One count was taken from the other, so their agreement proves nothing.
    are_tied: bool,
}

impl Counts {
    pub fn may_slip(&mut self, side: usize, place: usize, trust: u8) {
        if trust < 64 {
            self.slips[side].push((place, trust));
        }
    }

    /// `winner` has bridged a hole, and elapsed time has put the other back in step with it.
    pub fn bridge(&mut self, winner: usize, place: usize, trust: u8) {
        self.slips[1 - winner] = self.slips[winner].clone();
        self.slips[1 - winner].push((place, trust));
        self.are_tied = true;
    }

    /// The reading whose count is the safer, if there is one.
    pub fn safer(&self) -> Option<usize> {
        let odds = self.slips.each_ref().map(|slips| {
            let odds = |&(_, trust): &(usize, u8)| (f64::from(trust.min(64)) / -4.0).exp();
            slips.iter().map(odds).sum::<f64>()
        });
        (odds[0] != odds[1]).then_some(usize::from(odds[1] < odds[0]))
    }

    /// The spliced pulses have followed the count of `side`.
    pub fn follow(&mut self, side: usize, spliced: &mut [Pulse]) {
        self.close(side, 0, spliced);
    }

    /// Both counts have turned out the same.
    pub fn agree(&mut self, spliced: &mut [Pulse]) {
        let side = self.safer().unwrap_or(0);
        let other = self.slips[1 - side].iter().map(|slip| slip.1).min();
        self.close(side, other.filter(|_| !self.are_tied).unwrap_or(0), spliced);
    }

    fn close(&mut self, side: usize, support: u8, spliced: &mut [Pulse]) {
        for &(place, trust) in &self.slips[side] {
            if let Some(pulse) = spliced.get_mut(place) {
                pulse.doubt(trust.saturating_add(support).max(Pulse::HOLE + 1), true);
            }
        }
        *self = Self::default();
    }
}
