//! The detector finds a path across a place where the recorder lost or repeated samples. This finds
//! such places by the clock, which is not the same on both sides.

use super::fit::Fit;
use super::model::Model;
use super::path::Step;
use crate::loaders::{JUMP_WINDOW, clock_jump};

/// A jump is at least so many samples, and so many times the median error.
const LEAST_JUMP: f32 = 0.4;
const OVER_MEDIAN: f32 = 7.0;
/// It is also so many times the spread in the time of the faintest pulse near it.
const OVER_BLUR: f32 = 2.0;
/// Below this gain lies a dropout, where noise misleads the clock and the trust says so.
const FULL_GAIN: f32 = 0.7;

/// The steps at which the clock jumps. Only those that are signal count.
pub(super) fn jumps(model: &Model, fits: &[Fit], steps: &[Step], is_signal: &[bool]) -> Vec<usize> {
    let error = |([a, b], [first, second]): (&[Fit; 2], &[Step; 2])| {
        let nominal = model.lengths[first.class].midpoint(model.lengths[second.class]);
        b.middle - a.middle - nominal * first.token.clock.stretch
    };
    let errors: Vec<f32> = fits.array_windows().zip(steps.array_windows()).map(error).collect();
    let sound = errors.iter().zip(is_signal).filter(|pair| *pair.1);
    let mut sizes: Vec<f32> = sound.map(|pair| pair.0.abs()).collect();
    if sizes.is_empty() {
        return Vec::new();
    }
    let middle = sizes.len() / 2;
    let least =
        LEAST_JUMP.max(OVER_MEDIAN * *sizes.select_nth_unstable_by(middle, f32::total_cmp).1);
    let mut jumps: Vec<usize> = Vec::new();
    for (first, window) in errors.array_windows::<JUMP_WINDOW>().enumerate() {
        let (at, mut around) = (first + JUMP_WINDOW / 2, first..=first + JUMP_WINDOW);
        if window[JUMP_WINDOW / 2].abs() > least / 3.0
            && jumps.last().is_none_or(|last| last + JUMP_WINDOW < at)
            && around.all(|near| is_signal[near] && fits[near].gain > FULL_GAIN)
            && clock_jump(*window).abs() > least.max(blur(&steps[first..=first + JUMP_WINDOW]))
        {
            jumps.push(at);
        }
    }
    jumps
}

/// The largest jump that the faintest of `steps` can feign.
fn blur(steps: &[Step]) -> f32 {
    OVER_BLUR / steps.iter().map(|step| step.weight).fold(f32::MAX, f32::min).sqrt()
}
