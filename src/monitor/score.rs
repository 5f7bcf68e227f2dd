//! How well pulse lengths fall into separate clusters, with no knowledge of the format.

use std::collections::BTreeMap;

/// Fewer do not fill the rarest cluster.
const FEWEST_PULSES: usize = 120;
const MOST_CLUSTERS: usize = 5;
/// No format puts two lengths closer than this. A tilted head does, by splitting one.
const LEAST_RATIO: f32 = 1.17;
/// One Kernal pulse in twenty is long.
const LEAST_SHARE: f32 = 0.025;
/// The gap between clusters over their joint spread, at scores of 0 and 100. Noise that is cut in
/// two gives 1.3 to 1.7.
const SEPARATION: [f32; 2] = [1.8, 57.6];
/// A lead-in repeats within so many pulses, for at least this share of them.
const LONGEST_PATTERN: usize = 24;
const REPEATING: f32 = 0.85;
/// Two pulses that differ by less than this share of their sum are a repeat.
const SAME_PULSE: f32 = 0.05;
/// One pulse in so many is left out at either end, where strays would claim clusters of their own.
const PULSES_TO_A_STRAY: usize = 100;
/// The ratio between the limits that are tried: far finer than any gap between clusters.
const LIMIT_STEP: f32 = 1.02;
/// A bell curve's standard deviation over its mean error, in which one click counts for less.
const DEVIATION_TO_MEAN_ERROR: f32 = 1.25;
/// No run of three pulses counts more often than this.
const FULL_WEIGHT: f32 = 16.0;

/// What the latest pulses are.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// Too few to judge.
    #[default]
    NoSignal,
    /// A tone or a repeated byte, which stays sharp on a head that would garble data.
    LeadIn,
    /// Data, which has a score.
    Data(Clusters),
}

/// The lengths that data is made of, and how well they separate.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clusters {
    /// In cycles, shortest first. Empty if they cannot be told apart.
    pub centres: Vec<f32>,
    /// From 0 to 100.
    pub score: f32,
}

/// What the audio shows of a tilted head before the lengths do: it first weakens the short pulses
/// and moves the edge in the middle of each.
#[derive(Clone, Copy)]
pub(super) struct Waveform {
    /// How unequal the halves of a pulse are, as a share of its length.
    pub jitter: f32,
    /// 1 if all pulses are as strong as the strongest, and none is clipped.
    pub fullness: f32,
}

impl Waveform {
    pub const FLAWLESS: Self = Self { jitter: 0.0, fullness: 1.0 };
}

/// Judges pulse lengths that are in the order of the tape.
pub(super) fn judge(cycles: &[f32], waveform: Waveform) -> Verdict {
    if cycles.len() < FEWEST_PULSES {
        return Verdict::NoSignal;
    }
    if repeats(cycles) {
        return Verdict::LeadIn;
    }
    let mut sorted = cycles.to_vec();
    sorted.sort_by(f32::total_cmp);
    let candidates =
        splits(&sorted).into_iter().filter_map(|limits| measure(cycles, &limits, waveform));
    Verdict::Data(candidates.max_by(|a, b| a.score.total_cmp(&b.score)).unwrap_or_default())
}

fn repeats(cycles: &[f32]) -> bool {
    (1..=LONGEST_PATTERN).any(|lag| {
        let pairs = cycles.iter().zip(&cycles[lag..]);
        let alike = pairs.filter(|&(a, b)| (a - b).abs() < SAME_PULSE * (a + b)).count();
        alike as f32 >= REPEATING * (cycles.len() - lag) as f32
    })
}

/// For each number of clusters from two up, the limits that leave the least squared error.
fn splits(sorted: &[f32]) -> Vec<Vec<f32>> {
    let strays = sorted.len() / PULSES_TO_A_STRAY;
    let sorted = &sorted[strays..sorted.len() - strays];
    // Each limit to try, with the count and the sum of what lies below.
    let (mut places, mut sum) = (vec![(sorted[0], 0.0, 0.0)], 0.0);
    for (count, &length) in sorted.iter().enumerate() {
        if length > places[places.len() - 1].0 * LIMIT_STEP {
            places.push((length, count as f64, sum));
        }
        sum += f64::from(length);
    }
    places.push((f32::MAX, sorted.len() as f64, sum));
    // The squared error is least where the sum of this over the clusters is greatest.
    let gain = |from: usize, to: usize| {
        (places[to].2 - places[from].2).powi(2) / (places[to].1 - places[from].1)
    };
    let mut best: Vec<(f64, Vec<f32>)> =
        (0..places.len()).map(|to| (gain(0, to), vec![])).collect();
    let mut splits = Vec::new();
    for clusters in 2..=MOST_CLUSTERS.min(places.len() - 1) {
        for to in (clusters..places.len()).rev() {
            let totals = (clusters - 1..to).map(|from| (best[from].0 + gain(from, to), from));
            if let Some((total, from)) = totals.max_by(|a, b| a.0.total_cmp(&b.0)) {
                best[to] = (total, [&best[from].1[..], &[places[from].0]].concat());
            }
        }
        splits.push(best[places.len() - 1].1.clone());
    }
    splits
}

/// Lost treble shifts a pulse by what its neighbours are. So each run of three counts about
/// equally, and the score depends little on what the data happen to be.
fn measure(cycles: &[f32], limits: &[f32], waveform: Waveform) -> Option<Clusters> {
    let cluster = |length: f32| limits.partition_point(|&limit| limit <= length);
    let mut runs: BTreeMap<[usize; 3], Vec<f32>> = BTreeMap::new();
    for run in cycles.array_windows::<3>() {
        runs.entry(run.map(cluster)).or_default().push(run[1]);
    }
    let mut members = vec![Vec::new(); limits.len() + 1];
    for ([_, own, _], lengths) in runs {
        let weight = (FULL_WEIGHT / lengths.len() as f32).min(1.0);
        members[own].extend(lengths.into_iter().map(|length| (length, weight)));
    }
    if members.iter().any(|it| (it.len() as f32) < LEAST_SHARE * cycles.len() as f32) {
        return None;
    }
    let centres: Vec<f32> = members.iter().map(|it| mean(it.iter().copied())).collect();
    if centres.array_windows().any(|[short, long]| long / short < LEAST_RATIO) {
        return None;
    }
    let errors = members.iter().zip(&centres).flat_map(|(members, centre)| {
        members.iter().map(move |(length, weight)| ((length - centre).abs(), *weight))
    });
    let spread = DEVIATION_TO_MEAN_ERROR * mean(errors);
    let middle_edge = waveform.jitter / 2.0 * mean(centres.iter().map(|&centre| (centre, 1.0)));
    let spread = spread.hypot(middle_edge) / waveform.fullness;
    let gap = centres.array_windows().map(|[short, long]| long - short).fold(f32::MAX, f32::min);
    let [worst, best] = SEPARATION;
    let score = 100.0 * (gap / (2.0 * spread) / worst).ln() / (best / worst).ln();
    Some(Clusters { centres, score: score.clamp(0.0, 100.0) })
}

fn mean(weighted: impl Iterator<Item = (f32, f32)>) -> f32 {
    let (sum, weight) = weighted
        .fold((0.0, 0.0), |(sum, all), (value, weight)| (sum + value * weight, all + weight));
    sum / weight
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blurred(lengths: impl Fn(usize, &mut fastrand::Rng) -> f32, blur: f32) -> Verdict {
        let mut rng = fastrand::Rng::with_seed(1);
        let pulse = |index| lengths(index, &mut rng) + blur * (rng.f32() + rng.f32() - 1.0);
        judge(&(0..900).map(pulse).collect::<Vec<_>>(), Waveform::FLAWLESS)
    }

    fn data(lengths: &[f32], blur: f32) -> Clusters {
        match blurred(|_, rng| lengths[rng.usize(..lengths.len())], blur) {
            Verdict::Data(clusters) => clusters,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn it_finds_the_clusters_and_falls_as_they_blur() {
        for lengths in [&[208.0, 320.0][..], &[384.0, 528.0, 688.0], &[250.0, 400.0, 550.0, 700.0]]
        {
            let centres = data(lengths, 10.0).centres;
            assert_eq!(centres.len(), lengths.len());
            assert!(centres.iter().zip(lengths).all(|(found, real)| (found - real).abs() < 3.0));
            let scores = [5.0, 10.0, 20.0, 40.0, 80.0].map(|blur| data(lengths, blur).score);
            assert!(
                scores.array_windows().all(|[sharp, blunt]| *sharp > blunt + 5.0),
                "{scores:?}"
            );
        }
    }

    #[test]
    fn lead_ins_and_noise_earn_nothing() {
        assert_eq!(judge(&[], Waveform::FLAWLESS), Verdict::NoSignal);
        assert_eq!(blurred(|_, _| 384.0, 3.0), Verdict::LeadIn);
        assert_eq!(blurred(|at, _| if at % 8 == 6 { 320.0 } else { 208.0 }, 3.0), Verdict::LeadIn);
        assert!(data(&[400.0], 300.0).score < 1.0);
    }
}
