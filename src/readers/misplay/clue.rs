//! What shows how a tape was played: a block that the loaders find in it.

use std::collections::HashSet;

use crate::loaders::{Bank, RawBlock, Report, settled};
use crate::units::{Playback, Pulse};

/// The speeds at which a recording is tried. The loaders follow a speed from 0.7 to 1.4, so these
/// overlap, and together they cover 0.4 to 2.5.
pub(crate) const SPEEDS: [f64; 3] = [1.0, 1.78, 0.56];
/// A block that no checksum confirms must be so long, and outside the Kernal's format must have so
/// many different bytes. The notes of music spell only runs.
const TELLING_BYTES: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clue {
    pub playback: Playback,
    /// A turbo format may have a variant at twice the speed. The Kernal's has none.
    pub is_kernal: bool,
}

impl Clue {
    /// What `block` shows, if it was found by undoing `tried`.
    pub fn of(block: &RawBlock, tried: Playback) -> Option<Self> {
        let has_countdown = block.copy().is_some_and(|copy| copy.is_repeat.is_some());
        let is_long = block.data.len() >= TELLING_BYTES;
        let is_rich = || block.data.iter().collect::<HashSet<_>>().len() >= TELLING_BYTES;
        (block.is_verified() || is_long && (has_countdown || block.is_good() && is_rich())).then(
            || Self {
                playback: Playback { speed: tried.speed * f64::from(block.speed), ..tried },
                is_kernal: block.copy().is_some(),
            },
        )
    }

    /// The best clue among the blocks that are settled in `reports`.
    pub fn among(reports: &mut Vec<Report>, tried: Playback) -> Option<Self> {
        let clues = settled(reports).filter_map(|block| Self::of(&block, tried));
        clues.max_by_key(|clue| clue.is_kernal)
    }

    /// The best clue that a fresh `bank` finds in `pulses`, from which `tried` has been undone.
    pub fn in_pulses(mut bank: Bank, pulses: &[Pulse], tried: Playback) -> Option<Self> {
        let mut reports = Vec::new();
        bank.feed(pulses, &mut reports);
        bank.finish(&mut reports);
        Self::among(&mut reports, tried)
    }
}
