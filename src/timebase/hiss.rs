//! Notices the hiss that fills some gaps, and that would lead the speed astray. In a signal nearly
//! every pulse is like one of the last few, and in hiss most are not.

/// Pulses of one length differ by less than this share.
const ALIKE: f32 = 0.03;
/// The shares of pulses with no like at which hiss begins and ends. They differ, so that a ragged
/// signal does not switch back and forth.
const BEGINS: f32 = 0.42;
const ENDS: f32 = 0.2;

#[derive(Clone, Default)]
pub(super) struct Hiss {
    recent: [f32; 8],
    /// The share of the latest pulses that had no like.
    strangers: f32,
    present: bool,
}

impl Hiss {
    /// About how many pulses it takes to notice.
    pub const LAG: usize = 48;

    pub fn begins_or_ends(&mut self, cycles: f32) -> bool {
        let stranger = self.recent.iter().all(|other| (other - cycles).abs() > ALIKE * cycles);
        self.recent.rotate_right(1);
        self.recent[0] = cycles;
        self.strangers += (f32::from(stranger) - self.strangers) / Self::LAG as f32;
        let present = self.strangers > if self.present { ENDS } else { BEGINS };
        std::mem::replace(&mut self.present, present) != present
    }
}
