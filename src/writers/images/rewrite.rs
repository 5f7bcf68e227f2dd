//! Puts right what a tape's blocks have shown to be wrong with its pulses and its machine.

use std::io;

use super::clean::Patches;
use super::indexed::IndexedTap;
use crate::event::Start;
use crate::timebase::Retimer;
use crate::units::{Clock, Timed};
use crate::writers::record::{BlockRecord, Record};

pub(super) struct Rewrite<'a> {
    retimer: Option<Retimer<'a>>,
    read_on: Clock,
    pub clock: Clock,
    to_clock: f32,
    end: f64,
}

impl<'a> Rewrite<'a> {
    pub fn new(start: &Start, record: &'a Record, end: f64) -> Self {
        let timings = || record.blocks.iter().map(BlockRecord::timing).collect();
        let retimer = start.audio.then(|| Retimer::if_needed(timings())).flatten();
        let (clock, to_clock) = (record.origin.clock(), record.origin.scale() as f32);
        Self { retimer, read_on: start.clock, clock, to_clock, end }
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
        loop {
            let batch = batches.next().transpose()?;
            let last = batch.is_none();
            let mut pulses = match &mut retimer {
                Some(retimer) => retimer.apply(batch.as_deref()),
                None => batch.unwrap_or_default(),
            };
            pulses.iter_mut().for_each(|timed| timed.pulse.cycles *= self.to_clock);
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
