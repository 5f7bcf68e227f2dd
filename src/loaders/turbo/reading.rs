//! Reads one turbo block, or a chain of them: bits into bytes, and bytes as the layout asks.

use super::bits::{Slice, Slicer};
use super::doubts::{Doubts, Extent};
use super::opening::Lock;
use super::{Ask, Check, Layout, Piece, Wire};
use crate::event::{Cause, Status};
use crate::loaders::block::{SpeedLog, joined};
use crate::loaders::{Flaw, Position, RawBlock, Reading, Role, Step};
use crate::units::{Machine, Pulse};

/// The signal is taken to have ended after this many cycles of silence or junk: 90 ms.
const LONGEST_HOLE: f32 = 90_000.0;
/// No block is longer, whatever its signal does.
const MOST_BYTES: usize = 0x1_0000;
/// The framing pulses that have to fit before bytes are counted from a new place.
const FRAMES_TO_REALIGN: usize = 10;

pub(super) struct TurboReading<L> {
    layout: L,
    wire: Wire,
    slicer: Slicer,
    seconds_a_cycle: f64,
    support: f32,
    other_length: Option<u16>,

    /// The payload under way, or none while fields are read.
    piece: Option<Piece>,
    wanted: usize,
    bytes: Vec<u8>,
    /// The latest bits, newest lowest, and how many of them belong to the byte under way.
    latest: u128,
    pulses_in_byte: usize,
    framing_errors: u32,

    start: f64,
    locked: f64,
    doubts: Doubts,
    first_payload_pulse: usize,
    speeds: SpeedLog,
    ideal: Vec<u16>,
    hole: Option<Hole>,
    now: f64,
    in_chain: bool,
}

/// A stretch of silence or junk, which may turn out to be the end of the signal.
#[derive(Clone, Copy)]
struct Hole {
    at: f64,
    pulses_before: usize,
    /// Grows with junk, and shrinks with good pulses.
    debt: f32,
    /// Cycles not yet made up for by filler bits.
    unfilled: f32,
    is_silence: bool,
}

impl<L: Layout> TurboReading<L> {
    pub fn new(lock: Lock, layout: L) -> Option<Self> {
        let mut reading = Self {
            layout,
            wire: lock.wire,
            slicer: Slicer::new(lock.measured),
            seconds_a_cycle: 1.0 / lock.hertz,
            support: lock.support,
            other_length: lock.other_length,
            piece: None,
            wanted: 0,
            bytes: Vec::new(),
            latest: 0,
            pulses_in_byte: 0,
            framing_errors: 0,
            start: lock.start,
            locked: lock.at,
            doubts: Doubts::default(),
            first_payload_pulse: 0,
            speeds: SpeedLog::default(),
            ideal: lock.ideal,
            hole: None,
            now: lock.at,
            in_chain: false,
        };
        (reading.advance(&mut Vec::new()) == Step::Continue).then_some(reading)
    }

    #[inline]
    fn bit(&mut self, bit: bool, blocks: &mut Vec<RawBlock>) -> Step {
        self.latest = self.latest << 1 | u128::from(bit);
        self.ideal.push(self.wire.cycles(bit));
        self.doubts.pulses += 1;
        self.pulses_in_byte += 1;
        if self.pulses_in_byte < self.wire.pulses_a_byte() {
            Step::Continue
        } else {
            self.byte(blocks)
        }
    }

    fn byte(&mut self, blocks: &mut Vec<RawBlock>) -> Step {
        self.pulses_in_byte = 0;
        if self.wire.framing > 0 && !self.check_framing() {
            return Step::Continue;
        }
        self.bytes.push(self.wire.ordered((self.latest >> self.pulses_in_byte) as u8));
        self.slicer.refresh();
        self.speeds.add(self.slicer.speed(self.wire));
        if self.bytes.len() < self.wanted { Step::Continue } else { self.advance(blocks) }
    }

    /// Whether the framing pulses fit for `frames` bytes that ended `ago` pulses ago.
    fn is_framed(&self, ago: usize, frames: usize) -> bool {
        let mask = (1 << self.wire.framing) - 1;
        let expected = if self.wire.framing_bit { mask } else { 0 };
        let bits =
            |frame| self.latest.checked_shr((ago + 8 + frame * self.wire.pulses_a_byte()) as u32);
        (0..frames).all(|frame| bits(frame).is_none_or(|bits| bits & mask == expected))
    }

    /// Finds the bytes' edges again after a slip. False if this byte has further to go.
    fn check_framing(&mut self) -> bool {
        let fits = self.is_framed(0, 1);
        self.framing_errors = self.framing_errors << 1 | u32::from(!fits);
        if fits {
            return true;
        }
        self.doubts.unframed(self.now - 1e-6);
        let size = self.wire.pulses_a_byte();
        let mut places = (1..size).filter(|&ago| self.is_framed(ago, FRAMES_TO_REALIGN));
        if let (true, Some(ago), None) =
            (self.framing_errors.count_ones() > 2, places.next(), places.next())
        {
            (self.pulses_in_byte, self.framing_errors) = (ago, 0);
            return ago <= size / 2;
        }
        true
    }

    /// What was asked for has come: hands it to the layout, until that asks for more.
    fn advance(&mut self, blocks: &mut Vec<RawBlock>) -> Step {
        loop {
            let (bytes, old_pulses) = (std::mem::take(&mut self.bytes), self.wire.pulses);
            let ask = match self.piece.take() {
                // What was read across a hole is no header to build on.
                None if self.doubts.has_hole() => Ask::Done,
                None => self.layout.fields(&bytes, &mut self.wire),
                Some(piece) => {
                    let lost_count = self.doubts.has_hole();
                    let (piece, trailer, check) = self.judge(piece, bytes);
                    let ask = self.layout.after(&piece, &trailer, &mut self.wire);
                    let complete = piece.length.is_some();
                    blocks.extend(self.block(piece, check, complete, false));
                    if lost_count && check != Check::Holds { Ask::Done } else { ask }
                }
            };
            if self.wire.pulses != old_pulses {
                let speed = self.slicer.speed(Wire { pulses: old_pulses, ..self.wire });
                self.slicer = Slicer::new(self.wire.pulses.map(|cycles| f32::from(cycles) / speed));
            }
            match ask {
                Ask::Done => return Step::Done,
                Ask::Fields(count) => self.wanted = count.max(1),
                Ask::Payload(piece) => {
                    self.wanted = piece.length.unwrap_or(MOST_BYTES) + piece.trailer;
                    self.first_payload_pulse = self.doubts.pulses;
                    self.piece = Some(piece);
                }
            }
            if self.wanted > 0 {
                return Step::Continue;
            }
        }
    }

    fn judge(&self, mut piece: Piece, mut bytes: Vec<u8>) -> (Piece, Vec<u8>, Check) {
        let trailer = bytes.split_off(piece.length.unwrap_or(MOST_BYTES).min(bytes.len()));
        piece.data = bytes;
        let check = self.layout.judge(&mut piece, &trailer);
        (piece, trailer, check)
    }

    #[cold]
    fn wild(&mut self, pulse: Pulse, blocks: &mut Vec<RawBlock>) -> Step {
        let began = self.now - f64::from(pulse.cycles) * self.seconds_a_cycle;
        let pulses_before = self.doubts.pulses;
        let mut hole = self.hole.unwrap_or(Hole {
            at: began,
            pulses_before,
            debt: 0.0,
            unfilled: 0.0,
            is_silence: false,
        });
        hole.debt += pulse.cycles;
        hole.unfilled += pulse.cycles;
        hole.is_silence |= pulse.is_pause();
        self.hole = Some(hole);
        self.doubts.hole(pulse.cycles, began);
        if hole.debt > LONGEST_HOLE || self.piece.is_none() {
            self.signal_ended(true, blocks);
            return Step::Done;
        }
        Step::Continue
    }

    /// A good pulse has come in or after a hole. Filler bits keep later bytes near their places.
    #[cold]
    fn mend(&mut self, mut hole: Hole, cycles: f32, blocks: &mut Vec<RawBlock>) -> Step {
        let lost = (hole.unfilled / self.slicer.mean_bit()).round() as usize;
        let pulses_left =
            (self.wanted - self.bytes.len()) * self.wire.pulses_a_byte() - self.pulses_in_byte;
        if lost >= pulses_left {
            self.signal_ended(true, blocks);
            return Step::Done;
        }
        hole.unfilled -= lost as f32 * self.slicer.mean_bit();
        // Noise gives a good-looking pulse now and then, so these repay the debt only in part.
        hole.debt -= cycles / 2.0;
        self.hole = (hole.debt > -4.0 * cycles).then_some(hole);
        if (0..lost).any(|_| self.bit(false, blocks) == Step::Done) {
            Step::Done
        } else {
            Step::Continue
        }
    }

    /// The pulses have stopped before the payload was whole. `on_tape` is false if the input did.
    fn signal_ended(&mut self, on_tape: bool, blocks: &mut Vec<RawBlock>) {
        let Some(piece) = self.piece.take() else { return };
        let pulses = self.hole.map_or(self.doubts.pulses, |hole| hole.pulses_before);
        let (extra, size) = (self.doubts.pulses - pulses, self.wire.pulses_a_byte());
        let in_payload = pulses.saturating_sub(self.first_payload_pulse);
        let (whole, spare) = (in_payload / size, in_payload % size);
        self.now = self.hole.map_or(self.now, |hole| hole.at);
        self.ideal.truncate(self.ideal.len().saturating_sub(extra));
        self.doubts.truncate(pulses - spare);
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.truncate(whole);

        let stated = piece.length.unwrap_or(MOST_BYTES);
        let needed = stated + if piece.trailer_is_optional { 0 } else { piece.trailer };
        if spare == size - 1 && extra == 0 && whole + 1 >= needed {
            // With no trailer, a last pulse has no closing edge and merges with the pause.
            for bit in [0, 1] {
                let last = self.wire.ordered((self.latest as u8) << 1 | bit);
                let (mut guess, _, check) =
                    self.judge(piece.clone(), [&bytes[..], &[last]].concat());
                if matches!(check, Check::Holds | Check::CrcHolds) {
                    guess.notes.push(
                        "the last pulse is missing; the checksum fits, but cannot prove the file"
                            .into(),
                    );
                    self.ideal.push(self.wire.cycles(bit == 1));
                    return blocks.extend(self.block(guess, Check::None, true, false));
                }
            }
        }
        let open_ended = on_tape
            && spare <= 2
            && (piece.length.is_none()
                || piece.may_end_early && (64..stated.saturating_sub(64)).contains(&whole));
        let (mut piece, _, check) = self.judge(piece, bytes);
        if open_ended && piece.length.is_some() {
            piece
                .notes
                .push(format!("the block ends cleanly after {whole} of its stated {stated} bytes"));
        }
        blocks.extend(self.block(piece, check, open_ended || whole >= needed, open_ended));
    }

    /// Gives the verdict on a payload, and makes ready for the next one of a chain.
    fn block(
        &mut self,
        piece: Piece,
        check: Check,
        complete: bool,
        open_ended: bool,
    ) -> Option<RawBlock> {
        let doubts = std::mem::take(&mut self.doubts);
        let bytes = if open_ended { 0 } else { piece.length.unwrap_or(0) }.max(piece.data.len());
        let extent = Extent {
            first_pulse: self.first_payload_pulse,
            pulses_a_byte: self.wire.pulses_a_byte(),
            bytes,
            header_is_checked: piece.header_is_checked,
        };
        let status = match check {
            _ if !complete || !doubts.allow(check, extent) => Status::Damaged,
            Check::None => Status::Unverified,
            _ => Status::Ok,
        };
        let flaw = (status == Status::Damaged).then(|| {
            let missing = piece.data.len().saturating_sub(1)..bytes;
            match doubts.blame(extent) {
                Some((cause, at, doubtful)) if complete => Flaw { cause, at, doubtful },
                Some((cause, at, ranges)) => {
                    Flaw { cause, at, doubtful: joined([ranges, vec![missing]].concat()) }
                }
                None if complete => {
                    Flaw { cause: Cause::Checksum, at: self.locked, doubtful: vec![0..bytes; 1] }
                }
                None => Flaw { cause: Cause::CutShort, at: self.now, doubtful: vec![missing] },
            }
        });
        let is_vouched_for =
            self.in_chain || piece.header_is_checked || piece.role == Role::Announced;
        // A run of equal bytes behind a lead-in can pass for header, data and checksum at once.
        let is_one_run = piece.label.load.zip(piece.data.first()).is_some_and(|(load, &byte)| {
            load == u16::from_le_bytes([byte; 2]) && piece.data.iter().all(|&other| other == byte)
        });
        let is_sound = status == Status::Ok && (is_vouched_for || !is_one_run || bytes > 256);
        let is_credible = is_sound
            || (is_vouched_for && !piece.data.is_empty() || looks_like_data(&piece.data, complete))
                && doubts.raggedness() < 0.25;

        let (speeds, playing) = (std::mem::take(&mut self.speeds), self.slicer.playing());
        let to_mean = self.slicer.speed(self.wire) / speeds.mean();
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
        is_credible.then_some(block)
    }
}

/// One tone after another can pass for a lead-in and a run of equal bytes.
fn looks_like_data(data: &[u8], complete: bool) -> bool {
    let mixed = data.iter().filter(|byte| !matches!(byte, 0 | 0xff)).take(8).count();
    mixed >= if complete { data.len().div_ceil(2).clamp(1, 4) } else { 8 }
}

impl<L: Layout> Reading for TurboReading<L> {
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        self.now = at;
        let cycles = if pulse.continues_pause { f32::MAX } else { pulse.cycles };
        let Slice::Bit(bit, stray) = self.slicer.slice(cycles) else {
            return self.wild(pulse, blocks);
        };
        if let Some(hole) = self.hole
            && self.mend(hole, cycles, blocks) == Step::Done
        {
            return Step::Done;
        }
        self.doubts.bit(stray, pulse, at);
        self.bit(bit, blocks)
    }

    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>) {
        self.signal_ended(self.hole.is_some_and(|hole| hole.is_silence), blocks);
    }

    fn position(&self) -> Option<Position<'_>> {
        let piece = self.piece.as_ref()?;
        Some(Position {
            label: &piece.label,
            done: self.bytes.len().min(piece.length.unwrap_or(MOST_BYTES)),
            total: piece.length,
            speed: self.slicer.speed(self.wire),
            support: self.support + piece.support,
        })
    }

    fn allows_twin(&self) -> bool {
        self.piece.is_some()
    }
}
