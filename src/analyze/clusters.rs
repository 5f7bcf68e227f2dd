//! The pulse lengths that a stretch is made of.

use super::Cluster;
use crate::units::Pulse;

/// Histogram bins for each natural log of length: 2% each.
const BINS_A_LOG: f32 = 50.0;
const BINS: usize = 410;
/// A peak is the highest bin within so many.
const REACH: usize = 6;
/// The shares of a stretch's pulses from which a cluster is shown, can make the stretch ragged, and
/// is one of its format's own lengths.
const LEAST_SHARE: f32 = 0.005;
const NOTABLE_SHARE: f32 = 0.03;
const MAIN_SHARE: f32 = 0.05;
/// The natural log of a ratio by which one format's lengths differ along a tape, and that by which
/// the Kernal's differ among machines and decks.
const ALIKE: f32 = 0.06;
const KERNAL_ALIKE: f32 = 0.12;
/// The Kernal's medium and long pulses as multiples of its short one: on a C64, and on a C16.
const KERNAL_RATIOS: [(f32, f32); 2] = [(1.4, 1.8), (2.0, 4.0)];
/// A cluster is ragged if its spread is over this share of its length. So are two that lie fewer
/// than so many of their spreads from a threshold, which one pulse in two hundred then crosses.
const WIDEST: f32 = 0.13;
const CLEARANCE: f32 = 2.6;

pub(super) fn of(pulses: &[Pulse]) -> Vec<Cluster> {
    let lengths = || pulses.iter().filter(|pulse| !pulse.is_pause()).map(|pulse| pulse.cycles);
    let bin = |cycles: f32| ((cycles.max(1.0).ln() * BINS_A_LOG) as usize).min(BINS - 1);
    let mut counts = [0_usize; BINS];
    lengths().for_each(|cycles| counts[bin(cycles)] += 1);
    let near = |bin: usize, reach: usize| bin.saturating_sub(reach)..(bin + reach + 1).min(BINS);
    let smooth: Vec<usize> = (0..BINS)
        .map(|bin| near(bin, 3).map(|other| counts[other] * (4 - other.abs_diff(bin))).sum())
        .collect();
    let is_peak = |&bin: &usize| {
        smooth[bin] > 0 && near(bin, REACH).max_by_key(|&other| smooth[other]) == Some(bin)
    };
    let peaks: Vec<usize> = (0..BINS).filter(is_peak).collect();
    let nearest = |bin: usize| (0..peaks.len()).min_by_key(|&peak| peaks[peak].abs_diff(bin));
    let owners: Vec<usize> = (0..BINS).filter_map(nearest).collect();

    let mut moments = vec![[0.0_f64; 3]; peaks.len()];
    for cycles in lengths() {
        let [count, sum, squares] = &mut moments[owners[bin(cycles)]];
        let cycles = f64::from(cycles);
        (*count, *sum, *squares) = (*count + 1.0, *sum + cycles, *squares + cycles * cycles);
    }
    let total: f64 = moments.iter().map(|moment| moment[0]).sum();
    let cluster = |[count, sum, squares]: [f64; 3]| Cluster {
        cycles: (sum / count) as f32,
        spread: (squares / count - (sum / count).powi(2)).max(0.0).sqrt() as f32,
        share: (count / total) as f32,
    };
    moments.into_iter().map(cluster).filter(|cluster| cluster.share >= LEAST_SHARE).collect()
}

fn main_lengths(clusters: &[Cluster]) -> Vec<f32> {
    clusters.iter().filter(|one| one.share > MAIN_SHARE).map(|one| one.cycles).collect()
}

pub(super) fn are_alike(a: &[Cluster], b: &[Cluster]) -> bool {
    let (a, b) = (main_lengths(a), main_lengths(b));
    a.len() > 1 && a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a / b).ln().abs() < ALIKE)
}

/// Three lengths as the Kernal has them, with one long pulse for every nine medium ones.
pub(super) fn are_kernal(clusters: &[Cluster]) -> bool {
    let [short, medium, long] = clusters else { return false };
    let fits = |(to_medium, to_long): (f32, f32)| {
        (medium.cycles / short.cycles / to_medium).ln().abs() < KERNAL_ALIKE
            && (long.cycles / short.cycles / to_long).ln().abs() < KERNAL_ALIKE
    };
    (6.0..16.0).contains(&(medium.share / long.share)) && KERNAL_RATIOS.into_iter().any(fits)
}

/// Whether neighbouring lengths run into each other, or there are none to speak of.
pub(super) fn are_ragged(clusters: &[Cluster]) -> bool {
    let main: Vec<_> = clusters.iter().filter(|cluster| cluster.share > NOTABLE_SHARE).collect();
    main.iter().any(|cluster| cluster.spread > WIDEST * cluster.cycles)
        || main
            .array_windows()
            .any(|[a, b]| b.cycles - a.cycles < CLEARANCE * (a.spread + b.spread))
}
