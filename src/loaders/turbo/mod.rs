//! What turbo formats share: a bit is one pulse of two lengths, behind a lead-in and a sync.
//! A format brings only a [`LineCode`], an [`Opening`] and a [`Layout`] of bytes.

mod bits;
mod chain;
mod coded;
mod doubts;
mod fit;
mod learning;
mod line_code;
mod opening;
mod reading;
mod search;
mod testimony;

use std::ops::Range;

use super::{Label, RawBlock, Role, Tail};
pub(crate) use crate::judge::{Check, Ending};
pub(crate) use chain::{Link, resume};
pub(crate) use coded::Code;
pub(crate) use doubts::{Doubts, Extent};
pub(crate) use learning::Tone;
pub(crate) use line_code::{BitOrder, LineCode, pulses};
pub(crate) use opening::{Lock, Opening};
pub(crate) use search::{Ahead, Sighting};

/// The order of a format's bytes, as a state machine that asks for what it needs next.
pub(crate) trait Layout: Send + 'static {
    /// The framing pulses of a header may be well longer than a 1 bit.
    const DAWDLES: bool = false;

    /// Gets the bytes last asked for: none the first time. It may change the line code for what follows.
    fn fields(&mut self, bytes: &[u8], line_code: &mut LineCode) -> Ask;

    /// Tests a payload against the bytes after it, and deciphers or trims it. A block that was cut
    /// short comes here too, with whatever was read.
    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check;

    /// What follows a payload.
    fn after(&mut self, _piece: &Piece, _trailer: &[u8], _line_code: &mut LineCode) -> Ask {
        Ask::Done
    }

    /// Whether a payload of no stated length ends with these bytes. It is asked after each one.
    fn ends_with(&self, _bytes: &[u8]) -> bool {
        false
    }

    /// Whether such a payload is whole if the signal ends after these bytes, however raggedly.
    fn may_end_with(&self, _bytes: &[u8]) -> bool {
        false
    }

    /// Has the last word on a block: it may amend it, divide it or disown it.
    fn hand_on(&self, block: RawBlock, blocks: &mut Vec<RawBlock>) {
        blocks.push(block);
    }
}

#[expect(clippy::large_enum_variant, reason = "it is taken apart as soon as it is returned")]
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
    /// The length to show as progress, where only the signal's end can confirm it.
    pub likely_length: Option<usize>,
    /// The header has a checksum, and it holds.
    pub header_is_checked: bool,
    /// What came before foretold this header, so the payload is real whatever it holds.
    pub is_expected: bool,
    /// The bytes that the checks blame, where that is not where the doubtful pulses lie.
    pub doubtful: Vec<Range<usize>>,
    /// Evidence for the format that the header gave, as a natural log of odds.
    pub support: f32,
    /// How unlikely the header is by chance, in nats. That shows a block, but not whose it is.
    pub rarity: f32,
    pub notes: Vec<String>,
    pub data: Vec<u8>,
    /// Its bytes are what noise would spell, so only a checksum can show that it is a block.
    pub is_noise: bool,
    /// What followed the last whole byte, if the signal has ended.
    pub tail: Option<Tail>,
    /// How it ended, if the layout knows more of that than its length says.
    pub ending: Option<Ending>,
    /// So many of the last bytes that were read do not matter, and neither do their flaws.
    pub unused: usize,
}

impl Piece {
    /// A payload of `length` bytes for the address `load`.
    pub fn at(loader: &str, load: u16, length: usize) -> Self {
        let label = Label { loader: loader.into(), load: Some(load), ..Label::default() };
        Self { label, length: Some(length), ..Self::default() }
    }

    /// The same up to an exclusive `end`, where zero stands for $10000. None if that is no range.
    pub fn between(loader: &str, load: u16, end: u16) -> Option<Self> {
        let last = end.wrapping_sub(1).checked_sub(load)?;
        Some(Self::at(loader, load, usize::from(last) + 1))
    }
}

pub(crate) fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

pub(crate) fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}
