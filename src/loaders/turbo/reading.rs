//! Reads one turbo block, or a chain of them: bits into bytes, and bytes as the layout asks.

use super::bits::{Slice, Slicer};
use super::doubts::Doubts;
use super::opening::Lock;
use super::{Ask, Check, Ending, Layout, LineCode, Piece};
use crate::judge::LeadIn;
use crate::loaders::block::SpeedLog;
use crate::loaders::{Position, RawBlock, Reading, Run, Step};
use crate::units::Pulse;

/// The signal is taken to have ended after this many cycles of silence or junk: 90 ms.
const LONGEST_HOLE: f32 = 90_000.0;
/// No block is longer, whatever its signal does.
pub(super) const MOST_BYTES: usize = 0x1_0000;
/// The framing pulses that have to fit before bytes are counted from a new place.
const FRAMES_TO_REALIGN: usize = 10;
/// So many wrong framing pulses in the last 32 bytes may be glitches, and no slip.
const FRAMING_GLITCHES: u32 = 2;
/// A hole is over when good pulses have repaid its debt, and so many more.
const HEALED: f32 = 4.0;
/// The framing pulse of a mastering program that dawdles, over a 1 bit.
const DAWDLING: std::ops::Range<f32> = 1.1..1.45;

pub(super) struct TurboReading<L> {
    pub layout: L,
    pub line_code: LineCode,
    pub slicer: Slicer,
    seconds_a_cycle: f64,
    pub support: f32,
    pub lead_in: LeadIn,
    pub other_length: Option<u16>,

    /// The payload under way, or none while fields are read.
    pub piece: Option<Piece>,
    wanted: usize,
    pub bytes: Vec<u8>,
    /// The latest bits, newest lowest, and how many of them belong to the byte under way.
    pub latest: u128,
    pulses_in_byte: usize,
    framing_errors: u32,

    pub start: f64,
    pub locked: f64,
    pub doubts: Doubts,
    pub first_payload_pulse: usize,
    pub speeds: SpeedLog,
    pub ideal: Vec<u16>,
    pub hole: Option<Hole>,
    pub now: f64,
    /// It follows a block that was real.
    pub in_chain: bool,
    /// The headers that follow will show whether pulses were lost or gained.
    pub is_counted: bool,
}

/// A stretch of silence or junk, which may turn out to be the end of the signal.
#[derive(Clone, Copy)]
pub(super) struct Hole {
    pub at: f64,
    pub pulses_before: usize,
    /// Grows with junk, and shrinks with good pulses.
    debt: f32,
    /// Cycles not yet made up for by filler bits.
    unfilled: f32,
    pub is_silence: bool,
}

impl Lock {
    /// Reads on from here, with the bytes laid out as `layout` says.
    pub fn read(self, layout: impl Layout) -> Option<Box<dyn Reading>> {
        Some(Box::new(TurboReading::new(self, layout)?))
    }
}

impl<L: Layout> TurboReading<L> {
    pub fn new(lock: Lock, layout: L) -> Option<Self> {
        let mut reading = Self {
            layout,
            line_code: lock.line_code,
            slicer: Slicer::new(lock.measured),
            seconds_a_cycle: 1.0 / lock.hertz,
            support: lock.support,
            lead_in: lock.lead_in,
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
            is_counted: false,
        };
        (reading.advance(&mut Vec::new()) == Step::Continue).then_some(reading)
    }

    /// Takes a bit that `pulse` has been found to hold. `error` is as in [`Slice::Bit`].
    #[inline(always)]
    pub fn decided(
        &mut self,
        bit: bool,
        error: f32,
        pulse: Pulse,
        blocks: &mut Vec<RawBlock>,
    ) -> Step {
        if let Some(hole) = self.hole
            && self.mend(hole, pulse.cycles, blocks) == Step::Done
        {
            return Step::Done;
        }
        self.doubts.bit(error, self.slicer.is_long(bit), pulse, self.now);
        self.bit(bit, blocks)
    }

    #[inline(always)]
    fn bit(&mut self, bit: bool, blocks: &mut Vec<RawBlock>) -> Step {
        self.latest = self.latest << 1 | u128::from(bit);
        self.ideal.push(self.line_code.cycles(bit));
        self.doubts.pulses += 1;
        self.pulses_in_byte += 1;
        if self.pulses_in_byte < self.line_code.pulses_a_byte() {
            Step::Continue
        } else {
            self.byte(blocks)
        }
    }

    #[inline(never)]
    fn byte(&mut self, blocks: &mut Vec<RawBlock>) -> Step {
        self.pulses_in_byte = 0;
        if self.line_code.framing > 0 && !self.check_framing() {
            return Step::Continue;
        }
        self.bytes.push(self.line_code.ordered((self.latest >> self.pulses_in_byte) as u8));
        self.slicer.refresh();
        self.speeds.add(self.slicer.speed(self.line_code));
        let is_open = self.piece.as_ref().is_some_and(|piece| piece.length.is_none());
        if self.bytes.len() >= self.wanted || is_open && self.layout.ends_with(&self.bytes) {
            self.advance(blocks)
        } else {
            Step::Continue
        }
    }

    /// Whether the framing pulses fit for `frames` bytes that ended `ago` pulses ago.
    fn is_framed(&self, ago: usize, frames: usize) -> bool {
        let mask = (1 << self.line_code.framing) - 1;
        let expected = if self.line_code.framing_bit { mask } else { 0 };
        let bits = |frame| {
            self.latest.checked_shr((ago + 8 + frame * self.line_code.pulses_a_byte()) as u32)
        };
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
        let size = self.line_code.pulses_a_byte();
        let mut places = (1..size).filter(|&ago| self.is_framed(ago, FRAMES_TO_REALIGN));
        if let (true, Some(ago), None) =
            (self.framing_errors.count_ones() > FRAMING_GLITCHES, places.next(), places.next())
        {
            (self.pulses_in_byte, self.framing_errors) = (ago, 0);
            return ago <= size / 2;
        }
        true
    }

    /// What was asked for has come: hands it to the layout, until that asks for more.
    fn advance(&mut self, blocks: &mut Vec<RawBlock>) -> Step {
        loop {
            let (bytes, old_pulses) = (std::mem::take(&mut self.bytes), self.line_code.pulses);
            let ask = match self.piece.take() {
                // What was read across a hole is no header to build on.
                None if self.doubts.has_hole() => Ask::Done,
                None => self.layout.fields(&bytes, &mut self.line_code),
                Some(piece) => {
                    let lost_count = self.doubts.has_hole();
                    let complete = piece.length.is_some() || bytes.len() < MOST_BYTES;
                    let ending = if complete { Ending::Stated } else { Ending::CutShort };
                    let (piece, trailer, check) = self.check(piece, bytes);
                    let ask = self.layout.after(&piece, &trailer, &mut self.line_code);
                    self.testify(piece, check, ending, blocks);
                    if lost_count && check != Check::Holds { Ask::Done } else { ask }
                }
            };
            if self.line_code.pulses != old_pulses {
                let speed = self.slicer.speed(LineCode { pulses: old_pulses, ..self.line_code });
                self.slicer =
                    Slicer::new(self.line_code.pulses.map(|cycles| f32::from(cycles) / speed));
            }
            match ask {
                Ask::Done => return Step::Done,
                Ask::Fields(count) => self.wanted = count.max(1),
                Ask::Payload(piece) => {
                    self.wanted = piece.length.unwrap_or(MOST_BYTES) + piece.trailer;
                    self.first_payload_pulse = self.doubts.pulses;
                    self.piece = Some(piece);
                    if self.in_chain {
                        self.locked = self.now;
                    }
                }
            }
            if self.wanted > 0 {
                return Step::Continue;
            }
        }
    }

    pub fn check(&self, mut piece: Piece, mut bytes: Vec<u8>) -> (Piece, Vec<u8>, Check) {
        let trailer = bytes.split_off(piece.length.unwrap_or(MOST_BYTES).min(bytes.len()));
        piece.data = bytes;
        let check = self.layout.check(&mut piece, &trailer);
        (piece, trailer, check)
    }

    #[cold]
    pub fn wild(&mut self, pulse: Pulse, blocks: &mut Vec<RawBlock>) -> Step {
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
        // What follows a whole payload may be only the junk at the end of the signal.
        let may_end = |piece: &Piece| {
            piece.trailer_is_optional
                && piece.length.is_some_and(|length| length <= self.bytes.len())
        };
        if hole.debt > LONGEST_HOLE || self.piece.as_ref().is_none_or(may_end) {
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
            (self.wanted - self.bytes.len()) * self.line_code.pulses_a_byte() - self.pulses_in_byte;
        if lost >= pulses_left {
            self.signal_ended(true, blocks);
            return Step::Done;
        }
        hole.unfilled -= lost as f32 * self.slicer.mean_bit();
        // Noise gives a good-looking pulse now and then, so these repay the debt only in part.
        hole.debt -= cycles / 2.0;
        self.hole = (hole.debt > -HEALED * cycles).then_some(hole);
        if (0..lost).any(|_| self.bit(false, blocks) == Step::Done) {
            Step::Done
        } else {
            Step::Continue
        }
    }
}

impl<L: Layout> Reading for TurboReading<L> {
    #[inline(always)]
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        self.now = at;
        let mut cycles = pulse.period();
        if L::DAWDLES && self.piece.is_none() && self.pulses_in_byte < self.line_code.framing.into()
        {
            let one = self.slicer.playing()[1];
            cycles = if DAWDLING.contains(&(cycles / one)) { one } else { cycles };
        }
        match self.slicer.slice(cycles) {
            Slice::Bit(bit, error) => {
                self.doubts.weigh_slip(cycles, error, || self.slicer.playing(), at);
                self.decided(bit, error, pulse, blocks)
            }
            Slice::Wild => self.wild(pulse, blocks),
        }
    }

    #[inline(always)]
    fn plain_byte(&mut self, run: Run, first: usize, blocks: &mut Vec<RawBlock>) -> Option<Step> {
        self.awaits_byte().then_some(())?;
        let (&cycles, &end) = (run.plain.get(first..)?.first_chunk()?, run.times.get(first + 7)?);
        let byte = self.slicer.slice_byte(cycles)?;
        self.doubts.plain_byte(byte.errors, cycles[7]).then_some(())?;
        self.slicer.take(&byte);
        (self.latest, self.now) = (self.latest << 8 | u128::from(byte.bits), end);
        let [zero, one] = self.line_code.pulses;
        let mut ideal = [0x80, 0x40, 0x20, 0x10, 8, 4, 2, 1];
        for own in &mut ideal {
            *own = std::hint::select_unpredictable(u16::from(byte.bits) & *own == 0, zero, one);
        }
        self.ideal.extend_from_slice(&ideal);
        Some(self.byte(blocks))
    }

    #[inline(always)]
    fn awaits_byte(&self) -> bool {
        self.pulses_in_byte == usize::from(self.line_code.framing) && self.hole.is_none()
    }

    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>) {
        self.signal_ended(self.hole.is_some_and(|hole| hole.is_silence), blocks);
    }

    fn position(&self) -> Option<Position<'_>> {
        let piece = self.piece.as_ref()?;
        Some(Position {
            label: &piece.label,
            done: self.bytes.len().min(piece.length.unwrap_or(MOST_BYTES)),
            total: piece.length.or(piece.likely_length.filter(|&it| it >= self.bytes.len())),
            speed: self.slicer.speed(self.line_code),
            support: self.support + piece.support,
        })
    }

    fn allows_twin(&self) -> bool {
        self.piece.is_some()
    }

    fn has_known_lengths(&self) -> bool {
        !self.lead_in.has_odd_lengths
    }
}
