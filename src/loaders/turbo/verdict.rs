//! How a reading ends a block, and what it then says of it.

use super::doubts::Extent;
use super::reading::{MOST_BYTES, TurboReading};
use super::{Check, Layout, Piece};
use crate::event::{Cause, Status};
use crate::loaders::block::joined;
use crate::loaders::{Flaw, RawBlock, Role};
use crate::units::Machine;

impl<L: Layout> TurboReading<L> {
    /// The pulses have stopped before the payload was whole. `on_tape` is false if the input did.
    pub fn signal_ended(&mut self, on_tape: bool, blocks: &mut Vec<RawBlock>) {
        let Some(piece) = self.piece.take() else { return };
        let pulses = self.hole.map_or(self.doubts.pulses, |hole| hole.pulses_before);
        let (extra, size) = (self.doubts.pulses - pulses, self.line_code.pulses_a_byte());
        let in_payload = pulses.saturating_sub(self.first_payload_pulse);
        let (whole, spare) = (in_payload / size, in_payload % size);
        self.now = self.hole.map_or(self.now, |hole| hole.at);
        self.ideal.truncate(self.ideal.len().saturating_sub(extra));
        self.doubts.truncate(pulses - spare);
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.truncate(whole);

        let stated = piece.length.unwrap_or(MOST_BYTES);
        let needed = stated + if piece.trailer_is_optional { 0 } else { piece.trailer };
        let is_open = piece.length.is_none();
        let may_end = on_tape && is_open && self.layout.may_end_with(&bytes);
        let lacks_a_pulse = spare == size - 1 && extra == 0 && (whole + 1 >= needed || is_open);
        let is_in_trailer =
            || whole > needed + 1 && self.judge(piece.clone(), bytes.clone()).2 == Check::Holds;
        if lacks_a_pulse && !may_end && !is_in_trailer() {
            // With no trailer, a last pulse has no closing edge and merges with the pause.
            for bit in [0, 1] {
                let last = self.line_code.ordered((self.latest as u8) << 1 | bit);
                let guessed = [&bytes[..], &[last]].concat();
                if is_open && !self.layout.may_end_with(&guessed) {
                    break;
                }
                let (mut guess, _, check) = self.judge(piece.clone(), guessed);
                if matches!(check, Check::Holds | Check::CrcHolds) {
                    guess.notes.push(
                        "the last pulse is missing; the checksum fits, but cannot prove the file"
                            .into(),
                    );
                    self.ideal.push(self.line_code.cycles(bit == 1));
                    return self.block(guess, Check::None, true, is_open, blocks);
                }
                if check == Check::None && whole + 1 == stated {
                    guess.notes.push("the last pulse is missing, so one bit is a guess".into());
                    return self.block(guess, check, false, false, blocks);
                }
            }
        }
        let open_ended = may_end
            || on_tape
                && spare <= 2
                && (is_open
                    || piece.may_end_early && (64..stated.saturating_sub(64)).contains(&whole));
        let (mut piece, _, check) = self.judge(piece, bytes);
        if open_ended && !is_open {
            piece
                .notes
                .push(format!("the block ends cleanly after {whole} of its stated {stated} bytes"));
        }
        self.block(piece, check, open_ended || whole >= needed, open_ended, blocks);
    }

    /// Gives the verdict on a payload, and makes ready for the next one of a chain.
    pub fn block(
        &mut self,
        piece: Piece,
        check: Check,
        complete: bool,
        open_ended: bool,
        blocks: &mut Vec<RawBlock>,
    ) {
        let doubts = std::mem::take(&mut self.doubts);
        let bytes = if open_ended { 0 } else { piece.length.unwrap_or(0) }.max(piece.data.len());
        let extent = Extent {
            first_pulse: self.first_payload_pulse,
            pulses_a_byte: self.line_code.pulses_a_byte(),
            bytes,
            header_is_checked: piece.header_is_checked,
        };
        let status = match check {
            _ if !complete || !doubts.allow(check, extent) => Status::Damaged,
            Check::None | Check::Disputed => Status::Unverified,
            _ => Status::Ok,
        };
        let flaw = (status == Status::Damaged).then(|| {
            let missing = piece.data.len().saturating_sub(1)..bytes;
            let mut flaw = match doubts.blame(extent) {
                Some((cause, at, doubtful)) if complete => Flaw { cause, at, doubtful },
                Some((cause, at, ranges)) => {
                    Flaw { cause, at, doubtful: joined([ranges, vec![missing]].concat()) }
                }
                None if complete => {
                    Flaw { cause: Cause::Checksum, at: self.locked, doubtful: vec![0..bytes; 1] }
                }
                None => Flaw { cause: Cause::CutShort, at: self.now, doubtful: vec![missing] },
            };
            if !piece.doubtful.is_empty() {
                flaw.doubtful = joined(piece.doubtful);
            }
            flaw
        });
        let is_vouched_for = self.in_chain
            || piece.is_expected
            || piece.header_is_checked
            || piece.role == Role::Announced;
        // A run of equal bytes behind a lead-in can pass for header, data and checksum at once.
        let is_one_run = piece.label.load.zip(piece.data.first()).is_some_and(|(load, &byte)| {
            load == u16::from_le_bytes([byte; 2]) && piece.data.iter().all(|&other| other == byte)
        });
        let is_sound = status == Status::Ok && (is_vouched_for || !is_one_run || bytes > 256);
        // Tones that beat can pass for a block that has no header at all, but not for a tidy one.
        let is_bare = !is_vouched_for && piece.label.load.is_none() && piece.length.is_none();
        let is_tidy = if is_bare {
            doubts.is_tidy() && (status != Status::Damaged || is_varied(&piece.data))
        } else {
            doubts.raggedness() < 0.25
        };
        let is_credible = is_sound
            || (is_vouched_for && !piece.data.is_empty() || looks_like_data(&piece.data, complete))
                && is_tidy;

        let (speeds, playing) = (std::mem::take(&mut self.speeds), self.slicer.playing());
        let to_mean = self.slicer.speed(self.line_code) / speeds.mean();
        let other = self.other_length.map(|cycles| f32::from(cycles) / speeds.mean());
        let block = RawBlock {
            label: piece.label,
            role: piece.role,
            data: piece.data,
            length: piece.length,
            status,
            flaw,
            notes: piece.notes,
            span: self.start..self.now,
            locked: self.locked,
            complete,
            open_ended,
            support: self.support + piece.support,
            machine: Machine::C64,
            speed: speeds.mean(),
            wander: speeds.wander(),
            alphabet: playing.into_iter().map(|cycles| cycles * to_mean).chain(other).collect(),
            ideal: std::mem::take(&mut self.ideal),
        };
        (self.start, self.locked, self.hole, self.in_chain) =
            (self.now, self.now, None, is_credible);
        if is_credible {
            self.layout.hand_on(block, blocks);
        }
    }
}

/// One tone after another can pass for a lead-in and a run of equal bytes.
fn looks_like_data(data: &[u8], complete: bool) -> bool {
    let mixed = data.iter().filter(|byte| !matches!(byte, 0 | 0xff)).take(8).count();
    mixed >= if complete { data.len().div_ceil(2).clamp(1, 4) } else { 8 }
}

/// Tones give runs of one bit, or a few patterns over and over.
fn is_varied(data: &[u8]) -> bool {
    let mut counts = [0; 256];
    data.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let values = counts.iter().filter(|&&count| count > 0).count();
    4 * (counts[0] + counts[0xff]) < 3 * data.len() && values >= (data.len() / 10).min(100)
}
