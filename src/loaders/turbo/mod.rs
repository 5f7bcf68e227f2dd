//! What turbo formats share: a bit is one pulse of two lengths, behind a lead-in and a sync.
//! A format brings only a [`Wire`], an [`Opening`] and a [`Layout`] of bytes.

mod bits;
mod doubts;
mod opening;
mod reading;
mod wire;

use super::{Label, Role};
pub(crate) use opening::{Lock, Opening};
pub(crate) use wire::{BitOrder, Wire};

/// The order of a format's bytes, as a state machine that asks for what it needs next.
pub(crate) trait Layout: Send + 'static {
    /// Gets the bytes last asked for: none the first time. It may change the wire for what follows.
    fn fields(&mut self, bytes: &[u8], wire: &mut Wire) -> Ask;

    /// Tests a payload against the bytes after it, and deciphers or trims it. A block that was cut
    /// short comes here too, with whatever was read.
    fn judge(&self, piece: &mut Piece, trailer: &[u8]) -> Check;

    /// What follows a payload.
    fn after(&mut self, _piece: &Piece, _trailer: &[u8], _wire: &mut Wire) -> Ask {
        Ask::Done
    }
}

pub(crate) enum Ask {
    /// So many bytes of header.
    Fields(usize),
    Payload(Piece),
    /// The chain has ended, or this is not the format after all.
    Done,
}

/// A payload, from the header that describes it to the verdict on it.
#[derive(Clone, Default)]
pub(crate) struct Piece {
    pub label: Label,
    pub role: Role,
    /// With none, it ends where the signal does.
    pub length: Option<usize>,
    /// Bytes to read after it.
    pub trailer: usize,
    /// The signal may end before the trailer.
    pub trailer_is_optional: bool,
    /// The signal may end well before the stated length, if it ends cleanly.
    pub may_end_early: bool,
    /// The header has a checksum, and it holds.
    pub header_is_checked: bool,
    /// Evidence for the format that the header gave, as a natural log of odds.
    pub support: f32,
    pub notes: Vec<String>,
    pub data: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Check {
    /// An 8-bit sum or XOR holds.
    Holds,
    /// A 16-bit CRC holds.
    CrcHolds,
    Fails,
    /// There is none to trust.
    None,
}

impl Check {
    pub fn of(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }
}

pub(crate) fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

pub(crate) fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}
