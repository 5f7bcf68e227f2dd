//! The pulses of a block that may be wrong, and whether its checksum can be believed despite them.

use std::ops::Range;

use super::Check;
use crate::event::Cause;
use crate::loaders::block::joined;
use crate::units::Pulse;

/// The odds of a wrong block that may pass as verified.
const VERIFIED_RISK: f32 = 2e-4;
/// The same for a block with no checksum, whose status promises less.
const UNVERIFIED_RISK: f32 = 0.01;
/// The odds of a slip that an 8-bit checksum may rule out, which leaves one in a thousand.
const MOST_SLIPS: f32 = 0.25;
/// A pulse that strays less than this share of the way to the other bit is not worth a note.
const STRAY: f32 = 0.2;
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
pub(super) struct Doubts {
    notes: Vec<Doubt>,
    pub pulses: usize,
    squares: f32,
    /// The largest squared stray.
    widest: f32,
    /// The cycles and the squared stray of the pulse before.
    previous: (f32, f32),
}

/// Where a block's payload lies among its pulses.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub first_pulse: usize,
    pub pulses_a_byte: usize,
    pub bytes: usize,
    pub header_is_checked: bool,
}

impl Extent {
    fn byte_of(self, pulse: usize) -> usize {
        (pulse.saturating_sub(self.first_pulse) / self.pulses_a_byte).min(self.bytes)
    }

    fn is_framed(self) -> bool {
        self.pulses_a_byte > 8
    }
}

impl Doubts {
    #[inline]
    pub fn bit(&mut self, stray: f32, pulse: Pulse, at: f64) {
        let square = stray * stray;
        self.squares += if square < 0.1 { square } else { 0.1 };
        self.widest = if square > self.widest { square } else { self.widest };
        if stray.abs() > STRAY {
            self.note(Kind::Stray(stray), at);
        }
        if pulse.trust == Pulse::HOLE {
            self.note(Kind::Hole(0.0), at);
        } else if pulse.trust < 64 {
            self.note(Kind::Unsure(pulse.odds_of_error(), pulse.may_slip), at);
        }
    }

    /// A false or a lost crossing can leave pulses that pass as bits, and shifts all that follow.
    /// `lengths` gives those of a 0 and a 1.
    #[inline]
    pub fn weigh_slip(&mut self, cycles: f32, stray: f32, lengths: impl Fn() -> [f32; 2], at: f64) {
        let (before, own) =
            (std::mem::replace(&mut self.previous, (cycles, stray * stray)), stray * stray);
        let both = own + before.1;
        if both > 0.015 && both * self.pulses as f32 > 20.0 * self.squares {
            let [zero, one] = lengths();
            let mismatch = |cycles: f32| (cycles / (one - zero)).powi(2);
            if mismatch(before.0 + cycles - zero.max(one)) < both / 6.0 {
                self.note(Kind::Slip(both), at);
            } else if mismatch(cycles - 2.0 * zero.min(one)) < own / 6.0 {
                self.note(Kind::Slip(own), at);
            }
        }
    }

    /// Whether a slip explains what neither jitter nor the way the tape was mastered does.
    fn is_slip(&self, mismatch: f32) -> bool {
        let is_odd = |doubt: &&Doubt| matches!(doubt.kind, Kind::Stray(_) | Kind::Slip(_));
        mismatch > (5.0 * self.jitter()).powi(2)
            && self.notes.iter().filter(is_odd).nth(12).is_none()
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

    /// The share of the pulses that are badly out.
    pub fn raggedness(&self) -> f32 {
        let is_bad = |doubt: &&Doubt| match doubt.kind {
            Kind::Stray(stray) => stray.abs() >= 0.35,
            Kind::Slip(_) => false,
            _ => true,
        };
        self.notes.iter().filter(is_bad).count() as f32 / self.pulses.max(1) as f32
    }

    /// Whether any damage is in a few places, and not all over.
    pub fn is_tidy(&self) -> bool {
        self.raggedness() < 0.04 && self.jitter() < 0.1
    }

    fn jitter(&self) -> f32 {
        1.15 * (self.squares / self.pulses.max(1) as f32).sqrt() + 0.005
    }

    /// The odds that a stray pulse is the other bit. Jitter explains small strays; those that it
    /// cannot explain come from damage, which has longer tails.
    fn flip_odds(&self, stray: f32) -> f32 {
        let (jitter, margin) = (self.jitter(), (1.0 - 2.0 * stray).max(0.0));
        let by_jitter = (-margin / (2.0 * jitter * jitter)).exp();
        if stray > (3.7 * jitter).max(0.27) {
            by_jitter.max(0.5 * (-11.0 * margin).exp())
        } else {
            by_jitter
        }
    }

    /// Whether the block may be called good, given what its checksum said.
    pub fn allow(&self, check: Check, extent: Extent) -> bool {
        let last_frames = self.pulses.saturating_sub(24 * extent.pulses_a_byte);
        let unframed =
            self.notes.iter().filter(|doubt| matches!(doubt.kind, Kind::Unframed)).count();
        let (mut columns, mut pairs) = ([0.0; 16], 0.0);
        let (mut unchecked, mut slips, mut outliers, mut outward) = (0.0, 0.0, 0.0_f32, 0);
        for doubt in &self.notes {
            let in_bare_header = doubt.pulse < extent.first_pulse && !extent.header_is_checked;
            let odds = match doubt.kind {
                Kind::Stray(stray) => {
                    let is_outlier = stray.abs() > 0.3_f32.max(5.0 * self.jitter());
                    outliers += f32::from(u8::from(is_outlier));
                    outward += usize::from(is_outlier && stray < -0.4);
                    self.flip_odds(stray)
                }
                // Framing pulses that all fit leave no room for a slip.
                Kind::Unsure(odds, true) if !in_bare_header && check != Check::None => {
                    slips += if extent.is_framed() && unframed == 0 { odds / 64.0 } else { odds };
                    0.0
                }
                Kind::Unsure(odds, _) => odds,
                Kind::Slip(mismatch) if extent.is_framed() || !self.is_slip(mismatch) => 0.0,
                // A slip would have upset many framing pulses after it.
                Kind::Unframed if unframed == 1 && doubt.pulse < last_frames => {
                    outliers += 1.0;
                    0.0
                }
                Kind::Hole(cycles) if check == Check::CrcHolds && cycles < Pulse::LONGEST => {
                    slips += 1.0;
                    0.0
                }
                Kind::Hole(_) | Kind::Unframed | Kind::Slip(_) => return false,
            };
            if in_bare_header {
                unchecked += odds;
            } else {
                let column = &mut columns[doubt.pulse % extent.pulses_a_byte % 16];
                pairs += *column * odds;
                *column += odds;
            }
        }
        let flips: f32 = columns.iter().sum();
        // Damage that moved several pulses visibly has probably moved others all the way.
        let unseen = 0.1 * (outliers - 1.0).max(0.0);
        match check {
            Check::Holds => {
                unchecked / 8.0 + pairs + flips * unseen / 8.0 < VERIFIED_RISK && slips < MOST_SLIPS
            }
            Check::CrcHolds => {
                unchecked + (flips * flips + slips).min(20.0) / 65536.0 < VERIFIED_RISK
            }
            // Many overlong pulses are the way that a tape was mastered. A few are damage.
            Check::None => unchecked + flips < UNVERIFIED_RISK && !(1..8).contains(&outward),
            Check::Disputed => {
                unchecked + flips + slips < VERIFIED_RISK
                    && self.widest.sqrt() < (4.5 * self.jitter()).max(0.1)
            }
            Check::Fails => false,
        }
    }

    /// The likely cause, its time, and the bytes in doubt, if any pulse is to blame.
    pub fn blame(&self, extent: Extent) -> Option<(Cause, f64, Vec<Range<usize>>)> {
        let (mut ranges, mut first, mut silence) = (Vec::new(), None, 0.0);
        for doubt in &self.notes {
            let byte = extent.byte_of(doubt.pulse);
            let range = match doubt.kind {
                Kind::Stray(stray) if self.flip_odds(stray) < 1e-3 && stray > -0.4 => continue,
                Kind::Unsure(odds, _) if odds < 1e-3 => continue,
                Kind::Slip(mismatch) if extent.is_framed() || !self.is_slip(mismatch) => continue,
                Kind::Slip(_) => byte.saturating_sub(1)..extent.bytes,
                Kind::Stray(_) => byte..byte + 1,
                Kind::Unsure(..) => byte.saturating_sub(1)..byte + 1,
                Kind::Unframed => byte.saturating_sub(8)..byte + 9,
                // Framing finds the bytes again, but only a short hole leaves their places known.
                Kind::Hole(cycles) => {
                    silence += cycles;
                    let is_short = extent.is_framed() && silence < Pulse::LONGEST;
                    byte.saturating_sub(1)..if is_short { byte + 9 } else { extent.bytes }
                }
            };
            first.get_or_insert(doubt.at);
            ranges.push(range.start..range.end.min(extent.bytes));
        }
        let cause =
            if silence > Pulse::LONGEST && self.is_tidy() { Cause::Dropout } else { Cause::Noise };
        Some((cause, first?, joined(ranges)))
    }
}
