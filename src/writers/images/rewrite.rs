//! Puts right what a tape's blocks have shown to be wrong with its pulses and its machine.

use std::io;

use super::indexed::IndexedTap;
use super::patches::Patcher;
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

    /// Writes `batches` into `tape` with the `better` readings put in, then corrected, and then with
    /// any `ideal` pulses put in.
    pub fn run(
        &self,
        mut batches: impl Iterator<Item = io::Result<Vec<Timed>>>,
        mut better: Option<Patcher>,
        mut ideal: Option<Patcher>,
        tape: &mut IndexedTap,
    ) -> io::Result<()> {
        let mut retimer = self.retimer.clone();
        loop {
            let batch = batches.next().transpose()?;
            let last = batch.is_none();
            let mut pulses = batch.unwrap_or_default();
            if let Some(better) = &mut better {
                pulses = passed(&pulses, last, |batch| better.apply(batch))?;
            }
            if let Some(retimer) = &mut retimer {
                pulses = passed(&pulses, last, |batch| Ok(retimer.apply(batch)))?;
            }
            pulses.iter_mut().for_each(|timed| timed.pulse.cycles *= self.to_clock);
            if let Some(ideal) = &mut ideal {
                pulses = passed(&pulses, last, |batch| ideal.apply(batch))?;
            }
            tape.push_timed(&pulses)?;
            if last {
                return tape.close(self.end);
            }
        }
    }
}

/// What `stage` gives for `pulses`, and if they are the `last`, all that it still holds.
fn passed(
    pulses: &[Timed],
    last: bool,
    mut stage: impl FnMut(Option<&[Timed]>) -> io::Result<Vec<Timed>>,
) -> io::Result<Vec<Timed>> {
    let mut out = stage(Some(pulses))?;
    if last {
        out.extend(stage(None)?);
    }
    Ok(out)
}
