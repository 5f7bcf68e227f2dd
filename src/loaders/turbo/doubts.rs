//! The pulses of a block that may be wrong, noted as they come.

mod weigh;

use wide::f32x8;

use crate::lanes::{folded, greater, lesser, total};
use crate::loaders::{JUMP_WINDOW, clock_jump};
use crate::units::Pulse;
pub(crate) use weigh::Extent;

// Errors and strays are shares of the gap between the two lengths.
/// A pulse that strays less than this toward the other bit, or away from it, is not worth a note.
const STRAY: f32 = 0.2;
/// One that strays this far is badly out.
const BADLY_OUT: f32 = 0.35;
/// The share of such pulses in a block with damage in a few places, and in mere noise.
const TIDY: f32 = 0.04;
const NOISE: f32 = 0.25;
const TIDY_JITTER: f32 = 0.1;
/// A squared error counts for no more than this in the jitter, so that damage does not raise it.
const CLIPPED: f32 = 0.1;
/// Makes up for that clipping, and for a TAP's rounding.
const UNCLIPPED: f32 = 1.15;
const LEAST_JITTER: f32 = 0.005;
/// The squared errors of two pulses that may be one split in two: at least, and over the mean.
const SLIP_ERROR: f32 = 0.015;
const SLIP_OVER_MEAN: f32 = 20.0;
/// A slip has to fit them so many times better than they fit as read.
const SLIP_FITS: f32 = 6.0;
/// A jump of the clock is at least this, and so many times the jitter.
const LEAST_JUMP: f32 = 0.08;
const JUMP_OVER_JITTER: f32 = 4.0;
/// The same in a TAP. Rounding errors add up from pulse to pulse, which those of edges do not.
const JUMP_OVER_ROUNDING: f32 = 8.0;
/// The pulses that it takes to know the jitter.
const SETTLED: usize = 48;
/// The last pulses of a signal that show whether it fades.
const LAST_PULSES: usize = 16;
const MOST_NOTES: usize = 20_000;

#[derive(Clone, Copy)]
enum Kind {
    /// The share of the way toward the other bit; negative is away from it.
    Stray(f32),
    /// The odds, given by a second reading, that the pulses here were different ones; and
    /// whether there would then be more or fewer of them.
    Unsure(f32, bool),
    /// Bits may be lost or gained, for so many cycles.
    Hole(f32),
    /// Pulses that stray, and fit well as one that was split or two that were merged. It holds the
    /// squared mismatch as read.
    Slip(f32),
    /// The clock jumps by so much.
    Jump(f32),
    /// A framing pulse was wrong.
    Unframed,
}

#[derive(Clone, Copy)]
struct Doubt {
    /// Counted in pulses from the start of the block.
    pulse: usize,
    at: f64,
    kind: Kind,
}

#[derive(Default)]
pub(crate) struct Doubts {
    notes: Vec<Doubt>,
    pub pulses: usize,
    squares: f32,
    /// The largest squared error.
    widest: f32,
    /// The cycles and the squared error of the pulse before.
    previous: (f32, f32),
    /// The latest errors, by the pulse's number.
    errors: [f32; 16],
    /// The pulse after which to look for a jump, or zero.
    jump_due: usize,
}

impl Doubts {
    /// `error` is by how much `pulse` is too long for its bit.
    #[inline]
    pub fn bit(&mut self, error: f32, is_long: bool, pulse: Pulse, at: f64) {
        let square = error * error;
        self.errors[self.pulses % self.errors.len()] = error;
        let stands_out = (square > LEAST_JUMP * LEAST_JUMP)
            & (square * self.pulses as f32 > JUMP_OVER_JITTER * JUMP_OVER_JITTER * self.squares);
        self.squares += lesser(square, CLIPPED);
        self.widest = greater(square, self.widest);
        if stands_out
            | (square > STRAY * STRAY)
            | (pulse.trust < Pulse::SURE)
            | pulse.jumps
            | (self.jump_due > 0)
        {
            self.look_closer(if is_long { -error } else { error }, stands_out, pulse, at);
        }
    }

    /// Takes the `errors` of eight sure pulses at once, unless any might be worth a note. The `last`
    /// of them is so many cycles.
    #[inline(always)]
    pub fn plain_byte(&mut self, errors: f32x8, last: f32) -> bool {
        let squares = (errors * errors).to_array();
        let widest = folded(squares, greater);
        // Two errors together can be a slip, which takes less than a jump does.
        let worst = greater(widest, self.previous.1);
        let stands_out = (worst > LEAST_JUMP * LEAST_JUMP)
            & (2.0 * worst * (self.pulses + 8) as f32 > SLIP_OVER_MEAN * self.squares);
        if stands_out | (worst > STRAY * STRAY) | (self.jump_due > 0) {
            return false;
        }
        // A jump is looked for no further back than this.
        for at in 8 - JUMP_WINDOW / 2..8 {
            self.errors[(self.pulses + at) % self.errors.len()] = errors.to_array()[at];
        }
        (self.squares, self.widest) =
            (self.squares + total(errors * errors), greater(self.widest, widest));
        (self.previous, self.pulses) = ((last, squares[7]), self.pulses + 8);
        true
    }

    #[cold]
    fn look_closer(&mut self, stray: f32, stands_out: bool, pulse: Pulse, at: f64) {
        if stray.abs() > STRAY {
            self.note(Kind::Stray(stray), at);
        }
        if pulse.trust == Pulse::HOLE {
            self.note(Kind::Hole(0.0), at);
        } else if pulse.trust < Pulse::SURE {
            self.note(Kind::Unsure(pulse.odds_of_error(), pulse.may_slip), at);
        }
        if pulse.jumps {
            self.note(Kind::Jump(1.0), at);
        }
        if self.jump_due == 0 && stands_out && self.pulses > SETTLED {
            self.jump_due = self.pulses + JUMP_WINDOW / 2;
        } else if self.jump_due > 0 && self.pulses >= self.jump_due {
            let (first, size) = (self.pulses + 1 - JUMP_WINDOW, self.errors.len());
            let jump = clock_jump(std::array::from_fn(|nth| self.errors[(first + nth) % size]));
            let jitters = if pulse.is_rounded() { JUMP_OVER_ROUNDING } else { JUMP_OVER_JITTER };
            if jump.abs() > LEAST_JUMP.max(jitters * self.jitter()) {
                self.note(Kind::Jump(jump), at);
            }
            self.jump_due = 0;
        }
    }

    /// A false or a lost crossing can leave pulses that pass as bits, and shifts all that follow.
    /// `lengths` gives those of a 0 and a 1.
    #[inline]
    pub fn weigh_slip(&mut self, cycles: f32, error: f32, lengths: impl Fn() -> [f32; 2], at: f64) {
        let own = error * error;
        let before = std::mem::replace(&mut self.previous, (cycles, own));
        let both = own + before.1;
        if both > SLIP_ERROR && both * self.pulses as f32 > SLIP_OVER_MEAN * self.squares {
            let [zero, one] = lengths();
            let mismatch = |cycles: f32| (cycles / (one - zero)).powi(2);
            if mismatch(before.0 + cycles - zero.max(one)) < both / SLIP_FITS {
                self.note(Kind::Slip(both), at);
            } else if mismatch(cycles - 2.0 * zero.min(one)) < own / SLIP_FITS {
                self.note(Kind::Slip(own), at);
            }
        }
    }

    pub fn hole(&mut self, cycles: f32, at: f64) {
        self.note(Kind::Hole(cycles), at);
    }

    pub fn unframed(&mut self, at: f64) {
        self.note(Kind::Unframed, at);
    }

    #[cold]
    fn note(&mut self, kind: Kind, at: f64) {
        if self.notes.len() < MOST_NOTES || !self.has_hole() {
            let kind = if self.notes.len() < MOST_NOTES { kind } else { Kind::Hole(0.0) };
            self.notes.push(Doubt { pulse: self.pulses, at, kind });
        }
    }

    /// Forgets what lies past the end of the block.
    pub fn truncate(&mut self, pulses: usize) {
        self.notes.retain(|doubt| doubt.pulse < pulses);
    }

    pub fn has_hole(&self) -> bool {
        self.notes.iter().rev().any(|doubt| matches!(doubt.kind, Kind::Hole(_)))
    }

    /// Whether the signal kept its strength up to the pulse `end`. The very last may be bent.
    pub fn ends_sharply(&self, end: usize) -> bool {
        let last = end.saturating_sub(LAST_PULSES)..end.saturating_sub(1);
        !self.notes.iter().any(|doubt| last.contains(&doubt.pulse) && self.is_to_blame(doubt))
    }

    /// The share of the pulses that are badly out.
    fn raggedness(&self) -> f32 {
        let is_bad = |doubt: &&Doubt| match doubt.kind {
            Kind::Stray(stray) => stray.abs() >= BADLY_OUT,
            Kind::Slip(_) | Kind::Jump(_) => false,
            _ => true,
        };
        self.notes.iter().filter(is_bad).count() as f32 / self.pulses.max(1) as f32
    }

    /// Whether any damage is in a few places, and not all over.
    pub fn is_tidy(&self) -> bool {
        self.raggedness() < TIDY && self.jitter() < TIDY_JITTER
    }

    pub fn is_noise(&self) -> bool {
        self.raggedness() >= NOISE
    }

    fn jitter(&self) -> f32 {
        UNCLIPPED * (self.squares / self.pulses.max(1) as f32).sqrt() + LEAST_JITTER
    }
}
