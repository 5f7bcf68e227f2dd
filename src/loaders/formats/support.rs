//! What a header adds to the odds that a block is this format's, as natural logs.
//!
//! They rank look-alikes, and count toward a block's presence. One byte that has the value that it
//! must is worth about five.

/// Its fields make sense, but so would many others.
pub(super) const PLAUSIBLE: f32 = 2.0;
/// It has a field that few values fit.
pub(super) const CONSTRAINED: f32 = 3.0;
/// It bears a mark of the format, or the format's boot file came earlier.
pub(super) const MARKED: f32 = 4.0;
/// A byte of it is the one that a checksum, or the loader's code, demands.
pub(super) const CHECKED: f32 = 5.0;
/// An earlier block names it, or it has marks enough to outweigh any look-alike's opening.
pub(super) const DECISIVE: f32 = 8.0;

pub(super) fn only_if(holds: bool, support: f32) -> f32 {
    if holds { support } else { 0.0 }
}
