//! Settles a stretch on which two readings differ, by the look of its pulses alone.

use crate::readers::alphabet::clusters;
use crate::units::{Pulse, total_cycles};

/// The flaws from which a version is plainly broken, where a pulse that is surely wrong counts 1.
const BROKEN: f32 = 0.9;
/// Pulses beside a hole that are left out, as its edge may have bent them.
const GUARD: usize = 2;
/// The trust of a joint that only elapsed time has placed. A checksum can still confirm it.
const JOINT: u8 = 14;
/// A middling pulse in cycles, for where no undisputed ones show the usual length.
const MIDDLING: f32 = 400.0;
/// A version has lost time if it is under this share of the other's, by more than so many pulses.
const FULL_TIME: f32 = 0.85;
const SPARE_PULSES: f32 = 3.0;
/// A broken version with so many times the flaws of the other is no contest.
const OUTCLASSED: f32 = 3.0;
/// Keeps the ratio of two flawless versions finite.
const LEAST_FLAW: f32 = 1e-5;
/// Pulses that are enough to show a version's lengths.
const SAMPLE: usize = 256;
/// The share of its length by which jitter moves a pulse, and the further share that makes it wrong.
const JITTER: f32 = 0.05;
const WRONG: f32 = 0.13;
/// A gap under this share of a pulse has no room for one.
const NO_ROOM: f32 = 0.3;

pub(super) struct Verdict {
    pub pulses: Vec<Pulse>,
    /// The reading that its last pulses are from.
    pub winner: usize,
    /// How sure it is that the other reading was the wrong one, as [`Pulse::trust`].
    pub trust: u8,
}

struct Version {
    pulses: Vec<Pulse>,
    flaws: Vec<f32>,
}

/// `versions` are at one speed, and `around` holds the undisputed pulses on both sides.
/// The `favoured` one wins if it looks as sound as the other.
pub(super) fn settle(
    versions: [Vec<Pulse>; 2],
    favoured: Option<usize>,
    around: &[f32],
) -> Verdict {
    let usual = (around.iter().sum::<f32>() + MIDDLING) / (around.len() + 1) as f32;
    let versions = versions.map(|pulses| Version::new(pulses, around, usual));
    let flaws = versions.each_ref().map(|version| version.flaws.iter().sum::<f32>());
    if let Some(winner) = favoured.filter(|&side| flaws[side] < BROKEN && flaws[1 - side] < BROKEN)
    {
        return Verdict { pulses: versions[winner].pulses.clone(), winner, trust: u8::MAX };
    }
    let longest = total_cycles(&versions[0].pulses).max(total_cycles(&versions[1].pulses)) as f32;
    // A tape cannot gain time, so a version that is much shorter has lost some.
    let cost = |version: &Version| {
        let missing =
            (FULL_TIME * longest - total_cycles(&version.pulses) as f32) / usual - SPARE_PULSES;
        version.flaws.iter().sum::<f32>() + missing.max(0.0)
    };
    let costs = versions.each_ref().map(cost);
    let winner = usize::from(costs[1] < costs[0]);
    let (least, most) = (costs[winner], costs[1 - winner]);
    if least >= BROKEN
        && let Some((joined, winner)) = head_and_tail(&versions, usual)
        && cost(&joined) < least - BROKEN
    {
        return Verdict { pulses: joined.pulses, winner, trust: u8::MAX };
    }
    // The loaders weigh the winner's own flaws. Only a close contest adds doubt.
    let trust = if most >= BROKEN && (least >= BROKEN || most > OUTCLASSED * least) {
        u8::MAX
    } else {
        Pulse::trust_of(((most + LEAST_FLAW) / (least + LEAST_FLAW)).ln())
    };
    let [first, second] = versions.map(|version| version.pulses);
    let pulses = if winner == 0 { first } else { second };
    Verdict { pulses, winner, trust }
}

impl Version {
    fn new(pulses: Vec<Pulse>, around: &[f32], usual: f32) -> Self {
        let sound = pulses.iter().filter(|pulse| !pulse.is_pause()).map(|pulse| pulse.cycles);
        let some = sound.step_by(pulses.len() / SAMPLE + 1);
        let lengths = clusters(some.chain(around.iter().copied()).collect());
        let flaw = |pulse: &Pulse| {
            if pulse.is_pause() {
                return pulse.cycles / usual;
            }
            let misses = lengths.iter().map(|length| (pulse.cycles / length - 1.0).abs());
            let stray = (misses.fold(1.0, f32::min) - JITTER).max(0.0) / WRONG;
            (stray * stray + 2.0 * pulse.odds_of_error()).min(1.0)
        };
        Self { flaws: pulses.iter().map(flaw).collect(), pulses }
    }
}

fn sound_run<'a>(flaws: impl Iterator<Item = &'a f32>) -> usize {
    flaws.take_while(|&&flaw| flaw < BROKEN).count().saturating_sub(GUARD)
}

/// Where both have holes: the sound start of one and the sound end of the other, which leaves the
/// least for a further take to fill.
fn head_and_tail(versions: &[Version; 2], usual: f32) -> Option<(Version, usize)> {
    let heads = versions.each_ref().map(|version| sound_run(version.flaws.iter()));
    let tails = versions.each_ref().map(|version| sound_run(version.flaws.iter().rev()));
    let (first, last) = (usize::from(heads[1] > heads[0]), usize::from(tails[1] > tails[0]));
    if first == last {
        return None;
    }
    let mut pulses = versions[first].pulses[..heads[first]].to_vec();
    let mut tail = &versions[last].pulses[versions[last].pulses.len() - tails[last]..];
    let whole = (total_cycles(&versions[0].pulses) + total_cycles(&versions[1].pulses)) / 2.0;
    let mut gap = (whole - total_cycles(&pulses) - total_cycles(tail)) as f32;
    while let [overlapping, rest @ ..] = tail
        && gap < -overlapping.cycles / 2.0
    {
        (gap, tail) = (gap + overlapping.cycles, rest);
    }
    let mut flaws = vec![0.0; pulses.len()];
    if gap.abs() < NO_ROOM * usual {
        pulses.last_mut()?.doubt(JOINT, true);
    } else {
        pulses.push(Pulse { trust: Pulse::HOLE, ..Pulse::new(gap.max(1.0)) });
        flaws.push((gap / usual).max(1.0));
    }
    pulses.extend(tail);
    Some((Version { pulses, flaws }, last))
}
