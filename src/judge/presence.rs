//! Whether a block is a block at all, or a chance likeness in other data, music or noise.
//!
//! Each sign counts for roughly the bits by which it is unlikely *in the signal around it*.

use super::evidence::Check;

/// A side of a tape has about a million places at which a block could seem to begin.
const PROVEN: f32 = 20.0;
/// A run in other data gets rarer with its length, but only by a bit for each doubling.
const LONGEST_LEAD_IN: f32 = 12.0;
/// A lead-in of its format's usual length, if that is at least so many pulses.
const USUAL_LEAD_IN: f32 = 4.0;
const TELLING_LEAD_IN: usize = 128;
/// A pause or another block at one end of it.
const GAP: f32 = 8.0;
/// An earlier header, boot file or block said that it would come.
const FORETOLD: f32 = 12.0;
/// A checksum has shown its format to be on this tape.
const FAMILIAR: f32 = 6.0;
const CHECKED_HEADER: f32 = 4.0;
/// What it costs to be unlike every known tape of the format: with a checksum that holds, or without.
const ODD_BUT_CHECKED: f32 = 6.0;
const ODD: f32 = 16.0;
/// Real programs have at least this entropy, in bits a byte. Runs and tones have next to none.
const RICH: f32 = 5.0;

/// What came just before a lead-in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Before {
    /// A pause, or the end of a block.
    Gap,
    /// Signal of other pulse lengths.
    OtherSignal,
    /// Pulses of the same lengths, so that the lead-in may be only a run in them.
    Data,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LeadIn {
    pub before: Before,
    pub pulses: usize,
    pub has_usual_length: bool,
    /// Whether it is one steady tone, which music has too.
    pub is_tone: bool,
    /// How often the length changes from pulse to pulse in the sync.
    pub sync_changes: usize,
    /// Its pulse lengths are none that the format is known to have.
    pub has_odd_lengths: bool,
    pub is_familiar: bool,
}

impl LeadIn {
    /// What a sub-block of a chain has.
    pub const NONE: Self = Self {
        before: Before::Data,
        pulses: 0,
        has_usual_length: false,
        is_tone: false,
        sync_changes: 0,
        has_odd_lengths: false,
        is_familiar: false,
    };
}

/// All that speaks for a block, or against it.
pub(crate) struct Signs<'a> {
    pub lead_in: LeadIn,
    pub data: &'a [u8],
    pub check: Check,
    /// What the format's own fields add.
    pub support: f32,
    pub has_checked_header: bool,
    pub is_foretold: bool,
    /// It goes straight on from a real block.
    pub is_in_chain: bool,
    /// It runs past the end of memory.
    pub wraps: bool,
    /// Its pulses are as ragged as noise.
    pub is_noise: bool,
}

/// The odds that a block is real, in bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Presence {
    bits: f32,
    /// A gap comes before it, so it cannot lie in another block's payload.
    pub follows_gap: bool,
}

impl Presence {
    /// For a format that nothing can pass for.
    pub const CERTAIN: Self = Self { bits: f32::INFINITY, follows_gap: false };

    pub fn of(signs: &Signs) -> Self {
        let (lead_in, holds) = (signs.lead_in, signs.check.holds());
        if signs.data.is_empty() || signs.is_noise {
            return Self { bits: f32::NEG_INFINITY, follows_gap: false };
        }
        let (entropy, values) = variety(signs.data);
        let bits = |is_there: bool, bits: f32| if is_there { bits } else { 0.0 };
        let opening = (lead_in.pulses.max(1) as f32).log2().min(LONGEST_LEAD_IN)
            + bits(lead_in.has_usual_length && lead_in.pulses >= TELLING_LEAD_IN, USUAL_LEAD_IN)
            + lead_in.sync_changes as f32;
        // Among runs and tones, one more run or tone is no surprise.
        let may_be_a_run = lead_in.is_tone || lead_in.before != Before::Gap;
        let richness = if may_be_a_run { 0.5 + 0.5 * (entropy / RICH).min(1.0) } else { 1.0 };
        let before = match lead_in.before {
            Before::Gap => GAP,
            Before::OtherSignal => GAP / 2.0,
            Before::Data => 0.0,
        };
        // A sum over few values can come to only a few.
        let width = if signs.check == Check::CrcHolds { 16 } else { 8 };
        let check = bits(holds, (values - 1).min(width) as f32);
        let oddness = if holds || lead_in.is_familiar { ODD_BUT_CHECKED } else { ODD };
        let bits = opening * richness
            + before
            + check
            + signs.support
            + bits(signs.has_checked_header, CHECKED_HEADER)
            + bits(signs.is_foretold, FORETOLD)
            + bits(lead_in.is_familiar, FAMILIAR)
            - bits(lead_in.has_odd_lengths, oddness)
            + bits(signs.is_in_chain, PROVEN)
            - bits(signs.wraps, oddness);
        Self { bits, follows_gap: lead_in.before == Before::Gap }
    }

    pub fn is_proven(self) -> bool {
        self.bits >= PROVEN
    }

    /// The same, once the signal has been found to end just where the block said that it would.
    #[must_use]
    pub fn with_gap_after(self) -> Self {
        Self { bits: self.bits + GAP, ..self }
    }
}

/// The entropy in bits a byte, and the number of different values.
fn variety(data: &[u8]) -> (f32, usize) {
    let mut counts = [0_u32; 256];
    data.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let shares = counts.iter().filter(|&&count| count > 0).map(|&n| n as f32 / data.len() as f32);
    shares.fold((0.0, 0), |(entropy, values), share| (entropy - share * share.log2(), values + 1))
}
