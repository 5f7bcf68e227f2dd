//! One copy of a Kernal block, bit by bit.

use std::ops::Range;

use super::byte::SoftByte;

/// One copy of a block, or as much of it as lay between two long dropouts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Copy {
    /// Whether it is the repeat; unknown if the countdown was lost.
    pub is_repeat: Option<bool>,
    /// Whether the end mark or a leader followed the last byte.
    pub has_end: bool,
    /// Whether it goes on from the piece before it, after a dropout.
    pub continues: bool,
    /// When the first of `bytes` began.
    pub(super) start: f64,
    pub(super) seconds_a_byte: f64,
    /// From the payload on, with blanks in place of lost bytes.
    pub(super) bytes: Vec<SoftByte>,
    /// Where bytes were lost, so that the places of later ones rest on elapsed time.
    pub(super) gaps: Vec<Range<usize>>,
}

impl Copy {
    pub fn without_bits(&self) -> Self {
        Self { bytes: Vec::new(), gaps: Vec::new(), ..*self }
    }

    /// The payload's length, if it was read from its start to its end.
    pub fn length(&self) -> Option<usize> {
        self.bytes.len().checked_sub(1).filter(|_| self.is_repeat.is_some() && self.has_end)
    }
}
