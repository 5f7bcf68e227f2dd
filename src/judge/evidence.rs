//! Whether a block is whole, and whether its bytes are right.

use crate::event::Status;

/// The odds of a wrong block that may pass as verified.
const VERIFIED_RISK: f32 = 2e-4;
/// The same for a block with no checksum, whose status promises less.
const UNVERIFIED_RISK: f32 = 0.01;
/// The odds of a slip that an 8-bit checksum may rule out, which leaves one in a thousand.
const MOST_SLIPS: f32 = 0.25;
/// Damage that moved several pulses visibly has moved another all the way with these odds, for each.
const UNSEEN_FLIP: f32 = 0.1;
/// More errors than this leave a CRC-16 its bare one chance in 65,536.
const MANY_ERRORS: f32 = 20.0;

/// How a block ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    /// At its stated length, and what follows it shows that no pulse was lost or gained.
    Counted,
    /// At its stated length.
    Stated,
    /// With the signal, at full strength and where a block of its format can end.
    WithSignal,
    /// The signal ends a little later than the block says, as after a repeated piece of audio.
    Displaced,
    /// Where the signal, or the recording, happened to stop.
    CutShort,
}

/// What a block's checksum says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Check {
    /// An 8-bit sum or XOR holds.
    Holds,
    /// A 16-bit CRC holds.
    CrcHolds,
    /// It holds, but it has also chosen a bit or the layout, so it cannot confirm them.
    Picked,
    /// A count of the 1 bits holds. One moved edge can swap two bits and keep it.
    CountHolds,
    Fails,
    /// It fails, but the format's own loader never tests it, so the tape may be made that way.
    Disputed,
    /// There is none to trust.
    None,
}

impl Check {
    pub fn of(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }

    pub fn holds(self) -> bool {
        matches!(self, Self::Holds | Self::CrcHolds | Self::Picked | Self::CountHolds)
    }
}

/// What a block's pulses leave in doubt. The default is a flawless signal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Risk {
    /// The odds of a wrong bit that the checksum covers, and of one that it does not.
    pub flips: f32,
    pub unchecked: f32,
    /// The odds of two wrong bits at one place in their bytes, which an XOR or a sum may miss.
    pub pairs: f32,
    /// The odds of a pulse lost or gained.
    pub slips: f32,
    /// Pulses that jitter cannot explain, and whether any of them is far too long or too short.
    pub outliers: usize,
    pub has_overshoot: bool,
    /// Whether any pulse at all stands out from the jitter.
    pub has_blemish: bool,
    /// Places where a pulse or two could not be read.
    pub glitches: usize,
    /// Bits were surely not heard, or were miscounted.
    pub has_hole: bool,
    /// The tape's clock jumps, as it does where a recorder has lost or repeated samples.
    pub has_jump: bool,
}

impl Risk {
    /// Whether a loader that follows no checksum may have lost its place here.
    pub fn may_mislead(&self) -> bool {
        self.has_hole
            || self.has_jump
            || self.glitches > 0
            || self.unchecked + self.slips >= UNVERIFIED_RISK
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Evidence {
    pub ending: Ending,
    pub check: Check,
    pub risk: Risk,
}

impl Evidence {
    /// For a reader that has settled every byte, or not, by itself.
    pub fn plain(is_whole: bool, check: Check, has_hole: bool) -> Self {
        let ending = if is_whole { Ending::Stated } else { Ending::CutShort };
        Self { ending, check, risk: Risk { has_hole, ..Risk::default() } }
    }

    /// The status, and why it is lower than the checksum alone would make it.
    pub(super) fn status(&self) -> (Status, Option<&'static str>) {
        const JUMP: &str = "the recording jumps here, and so short a checksum may have missed it";
        const DISPUTE: &str = "the data sum does not fit, but the tape's loader never tests it";
        const ORDER: &str = "its check only counts the 1 bits, and cannot show them to be in order";
        let may_have_jumped = self.risk.has_jump && self.ending != Ending::Counted;
        let is_whole = !matches!(self.ending, Ending::Displaced | Ending::CutShort);
        match self.check {
            _ if !is_whole || !self.is_risk_bearable() => (Status::Damaged, None),
            Check::CrcHolds => (Status::Ok, None),
            Check::Holds | Check::Picked if may_have_jumped => (Status::Unverified, Some(JUMP)),
            Check::Holds => (Status::Ok, None),
            Check::Picked => (Status::Unverified, None),
            Check::CountHolds => (Status::Unverified, Some(ORDER)),
            Check::None if !may_have_jumped => (Status::Unverified, None),
            Check::Disputed if self.ending == Ending::Counted => {
                (Status::Unverified, Some(DISPUTE))
            }
            _ => (Status::Damaged, None),
        }
    }

    fn is_risk_bearable(&self) -> bool {
        let Risk { flips, unchecked, pairs, slips, outliers, glitches, .. } = self.risk;
        if self.risk.has_hole || glitches > 0 && self.check != Check::CrcHolds {
            return false;
        }
        match self.check {
            Check::Holds | Check::Picked | Check::CountHolds => {
                // Of the bits outside the checksum, or beside an unseen one, one in eight matters.
                let unseen = UNSEEN_FLIP * outliers.saturating_sub(1) as f32;
                (unchecked + flips * unseen) / 8.0 + pairs < VERIFIED_RISK && slips < MOST_SLIPS
            }
            Check::CrcHolds => {
                let errors = (flips * flips + slips + glitches as f32).min(MANY_ERRORS);
                unchecked + errors / 65536.0 < VERIFIED_RISK
            }
            Check::None => unchecked + flips + slips < UNVERIFIED_RISK && !self.risk.has_overshoot,
            Check::Disputed => {
                let is_flawless = !self.risk.has_blemish && !self.risk.has_jump;
                unchecked + flips + slips < VERIFIED_RISK && is_flawless
            }
            Check::Fails => false,
        }
    }
}
