//! Guesses at the pulse lengths that a stretch is made of.

use std::ops::Range;

use crate::units::{Pulse, is_near};

pub(super) const MOST_LENGTHS: usize = 5;
/// No format has two lengths closer than this.
pub(super) const APART: f32 = 1.22;
/// The ratio of a cluster's longest pulse to its shortest, with a worn tape's jitter.
const WIDTH: f32 = 1.14;
/// A cluster holds one pulse in so many. The Kernal's long pulse is one in twenty.
const RAREST: usize = 28;
const FEWEST_IN_A_CLUSTER: usize = 4;
/// A group is a tone if it has more pulses than this, and its quartiles are within this ratio.
const FEWEST_IN_A_TONE: usize = 16;
const STEADY: f32 = 1.12;
/// A format's long pulse over its short one.
const LONG_OVER_SHORT: Range<f32> = 1.4..2.4;
/// A short pulse that survives the loss of treble is bent by up to this ratio.
const BENT: f32 = 1.35;
/// A merged pulse is a whole number of short ones longer than a long one, to within these shares.
const WHOLE_STEP: f32 = 0.12;
const BELOW_LONG: f32 = 0.1;
/// The ratios of speed, and of any one length, that the detector follows by itself.
const FOLLOWED_SPEED: f32 = 1.1;
const FOLLOWED_LENGTH: f32 = 1.05;

/// The lengths around which `pulses` cluster, shortest first.
pub(super) fn clusters(mut pulses: Vec<f32>) -> Vec<f32> {
    pulses.sort_by(f32::total_cmp);
    let (least, mut lengths) = ((pulses.len() / RAREST).max(FEWEST_IN_A_CLUSTER), Vec::new());
    while lengths.len() < MOST_LENGTHS - 1 {
        let crowd =
            |first: usize| first..pulses.partition_point(|&pulse| pulse < pulses[first] * WIDTH);
        let Some(crowd) = (0..pulses.len())
            .map(crowd)
            .max_by_key(Range::len)
            .filter(|crowd| crowd.len() >= least)
        else {
            break;
        };
        let middle = pulses[crowd.start + crowd.len() / 2];
        pulses.retain(|&pulse| !is_near(pulse, middle, APART));
        lengths.push(middle);
    }
    lengths.sort_by(f32::total_cmp);
    lengths
}

/// Adds the lengths of the steady tones among `groups`: a lead-in may have one that its data lacks.
pub(super) fn add_tones<'a>(
    lengths: &mut Vec<f32>,
    groups: impl Iterator<Item = &'a [Pulse]>,
    cycles_a_sample: f32,
) {
    let mut tones = Vec::new();
    for pulses in groups.filter(|pulses| pulses.len() > FEWEST_IN_A_TONE) {
        let mut cycles: Vec<f32> = pulses.iter().map(|pulse| pulse.cycles).collect();
        cycles.sort_by(f32::total_cmp);
        let [low, middle, high] = [1, 2, 3].map(|quarter| cycles[cycles.len() * quarter / 4]);
        if high < STEADY * low && middle < Pulse::LONGEST {
            tones.push(middle / cycles_a_sample);
        }
    }
    for tone in clusters(tones) {
        if lengths.len() < MOST_LENGTHS
            && !lengths.iter().any(|&length| is_near(length, tone, APART))
        {
            lengths.push(tone);
        }
    }
    lengths.sort_by(f32::total_cmp);
}

/// With the treble gone, short pulses vanish into the long one beside them, and the lengths go up
/// in steps of one short pulse. Gives the two true lengths, if these look like that.
pub(super) fn without_merged(lengths: &[f32]) -> Option<Vec<f32>> {
    let [_, .., before, last] = *lengths else { return None };
    let step = last - before;
    let long = *lengths.iter().find(|&&length| length > LONG_OVER_SHORT.start * step)?;
    let fits = |&length: &f32| {
        let steps = (length - long) / step;
        is_near(length, step, BENT)
            || steps > -BELOW_LONG && (steps - steps.round()).abs() < WHOLE_STEP
    };
    (long < LONG_OVER_SHORT.end * step && lengths.iter().all(fits)).then(|| vec![step, long])
}

/// Whether the detector would read the same with either, given that it follows the speed.
pub(super) fn are_alike(a: &[f32], b: &[f32]) -> bool {
    let scale = a.iter().sum::<f32>() / b.iter().sum::<f32>();
    a.len() == b.len()
        && is_near(scale, 1.0, FOLLOWED_SPEED)
        && a.iter().zip(b).all(|(&a, &b)| is_near(a, b * scale, FOLLOWED_LENGTH))
}
