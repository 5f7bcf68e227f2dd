//! Pulses on their way to the loaders, with what all of those would work out about them.

use std::ops::Range;

use crate::units::Pulse;

/// Some pulses, and one entry for each of them in the other two.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub pulses: &'a [Pulse],
    /// When it ends, in seconds.
    pub times: &'a [f64],
    /// Its length if nothing else could put it in doubt, or one that no bit has.
    pub plain: &'a [f32],
}

#[derive(Default)]
pub(super) struct Batch {
    times: Vec<f64>,
    /// Each [`Pulse::period`].
    periods: Vec<f32>,
    /// Empty if it is the same as the periods, as it is for most batches.
    plain: Vec<f32>,
}

impl Batch {
    /// Takes `pulses` that begin at `now`.
    pub fn measure(&mut self, pulses: &[Pulse], mut now: f64, hertz: f64) {
        self.times.resize(pulses.len(), 0.0);
        self.periods.resize(pulses.len(), 0.0);
        let periods = &mut self.periods[..];
        let (seconds_a_cycle, mut marks) = (1.0 / hertz, 0);
        for ((pulse, time), period) in pulses.iter().zip(&mut self.times).zip(&mut *periods) {
            now += f64::from(pulse.cycles) * seconds_a_cycle;
            (*time, *period, marks) = (now, pulse.cycles, marks | pulse.marks());
        }
        self.plain.clear();
        if marks != 0 {
            periods.iter_mut().zip(pulses).for_each(|(period, pulse)| *period = pulse.period());
            self.plain.extend(pulses.iter().map(|it| if it.is_sure() { it.cycles } else { 0.0 }));
        }
    }

    pub fn periods(&self) -> &[f32] {
        &self.periods
    }

    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The `part` of the `pulses` that it has measured.
    pub fn run<'a>(&'a self, pulses: &'a [Pulse], part: Range<usize>) -> Run<'a> {
        let plain = if self.plain.is_empty() { self.periods() } else { &self.plain };
        Run { pulses: &pulses[part.clone()], times: &self.times[part.clone()], plain: &plain[part] }
    }
}
