//! The detector finds pulses in anything, even silence. This says where there really is a signal,
//! and how far each pulse can be trusted, by how well the path explains the waveform.

use super::detector::{Model, Step, edges};
use super::window::{Matched, square_wave};
use crate::signal::convolve;
use crate::units::Pulse;

/// The signal-to-noise ratio of a pulse that a path cannot reach in mere noise by choosing lengths.
const CHANCE_STRENGTH: f32 = 7.0;
/// The evidence, at up to 1 a pulse, that it takes to change between signal and silence.
const SWITCH: f32 = 8.0;
/// Pulses on each side that the local noise is measured over.
const NEIGHBOURS: usize = 5;

/// How one pulse fits the waveform.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// The energy that the path leaves unexplained, where usual noise has 1 a sample.
    left: f32,
    samples: f32,
    /// The energy that the pulse should have, in the same unit.
    energy: f32,
    /// Its size as found, as a share of that.
    share: f32,
    /// The level here, where 1 is the level that the channel was learned at.
    gain: f32,
}

impl Fit {
    /// From -1 for silence to 1 for signal.
    fn evidence(self, noise: f32) -> f32 {
        let expected = self.energy.max(0.0) / noise;
        // With the treble gone a short pulse is too faint to speak for itself, and the level must.
        let voice = (expected / (2.0 * CHANCE_STRENGTH)).min(1.0);
        let by_fit = (self.share.powi(2) * expected / CHANCE_STRENGTH - voice).min(voice);
        by_fit + (1.0 - voice) * if self.gain > 0.45 { 0.3 } else { -0.4 }
    }

    fn size(&self) -> f32 {
        self.share * self.gain
    }
}

/// The noise around pulse `at`, where 1 is usual, among the pulses that `count`.
fn noise_near(fits: &[Fit], at: usize, count: impl Fn(usize) -> bool) -> f32 {
    let near = (at.saturating_sub(NEIGHBOURS)..fits.len().min(at + NEIGHBOURS + 1))
        .filter(|&near| count(near));
    let (left, samples) =
        near.fold((0.0, 0.0), |sum, near| (sum.0 + fits[near].left, sum.1 + fits[near].samples));
    left / samples
}

pub(super) fn fits(model: &Model, window: &Matched, steps: &[Step]) -> Vec<Fit> {
    let (echo, mut expected) = (&model.channel.echo, Vec::new());
    let padding = vec![0.0; echo.len() / 2];
    let wave = square_wave(&edges(steps), window.samples.len());
    convolve(&[&padding, &wave, &padding[..]].concat(), echo, &mut expected);
    let noise = echo[echo.len() / 2].max(1e-9);
    let fit = |step: &Step| {
        let (mut left, mut found, mut full) = (0.0, 0.0_f32, 0.0_f32);
        for at in step.start..step.end {
            left += (window.samples[at] - expected[at]).powi(2);
            found += window.samples[at] * wave[at];
            full += expected[at] * wave[at];
        }
        let share = (found / full.max(1e-3)).clamp(0.0, 1.5);
        let gain = window.gains[(step.start + step.end) / 2];
        let samples = (step.end - step.start) as f32;
        Fit { left: left / noise, samples, energy: full, share, gain }
    };
    steps.iter().map(fit).collect()
}

/// Which pulses are signal: the labelling with the most evidence, less the cost of its changes.
pub(super) fn signal(fits: &[Fit]) -> Vec<bool> {
    let mut lead = 0.0_f32;
    let mut leads = Vec::with_capacity(fits.len());
    for (at, fit) in fits.iter().enumerate() {
        lead = lead.clamp(-SWITCH, SWITCH) + fit.evidence(noise_near(fits, at, |_| true).max(0.05));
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
        (24..fits.len()).filter(|&at| is_signal[at - 1] && !is_signal[at]).collect();
    for end in ends {
        let mut sizes: Vec<f32> = fits[end - 24..end].iter().map(Fit::size).collect();
        sizes.sort_by(f32::total_cmp);
        let (least, last) = (0.58 * sizes[18], (end + 14).min(fits.len()));
        let totals = fits[end - 16..last].iter().scan(0.0, |total, fit| {
            *total += (fit.size() - least).min(least);
            Some(*total)
        });
        let best = totals
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(end, |(at, _)| end - 15 + at);
        (end - 16..last).for_each(|at| is_signal[at] = at < best);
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
        self.owed += steps.first().map_or(0.0, |first| first.start as f32);
        for (step, at) in steps[..decided].iter().zip(before..) {
            self.owed += fits[at].samples;
            if !is_signal[at] {
                if self.owed * self.cycles_a_sample > 4.0 * Pulse::LONGEST {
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
                    .max(0.8);
            // The length is the decided one. It gives back the path's drift slowly, to keep time.
            let ideal = model.lengths[step.class] * step.token.stretch;
            let length = ideal + (0.08 * (self.owed - ideal)).clamp(-0.04 * ideal, 0.04 * ideal);
            (self.owed, self.in_pause) = (self.owed - length, false);
            let trust = Pulse::trust_of(if is_sure[at] { nats } else { nats.min(7.0) });
            pulses.push(Pulse {
                trust,
                may_slip: step.may_slip,
                ..Pulse::new(length * self.cycles_a_sample)
            });
        }
        self.context = fits[(before + decided).saturating_sub(48)..before + decided].to_vec();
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
