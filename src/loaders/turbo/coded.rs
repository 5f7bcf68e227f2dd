//! Formats in which a pulse is not one bit. Their bits go on to the usual reading.

use super::reading::TurboReading;
use super::{Layout, LineCode, Lock};
use crate::loaders::block::SpeedLog;
use crate::loaders::{Position, RawBlock, Reading, Step};
use crate::units::Pulse;

/// The share of each pulse's error that goes into the speed.
const SPEED_GAIN: f32 = 0.07;
/// The same for the jitter of its length.
const JITTER_GAIN: f32 = 0.02;
/// The jitter until it has been measured, as a share of the gap between two lengths.
const USUAL_JITTER: f32 = 0.1;
/// A pulse that strays less than this share of the way to another length is beyond doubt.
const STRAY: f32 = 0.2;

/// The bits of a pulse, and the state that it leads to.
type Meaning = (&'static [u8], usize);

/// What pulses mean. Their lengths lie evenly from the shorter of a line code's two to the longer.
pub(crate) struct Code {
    /// For each state, from the shortest pulse on. The first state has every length, and a block
    /// begins in it.
    pub states: [&'static [Meaning]; 2],
    /// The time of a bit, in shortest pulses.
    pub bit_time: u16,
}

impl Code {
    fn lengths(&self, line_code: LineCode) -> Vec<u16> {
        let ([a, b], steps) = (line_code.pulses, self.states[0].len() as u16 - 1);
        (0..=steps).map(|step| a.min(b) + a.abs_diff(b) * step / steps).collect()
    }

    /// The pulses of `bytes` and of a few 0 bits, which close the last of them.
    pub fn pulses(&self, line_code: LineCode, bytes: &[u8]) -> Vec<u16> {
        let bits_of =
            |&byte: &u8| (0..8).rev().map(move |place| line_code.ordered(byte) >> place & 1);
        let bits: Vec<u8> = bytes.iter().flat_map(bits_of).chain([0; 4]).collect();
        let (lengths, mut rest, mut state) = (self.lengths(line_code), &bits[..], 0);
        let mut pulses = Vec::new();
        while let Some((&cycles, &(bits, next))) =
            lengths.iter().zip(self.states[state]).find(|(_, meaning)| rest.starts_with(meaning.0))
        {
            pulses.push(cycles);
            (rest, state) = (&rest[bits.len()..], next);
        }
        pulses
    }
}

struct Coded<L> {
    code: &'static Code,
    state: usize,
    reader: TurboReading<L>,
    lengths: Vec<u16>,
    stretch: f32,
    /// The square of each length's jitter.
    variances: Vec<f32>,
    /// The trust of a pulse that gave no bit, which the next bit has to bear.
    trust: u8,
    speeds: SpeedLog,
    ideal: Vec<u16>,
}

impl Lock {
    /// Reads on from here, with pulses turned into bits by `code`.
    pub fn read_coded(
        mut self,
        code: &'static Code,
        layout: impl Layout,
    ) -> Option<Box<dyn Reading>> {
        // The lengths between the two are known only for the usual ones.
        (!self.lead_in.has_odd_lengths).then_some(())?;
        let nominal: f32 = self.line_code.pulses.map(f32::from).iter().sum();
        let stretch = (self.measured[0] + self.measured[1]) / nominal;
        let (lengths, ideal) = (code.lengths(self.line_code), std::mem::take(&mut self.ideal));
        // The reader fills a hole by the time that a bit takes.
        self.measured = [stretch * f32::from(code.bit_time * lengths[0]); 2];
        let (reader, speeds) = (TurboReading::new(self, layout)?, SpeedLog::default());
        let (trust, variances) = (u8::MAX, vec![USUAL_JITTER.powi(2); lengths.len()]);
        Some(Box::new(Coded {
            code,
            state: 0,
            reader,
            lengths,
            stretch,
            variances,
            trust,
            speeds,
            ideal,
        }))
    }
}

/// As `Pulse::trust`. Jitter explains small strays; the others come from damage, which has longer
/// tails.
fn trust(stray: f32, variance: f32) -> u8 {
    let margin = 1.0 - 2.0 * stray;
    let (by_jitter, by_damage) = (margin / (2.6 * variance), 11.0 * margin + 1.5);
    let nats = if stray * stray > 16.0 * variance { by_jitter.min(by_damage) } else { by_jitter };
    ((4.0 * nats) as u8).max(Pulse::HOLE + 1)
}

impl<L: Layout> Coded<L> {
    fn take(&mut self, mut pulse: Pulse, blocks: &mut Vec<RawBlock>) -> Step {
        let (shortest, gap) =
            (f32::from(self.lengths[0]), f32::from(self.lengths[1] - self.lengths[0]));
        let place = (pulse.cycles / self.stretch - shortest) / gap;
        let last = self.lengths.len() - 1;
        let nth = (place.round() as usize).min(last);
        let off = place - nth as f32;
        let is_sane = !pulse.continues_pause && off > -0.4 * shortest / gap && off < 0.7;
        let Some(&(bits, next)) = self.code.states[self.state].get(nth).filter(|_| is_sane) else {
            self.state = 0;
            return self.reader.wild(pulse, blocks);
        };
        self.state = next;
        self.stretch *= 1.0 + SPEED_GAIN * off * gap / f32::from(self.lengths[nth]);
        self.stretch = self.stretch.clamp(0.6, 1.6);
        self.speeds.add(1.0 / self.stretch);
        self.ideal.push(self.lengths[nth]);

        let is_outward = nth == 0 && off < 0.0 || nth == last && off > 0.0;
        // Here a pulse that is mistaken is no flipped bit but a slip.
        pulse.may_slip = true;
        self.trust = self.trust.min(pulse.trust);
        if off.abs() > STRAY && !is_outward {
            self.trust = self.trust.min(trust(off.abs(), self.variances[nth]));
        }
        self.variances[nth] += JITTER_GAIN * ((off * off).min(0.1) - self.variances[nth]);
        for &bit in bits {
            pulse.trust = std::mem::replace(&mut self.trust, u8::MAX);
            if self.reader.decided(bit == 1, 0.0, pulse, blocks) == Step::Done {
                return Step::Done;
            }
        }
        Step::Continue
    }

    /// The reader knows only bits, so what it says of the pulses is put right.
    fn amend(&mut self, blocks: &mut [RawBlock]) {
        for block in blocks {
            let speeds = std::mem::take(&mut self.speeds);
            (block.speed, block.wander) = (speeds.mean(), speeds.wander());
            block.alphabet =
                self.lengths.iter().map(|&cycles| f32::from(cycles) / block.speed).collect();
            block.ideal = std::mem::take(&mut self.ideal);
        }
    }
}

impl<L: Layout> Reading for Coded<L> {
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        self.reader.now = at;
        let before = blocks.len();
        let step = self.take(pulse, blocks);
        self.amend(&mut blocks[before..]);
        step
    }

    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>) {
        let before = blocks.len();
        self.reader.cut_off(blocks);
        self.amend(&mut blocks[before..]);
    }

    fn position(&self) -> Option<Position<'_>> {
        Some(Position { speed: 1.0 / self.stretch, ..self.reader.position()? })
    }

    fn allows_twin(&self) -> bool {
        self.reader.allows_twin()
    }
}
