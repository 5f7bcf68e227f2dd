//! The Schmitt trigger, for a whole frame at once. It works on masks with a bit for each sample,
//! so nothing in it branches on the signal.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use multiversion::multiversion;
use multiversion::target::match_target;

/// Samples in a frame: about a twentieth of a second.
pub(crate) const FRAME: usize = 1024;
/// Samples on each side of a frame that its level depends on; also the step of the level.
pub(crate) const MARGIN: usize = 32;
pub(super) const STEPS: usize = FRAME / MARGIN;
/// Room for an edge at every sample, and for loops to go on past the last in whole runs.
pub(super) const ROOM: usize = FRAME + 2 * MARGIN;
/// A crossing counts once the signal has gone this far past zero, as a share of its mean size.
const HYSTERESIS: f32 = 0.22;
/// Rounding errors in digital silence stay below this.
const SILENT: f32 = 2e-6;

type Wave = [f32; FRAME + 2 * MARGIN];
/// For the margin before the frame and then each step, with the earliest sample lowest.
type Masks = [u32; STEPS + 1];

/// Cuts a frame, given with its margins, and counts the edges. It fills in the mean size of the
/// signal around each step, the time of each edge, and the level where that set the trigger off.
#[multiversion(targets("x86_64+avx512f+bmi1+bmi2+popcnt", "x86_64+avx2+bmi1+bmi2+popcnt"))]
pub(super) fn trigger(
    wave: &Wave,
    starts_high: bool,
    levels: &mut [f32; STEPS],
    edges: &mut [f32; ROOM],
    edge_levels: &mut [f32; ROOM],
) -> usize {
    let steps = wave.as_chunks::<MARGIN>().0;
    let sizes = match_target! {
        "x86_64+avx512f" | "x86_64+avx2" => avx2::sizes(wave),
        _ => portable::sizes(wave),
    };
    for (level, [before, own, after]) in levels.iter_mut().zip(sizes.array_windows()) {
        *level = (before + own + after) * (1.0 / (3 * MARGIN) as f32);
    }
    let mut thresholds = [0.0; STEPS + 1];
    for (threshold, level) in thresholds[1..].iter_mut().zip(&*levels) {
        *threshold = (level * HYSTERESIS).max(SILENT);
    }
    let (mut beyond, mut negative) = ([0; STEPS + 1], [0; STEPS + 1]);
    for index in 0..=STEPS {
        [beyond[index], negative[index]] = match_target! {
            "x86_64+avx512dq" => avx512::compare(&steps[index], thresholds[index]),
            "x86_64+avx2" => avx2::compare(&steps[index], thresholds[index]),
            _ => portable::compare(&steps[index], thresholds[index]),
        };
    }

    let (mut high, mut count, mut flips) = (starts_high, 0, [0; STEPS + 1]);
    for index in 1..=STEPS {
        // A trigger with hysteresis is an adder: `above` makes a carry, which runs until `below`.
        let (above, below) = (beyond[index] & !negative[index], beyond[index] & negative[index]);
        let carries =
            (u64::from(above) + u64::from(!below) + u64::from(high)) ^ u64::from(above ^ !below);
        flips[index] = (carries ^ (carries >> 1)) as u32;
        // Writing too many costs less than a loop whose end cannot be predicted.
        edge_levels[count..][..MARGIN].fill(levels[index - 1]);
        (count, high) = (count + flips[index].count_ones() as usize, carries >> MARGIN == 1);
    }

    let crossings = crossings_before(&flips, &negative);
    match_target! {
        "x86_64+avx512dq" => avx512::place(wave, &crossings, edges),
        "x86_64+avx2" => avx2::place(wave, &crossings, edges),
        _ => portable::place(wave, &crossings, edges),
    };
    count
}

/// For each flip of the trigger, the first sample since the signal last crossed zero.
#[inline(always)]
fn crossings_before(flips: &Masks, negative: &Masks) -> Masks {
    // The wave's second sample stands for any crossing before it.
    let mut crosses = [(negative[0] ^ negative[0] << 1) | 0b10; STEPS + 1];
    for (crosses, [before, own]) in crosses[1..].iter_mut().zip(negative.array_windows()) {
        *crosses = own ^ (own << 1 | before >> 31);
    }
    // An adder again, with time reversed: a flip makes a carry, which runs until a crossing.
    let (mut found, mut flips, mut carry) = (crosses, *flips, 0);
    reverse(&mut found);
    reverse(&mut flips);
    for (crosses, flips) in found.iter_mut().zip(flips).rev() {
        let sum = u64::from(!*crosses) + u64::from(flips) + carry;
        (*crosses, carry) = (sum as u32 & *crosses, sum >> 32);
    }
    reverse(&mut found);
    found
}

#[inline(always)]
fn reverse(masks: &mut Masks) {
    masks.iter_mut().for_each(|mask| *mask = mask.reverse_bits());
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Noise, tones and silence, at sizes that make the trigger wait for long.
    fn wave(random: &mut fastrand::Rng) -> Wave {
        let (mut size, turn, hiss) = (1.0, 3.0 * random.f32().powi(3), random.f32().powi(2));
        std::array::from_fn(|at| {
            size = if random.u8(..) < 3 { [0.0, 0.01, 1.0][random.usize(..3)] } else { size };
            size * ((at as f32 * turn).sin() + hiss * (random.f32() - 0.5))
        })
    }

    #[test]
    fn it_finds_what_a_trigger_does_sample_by_sample() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (wave, mut high) = (wave(&mut random), random.bool());
            let (mut levels, mut edges, mut edge_levels) = ([0.0; STEPS], [0.0; ROOM], [0.0; ROOM]);
            let count = trigger(&wave, high, &mut levels, &mut edges, &mut edge_levels);
            let mut expected = Vec::new();
            for at in MARGIN..MARGIN + FRAME {
                let level = levels[at / MARGIN - 1];
                if wave[at].abs() > (level * HYSTERESIS).max(SILENT) && high != (wave[at] > 0.0) {
                    high = !high;
                    let before = (0..at).rfind(|&it| wave[it].is_sign_negative() == high);
                    expected.push((portable::time_of(&wave, before.unwrap_or(0) + 1), level));
                }
            }
            assert_eq!(
                edges.into_iter().zip(edge_levels).take(count).collect::<Vec<_>>(),
                expected
            );
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[multiversion(targets("x86_64+avx2+popcnt"))]
    fn matches_the_portable_path(wave: &Wave, crossings: &Masks) -> bool {
        match_target! {
            "x86_64+avx2" => {
                let (step, mut edges) = (&wave.as_chunks().0[3], [[0.0; ROOM]; 2]);
                avx2::place(wave, crossings, &mut edges[0]);
                portable::place(wave, crossings, &mut edges[1]);
                let count = crossings.iter().map(|mask| mask.count_ones() as usize).sum();
                avx2::sizes(wave) == portable::sizes(wave)
                    && avx2::compare(step, 0.2) == portable::compare(step, 0.2)
                    && edges[0][..count] == edges[1][..count]
            },
            _ => {
                let _ = (wave, crossings);
                true
            },
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[test]
    fn the_portable_path_gives_the_same_bits() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..100 {
            let mut crossings: Masks = std::array::from_fn(|_| random.u32(..));
            crossings[0] = 1 << random.u32(..32) & !1;
            assert!(matches_the_portable_path(&wave(&mut random), &crossings));
        }
    }
}
