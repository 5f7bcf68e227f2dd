//! Reads a format whose lead-in is a tone of its own, which says nothing of the bits' lengths.
//! The first pulses of the block are held until they have shown both.

use super::fit::{APART, Fit, STRETCH, straddle};
use super::reading::TurboReading;
use super::{Layout, LineCode, Lock, Opening};
use crate::judge::Before;
use crate::loaders::{Lookback, Position, PriorBlocks, RawBlock, Reading, Run, SIGNATURE, Step};
use crate::units::Pulse;

/// Pulses that are held at least, and at most if they are all of one length.
const FEWEST_HELD: usize = 128;
const MOST_HELD: usize = 2048;
/// So many pulses show a length.
const ENOUGH: usize = 8;
/// The tone is at least so many times as long as any bit.
const ABOVE_BITS: f32 = 1.1;
/// Pulses that are no bit, and so many end the block: a few clicks do not.
const MOST_STRAYS: usize = 24;

/// A lead-in of any steady tone above a threshold, and one shorter pulse.
pub(crate) struct Tone {
    pub opening: Opening,
    /// In cycles.
    pub threshold: f32,
}

impl Tone {
    /// `known` are the lengths of an earlier block, for when this one shows only one.
    pub fn lock<L: Layout>(
        &self,
        id: &str,
        (lookback, prior): (&Lookback, &PriorBlocks),
        known: Option<[f32; 2]>,
        layout: impl FnOnce(&Lock) -> L,
    ) -> Option<Box<dyn Reading>> {
        let [tone @ .., _] = lookback.cycles().last_chunk::<{ 2 * SIGNATURE }>()?;
        let tone = tone.iter().sum::<f32>() / tone.len() as f32;
        (self.threshold * STRETCH.start..Pulse::LONGEST).contains(&tone).then_some(())?;
        let nominal = self.opening.line_code.pulses;
        let measured = known.unwrap_or(nominal.map(|cycles| f32::from(cycles) / prior.speed()));
        let fit = Fit { measured, mismatch: 0.0, is_learned: false };
        let mut lock = self.opening.lock(&fit, id, lookback, prior)?;
        // A tone that is none of our bits can be a run only in data that has it for a bit.
        if lock.lead_in.before != Before::Gap {
            let is_run = has_for_a_bit(lookback, lock.lead_in.pulses, tone);
            lock.lead_in.before = if is_run { Before::Data } else { Before::Gap };
        }
        let start = Some((layout(&lock), lock));
        let (most_stretch, speed) = ((tone / self.threshold).min(STRETCH.end), prior.speed());
        let held = Held { pulses: Vec::new(), strays: 0, tone, most_stretch, speed, nominal };
        Some(Box::new(Learning { start, held, reader: None }))
    }
}

/// Whether the pulses before a lead-in of so many `pulses` hold its `tone` again and again.
fn has_for_a_bit(lookback: &Lookback, pulses: usize, tone: f32) -> bool {
    let before = lookback.cycles().iter().rev().skip(pulses + 1).take(FEWEST_HELD);
    before.filter(|&&cycles| cycles * ABOVE_BITS > tone).count() >= ENOUGH
}

struct Held {
    pulses: Vec<(Pulse, f64)>,
    strays: usize,
    tone: f32,
    /// On a slower deck, the tone would be under its threshold.
    most_stretch: f32,
    speed: f32,
    nominal: [u16; 2],
}

impl Held {
    fn is_bit(&self, pulse: Pulse) -> bool {
        pulse.period() * ABOVE_BITS < self.tone
    }

    /// The two lengths, shortest first, or the one.
    fn lengths(&self) -> (f32, Option<f32>) {
        let bits = self.pulses.iter().filter(|(pulse, _)| self.is_bit(*pulse));
        let mut bits: Vec<f32> = bits.map(|(pulse, _)| pulse.cycles).collect();
        bits.sort_by(f32::total_cmp);
        let median = |part: &[f32]| part.get(part.len() / 2).copied().unwrap_or(0.0);
        if bits.len() < 2 * ENOUGH {
            return (median(&bits), None);
        }
        let (mut short, mut long) = (bits[ENOUGH / 2], bits[bits.len() - 1 - ENOUGH / 2]);
        for _ in 0..3 {
            let (low, high) = bits.split_at(bits.partition_point(|&n| n < short.midpoint(long)));
            if low.len().min(high.len()) < ENOUGH {
                return (median(&bits), None);
            }
            (short, long) = (median(low), median(high));
        }
        if long >= APART * short { (short, Some(long)) } else { (median(&bits), None) }
    }

    /// None unless the lengths lie on either side of the threshold. With one, the other is in
    /// proportion to those `expected`.
    fn fit(&self, expected: [f32; 2]) -> Option<Fit> {
        let measured = match self.lengths() {
            (short, Some(long)) => [short, long],
            (only, None) => {
                let own = expected[usize::from(only > expected[0].midpoint(expected[1]))];
                expected.map(|length| length * only / own)
            }
        };
        straddle(measured, self.nominal, STRETCH.start..self.most_stretch)
            .then(|| Fit::new(measured, self.nominal, self.speed, false))
    }
}

struct Learning<L> {
    start: Option<(L, Lock)>,
    held: Held,
    reader: Option<TurboReading<L>>,
}

impl<L: Layout> Learning<L> {
    #[cold]
    fn hold(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        self.held.pulses.push((pulse, at));
        self.held.strays += usize::from(!self.held.is_bit(pulse));
        let count = self.held.pulses.len();
        let is_due = count.is_multiple_of(FEWEST_HELD) && self.held.lengths().1.is_some();
        if is_due || count == MOST_HELD || self.held.strays == MOST_STRAYS || pulse.is_pause() {
            return self.begin(blocks);
        }
        Step::Continue
    }

    fn begin(&mut self, blocks: &mut Vec<RawBlock>) -> Step {
        let Some((layout, lock)) = self.start.take() else { return Step::Done };
        let Some(fit) = self.held.fit(lock.measured) else { return Step::Done };
        let Held { tone, speed, nominal, .. } = self.held;
        let line_code = LineCode { pulses: fit.as_mastered(nominal, speed), ..lock.line_code };
        let speed = f32::from(line_code.pulses[0] + line_code.pulses[1])
            / (fit.measured[0] + fit.measured[1]);
        let mastered_tone = (tone * speed).round() as u16;
        let mut ideal = vec![mastered_tone; lock.lead_in_units];
        ideal.push(line_code.cycles(false));
        let lock = Lock {
            line_code,
            measured: fit.measured,
            support: lock.support - fit.mismatch,
            ideal,
            other_length: Some(mastered_tone),
            ..lock
        };
        self.reader = TurboReading::new(lock, layout);
        let Some(reader) = &mut self.reader else { return Step::Done };
        reader.slicer.keep_below(tone);
        let mut steps =
            self.held.pulses.drain(..).map(|(pulse, at)| reader.pulse(pulse, at, blocks));
        steps.find(|step| *step == Step::Done).unwrap_or(Step::Continue)
    }
}

impl<L: Layout> Reading for Learning<L> {
    #[inline]
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        match &mut self.reader {
            Some(reader) => reader.pulse(pulse, at, blocks),
            None => self.hold(pulse, at, blocks),
        }
    }

    #[inline]
    fn plain_byte(&mut self, run: Run, first: usize, blocks: &mut Vec<RawBlock>) -> Option<Step> {
        self.reader.as_mut()?.plain_byte(run, first, blocks)
    }

    fn awaits_byte(&self) -> bool {
        self.reader.as_ref().is_some_and(Reading::awaits_byte)
    }

    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>) {
        if (self.reader.is_some() || self.begin(blocks) == Step::Continue)
            && let Some(reader) = &mut self.reader
        {
            reader.cut_off(blocks);
        }
    }

    fn position(&self) -> Option<Position<'_>> {
        self.reader.as_ref()?.position()
    }

    fn allows_twin(&self) -> bool {
        true
    }

    fn has_known_lengths(&self) -> bool {
        self.reader.is_some()
    }
}
