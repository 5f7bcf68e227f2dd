//! What wakes a sleeping loader. One scan of each batch of pulses serves them all.

use multiversion::multiversion;

use super::SIGNATURE;
use crate::units::Pulse;

/// The pulses that a trigger depends on: a Kernal byte and the start of the next.
pub(super) const REACH: usize = 21;
const LANES: usize = 8;
/// Signatures in a row whose two bytes are the same, to make a lead-in.
const REPEATS: u32 = 24;
/// Flags above the signature in what a scan finds.
const HAS_SIGNATURE: u32 = 1 << 16;
const IS_MARKER: u32 = 1 << 17;
const IS_REPEAT: u32 = 1 << 18;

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

/// The triggers of all the loaders, which it knows by their places in the list.
pub(super) struct Triggers {
    /// A bit for each signature that is some loader's trigger.
    is_trigger: Box<[u64; 1 << 10]>,
    signatures: Vec<(u16, usize)>,
    marker_loaders: Vec<usize>,
    lead_in_loaders: Vec<usize>,
    /// For how long the pulses have repeated every byte, and how many of the next byte are left.
    repeats: u32,
    sync_left: u32,
    cycles: Vec<f32>,
    found: Vec<u32>,
}

impl Triggers {
    pub fn new(triggers: impl Iterator<Item = Trigger>) -> Self {
        let mut new = Self {
            is_trigger: Box::new([0; _]),
            signatures: Vec::new(),
            marker_loaders: Vec::new(),
            lead_in_loaders: Vec::new(),
            repeats: 0,
            sync_left: 0,
            cycles: Vec::new(),
            found: Vec::new(),
        };
        for (loader, trigger) in triggers.enumerate() {
            match trigger {
                Trigger::Signatures(all) if all.is_empty() => new.lead_in_loaders.push(loader),
                Trigger::Signatures(all) => {
                    new.signatures.extend(all.iter().map(|&trigger| (trigger, loader)))
                }
                Trigger::ByteMarker => new.marker_loaders.push(loader),
            }
        }
        new.signatures.sort_unstable();
        new.signatures.dedup();
        for &(trigger, _) in &new.signatures {
            new.is_trigger[usize::from(trigger >> 6)] |= 1 << (trigger & 63);
        }
        new
    }

    /// Replaces `calls` with the index of each of `pulses` that wakes a loader, and that loader.
    /// `before` ends with the pulses that came before them.
    pub fn scan(&mut self, before: &[f32], pulses: &[Pulse], calls: &mut Vec<(usize, usize)>) {
        self.cycles.clear();
        self.cycles.extend_from_slice(&before[before.len() - (REACH - 1)..]);
        self.cycles.extend(pulses.iter().map(|pulse| pulse.period()));
        self.cycles.extend([f32::MAX; LANES]);
        self.found.resize(pulses.len().next_multiple_of(LANES), 0);
        scan(&self.cycles, &mut self.found);

        calls.clear();
        let (mut repeats, mut sync_left) = (self.repeats, self.sync_left);
        for (index, &found) in self.found[..pulses.len()].iter().enumerate() {
            let signature = found as u16;
            let is_repeat = u32::from(found & IS_REPEAT != 0);
            let ends_lead_in = (is_repeat ^ 1) & u32::from(repeats >= REPEATS);
            repeats = (repeats + 1).min(REPEATS) * is_repeat;
            let is_trigger = (self.is_trigger[usize::from(signature >> 6)] >> (signature & 63))
                as u32
                & u32::from(found & HAS_SIGNATURE != 0);
            // One branch for all, as hardly any pulse wakes a loader.
            if ends_lead_in | sync_left | is_trigger | found & IS_MARKER == 0 {
                continue;
            }
            sync_left = sync_left.max(8 * ends_lead_in);
            if sync_left > 0 {
                sync_left -= 1;
                calls.extend(self.lead_in_loaders.iter().map(|&loader| (index, loader)));
            }
            if is_trigger == 1 {
                let later = &self.signatures
                    [self.signatures.partition_point(|trigger| trigger.0 < signature)..];
                calls.extend(
                    later
                        .iter()
                        .take_while(|trigger| trigger.0 == signature)
                        .map(|trigger| (index, trigger.1)),
                );
            }
            if found & IS_MARKER != 0 {
                calls.extend(self.marker_loaders.iter().map(|&loader| (index, loader)));
            }
        }
        (self.repeats, self.sync_left) = (repeats, sync_left);
    }
}

/// The signature and the flags of each window of [`REACH`] pulses, several windows at a time.
#[multiversion(targets("x86_64+avx2"))]
fn scan(cycles: &[f32], found: &mut [u32]) {
    let runs = cycles.array_windows::<{ REACH - 1 + LANES }>().step_by(LANES);
    for (cycles, found) in runs.zip(found.as_chunks_mut::<LANES>().0) {
        let (mut lows, mut highs) = ([f32::MAX; LANES], [0.0; LANES]);
        for at in REACH - SIGNATURE..REACH {
            for lane in 0..LANES {
                let pulse = cycles[at + lane];
                lows[lane] = if pulse < lows[lane] { pulse } else { lows[lane] };
                highs[lane] = if pulse > highs[lane] { pulse } else { highs[lane] };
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
                (pair(0) > 1.15 * pair(at))
                    & (pair(at) < 1.2 * pair(2))
                    & (pair(2) < 1.2 * pair(at))
            };
            let (first, before, last) =
                (cycles[lane], cycles[REACH - 2 + lane], cycles[REACH - 1 + lane]);
            let is_marker = (last > 1.2 * before)
                & ((last - first).abs() < 0.2 * last)
                & fits(2)
                & fits(4)
                & fits(6)
                & fits(8)
                & fits(10);
            let has_signature = (highs[lane] >= 1.2 * lows[lane]) & (highs[lane] <= Pulse::LONGEST);
            let is_repeat = has_signature & (bits[lane] >> 8 == bits[lane] & 0xff);
            found[lane] = bits[lane]
                | (u32::from(is_repeat) * IS_REPEAT)
                | (u32::from(has_signature) * HAS_SIGNATURE)
                | (u32::from(is_marker) * IS_MARKER);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::signature;
    use super::*;

    #[test]
    fn a_scan_finds_the_signature_of_each_window() {
        let mut random = fastrand::Rng::with_seed(1);
        let length = |_| [300.0, 310.0, 500.0, 4000.0][random.usize(..64).min(60) / 20];
        let (cycles, mut found): (Vec<f32>, _) =
            ((0..800 + REACH - 1).map(length).collect(), [0; 800]);
        scan(&cycles, &mut found);
        for (window, found) in cycles.windows(REACH).zip(found) {
            let scanned = (found & HAS_SIGNATURE != 0).then_some(found as u16);
            assert_eq!(scanned, signature(window.last_chunk().unwrap()));
        }
    }
}
