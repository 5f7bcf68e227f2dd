//! Formats in which a pulse is not one bit. Their bits go on to the usual reading.

use super::reading::TurboReading;
use super::{Layout, Lock};
use crate::loaders::block::SpeedLog;
use crate::loaders::{Position, RawBlock, Reading, Step};
use crate::units::Pulse;

/// The share of each pulse's error that goes into the speed.
const SPEED_GAIN: f32 = 0.07;

pub(crate) trait Code: Send + 'static {
    /// The bits of a pulse that has the `nth` length. None if it cannot come here.
    fn bits(&mut self, nth: usize) -> Option<&'static [bool]>;
}

struct Coded<C, L> {
    code: C,
    reader: TurboReading<L>,
    /// In cycles, shortest first and evenly apart.
    lengths: &'static [u16],
    stretch: f32,
    speeds: SpeedLog,
    ideal: Vec<u16>,
}

impl Lock {
    /// Reads on from here, with pulses of these `lengths` turned into bits by `code`.
    pub fn read_coded(
        mut self,
        lengths: &'static [u16],
        code: impl Code,
        layout: impl Layout,
    ) -> Option<Box<dyn Reading>> {
        let nominal: f32 = self.wire.pulses.map(f32::from).iter().sum();
        let stretch = (self.measured[0] + self.measured[1]) / nominal;
        let (ideal, speeds) = (std::mem::take(&mut self.ideal), SpeedLog::default());
        let reader = TurboReading::new(self, layout)?;
        Some(Box::new(Coded { code, reader, lengths, stretch, speeds, ideal }))
    }
}

impl<C: Code, L: Layout> Coded<C, L> {
    fn take(&mut self, mut pulse: Pulse, blocks: &mut Vec<RawBlock>) -> Step {
        let (shortest, gap) =
            (f32::from(self.lengths[0]), f32::from(self.lengths[1] - self.lengths[0]));
        let place = (pulse.cycles / self.stretch - shortest) / gap;
        let last = self.lengths.len() - 1;
        let nth = (place.round() as usize).min(last);
        let off = place - nth as f32;
        let is_sane = !pulse.continues_pause && off > -0.4 * shortest / gap && off < 0.7;
        let Some(bits) = is_sane.then(|| self.code.bits(nth)).flatten() else {
            return self.reader.wild(pulse, blocks);
        };
        self.stretch = (self.stretch
            * (1.0 + SPEED_GAIN * off * gap / f32::from(self.lengths[nth])))
        .clamp(0.6, 1.6);
        self.speeds.add(1.0 / self.stretch);
        self.ideal.push(self.lengths[nth]);

        let is_outward = nth == 0 && off < 0.0 || nth == last && off > 0.0;
        let mut stray = if is_outward { -off.abs() } else { off.abs() };
        // Here a pulse that is mistaken is no flipped bit but a slip.
        if stray > 0.35 {
            pulse.trust = pulse.trust.min((44.0 * (1.0 - 2.0 * stray)) as u8 + 12);
        }
        for &bit in bits {
            if self.reader.decided(bit, stray, pulse, blocks) == Step::Done {
                return Step::Done;
            }
            (stray, pulse.trust) = (0.0, u8::MAX);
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

impl<C: Code, L: Layout> Reading for Coded<C, L> {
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
