//! The interface of a further reader.

use std::ops::Range;

use super::context::Context;
use crate::loaders::RawBlock;

/// A stretch of tape that the loaders could not vouch for.
pub(crate) struct Stretch<'a> {
    /// In seconds.
    pub span: Range<f64>,
    /// The best blocks that anyone has found in it so far, in order of time.
    pub blocks: &'a [RawBlock],
    /// How far the tape has played.
    pub now: f64,
}

pub(crate) trait FurtherReader: Send {
    /// Offers blocks for `stretch`. Each replaces those that it overlaps, if it is better. Better
    /// pulses go into `context`, where later readers find them.
    fn read(&mut self, context: &mut Context, stretch: &Stretch) -> Vec<RawBlock>;

    /// The seconds of tape that it can go back, which no stretch will exceed.
    fn reach(&self) -> f64 {
        f64::INFINITY
    }

    /// No stretch will begin before `seconds`, so what was kept for one can go.
    fn release_before(&mut self, _seconds: f64) {}
}
