//! How well a path explains the waveform, pulse by pulse.

use super::detector::{Model, Step, edges};
use super::window::{Matched, square_wave};
use crate::signal::convolve;

/// The signal-to-noise ratio of a pulse that a path cannot reach in mere noise by choosing lengths.
const CHANCE_STRENGTH: f32 = 7.0;
/// Pulses on each side that the local noise is measured over.
const NEIGHBOURS: usize = 5;
/// The gain from which the level speaks for a signal, and the evidence below it and above it.
const FULL_LEVEL: f32 = 0.45;
const BY_LEVEL: (f32, f32) = (-0.4, 0.3);

/// How one pulse fits the waveform.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// The energy that the path leaves unexplained, where usual noise has 1 a sample.
    left: f32,
    pub samples: f32,
    /// The energy that the pulse should have, in the same unit.
    energy: f32,
    /// Its size as found, as a share of that.
    share: f32,
    /// The level here, where 1 is the level that the channel was learned at.
    pub gain: f32,
    /// When its middle passed, to a small fraction of a sample.
    pub middle: f32,
}

impl Fit {
    /// From -1 for silence to 1 for signal.
    pub fn evidence(self, noise: f32) -> f32 {
        let expected = self.energy.max(0.0) / noise;
        // With the treble gone a short pulse is too faint to speak for itself, and the level must.
        let voice = (expected / (2.0 * CHANCE_STRENGTH)).min(1.0);
        let by_fit = (self.share.powi(2) * expected / CHANCE_STRENGTH - voice).min(voice);
        by_fit + (1.0 - voice) * if self.gain > FULL_LEVEL { BY_LEVEL.1 } else { BY_LEVEL.0 }
    }

    pub fn size(&self) -> f32 {
        self.share * self.gain
    }
}

/// The noise around pulse `at`, where 1 is usual, among the pulses that `count`.
pub(super) fn noise_near(fits: &[Fit], at: usize, count: impl Fn(usize) -> bool) -> f32 {
    let near = (at.saturating_sub(NEIGHBOURS)..fits.len().min(at + NEIGHBOURS + 1))
        .filter(|&near| count(near));
    let (left, samples) =
        near.fold((0.0, 0.0), |sum, near| (sum.0 + fits[near].left, sum.1 + fits[near].samples));
    left / samples
}

pub(super) fn fits(model: &Model, window: &Matched, steps: &[Step]) -> Vec<Fit> {
    let (echo, mut expected) = (&model.channel.echo, Vec::new());
    let padding = vec![0.0; echo.len() / 2];
    let edges = edges(steps);
    let wave = square_wave(&edges, window.samples.len());
    convolve(&[&padding, &wave, &padding[..]].concat(), echo, &mut expected);
    let noise = echo[echo.len() / 2].max(1e-9);
    let fit = |(step, [start, end]): (&Step, &[f32; 2])| {
        let (mut early, mut slopes) = (0.0, 0.0_f32);
        let (mut left, mut found, mut full) = (0.0, 0.0_f32, 0.0_f32);
        for at in step.start..step.end {
            left += (window.samples[at] - expected[at]).powi(2);
            found += window.samples[at] * wave[at];
            full += expected[at] * wave[at];
            let slope =
                (expected[(at + 1).min(expected.len() - 1)] - expected[at.max(1) - 1]) / 2.0;
            early += (window.samples[at] - expected[at]) * slope;
            slopes += slope * slope;
        }
        let share = (found / full.max(1e-3)).clamp(0.0, 1.5);
        let gain = window.gains[(step.start + step.end) / 2];
        let samples = (step.end - step.start) as f32;
        Fit {
            left: left / noise,
            samples,
            energy: full,
            share,
            gain,
            middle: start.midpoint(*end) - early / slopes.max(1e-9),
        }
    };
    steps.iter().zip(edges.array_windows()).map(fit).collect()
}
