//! Finds the places at which two readings surely hold the same pulses, at any speed.

use std::iter::repeat_n;

use crate::pulse_store::PulseStore;
use crate::units::Pulse;

/// The pulses that have to rise and fall alike.
pub(super) const WINDOW: usize = 64;
/// A window that recurs within so many pulses does not tell where it is.
const ALONE_WITHIN: u32 = 2000;
/// Kernal repeats and twins make a window recur. One that recurs more often is only filler.
const MOST_PLACES: usize = 8;
/// Any two blocks of one format have fewer anchors than this in their sync and header.
const FEWEST: usize = 64;
/// Readings of one tape share at least one in so many of the windows that lie side by side.
const LEAST_SHARED: usize = 50;
/// The share by which wow can change the time between two anchors.
const WOW: f64 = 0.25;
/// A pulse rises or falls if it differs from the one before by this ratio, which jitter does not.
const STEP: f32 = 1.15;
/// A window with fewer rises and falls than this is nearly a tone, and tells nothing.
const FEWEST_STEPS: u32 = 8;

/// Pairs of indices, each in the middle of a window, rising on both sides. None if the readings
/// have too little in common to be of the same tape.
pub(super) fn find([base, donor]: [&PulseStore; 2]) -> Option<Vec<[u32; 2]>> {
    let (ours, theirs) = (landmarks(base), landmarks(donor));
    let mut pairs = Vec::new();
    for same in ours.chunk_by(|a, b| a.0 == b.0) {
        let others = theirs[theirs.partition_point(|other| other.0 < same[0].0)..].iter();
        for other in others.take_while(|other| other.0 == same[0].0) {
            pairs.extend(same.iter().map(|own| [own.1, other.1]));
        }
    }
    let [ours, theirs] = [ours, theirs].map(places);
    let chain = longest_rising(pairs);
    let stretches = chain.chunk_by(|&from, &to| keep_time([base, donor], from, to));
    let chain: Vec<_> =
        stretches.filter(|stretch| stretch.len() >= FEWEST).flatten().copied().collect();

    // Different programs share scraps of code, but not much of all that would lie side by side.
    let ([first, other_first], [last, other_last]) = (*chain.first()?, *chain.last()?);
    let count = |places: &[u32], from: u32, to: u32| {
        places.iter().filter(|place| (from..=to).contains(place)).count()
    };
    let (before, after) =
        (first.min(other_first), (base.len() as u32 - last).min(donor.len() as u32 - other_last));
    let shared = count(&ours, first - before, last + after).min(count(
        &theirs,
        other_first - before,
        other_last + after,
    ));
    (LEAST_SHARED * chain.len() >= shared).then_some(chain)
}

/// What is still needed of `landmarks` once they are paired. A long tape has millions.
fn places(landmarks: Vec<(u32, u32)>) -> Vec<u32> {
    landmarks.iter().map(|landmark| landmark.1).collect()
}

/// Whether both readings take about as long from one anchor to the next, given their speeds.
fn keep_time(readings: [&PulseStore; 2], from: [u32; 2], to: [u32; 2]) -> bool {
    let windows = |side: usize| {
        let cycles = |indices| -> f64 {
            readings[side].between(indices).map(|pulse| f64::from(pulse.cycles)).sum()
        };
        let (from, to) = (from[side] as usize, to[side] as usize);
        cycles(from..to) / cycles(from - WINDOW / 2..from + WINDOW / 2)
    };
    let is_near = to[0] - from[0] == to[1] - from[1] && to[0] - from[0] < WINDOW as u32;
    is_near || {
        let own = windows(0);
        (own - windows(1)).abs() < 1.0 + WOW * own
    }
}

/// The hash and the middle of about every fourth telling window, in order of hash.
fn landmarks(store: &PulseStore) -> Vec<(u32, u32)> {
    let (mut shape, mut since_pause, mut all) = (0_u128, 0, Vec::new());
    let mut pulses = store.pulses();
    let mut last = pulses.next().unwrap_or(Pulse::new(0.0));
    for (index, pulse) in (1..u32::MAX).zip(pulses) {
        let before = std::mem::replace(&mut last, pulse);
        let rises = u128::from(pulse.cycles > STEP * before.cycles);
        shape = shape << 2 | rises << 1 | u128::from(before.cycles > STEP * pulse.cycles);
        since_pause = if before.is_pause() || pulse.is_pause() { 0 } else { since_pause + 1 };
        let mix = |half: u64| (half ^ half >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = mix(mix((shape >> 64) as u64) ^ shape as u64);
        // The content chooses the windows, so both readings choose the same ones.
        if since_pause >= WINDOW && hash >> 62 == 0 && shape.count_ones() >= FEWEST_STEPS {
            // Windows that only share so short a hash lie at random, and fit no chain.
            all.push(((hash >> 30) as u32, index - WINDOW as u32 / 2));
        }
    }
    all.sort_unstable();
    let is_telling = |same: &[(u32, u32)]| {
        same.len() <= MOST_PLACES && same.array_windows().all(|[a, b]| b.1 - a.1 > ALONE_WITHIN)
    };
    let sames = all.chunk_by(|a, b| a.0 == b.0);
    let keep: Vec<bool> = sames.flat_map(|same| repeat_n(is_telling(same), same.len())).collect();
    let mut keep = keep.into_iter();
    all.retain(|_| keep.next() == Some(true));
    all
}

/// The most pairs that rise on both sides, by patience sorting.
fn longest_rising(mut pairs: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
    pairs.sort_unstable_by_key(|pair| (pair[0], std::cmp::Reverse(pair[1])));
    let (mut tops, mut below): (Vec<u32>, _) = (Vec::new(), Vec::with_capacity(pairs.len()));
    for (index, pair) in (0..u32::MAX).zip(&pairs) {
        let pile = tops.partition_point(|&top| pairs[top as usize][1] < pair[1]);
        below.push(pile.checked_sub(1).map_or(index, |pile| tops[pile]));
        match tops.get_mut(pile) {
            Some(top) => *top = index,
            None => tops.push(index),
        }
    }
    // A pair of the first pile is below itself.
    let next = |&index: &u32| Some(below[index as usize]).filter(|&next| next != index);
    let mut chain: Vec<u32> = std::iter::successors(tops.last().copied(), next).collect();
    let mut indices = 0..;
    pairs.retain(|_| indices.next().is_some_and(|index| chain.pop_if(|it| *it == index).is_some()));
    pairs
}
