//! Follows a tape's speed from its pulse lengths alone, whatever the format.
//!
//! Every format has a few pulse lengths, and a change of speed moves all of them by the same
//! factor. In logarithms, a pulse is its cluster's centre plus the stretch of that moment.

/// How far from a cluster's centre a pulse still tells the speed. The closest lengths of known
/// formats are twice this apart.
const REACH: f32 = 0.09;
/// The share of each pulse's error that the stretch follows: quick enough for flutter.
const FOLLOW: f32 = 0.08;
const MOST_CLUSTERS: usize = 8;
/// The width of a histogram bin.
const BIN: f32 = 0.01;
/// With fewer pulses than this share near a centre, the signal is noise.
const LEAST_MATCHED: f32 = 0.6;
/// Rounds of refinement, after which the stretch no longer moves.
const ROUNDS: usize = 3;
/// The pull towards the first guess, which keeps the stretch from staying on the wrong cluster.
const PULL: f32 = 0.01;
/// Once the centres are known, a pulse may lie this much further from one.
const WIDER: f32 = 1.3;
/// The pulses that a cluster needs before it steers the stretch in full.
const ESTABLISHED: f32 = 20.0;
/// A peak with a smaller share of the pulses is only strays.
const LEAST_PEAK: f32 = 0.002;

/// The logarithm of the factor by which each pulse is too long, up to a common constant.
/// `None` if the lengths do not fall in clusters.
pub(super) fn stretch(logs: &[f32]) -> Option<Vec<f32>> {
    let mut stretch = first_guess(logs);
    let mut matched = 0.0;
    // The first guess lags and has stray clusters. Knowing it, both can be done better.
    for round in 0..ROUNDS {
        let centres = centres(logs, &stretch);
        let mut followed = stretch[0];
        let errors = logs.iter().zip(&stretch).map(|(&log, &known)| {
            let guess = if round == 0 { followed } else { known };
            let error = centres
                .iter()
                .map(|centre| log - guess - centre)
                .min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
            followed += PULL * (known - followed);
            (error.abs() < WIDER * REACH).then(|| {
                followed += FOLLOW * error;
                guess + error
            })
        });
        let seen: Vec<_> = errors.collect();
        matched = seen.iter().flatten().count() as f32 / seen.len() as f32;
        stretch = smoothed(&seen);
    }
    (matched >= LEAST_MATCHED).then_some(stretch)
}

/// Learns the clusters and follows them in one pass.
fn first_guess(logs: &[f32]) -> Vec<f32> {
    #[derive(Clone, Copy)]
    struct Cluster {
        centre: f32,
        weight: f32,
    }
    let mut clusters: Vec<Cluster> = Vec::new();
    let mut stretch = 0.0;
    let follow = |&log: &f32| {
        let length = log - stretch;
        // A stray cluster must not take the pulses of a well-known one beside it.
        let near = clusters.iter_mut().filter(|cluster| (length - cluster.centre).abs() < REACH);
        if let Some(cluster) = near.max_by(|a, b| a.weight.total_cmp(&b.weight)) {
            let error = length - cluster.centre;
            cluster.weight += 1.0;
            cluster.centre += error / cluster.weight;
            stretch += FOLLOW * error * (cluster.weight / ESTABLISHED).min(1.0);
        } else {
            if clusters.len() == MOST_CLUSTERS {
                clusters.sort_by(|a, b| b.weight.total_cmp(&a.weight));
                clusters.pop();
            }
            clusters.push(Cluster { centre: length, weight: 1.0 });
        }
        stretch
    };
    logs.iter().map(follow).collect()
}

/// The peaks of the histogram of lengths, once `stretch` is taken out.
fn centres(logs: &[f32], stretch: &[f32]) -> Vec<f32> {
    const BINS: usize = 900;
    let reach = (REACH / BIN).round() as usize;
    let mut counts = [0.0f32; BINS];
    for (log, stretch) in logs.iter().zip(stretch) {
        counts[(((log - stretch) / BIN) as usize).min(BINS - 1)] += 1.0;
    }
    let around = |bin: usize, width: usize| bin.saturating_sub(width)..(bin + width + 1).min(BINS);
    let mass: Vec<f32> = (0..BINS).map(|bin| counts[around(bin, 2)].iter().sum()).collect();
    let is_peak = |&bin: &usize| {
        mass[bin] > logs.len() as f32 * LEAST_PEAK
            && around(bin, reach * 3 / 2).all(|other| (mass[other], other) <= (mass[bin], bin))
    };
    let mean = |bin: usize| {
        let moment: f32 = around(bin, reach).map(|bin| counts[bin] * (bin as f32 + 0.5)).sum();
        BIN * moment / counts[around(bin, reach)].iter().sum::<f32>()
    };
    (0..BINS).filter(is_peak).map(mean).collect()
}

/// A mean over each value's neighbours on both sides, which therefore does not lag.
fn smoothed(seen: &[Option<f32>]) -> Vec<f32> {
    let weigh = |value: &Option<f32>| value.map_or([0.0; 2], |value| [value, 1.0]);
    let mut weighted: Vec<_> = seen.iter().map(weigh).collect();
    for _ in 0..2 {
        let mut mean = [0.0; 2];
        for pair in &mut weighted {
            // The constant keeps a long gap from wearing the weight down to nothing.
            mean = [
                mean[0] + FOLLOW * (pair[0] - mean[0]),
                mean[1] + FOLLOW * (pair[1] + 1e-6 - mean[1]),
            ];
            *pair = mean;
        }
        weighted.reverse();
    }
    weighted.iter().map(|[sum, weight]| sum / weight).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wow_and_flutter_are_followed_through_a_lead_in_and_close_lengths() {
        let mut random = fastrand::Rng::with_seed(3);
        let truth =
            |index: usize| 0.08 * (index as f32 / 500.0).sin() + 0.03 * (index as f32 / 30.0).sin();
        let logs: Vec<_> = (0..20_000)
            .map(|index| {
                let length: f32 = if index < 5000 || random.bool() { 472.0 } else { 568.0 };
                length.ln() + truth(index) + 0.05 * (random.f32() - 0.5)
            })
            .collect();
        let found = stretch(&logs).unwrap();
        let errors = found.iter().enumerate().map(|(index, found)| found - truth(index));
        let (low, high) =
            errors.fold((f32::MAX, f32::MIN), |(low, high), e| (low.min(e), high.max(e)));
        assert!(high - low < 0.04, "{low} to {high}");
    }
}
