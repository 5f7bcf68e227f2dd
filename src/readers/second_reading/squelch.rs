//! The detector finds pulses in anything, even silence. This says where there really is a signal,
//! and how far each pulse can be trusted, by how well the path explains the waveform.

use super::detector::{Model, Step};
use super::fit::{Fit, noise_near};
use super::jumps::jumps;
use crate::units::Pulse;

/// The evidence, at up to 1 a pulse, that it takes to change between signal and silence.
const SWITCH: f32 = 8.0;
/// No noise is taken to be lower than these shares of the usual: for hearing a pulse, and for trusting it.
const LEAST_NOISE: f32 = 0.05;
const LEAST_NOISE_FOR_TRUST: f32 = 0.8;
/// The last pulses of a signal that show its size, and those before and after its seeming end among
/// which the true one is sought.
const LAST_PULSES: usize = 24;
const END_SEARCH: (usize, usize) = (16, 14);
/// A pulse under this share of that size is noise.
const FADED: f32 = 0.58;
/// The share of the path's drift that a pulse gives back, up to a share of its own length.
const DRIFT_GAIN: f32 = 0.08;
const MOST_DRIFT: f32 = 0.04;
/// The most nats of trust in a pulse that may be silence.
const FAINT_TRUST: f32 = 7.0;
/// Silence is reported in pieces of so many cycles.
const PAUSE_PIECE: f32 = 4.0 * Pulse::LONGEST;
/// The fits that are kept from one window for the next.
const CONTEXT: usize = 2 * LAST_PULSES;

/// Which pulses are signal: the labelling with the most evidence, less the cost of its changes.
pub(super) fn signal(fits: &[Fit]) -> Vec<bool> {
    let mut lead = 0.0_f32;
    let mut leads = Vec::with_capacity(fits.len());
    for (at, fit) in fits.iter().enumerate() {
        lead = lead.clamp(-SWITCH, SWITCH)
            + fit.evidence(noise_near(fits, at, |_| true).max(LEAST_NOISE));
        leads.push(lead);
    }
    let mut is_signal = vec![false; fits.len()];
    let mut next = lead > 0.0;
    for (is_signal, lead) in is_signal.iter_mut().zip(leads).rev() {
        next = lead > if next { -SWITCH } else { SWITCH };
        *is_signal = next;
    }
    // Noise can fit for a few pulses past the end of a signal, but not at the signal's size.
    let ends: Vec<usize> =
        (LAST_PULSES..fits.len()).filter(|&at| is_signal[at - 1] && !is_signal[at]).collect();
    for end in ends {
        let mut sizes: Vec<f32> = fits[end - LAST_PULSES..end].iter().map(Fit::size).collect();
        sizes.sort_by(f32::total_cmp);
        let (least, last) =
            (FADED * sizes[3 * LAST_PULSES / 4], (end + END_SEARCH.1).min(fits.len()));
        let totals = fits[end - END_SEARCH.0..last].iter().scan(0.0, |total, fit| {
            *total += (fit.size() - least).min(least);
            Some(*total)
        });
        let best = totals
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(end, |(at, _)| end + 1 - END_SEARCH.0 + at);
        (end - END_SEARCH.0..last).for_each(|at| is_signal[at] = at < best);
    }
    is_signal
}

/// Turns a path into pulses, window after window.
pub(super) struct Squelch {
    cycles_a_sample: f32,
    /// Pulses that are kept after the signal seems to have ended.
    overhang: usize,
    /// The last fits of the window before.
    context: Vec<Fit>,
    /// Samples that the path has covered and the pulses have not.
    owed: f32,
    in_pause: bool,
}

impl Squelch {
    pub fn new(cycles_a_sample: f32, overhang: usize) -> Self {
        Self { cycles_a_sample, overhang, context: Vec::new(), owed: 0.0, in_pause: false }
    }

    /// The pulses of the first `decided` steps.
    pub fn pulses(
        &mut self,
        model: &Model,
        new_fits: &[Fit],
        steps: &[Step],
        decided: usize,
    ) -> Vec<Pulse> {
        let before = self.context.len();
        let fits = [&self.context, new_fits].concat();
        let is_sure = signal(&fits);
        let is_signal: Vec<bool> = (0..fits.len())
            .map(|at| is_sure[at.saturating_sub(self.overhang)..=at].contains(&true))
            .collect();
        let mut pulses = Vec::with_capacity(decided);
        let jumps = jumps(model, new_fits, steps, &is_sure[before..]);
        self.owed += steps.first().map_or(0.0, |first| first.start as f32);
        for (step, at) in steps[..decided].iter().zip(before..) {
            self.owed += fits[at].samples;
            if !is_signal[at] {
                if self.owed * self.cycles_a_sample > PAUSE_PIECE {
                    pulses.push(self.pause());
                }
                continue;
            }
            if at > 0 && !is_signal[at - 1] {
                self.owed -= fits[at].samples;
                pulses.push(self.pause());
                self.owed += fits[at].samples;
            }
            let nats = step.margin
                / noise_near(&fits, at, |near| is_sure[near] || near <= at && is_signal[near])
                    .max(LEAST_NOISE_FOR_TRUST);
            // The length is the decided one. It gives back the path's drift slowly, to keep time.
            let ideal = model.lengths[step.class] * step.token.stretch;
            let length = ideal
                + (DRIFT_GAIN * (self.owed - ideal)).clamp(-MOST_DRIFT * ideal, MOST_DRIFT * ideal);
            (self.owed, self.in_pause) = (self.owed - length, false);
            let trust = Pulse::trust_of(if is_sure[at] { nats } else { nats.min(FAINT_TRUST) });
            pulses.push(Pulse {
                trust,
                may_slip: step.may_slip,
                jumps: jumps.contains(&(at - before)),
                ..Pulse::new(length * self.cycles_a_sample)
            });
        }
        self.context = fits[(before + decided).saturating_sub(CONTEXT)..before + decided].to_vec();
        pulses
    }

    fn pause(&mut self) -> Pulse {
        let cycles = (std::mem::take(&mut self.owed) * self.cycles_a_sample).max(1.0);
        Pulse {
            trust: Pulse::HOLE,
            continues_pause: std::mem::replace(&mut self.in_pause, true),
            ..Pulse::new(cycles)
        }
    }
}
