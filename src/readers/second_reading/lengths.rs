//! The lengths that the pulses of a path really had.

use super::path::Step;
use crate::readers::alphabet::MOST_LENGTHS;

/// The pulses whose time is measured together. An error in the channel's phase moves the edges
/// between unlike pulses, and a pulse that the head could not read has no edges of its own.
const SPAN: usize = 5;
/// The pulses on each side that show the speed there: few enough to follow flutter.
const AROUND: usize = 16;
/// The most samples by which one span counts as being off, so that a misreading does little harm.
const WORST_MISS: f32 = 4.0;
/// The weight of the old lengths, in spans. It holds those that do not occur.
const PRIOR: f32 = 2.0;
/// Rounds of solving for one length at a time, after which they no longer move.
const ROUNDS: usize = 30;
/// No format's pulses are shorter or longer than so many samples, at any rate and speed.
pub(super) const POSSIBLE: (f32, f32) = (4.0, 250.0);

/// `lengths`, put right by a least-squares fit to `runs`, at the mean speed of those.
pub(super) fn measured(lengths: &[f32], runs: &[&[Step]]) -> Vec<f32> {
    const WIDE: usize = SPAN + 2 * AROUND;
    let began = |step: &Step| step.start as f32 + step.began;
    let counts = |steps: &[Step]| {
        let mut counts = [0.0; MOST_LENGTHS];
        steps.iter().for_each(|step| counts[step.class] += 1.0);
        counts
    };
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let (mut products, mut misses) = ([[0.0; MOST_LENGTHS]; MOST_LENGTHS], [0.0; MOST_LENGTHS]);
    let (mut all, mut time) = ([0.0; MOST_LENGTHS], 0.0);
    for steps in runs.iter().flat_map(|run| run.array_windows::<{ WIDE + 1 }>().step_by(3)) {
        let (own, wide) = (counts(&steps[AROUND..][..SPAN]), counts(&steps[..WIDE]));
        let share = dot(&own, lengths) / dot(&wide, lengths);
        let wide_time = began(&steps[WIDE]) - began(&steps[0]);
        let miss = began(&steps[AROUND + SPAN]) - began(&steps[AROUND]) - share * wide_time;
        let surplus: [f32; MOST_LENGTHS] = std::array::from_fn(|it| own[it] - share * wide[it]);
        for class in 0..lengths.len() {
            misses[class] += surplus[class] * miss.clamp(-WORST_MISS, WORST_MISS);
            (0..lengths.len()).for_each(|it| products[class][it] += surplus[class] * surplus[it]);
            all[class] += wide[class];
        }
        time += wide_time;
    }
    let mut changes = vec![0.0; lengths.len()];
    for class in (0..lengths.len()).cycle().take(ROUNDS * lengths.len()) {
        let left = misses[class] - dot(&products[class], &changes) - PRIOR * changes[class];
        changes[class] += left / (products[class][class] + PRIOR);
    }
    let changed: Vec<f32> = lengths.iter().zip(changes).map(|(old, change)| old + change).collect();
    let stretch = if time > 0.0 { time / dot(&all, &changed) } else { 1.0 };
    let mut changed: Vec<f32> =
        changed.into_iter().map(|it| (it * stretch).max(POSSIBLE.0).min(POSSIBLE.1)).collect();
    changed.sort_by(f32::total_cmp);
    changed
}
