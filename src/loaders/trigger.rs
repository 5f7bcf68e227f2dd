//! What wakes a sleeping loader. One scan of each batch of pulses serves them all.

use multiversion::multiversion;

use super::{Loaders, SIGNATURE};
use crate::lanes::{greater, lesser};
use crate::units::Pulse;

/// The pulses that a trigger depends on: a Kernal byte and the start of the next.
const REACH: usize = 21;
const LANES: usize = 16;
/// The periods that a scan needs before the first pulse, and after the last.
const BEFORE: usize = REACH - 1;
const PADDING: usize = LANES - 1;
/// Signatures in a row whose two bytes are the same, to make a lead-in.
const REPEATS: u32 = 24;
/// Lengths differ from this ratio on, and a Kernal byte's marker is so many times a bit's pair.
const DIFFERENT: f32 = 1.2;
const MARKER_OVER_BIT: f32 = 1.15;
/// Flags above the signature in what a scan finds. No signature is zero, so that stands for none.
const IS_MARKER: u32 = 1 << 16;
const IS_REPEAT: u32 = 1 << 17;

/// What wakes a loader. Until then it costs nothing.
pub(crate) enum Trigger {
    /// One of these [`signature`](super::signature)s.
    Signatures(Vec<u16>),
    /// Pulses with the rhythm of a Kernal byte, and then the marker of the next.
    ByteMarker,
}

impl Trigger {
    /// The end of any byte that follows a repeated one, for loaders that learn their lead-in and
    /// their sync from the tape.
    pub const ANY_LEAD_IN: Self = Self::Signatures(Vec::new());
}

/// The index of a pulse, and that of a loader which it wakes.
pub(crate) type Call = (usize, usize);

/// A bit for each signature.
type SignatureSet = [u32; 1 << 11];

#[inline(always)]
fn holds(set: &SignatureSet, signature: u16) -> bool {
    set[usize::from(signature >> 5)] >> (signature & 31) & 1 == 1
}

#[derive(Clone, Copy, Default)]
struct Summary {
    /// Each has a bit for each lane, with the first lowest.
    wakes: u16,
    repeats: u16,
}

/// The triggers of all the loaders, which it knows by their places in the list. They depend on
/// nothing but the pulses, so another thread can scan for them.
pub(crate) struct Triggers {
    is_trigger: Box<SignatureSet>,
    signatures: Vec<(u16, usize)>,
    marker_loaders: Vec<usize>,
    lead_in_loaders: Vec<usize>,
    /// For how long the pulses have repeated every byte, and a bit for each that is left of the next.
    repeats: u32,
    sync_left: u32,
    /// The periods of the pulses in hand, with what a scan needs on both sides.
    padded: Vec<f32>,
    found: Vec<u32>,
    /// What each run of lanes has, taken together.
    runs: Vec<Summary>,
}

impl Triggers {
    pub fn new(loaders: &Loaders) -> Self {
        let mut new = Self {
            is_trigger: Box::new([0; _]),
            signatures: Vec::new(),
            marker_loaders: Vec::new(),
            lead_in_loaders: Vec::new(),
            repeats: 0,
            sync_left: 0,
            padded: vec![f32::MAX; BEFORE],
            found: Vec::new(),
            runs: Vec::new(),
        };
        for (loader, trigger) in loaders.all.iter().map(|loader| loader.trigger()).enumerate() {
            match trigger {
                Trigger::Signatures(all) if all.is_empty() => new.lead_in_loaders.push(loader),
                Trigger::Signatures(all) => {
                    new.signatures.extend(all.iter().map(|&trigger| (trigger, loader)))
                }
                Trigger::ByteMarker => new.marker_loaders.push(loader),
            }
        }
        new.signatures.retain(|trigger| trigger.0 != 0);
        new.signatures.sort_unstable();
        new.signatures.dedup();
        for &(trigger, _) in &new.signatures {
            new.is_trigger[usize::from(trigger >> 5)] |= 1 << (trigger & 31);
        }
        new
    }

    /// Replaces `calls` with those of the next `pulses`.
    pub fn scan(&mut self, pulses: &[Pulse], calls: &mut Vec<Call>) {
        let count = pulses.len();
        self.padded.extend(pulses.iter().map(|pulse| pulse.period()));
        self.padded.extend([f32::MAX; PADDING]);
        self.found.resize(count.next_multiple_of(LANES), 0);
        self.runs.resize(count.div_ceil(LANES), Summary::default());
        scan(&self.padded, &mut self.found);
        self.padded.copy_within(count..count + BEFORE, 0);
        self.padded.truncate(BEFORE);
        summarise(&self.found, &self.is_trigger, &mut self.runs);

        calls.clear();
        for run in 0..self.runs.len() {
            let (first, Summary { wakes, repeats }) = (run * LANES, self.runs[run]);
            let lanes = LANES.min(count - first) as u32;
            let syncs = self.syncs(repeats.into(), lanes);
            let mut due = (u32::from(wakes) | syncs) & ((1 << lanes) - 1);
            while due != 0 {
                let lane = due.trailing_zeros();
                self.wake(first + lane as usize, syncs >> lane & 1 == 1, calls);
                due &= due - 1;
            }
        }
    }

    /// Those of so many `lanes` that lie in the byte after a lead-in.
    #[inline(always)]
    fn syncs(&mut self, repeats: u32, lanes: u32) -> u32 {
        let unbroken = repeats.trailing_ones().min(lanes);
        // A run is too short for a lead-in of its own, so only its first break can end one.
        let ends_lead_in = (unbroken < lanes) & (self.repeats + unbroken >= REPEATS);
        let syncs = self.sync_left | (u32::from(ends_lead_in) * 0xff) << unbroken;
        let before = u32::from(unbroken == lanes) * self.repeats;
        self.repeats = (before + (repeats << (u32::BITS - lanes)).leading_ones()).min(REPEATS);
        self.sync_left = syncs >> lanes;
        syncs
    }

    /// Adds the calls of the pulse at `index`.
    fn wake(&self, index: usize, is_sync: bool, calls: &mut Vec<Call>) {
        let found = self.found[index];
        if is_sync {
            calls.extend(self.lead_in_loaders.iter().map(|&loader| (index, loader)));
        }
        let signature = found as u16;
        if holds(&self.is_trigger, signature) {
            let first = self.signatures.partition_point(|trigger| trigger.0 < signature);
            let own = self.signatures[first..].iter().take_while(|trigger| trigger.0 == signature);
            calls.extend(own.map(|trigger| (index, trigger.1)));
        }
        if found & IS_MARKER != 0 {
            calls.extend(self.marker_loaders.iter().map(|&loader| (index, loader)));
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+bmi2"))]
fn summarise(found: &[u32], triggers: &SignatureSet, runs: &mut [Summary]) {
    for (run, found) in runs.iter_mut().zip(found.as_chunks::<LANES>().0) {
        let (mut wakes, mut repeats) = (0, 0);
        for (lane, &found) in found.iter().enumerate() {
            wakes |= u32::from(holds(triggers, found as u16) | (found & IS_MARKER != 0)) << lane;
            repeats |= u32::from(found & IS_REPEAT != 0) << lane;
        }
        *run = Summary { wakes: wakes as u16, repeats: repeats as u16 };
    }
}

/// The signature and the flags of each window of [`REACH`] pulses, several windows at a time.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn scan(cycles: &[f32], found: &mut [u32]) {
    let runs = cycles.array_windows::<{ REACH - 1 + LANES }>().step_by(LANES);
    for (cycles, found) in runs.zip(found.as_chunks_mut::<LANES>().0) {
        let (mut lows, mut highs) = ([f32::MAX; LANES], [0.0; LANES]);
        for at in REACH - SIGNATURE..REACH {
            for lane in 0..LANES {
                let pulse = cycles[at + lane];
                lows[lane] = lesser(pulse, lows[lane]);
                highs[lane] = greater(pulse, highs[lane]);
            }
        }
        let mut bits = [0; LANES];
        for at in REACH - SIGNATURE..REACH {
            for lane in 0..LANES {
                let is_long = cycles[at + lane] > (lows[lane] + highs[lane]) / 2.0;
                bits[lane] = 2 * bits[lane] + u32::from(is_long);
            }
        }
        for lane in 0..LANES {
            let pair = |at: usize| cycles[at + lane] + cycles[at + lane + 1];
            let fits = |at| {
                (pair(0) > MARKER_OVER_BIT * pair(at))
                    & (pair(at) < DIFFERENT * pair(2))
                    & (pair(2) < DIFFERENT * pair(at))
            };
            let (first, before, last) =
                (cycles[lane], cycles[REACH - 2 + lane], cycles[REACH - 1 + lane]);
            let is_marker = (last > DIFFERENT * before)
                & ((last - first).abs() < (DIFFERENT - 1.0) * last)
                & fits(2)
                & fits(4)
                & fits(6)
                & fits(8)
                & fits(10);
            let has_signature =
                (highs[lane] >= DIFFERENT * lows[lane]) & (highs[lane] <= Pulse::LONGEST);
            let is_repeat = has_signature & (bits[lane] >> 8 == bits[lane] & 0xff);
            found[lane] = (u32::from(has_signature) * bits[lane])
                | (u32::from(is_repeat) * IS_REPEAT)
                | (u32::from(is_marker) * IS_MARKER);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::signature;
    use super::*;

    #[test]
    fn the_byte_after_a_lead_in_is_found_wherever_the_runs_are_cut() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut triggers = Triggers::new(&Loaders::built_in());
        let (mut repeats, mut sync_left, mut seen) = (0, 0, 0);
        for _ in 0..2000 {
            let lanes = random.u32(1..=LANES as u32);
            let mask = (0..LANES).fold(0, |mask, _| mask << 1 | u32::from(random.u8(..20) > 0));
            let syncs = triggers.syncs(mask, lanes);
            for lane in 0..lanes {
                let is_repeat = mask >> lane & 1 == 1;
                sync_left = if !is_repeat && repeats >= REPEATS { 8 } else { sync_left };
                repeats = if is_repeat { repeats + 1 } else { 0 };
                assert_eq!(syncs >> lane & 1 == 1, sync_left > 0);
                (seen, sync_left) = (seen + sync_left, u32::saturating_sub(sync_left, 1));
            }
        }
        assert!(seen > 1000);
    }

    #[test]
    fn a_scan_finds_the_signature_of_each_window() {
        let mut random = fastrand::Rng::with_seed(1);
        let length = |_| [300.0, 310.0, 500.0, 4000.0][random.usize(..64).min(60) / 20];
        let (cycles, mut found): (Vec<f32>, _) =
            ((0..800 + REACH - 1).map(length).collect(), [0; 800]);
        scan(&cycles, &mut found);
        for (window, found) in cycles.windows(REACH).zip(found) {
            let scanned = Some(found as u16).filter(|&signature| signature != 0);
            assert_eq!(scanned, signature(window.last_chunk().unwrap()));
        }
    }
}
