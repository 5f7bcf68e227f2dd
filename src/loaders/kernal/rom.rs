//! What the Kernal itself makes of a block's copies. It reads the first, notes where a few bad bytes
//! belong, and takes only those from the repeat.

use super::Copy;
use super::byte::SoftByte;
use crate::loaders::RawBlock;

/// The bad bytes that it has room to note.
const MOST_BAD_BYTES: usize = 30;

/// Whether a computer would load `data` from these `copies` as they stand.
pub(crate) fn rom_can_load(copies: &[RawBlock], data: &[u8]) -> bool {
    let is_first = |block: &RawBlock| block.copy().is_some_and(|it| it.is_repeat == Some(false));
    if copies.iter().any(|block| is_first(block) && block.is_good()) {
        return true;
    }
    let [first, repeat] = copies else { return false };
    let (true, Some(first), Some(repeat)) = (is_first(first), first.copy(), repeat.copy()) else {
        return false;
    };
    let is_right = |copy: &Copy, at: usize| {
        // The computer does not count the time in a gap, so it misplaces all that follows one.
        let is_placed = copy.is_repeat.is_some() && copy.gaps.iter().all(|gap| at < gap.start);
        is_placed && copy.bytes.get(at).is_some_and(|it| it.is_sound() && it.value() == data[at])
    };
    let is_noted = |at: usize| !first.bytes.get(at).copied().is_some_and(SoftByte::has_parity);
    let bad: Vec<usize> = (0..data.len()).filter(|&at| !is_right(first, at)).collect();
    first.gaps.is_empty()
        && first.length() == Some(data.len())
        && bad.len() <= MOST_BAD_BYTES
        && bad.into_iter().all(|at| is_noted(at) && is_right(repeat, at))
}
