//! A second reading gives each pulse the length that it has decided on, and a TAP has no room for
//! the trust. A guess would look flawless there, and a wrong file could come of it and pass as good.

use crate::readers::train::SURE;
use crate::units::Pulse;

/// The pulses on each side that show which other lengths a pulse could have had.
const AROUND: usize = 32;
/// No format has two lengths closer than this ratio.
const APART: f32 = 1.2;
/// How far a pulse moves towards the next length: when it is nearly sure, and when it is a toss-up.
/// It stays on its own side of the middle, so a loader with a threshold still takes the best guess.
const SHIFT: (f32, f32) = (0.25, 0.47);

/// Gives each pulse that is in doubt a length that shows it.
pub(super) fn show(pulses: &mut [Pulse]) {
    for at in 0..pulses.len() {
        let Pulse { cycles, trust, jumps, .. } = pulses[at];
        let trust = if jumps { Pulse::HOLE } else { trust };
        if trust > SURE || pulses[at].is_pause() {
            continue;
        }
        let around = pulses[at.saturating_sub(AROUND)..].iter().take(2 * AROUND);
        let sure = around.filter(|other| other.trust > SURE && !other.is_pause());
        let ratio = |other: f32| (other / cycles).max(cycles / other);
        let rivals = sure.map(|other| other.cycles).filter(|&other| ratio(other) > APART);
        let rival = rivals.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
        let shift = SHIFT.1 + (SHIFT.0 - SHIFT.1) * f32::from(trust) / f32::from(SURE);
        pulses[at].cycles += shift * (rival.unwrap_or(APART * APART * cycles) - cycles);
    }
}
