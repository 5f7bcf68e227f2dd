//! Gathers the copies, and the pieces of copies, that belong to one Kernal block.

use crate::loaders::{RawBlock, Role};

/// Seconds within which a repeat follows a first copy that ended well.
const REPEAT_WAIT: f64 = 1.0;
/// Seconds within which a copy may go on after a dropout.
const DROPOUT_WAIT: f64 = 6.0;

#[derive(Default)]
pub(crate) struct Copies {
    pieces: Vec<RawBlock>,
    in_repeat: bool,
}

impl Copies {
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Takes the next piece, and gives the blocks that are now complete.
    pub fn add(&mut self, mut piece: RawBlock) -> Vec<Vec<RawBlock>> {
        let mut complete = Vec::new();
        let was_cut = self.pieces.last().and_then(RawBlock::copy).is_some_and(|last| !last.has_end);
        let belongs = self.has_room_for(&piece, was_cut);
        if !belongs {
            complete.extend(self.expire(f64::INFINITY));
        }
        let Role::Copy(copy) = &mut piece.role else { return complete };
        copy.continues = belongs && was_cut && copy.is_repeat.is_none();
        self.in_repeat |= copy.is_repeat.unwrap_or(belongs && !was_cut);
        let is_last = self.in_repeat && copy.has_end;
        self.pieces.push(piece);
        if is_last {
            complete.extend(self.expire(f64::INFINITY));
        }
        complete
    }

    fn has_room_for(&self, piece: &RawBlock, was_cut: bool) -> bool {
        let (Some(first), Some(copy)) = (self.pieces.first(), piece.copy()) else { return false };
        let is_alike = || {
            let equal = first.data.iter().zip(&piece.data).filter(|(a, b)| a == b).count();
            2 * equal >= first.data.len().min(piece.data.len())
                || first.copy().is_some_and(|first| first.is_repeat.is_none())
        };
        let is_close =
            self.pieces.last().is_some_and(|last| piece.locked < last.span.end + REPEAT_WAIT);
        piece.locked < self.deadline()
            && match copy.is_repeat {
                Some(false) => false,
                Some(true) => !self.in_repeat && (is_close || was_cut && is_alike()),
                None => true,
            }
    }

    fn deadline(&self) -> f64 {
        self.pieces.last().map_or(f64::MIN, |last| {
            let has_end = last.copy().is_some_and(|copy| copy.has_end);
            last.span.end + if has_end { REPEAT_WAIT } else { DROPOUT_WAIT }
        })
    }

    /// Whether a good first copy has waited for longer than its repeat would have played.
    pub fn has_outwaited_repeat(&self, now: f64) -> bool {
        let is_over = |copy: &RawBlock| now > 2.0 * copy.span.end - copy.locked + DROPOUT_WAIT;
        self.pieces.first().is_some_and(|first| first.is_good() && is_over(first))
    }

    /// The block so far, if no more of it can come after `now`.
    pub fn expire(&mut self, now: f64) -> Option<Vec<RawBlock>> {
        (!self.is_empty() && now > self.deadline()).then(|| std::mem::take(self).pieces)
    }
}
