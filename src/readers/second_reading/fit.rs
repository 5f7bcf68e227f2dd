//! How well a path explains the waveform, pulse by pulse.

use wide::f32x8;

use super::model::Model;
use super::path::{Step, edges};
use super::window::{Matched, square_wave};
use crate::lanes::{LANES, first_lanes, lanes, total};
use crate::signal::convolve;

/// The signal-to-noise ratio of a pulse that a path cannot reach in mere noise by choosing lengths.
const CHANCE_STRENGTH: f32 = 7.0;
/// Pulses on each side that the local noise is measured over.
const NEIGHBOURS: usize = 5;
/// Pulses on each side whose level was raised as far.
const RAISED_ALIKE: usize = 3;
/// The gain from which the level speaks for a signal, and the evidence below it and above it.
const FULL_LEVEL: f32 = 0.45;
const BY_LEVEL: (f32, f32) = (-0.4, 0.3);
/// A pulse counts as no larger than this share of its due size, or one click would outweigh many.
const MOST_SHARE: f32 = 1.5;
/// Keeps a division by an energy finite where there is none.
const NO_ENERGY: f32 = 1e-6;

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
    /// The same before the level was evened out, and with the sound of its neighbours.
    pub size: f32,
    /// The level here, where 1 is the level that the channel was learned at.
    pub gain: f32,
    /// Whether the path had found no signal of late.
    pub is_lost: bool,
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
}

/// The noise around each pulse, where 1 is usual, among the pulses that `count`.
pub(super) fn noises(fits: &[Fit], count: impl Fn(usize) -> bool) -> Vec<f32> {
    let (mut sums, mut sum) = (Vec::with_capacity(fits.len() + 1), (0.0, 0.0));
    sums.push(sum);
    for (at, fit) in fits.iter().enumerate() {
        if count(at) {
            sum = (sum.0 + f64::from(fit.left), sum.1 + fit.samples);
        }
        sums.push(sum);
    }
    let near = |at: usize| {
        let (from, to) = (at.saturating_sub(NEIGHBOURS), fits.len().min(at + NEIGHBOURS + 1));
        (sums[to].0 - sums[from].0) as f32 / (sums[to].1 - sums[from].1).max(1.0)
    };
    (0..fits.len()).map(near).collect()
}

/// Sums of products over one pulse, of what was heard, what was due, its slope, and the square wave.
#[derive(Clone, Copy)]
struct Products {
    heard_heard: f32,
    heard_due: f32,
    due_due: f32,
    heard_sent: f32,
    due_sent: f32,
    left_slope: f32,
    slope_slope: f32,
}

impl Products {
    fn of(step: &Step, heard: &[f32], due: &[f32], sent: &[f32]) -> Self {
        let mut sums = [f32x8::ZERO; 7];
        for at in (step.start..step.end).step_by(LANES) {
            let inside = first_lanes(step.end - at);
            let slope = inside * (lanes(due, at + 1) - lanes(due, at.saturating_sub(1))) * 0.5;
            let (heard, due, sent) =
                (inside * lanes(heard, at), inside * lanes(due, at), lanes(sent, at));
            sums[0] += heard * heard;
            sums[1] += heard * due;
            sums[2] += due * due;
            sums[3] += heard * sent;
            sums[4] += due * sent;
            sums[5] += (heard - due) * slope;
            sums[6] += slope * slope;
        }
        Self {
            heard_heard: total(sums[0]),
            heard_due: total(sums[1]),
            due_due: total(sums[2]) + NO_ENERGY,
            heard_sent: total(sums[3]),
            due_sent: total(sums[4]),
            left_slope: total(sums[5]),
            slope_slope: total(sums[6]) + NO_ENERGY,
        }
    }
}

pub(super) fn fits(model: &Model, window: &Matched, steps: &[Step]) -> Vec<Fit> {
    let (echo, mut due) = (&model.channel.echo, Vec::new());
    let padding = vec![0.0; echo.len() / 2];
    let edges = edges(steps);
    let wave = square_wave(&edges, window.samples.len());
    convolve(&[&padding, &wave, &padding[..]].concat(), echo, &mut due);
    let noise = echo[echo.len() / 2].max(NO_ENERGY);
    let products: Vec<Products> =
        steps.iter().map(|step| Products::of(step, &window.samples, &due, &wave)).collect();
    let mut fits = Vec::with_capacity(steps.len());
    for (at, (step, own)) in steps.iter().zip(&products).enumerate() {
        // A run of pulses that the head can hardly read passes for a dropout, and is raised too far.
        let (mut heard, mut due) = (0.0, 0.0);
        for near in
            &products[at.saturating_sub(RAISED_ALIKE)..steps.len().min(at + RAISED_ALIKE + 1)]
        {
            (heard, due) = (heard + near.heard_due, due + near.due_due);
        }
        let raised = f32::max(heard / due, 1.0);
        let left = (own.heard_heard / raised - 2.0 * own.heard_due) / raised + own.due_due;
        let gain = window.gain(step.start.midpoint(step.end));
        fits.push(Fit {
            left: left.max(0.0) / noise,
            samples: (step.end - step.start) as f32,
            energy: own.due_sent,
            share: (own.heard_sent / raised / own.due_sent.max(NO_ENERGY)).clamp(0.0, MOST_SHARE),
            size: (gain * own.heard_due / own.due_due).clamp(0.0, MOST_SHARE),
            gain: gain * raised,
            is_lost: step.token.noise > model.channel.silence,
            middle: edges[at].midpoint(edges[at + 1]) - own.left_slope / own.slope_slope,
        });
    }
    fits
}
