//! What a block's doubtful pulses come to: the risk that it is wrong, and the bytes to blame.

use super::{Doubt, Doubts, Kind};
use crate::event::Cause;
use crate::judge::{Flaw, Risk};
use crate::loaders::JUMP_WINDOW;
use crate::units::Pulse;

// Strays are shares of the gap between the two lengths, and so is the jitter.
/// A stray beyond this, and beyond so many jitters, comes from damage.
const DAMAGE: (f32, f32) = (0.27, 3.7);
/// The odds that such a pulse is the other bit fall by so many nats from the threshold to the length.
const DAMAGE_TAIL: f32 = 11.0;
/// The same limits for a pulse that is plainly moved, and for one that is not quite flawless.
const OUTLIER: (f32, f32) = (0.3, 5.0);
const BLEMISH: (f32, f32) = (0.1, 4.5);
/// A pulse that strays this far from both bits holds time that another has lost.
const OVERSHOOT: f32 = -0.4;
/// Odd pulses are the way that the tape was mastered if so many of them are this much alike.
const HABIT: usize = 8;
const ALIKE: f32 = 0.06;
/// Among more odd pulses than this, one that would fit as a slip is chance.
const MOST_ODD_PULSES: usize = 12;
/// Framing pulses that all fit leave a slip this share of its odds.
const FRAMED_SLIP: f32 = 1.0 / 64.0;
/// After a slip, the framing of so many bytes would not all fit; and within so many it is found again.
const TELLING_FRAMES: usize = 24;
const REALIGNING: usize = 8;
/// Odds that are worth pointing out.
const NOTABLE: f32 = 1e-3;

/// Where a block's payload lies among its pulses.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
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

/// The sizes of one kind of oddity, to tell which of them recur.
struct Habits(Vec<f32>);

impl Habits {
    fn new(sizes: impl Iterator<Item = f32>) -> Self {
        let mut sizes: Vec<f32> = sizes.collect();
        sizes.sort_by(f32::total_cmp);
        Self(sizes)
    }

    fn include(&self, size: f32) -> bool {
        let below = |limit: f32| self.0.partition_point(|&other| other < limit);
        below(size + ALIKE) - below(size - ALIKE) >= HABIT
    }

    /// How far the largest that recurs can reach, if it comes twice in a row.
    fn reach(&self) -> f32 {
        let habits = self.0.iter().filter(|&&size| self.include(size));
        habits.fold(0.0, |reach, size| reach.max(2.0 * size.abs() + ALIKE))
    }
}

impl Doubts {
    fn limit(&self, (least, jitters): (f32, f32)) -> f32 {
        least.max(jitters * self.jitter())
    }

    /// The odds that a stray pulse is the other bit. Jitter explains small strays; those that it
    /// cannot explain come from damage, which has longer tails.
    fn flip_odds(&self, stray: f32) -> f32 {
        let (jitter, margin) = (self.jitter(), (1.0 - 2.0 * stray).max(0.0));
        let by_jitter = (-margin / (2.0 * jitter * jitter)).exp();
        if stray > self.limit(DAMAGE) {
            by_jitter.max(0.5 * (-DAMAGE_TAIL * margin).exp())
        } else {
            by_jitter
        }
    }

    pub(super) fn is_to_blame(&self, doubt: &Doubt) -> bool {
        match doubt.kind {
            Kind::Stray(stray) => self.flip_odds(stray) >= NOTABLE || stray <= OVERSHOOT,
            Kind::Unsure(odds, _) => odds >= NOTABLE,
            _ => true,
        }
    }

    /// The notes that neither jitter nor the way that the tape was mastered explains. A mastering
    /// program that is late now and then lengthens one pulse alone, and always by as much. Damage
    /// moves an edge, and so the pulses on both sides of it.
    fn unexplained(&self, extent: Extent) -> Vec<Doubt> {
        let strays: Vec<(usize, f32)> = self
            .notes
            .iter()
            .filter_map(
                |it| if let Kind::Stray(by) = it.kind { Some((it.pulse, by)) } else { None },
            )
            .collect();
        let is_lone = |pulse: usize| {
            let near = strays.partition_point(|stray| stray.0 + 1 < pulse);
            strays.get(near + 1).is_none_or(|next| next.0 > pulse + 1)
        };
        let lone = Habits::new(strays.iter().filter(|it| is_lone(it.0)).map(|it| it.1));
        let jump = |doubt: &Doubt| if let Kind::Jump(by) = doubt.kind { Some(by) } else { None };
        let usual_jump = Habits::new(self.notes.iter().filter_map(jump)).reach();
        let is_odd = |doubt: &&Doubt| matches!(doubt.kind, Kind::Stray(_) | Kind::Slip(_));
        let may_slip =
            !extent.is_framed() && self.notes.iter().filter(is_odd).nth(MOST_ODD_PULSES).is_none();
        let is_explained = |doubt: &Doubt| match doubt.kind {
            Kind::Stray(stray) => {
                stray > self.limit(DAMAGE)
                    && stray < 0.5 - self.limit(BLEMISH)
                    && is_lone(doubt.pulse)
                    && lone.include(stray)
            }
            Kind::Slip(mismatch) => !may_slip || mismatch <= (OUTLIER.1 * self.jitter()).powi(2),
            // It may also take its time between the header and the data.
            Kind::Jump(by) => {
                by.abs() < usual_jump
                    || doubt.pulse.abs_diff(extent.first_pulse) <= extent.pulses_a_byte
            }
            _ => false,
        };
        self.notes.iter().copied().filter(|doubt| !is_explained(doubt)).collect()
    }

    /// Whether wear has moved any pulse far from its length.
    pub fn has_strays(&self, extent: Extent) -> bool {
        self.unexplained(extent).iter().any(|doubt| matches!(doubt.kind, Kind::Stray(_)))
    }

    pub fn risk(&self, has_checksum: bool, extent: Extent) -> Risk {
        let notes = self.unexplained(extent);
        let last_frames = self.pulses.saturating_sub(TELLING_FRAMES * extent.pulses_a_byte);
        let unframed = notes.iter().filter(|doubt| matches!(doubt.kind, Kind::Unframed)).count();
        let (mut risk, mut columns, mut overshoots) = (Risk::default(), [0.0; 16], 0);
        for doubt in &notes {
            let in_bare_header = doubt.pulse < extent.first_pulse && !extent.header_is_checked;
            let mut odds = 0.0;
            match doubt.kind {
                Kind::Stray(stray) => {
                    let is_outlier = stray.abs() > self.limit(OUTLIER);
                    risk.outliers += usize::from(is_outlier);
                    overshoots += usize::from(is_outlier && stray < OVERSHOOT);
                    odds = self.flip_odds(stray);
                }
                Kind::Unsure(slip, true) if !in_bare_header && has_checksum => {
                    let is_framed = extent.is_framed() && unframed == 0;
                    risk.slips += if is_framed { slip * FRAMED_SLIP } else { slip };
                }
                Kind::Unsure(flip, _) => odds = flip,
                // A slip would have upset many framing pulses after it.
                Kind::Unframed if unframed == 1 && doubt.pulse < last_frames => risk.outliers += 1,
                Kind::Hole(cycles) if cycles < Pulse::LONGEST => risk.glitches += 1,
                Kind::Jump(_) => risk.has_jump = true,
                Kind::Hole(_) | Kind::Unframed | Kind::Slip(_) => risk.has_hole = true,
            }
            if in_bare_header {
                risk.unchecked += odds;
            } else {
                let column = &mut columns[doubt.pulse % extent.pulses_a_byte % 16];
                risk.pairs += *column * odds;
                *column += odds;
            }
        }
        Risk {
            flips: columns.iter().sum(),
            has_overshoot: (1..HABIT).contains(&overshoots),
            has_blemish: self.widest.sqrt() >= self.limit(BLEMISH),
            ..risk
        }
    }

    /// The likely cause, its time, and the bytes in doubt, if any pulse is to blame.
    pub fn blame(&self, extent: Extent) -> Option<Flaw> {
        let mut notes = self.unexplained(extent);
        notes.retain(|doubt| self.is_to_blame(doubt));
        let mut silence = 0.0;
        let range = |doubt: &Doubt| {
            let byte = extent.byte_of(doubt.pulse);
            let (back, end) = match doubt.kind {
                Kind::Stray(_) => (0, byte + 1),
                Kind::Unsure(..) => (1, byte + 1),
                Kind::Slip(_) | Kind::Jump(_) => (1, extent.bytes),
                Kind::Unframed => (REALIGNING, byte + REALIGNING + 1),
                // Framing finds the bytes again, but only a short hole leaves their places known.
                Kind::Hole(cycles) => {
                    silence += cycles;
                    let is_short = extent.is_framed() && silence < Pulse::LONGEST;
                    (1, if is_short { byte + REALIGNING + 1 } else { extent.bytes })
                }
            };
            byte.saturating_sub(back)..end.min(extent.bytes)
        };
        let doubtful = notes.iter().map(range).collect();
        let jumps = notes.iter().filter(|doubt| matches!(doubt.kind, Kind::Jump(_)));
        let jumps: Vec<usize> = jumps.map(|jump| jump.pulse).take(HABIT).collect();
        let is_at_a_jump =
            |doubt: &Doubt| jumps.iter().any(|jump| jump.abs_diff(doubt.pulse) <= JUMP_WINDOW);
        let cause = if !self.is_tidy() {
            Cause::Noise
        } else if silence > Pulse::LONGEST {
            Cause::Dropout
        } else if notes.iter().all(is_at_a_jump) {
            Cause::Overrun
        } else {
            Cause::Noise
        };
        Some(Flaw { cause, at: notes.first()?.at, doubtful })
    }
}
