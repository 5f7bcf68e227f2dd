//! How a reading ends a block, and the evidence that it gives the judge.

use super::doubts::Extent;
use super::reading::{MOST_BYTES, TurboReading};
use super::{Check, Ending, Layout, Piece};
use crate::event::Cause;
use crate::judge::{Evidence, Flaw, LeadIn, Presence, Signs, Verdict, joined};
use crate::loaders::{RawBlock, Role, Tail};
use crate::units::Machine;

/// A block that ends with its signal may have so many pulses after its last byte.
const CLOSING_PULSES: usize = 2;
/// The bytes of memory.
const MEMORY: usize = 0x1_0000;

impl<L: Layout> TurboReading<L> {
    /// The pulses have stopped before the payload was whole. `on_tape` is false if the input did.
    pub fn signal_ended(&mut self, on_tape: bool, blocks: &mut Vec<RawBlock>) {
        let Some(mut piece) = self.piece.take() else { return };
        let (bytes, tail, filled) = self.rewind_to_signal(on_tape);
        piece.tail = Some(tail);
        let is_open = piece.length.is_none();
        let may_end = on_tape && is_open && self.layout.may_end_with(&bytes);
        let lacks_a_pulse = tail.pulses + 1 == self.line_code.pulses_a_byte() && filled == 0;
        if lacks_a_pulse
            && !may_end
            && let Some((guess, check, ending)) = self.with_last_pulse(&piece, &bytes, tail)
        {
            return self.testify(guess, check, ending, blocks);
        }
        let ending = if bytes.len() >= needed(&piece) {
            Ending::Stated
        } else if may_end || on_tape && is_open && tail.pulses <= CLOSING_PULSES {
            Ending::WithSignal
        } else {
            Ending::CutShort
        };
        let (piece, _, check) = self.check(piece, bytes);
        self.testify(piece, check, ending, blocks);
    }

    /// Forgets all that came after the signal's last good pulse. Gives the whole bytes, what
    /// followed them, and how many pulses it forgot.
    fn rewind_to_signal(&mut self, on_tape: bool) -> (Vec<u8>, Tail, usize) {
        let pulses = self.hole.map_or(self.doubts.pulses, |hole| hole.pulses_before);
        let (forgotten, size) = (self.doubts.pulses - pulses, self.line_code.pulses_a_byte());
        let in_payload = pulses.saturating_sub(self.first_payload_pulse);
        let (whole, spare) = (in_payload / size, in_payload % size);
        self.now = self.hole.map_or(self.now, |hole| hole.at);
        self.ideal.truncate(self.ideal.len().saturating_sub(forgotten));
        let last = self.ideal.iter().rev().take(spare.min(8)).rev();
        let tail = Tail {
            pulses: spare,
            bits: last.fold(0, |bits, &it| bits << 1 | u8::from(it == self.line_code.pulses[1])),
            falls_silent: self.hole.is_some_and(|hole| hole.is_silence),
            is_sharp: on_tape && self.doubts.ends_sharply(pulses),
        };
        self.doubts.truncate(pulses - spare);
        self.doubts.pulses = pulses - spare;
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.truncate(whole);
        (bytes, tail, forgotten)
    }

    /// With no trailer, a block's last pulse has no closing edge and merges with the pause. This
    /// tries it as either bit, if it is all that the block lacks.
    fn with_last_pulse(
        &mut self,
        piece: &Piece,
        bytes: &[u8],
        tail: Tail,
    ) -> Option<(Piece, Check, Ending)> {
        let is_open = piece.length.is_none();
        let is_in_trailer = bytes.len() > needed(piece) + 1
            && self.check(piece.clone(), bytes.to_vec()).2 == Check::Holds;
        if is_in_trailer || bytes.len() + 1 < needed(piece) && !is_open {
            return None;
        }
        for bit in [false, true] {
            let last = self.line_code.ordered(tail.bits << 1 | u8::from(bit));
            let guessed = [bytes, &[last]].concat();
            if is_open && !self.layout.may_end_with(&guessed) {
                break;
            }
            let (mut guess, _, check) = self.check(piece.clone(), guessed);
            if check.holds() {
                let note =
                    "the last pulse is missing; the checksum fits, but cannot prove the file";
                guess.notes.push(note.into());
                self.ideal.push(self.line_code.cycles(bit));
                let ending = if is_open { Ending::WithSignal } else { Ending::Stated };
                return Some((guess, Check::Picked, ending));
            }
            if check == Check::None && piece.length == Some(bytes.len() + 1) {
                guess.notes.push("the last pulse is missing, so one bit is a guess".into());
                return Some((guess, check, Ending::CutShort));
            }
        }
        None
    }

    /// Has a payload judged, and makes ready for the next one of a chain.
    pub fn testify(
        &mut self,
        mut piece: Piece,
        check: Check,
        ending: Ending,
        blocks: &mut Vec<RawBlock>,
    ) {
        let ending = match piece.ending.unwrap_or(ending) {
            Ending::Stated if self.is_counted => Ending::Counted,
            ending => ending,
        };
        let (complete, open_ended) = (ending != Ending::CutShort, ending == Ending::WithSignal);
        let (verdict, has_strays) = self.verdict(&mut piece, check, ending);
        let mut presence = self.presence(&piece, check, &verdict);
        // Signal that ends just where a stated length says is no accident.
        let is_stated = matches!(ending, Ending::Stated | Ending::Counted);
        if is_stated && piece.tail.is_some_and(|tail| tail.falls_silent) {
            presence = presence.with_gap_after();
        }
        let may_be_real = presence.is_proven()
            || is_stated && piece.tail.is_none() && presence.with_gap_after().is_proven();
        if wraps(&piece) {
            piece.notes.push("it loads past $FFFF, and goes on from $0000".into());
        }

        let (speeds, playing) = (std::mem::take(&mut self.speeds), self.slicer.playing());
        let to_mean = self.slicer.speed(self.line_code) / speeds.mean();
        let other = self.other_length.map(|cycles| f32::from(cycles) / speeds.mean());
        let block = RawBlock {
            label: piece.label,
            role: piece.role,
            data: piece.data,
            length: piece.length,
            verdict,
            presence,
            notes: piece.notes,
            span: self.start..self.now,
            locked: self.locked,
            complete,
            open_ended,
            tail: piece.tail,
            support: self.support + piece.support,
            machine: Machine::C64,
            speed: speeds.mean(),
            wander: speeds.wander(),
            alphabet: playing.into_iter().map(|cycles| cycles * to_mean).chain(other).collect(),
            ideal: std::mem::take(&mut self.ideal),
            has_strays,
            provenance: None,
        };
        (self.start, self.locked, self.hole) = (self.now, self.now, None);
        (self.doubts, self.in_chain) = (Default::default(), presence.is_proven());
        if may_be_real {
            self.layout.hand_on(block, blocks);
        }
    }

    /// And whether any pulse strays.
    fn verdict(&mut self, piece: &mut Piece, check: Check, ending: Ending) -> (Verdict, bool) {
        let stated = piece.length.filter(|_| ending != Ending::WithSignal);
        let extent = Extent {
            first_pulse: self.first_payload_pulse,
            pulses_a_byte: self.line_code.pulses_a_byte(),
            bytes: stated.unwrap_or(0).max(piece.data.len()),
            header_is_checked: piece.header_is_checked,
        };
        let had_hole = self.doubts.has_hole();
        self.doubts
            .truncate(self.doubts.pulses.saturating_sub(piece.unused * extent.pulses_a_byte));
        if had_hole && !self.doubts.has_hole() {
            // What stands in the hole is only filler.
            self.ideal.clear();
        }
        let risk = self.doubts.risk(check != Check::None, extent);
        let verdict = Verdict::of(Evidence { ending, check, risk }, || {
            let (everything, missing) =
                (0..extent.bytes, piece.data.len().saturating_sub(1)..extent.bytes);
            let mut flaw = self.doubts.blame(extent).unwrap_or_else(|| match ending {
                Ending::CutShort => Flaw { cause: Cause::CutShort, at: self.now, doubtful: vec![] },
                Ending::Displaced => {
                    Flaw { cause: Cause::Overrun, at: self.locked, doubtful: vec![everything] }
                }
                _ => Flaw { cause: Cause::Checksum, at: self.locked, doubtful: vec![everything] },
            });
            flaw.doubtful.extend((ending == Ending::CutShort).then_some(missing));
            if !piece.doubtful.is_empty() {
                flaw.doubtful = std::mem::take(&mut piece.doubtful);
            }
            Flaw { doubtful: joined(flaw.doubtful), ..flaw }
        });
        (verdict, self.doubts.has_strays(extent))
    }

    fn presence(&self, piece: &Piece, check: Check, verdict: &Verdict) -> Presence {
        let is_foretold = self.in_chain || piece.is_expected || piece.role == Role::Announced;
        // Tones that beat can pass for a block that has no header at all, but not for a tidy one.
        let is_bare = !is_foretold && piece.label.load.is_none() && piece.length.is_none();
        let is_noise = if is_bare { !self.doubts.is_tidy() } else { self.doubts.is_noise() };
        Presence::of(&Signs {
            lead_in: if self.in_chain { LeadIn::NONE } else { self.lead_in },
            data: &piece.data,
            check,
            // What speaks against the format does not speak against a block.
            support: piece.support.max(0.0) + piece.rarity,
            has_checked_header: piece.header_is_checked,
            is_foretold,
            is_in_chain: self.in_chain,
            wraps: wraps(piece),
            is_noise: (is_noise || piece.is_noise) && !verdict.is_verified(),
        })
    }
}

/// The bytes without which a payload is not whole.
fn needed(piece: &Piece) -> usize {
    piece.length.unwrap_or(MOST_BYTES) + if piece.trailer_is_optional { 0 } else { piece.trailer }
}

fn wraps(piece: &Piece) -> bool {
    piece.label.load.zip(piece.length).is_some_and(|(load, it)| usize::from(load) + it > MEMORY)
}
