//! Reads the bytes of a block as its spec lays them out.

use std::sync::Arc;

use super::header::{self, Header, MEMORY};
use super::{Repeat, Spec};
use crate::loaders::turbo::{Ask, Check, Layout, LineCode, Piece};
use crate::loaders::{Proof, Role};

/// The signal goes on past a block if so many bytes follow all that belongs to it.
const GOES_ON: usize = 4;
/// Support for a block whose end is confirmed, by a tail or by the signal's own end.
const FITS: f32 = 1.0;
/// Enough to put an unverified block behind a look-alike that is damaged and cut short.
const UNCONFIRMED: f32 = -8.0;

const GUESSED: &str = "the checksum fits, but the format is a guess that was made to fit it";

pub(super) struct Bytes {
    spec: Arc<Spec>,
    header: Header,
    /// Bytes of this header's data in earlier sub-blocks.
    done: usize,
    in_chain: bool,
}

impl Bytes {
    pub fn new(spec: Arc<Spec>) -> Self {
        Self { spec, header: Header::default(), done: 0, in_chain: false }
    }

    /// The length of the payload under way, and whether it is the last under its header.
    fn extent(&self) -> (Option<usize>, bool) {
        let left = self.header.length.map(|length| length - self.done);
        match self.spec.sub_blocks.zip(left) {
            Some((sub_blocks, left)) if left > sub_blocks.size => (Some(sub_blocks.size), false),
            _ => (left, true),
        }
    }

    /// The bytes that may lie between the tail and the pause.
    fn surplus(&self) -> usize {
        let trailer = self.spec.trailer.len() / self.spec.openings[0].line_code.pulses_a_byte();
        self.spec.padding(self.header.length.unwrap_or(0)) + trailer
    }

    fn piece(&self) -> Ask {
        let (spec, (length, is_last)) = (&self.spec, self.extent());
        let mut label = self.header.label.clone();
        label.load = label.load.map(|load| load.wrapping_add(self.done as u16));
        let tail = if is_last { spec.tail.len() } else { 0 };
        let looks_ahead = is_last && spec.needs_pause;
        let ahead = if looks_ahead { self.surplus() + GOES_ON } else { 0 };
        Ask::Payload(Piece {
            label,
            role: if spec.sub_blocks.is_some() { Role::SubBlock } else { Role::Whole },
            length,
            trailer: length.map_or(0, |_| spec.check_size() + tail + ahead),
            trailer_is_optional: looks_ahead || spec.checksum.is_none(),
            header_is_checked: self.header.holds == Some(true),
            rarity: header::rarity(spec),
            ..Piece::default()
        })
    }

    /// Whether `after`, which follows a tail, shows that the block has ended there.
    fn has_ended(&self, after: &[u8]) -> bool {
        let Some(beyond) = after.get(self.surplus()..).filter(|rest| rest.len() >= GOES_ON) else {
            return true;
        };
        // With a checksum behind it, the next lead-in will do for a pause.
        let is_lead_in =
            |byte: u8| (0..8).any(|turn| beyond.iter().all(|&b| b == byte.rotate_left(turn)));
        self.spec.checksum.is_some() && self.spec.lead_in_byte.is_some_and(is_lead_in)
    }

    /// Tests `piece` against the bytes `after` its data.
    fn check_by(&self, piece: &mut Piece, after: &[u8]) -> Check {
        let (spec, (length, is_last)) = (&self.spec, self.extent());
        let tail = if is_last { &spec.tail[..] } else { &[] };
        let (sum, after) = after.split_at(spec.check_size().min(after.len()));
        let (found_tail, after) = after.split_at(tail.len().min(after.len()));
        // A last pulse may merge with the pause, and a long tail can spare its last byte.
        let tail_fits =
            found_tail == tail || tail.len() > 2 && found_tail == &tail[..tail.len() - 1];
        let is_whole = sum.len() == spec.check_size()
            && length.is_none_or(|length| piece.data.len() == length);

        if is_last && spec.needs_pause && !self.has_ended(after) {
            // The header was another format's, so there is no block to report.
            (piece.data, piece.header_is_checked) = (Vec::new(), false);
            return Check::Fails;
        }
        let ends_exactly = spec.needs_pause && length.is_some() && after.len() <= self.surplus();
        if is_whole && tail_fits && (ends_exactly || !tail.is_empty()) {
            piece.support += FITS;
        } else if spec.checksum.is_none() {
            piece.support += UNCONFIRMED;
        } else if spec.needs_pause && !is_whole {
            piece.support += UNCONFIRMED / 2.0;
        }
        if self.header.holds == Some(false) {
            piece.notes.push("the header's checksum fails, so its address may be wrong".into());
            return Check::Fails;
        }
        match spec.checksum {
            _ if !tail_fits || !is_whole => Check::Fails,
            None => Check::None,
            Some(checksum) => {
                let covered = if self.done == 0 { &self.header.covered[..] } else { &[] };
                let stated = self.header.checksum.as_deref().unwrap_or(sum);
                let holds = checksum.of_block(covered, &piece.data) == stated;
                piece.header_is_checked |= holds && checksum.covers_header;
                let is_guess = spec.format.proof == Proof::Guess;
                if holds && is_guess {
                    piece.notes.push(GUESSED.into());
                    return Check::Picked;
                }
                checksum.verdict(holds)
            }
        }
    }
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let size = self.spec.header_size();
        if bytes.len() < size {
            return Ask::Fields(size);
        }
        let is_trailer = self.in_chain && bytes.iter().all(|byte| [0, 0xff].contains(byte));
        let Some(header) = header::read(&self.spec, bytes).filter(|_| !is_trailer) else {
            return Ask::Done;
        };
        (self.header, self.done) = (header, 0);
        let is_too_long = !self.extent().1 && !self.spec.repeats(Repeat::Checksum);
        if is_too_long { Ask::Done } else { self.piece() }
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        if piece.length.is_some() {
            return self.check_by(piece, trailer);
        }
        // The signal's end is the only mark, so all else is counted back from there.
        let closing = self.spec.check_size() + self.spec.tail.len() + self.surplus();
        let after = piece.data.split_off(piece.data.len().saturating_sub(closing));
        let check = self.check_by(piece, &after);
        let room = MEMORY - usize::from(piece.label.load.unwrap_or(0));
        if (1..=room).contains(&piece.data.len()) { check } else { Check::Fails }
    }

    fn after(&mut self, piece: &Piece, _: &[u8], _: &mut LineCode) -> Ask {
        if !self.extent().1 {
            self.done += piece.length.unwrap_or(0);
            self.piece()
        } else if self.spec.repeats(Repeat::Header) {
            self.in_chain = true;
            Ask::Fields(self.spec.header_size())
        } else {
            Ask::Done
        }
    }
}
