//! Where to change from one reading to another, so that each pulse of the tape comes once.

use crate::units::Timed;

/// Seconds on each side of a joint in which the two readings are compared.
pub(in crate::readers) const SEARCH: f64 = 0.1;
/// Seconds by which two readings may differ on when a pulse came. Two takes differ the most.
const MOST_LAG: f64 = 0.004;
/// With no edge within so many seconds, which the longest pulse takes, a time lies in a pause.
const LONGEST_PULSE: f64 = 0.0031;
/// The pulses in a row that show two readings to be in step, if so many of them change length.
const IN_STEP: usize = 32;
const FEWEST_CHANGES: usize = 4;
/// Two pulses are of the same length up to this ratio. No format has two lengths so close.
const ALIKE: f32 = 1.2;

/// One place near `at`, on the time of each reading: the same edge, or the same moment of a pause.
pub(in crate::readers) fn joint(own: &[Timed], other: &[Timed], at: f64) -> [f64; 2] {
    let cut = nearest_edge(own, at);
    [cut, nearest_edge(other, cut + lag(own, other, at).unwrap_or(0.0))]
}

fn nearest_edge(reading: &[Timed], at: f64) -> f64 {
    let edges = reading.iter().filter(|timed| !timed.pulse.continues_pause).map(|timed| timed.at);
    let near = edges.filter(|edge| (edge - at).abs() < LONGEST_PULSE);
    near.min_by(|a, b| (a - at).abs().total_cmp(&(b - at).abs())).unwrap_or(at)
}

/// The seconds by which `other` is late, where the two agree on a pattern nearest to `at`.
pub(in crate::readers) fn lag(own: &[Timed], other: &[Timed], at: f64) -> Option<f64> {
    let alike = |a: &Timed, b: &Timed| {
        a.pulse.cycles < ALIKE * b.pulse.cycles && b.pulse.cycles < ALIKE * a.pulse.cycles
    };
    let is_pattern = |window: &&[Timed; IN_STEP]| {
        window.iter().all(|timed| !timed.pulse.is_pause())
            && window.array_windows().filter(|[a, b]| !alike(a, b)).count() >= FEWEST_CHANGES
    };
    let mut patterns: Vec<_> = own.array_windows().filter(is_pattern).collect();
    let distance = |window: &[Timed; IN_STEP]| (window[IN_STEP / 2].at - at).abs();
    patterns.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    patterns.into_iter().find_map(|pattern| {
        let first = other.partition_point(|timed| timed.at < pattern[0].at - MOST_LAG);
        let near = other[first..].array_windows::<IN_STEP>();
        near.take_while(|window| window[0].at < pattern[0].at + MOST_LAG)
            .filter(|window| window.iter().zip(pattern).all(|(a, b)| alike(a, b)))
            .map(|window| window[IN_STEP / 2].at - pattern[IN_STEP / 2].at)
            .min_by(|a, b| a.abs().total_cmp(&b.abs()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Pulse;

    fn reading(lengths: &[f32], start: f64) -> Vec<Timed> {
        let timed = lengths.iter().scan(start, |now, &cycles| {
            *now += f64::from(cycles) / 1e6;
            Some(Timed { at: *now - f64::from(cycles) / 1e6, pulse: Pulse::new(cycles) })
        });
        timed.collect()
    }

    #[test]
    fn a_joint_in_a_run_is_placed_by_the_pattern_before_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let length = |index| if index < 150 && random.bool() { 320.0 } else { 208.0 };
        let lengths: Vec<f32> = (0..400).map(length).collect();
        for late in [-0.003, -0.000_15, 0.0, 0.000_21, 0.002] {
            let (own, other) = (reading(&lengths, 0.0), reading(&lengths, late));
            assert_eq!(joint(&own, &other, own[250].at + 5e-5), [own[250].at, other[250].at]);
        }
    }
}
