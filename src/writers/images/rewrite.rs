//! Puts right what a tape's blocks have shown to be wrong with the pulses that were cut from audio.

use std::io;

use super::clean::Patches;
use super::indexed::IndexedTap;
use crate::event::Start;
use crate::timebase::Retimer;
use crate::units::{Clock, Machine, Timed};
use crate::writers::record::BlockRecord;

pub(super) struct Rewrite<'a> {
    retimer: Option<Retimer<'a>>,
    read_on: Clock,
    pub clock: Clock,
    end: f64,
}

impl<'a> Rewrite<'a> {
    pub fn new(start: &Start, blocks: &'a [BlockRecord], end: f64) -> Self {
        let mut rewrite = Self { retimer: None, read_on: start.clock, clock: start.clock, end };
        if start.audio {
            rewrite.retimer = Retimer::if_needed(blocks.iter().map(BlockRecord::timing).collect());
            let seconds = |machine: &Machine| -> f64 {
                let own =
                    blocks.iter().filter(|block| block.is_good() && block.machine == *machine);
                own.map(BlockRecord::seconds).sum()
            };
            // A TAP has one machine. On a tie the last of these wins.
            let machines = [Machine::C16, start.clock.machine];
            let most = machines.into_iter().max_by(|a, b| seconds(a).total_cmp(&seconds(b)));
            rewrite.clock.machine = most.unwrap_or_default();
        }
        rewrite
    }

    pub fn changes_anything(&self) -> bool {
        self.retimer.is_some() || self.clock != self.read_on
    }

    pub fn corrects_speed(&self) -> bool {
        self.retimer.is_some()
    }

    /// Writes `batches` into `tape`, corrected, and with any `patches` put in.
    pub fn run(
        &self,
        mut batches: impl Iterator<Item = io::Result<Vec<Timed>>>,
        mut patches: Option<Patches>,
        tape: &mut IndexedTap,
    ) -> io::Result<()> {
        let mut retimer = self.retimer.clone();
        let to_clock = (self.clock.hertz() / self.read_on.hertz()) as f32;
        loop {
            let batch = batches.next().transpose()?;
            let last = batch.is_none();
            let mut pulses = match &mut retimer {
                Some(retimer) => retimer.apply(batch.as_deref()),
                None => batch.unwrap_or_default(),
            };
            pulses.iter_mut().for_each(|timed| timed.pulse.cycles *= to_clock);
            if let Some(patches) = &mut patches {
                pulses = patches.apply(Some(&pulses))?;
                if last {
                    pulses.extend(patches.apply(None)?);
                }
            }
            tape.push_timed(&pulses)?;
            if last {
                return tape.close(self.end);
            }
        }
    }
}
