//! Merges the copies of a Kernal block, from one take or several, bit by bit.

use super::byte::SoftByte;
use super::{Copy, HEADER_LENGTH};
use crate::event::Cause;
use crate::judge::{Check, Evidence, Flaw, Objection, Verdict, differences, joined};
use crate::loaders::RawBlock;
use crate::loaders::turbo::xor;

/// Bytes compared at each trial place of a run.
const COMPARED: usize = 96;

#[derive(Clone)]
pub(crate) struct Merged {
    pub data: Vec<u8>,
    pub verdict: Verdict,
    /// The bytes of another good copy, if they differ.
    pub rival: Option<Vec<u8>>,
}

impl Merged {
    /// Whether most bytes are sure in both, and all of those are the same.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let mut is_sure = vec![true; self.data.len()];
        for range in [self, other].iter().flat_map(|side| side.verdict.doubtful()) {
            is_sure.iter_mut().take(range.end).skip(range.start).for_each(|sure| *sure = false);
        }
        let pairs = || self.data.iter().zip(&other.data).zip(&is_sure).filter(|(_, sure)| **sure);
        self.data.len() == other.data.len()
            && 2 * pairs().count() > self.data.len()
            && pairs().all(|((own, other), _)| own == other)
    }
}

/// Bytes that were read without a break, so that they move as one.
struct Run<'a> {
    bytes: &'a [SoftByte],
    /// Its likely place, counted from the run before it if it `follows` that.
    place: isize,
    follows: bool,
    /// How far it may be from there.
    slack: isize,
    /// Whether the block ends with it.
    is_last: bool,
    placed: bool,
}

/// `expected` is the length that a header gave, if this may be its data.
pub(crate) fn merge(blocks: &[RawBlock], expected: Option<usize>) -> Merged {
    let mut good: Vec<&RawBlock> = blocks.iter().filter(|block| block.is_good()).collect();
    // A byte that is lost whole can leave the XOR as it was, but not the length.
    if good.iter().any(|block| Some(block.data.len()) == expected) {
        good.retain(|block| Some(block.data.len()) == expected);
    }
    if let Some(best) = good.iter().max_by_key(|block| block.status()) {
        let mut verdict = best.verdict.clone();
        let Some(other) = good.iter().find(|block| block.data != best.data) else {
            return Merged { data: best.data.clone(), verdict, rival: None };
        };
        verdict.object(Objection::Conflict, other.locked, differences(&best.data, &other.data));
        let (data, rival) = if good[0].data == best.data { (best, other) } else { (other, best) };
        return Merged { data: data.data.clone(), verdict, rival: Some(rival.data.clone()) };
    }

    let copies: Vec<&Copy> = blocks.iter().filter_map(RawBlock::copy).collect();
    let (length, is_length_sure) = length(&copies, expected);
    let mut readings = vec![Vec::new(); length + 1];
    let is_anchored = place(runs(&copies), &mut readings, is_length_sure);
    let (mut data, sure): (Vec<u8>, Vec<bool>) =
        readings.iter().map(|readings| SoftByte::decide(readings.iter().copied())).unzip();
    let unsure: Vec<_> = (0..=length).filter(|&at| !sure[at]).map(|at| at..at + 1).collect();
    // The XOR catches any one wrong byte, provided that the signal chose it.
    let has_bits = |at: usize| {
        (0..9).filter(|&bit| readings[at].iter().any(|byte| byte.0[bit] != 0)).count() >= 8
    };
    let is_confirmed = unsure.len() <= 1 && unsure.iter().all(|range| has_bits(range.start));
    let check = Check::of(length > 0 && xor(&data) == 0);
    data.truncate(length);
    let evidence = Evidence::plain(is_anchored && is_length_sure, check, !is_confirmed);
    let mut verdict = Verdict::of(evidence, || {
        let first = blocks.iter().find_map(|block| block.verdict.flaw());
        let (cause, at) = first.map_or((Cause::Noise, 0.0), |flaw| (flaw.cause, flaw.at));
        let mut doubtful =
            joined(unsure.into_iter().map(|range| range.start..range.end.min(length)).collect());
        if doubtful.is_empty() && cause != Cause::CutShort || !is_anchored {
            doubtful = vec![0..length; 1];
        }
        Flaw { cause, at, doubtful }
    });
    verdict.mended();
    Merged { data, verdict, rival: None }
}

/// The payload's length, and whether anything vouches for it.
fn length(copies: &[&Copy], expected: Option<usize>) -> (usize, bool) {
    let measured: Vec<usize> = copies.iter().filter_map(|copy| copy.length()).collect();
    let reach = runs(copies).iter().fold((0, 0), |(most, last), run| {
        let place = run.place + if run.follows { last } else { 0 };
        (most.max(place + run.bytes.len() as isize), place)
    });
    let reach = reach.0.max(1) as usize - 1;
    let is_near = |length: usize| {
        let near = |other: usize| other.abs_diff(length) <= 12 + length / 50;
        measured.iter().copied().any(near) || near(reach) || measured.is_empty() && reach < length
    };
    if let Some(length) = expected.filter(|&length| is_near(length)) {
        return (length, true);
    }
    let agreed = measured
        .iter()
        .find(|&length| measured.iter().filter(|&other| other == length).count() > 1);
    match agreed {
        Some(&length)
            if length == HEADER_LENGTH
                || copies.iter().all(|copy| copy.gaps.iter().all(|gap| gap.len() < 8)) =>
        {
            (length, true)
        }
        _ if reach.abs_diff(HEADER_LENGTH) <= 4 || measured.contains(&HEADER_LENGTH) => {
            (HEADER_LENGTH, true)
        }
        _ => {
            let unbroken = copies.iter().filter(|copy| copy.gaps.iter().all(|gap| gap.len() < 8));
            let length =
                unbroken.filter_map(|copy| copy.length()).next().filter(|_| measured.len() == 1);
            length.map_or((agreed.copied().unwrap_or(reach), agreed.is_some()), |length| {
                (length, true)
            })
        }
    }
}

fn runs<'a>(copies: &[&'a Copy]) -> Vec<Run<'a>> {
    let mut runs: Vec<Run> = Vec::new();
    let mut previous: Option<(&Copy, usize)> = None;
    for &copy in copies {
        // A piece with no countdown goes on from the piece before it, if that was cut off.
        let (place, follows, slack) = match previous.filter(|_| copy.continues) {
            _ if copy.is_repeat.is_some() => (0, false, 0),
            Some((last, last_run)) => {
                let bytes = ((copy.start - last.start) / last.seconds_a_byte).round() as isize;
                let lost = bytes - last.bytes.len() as isize;
                (bytes - last_run as isize, true, 4 + lost.abs() / 8 + bytes / 50)
            }
            None => (0, false, isize::MAX / 4),
        };
        let first = Run { bytes: &[], place, follows, slack, is_last: false, placed: false };
        let mut start = 0;
        runs.push(first);
        // Bytes salvaged from a gap stay with the run before it.
        for gap in &copy.gaps {
            if let Some(run) = runs.last_mut() {
                run.bytes =
                    &copy.bytes[start..if gap.len() > 3 { gap.start.max(start) } else { gap.end }];
            }
            let (place, slack) = ((gap.end - start) as isize, 1 + gap.len() as isize / 6);
            runs.push(Run {
                bytes: &[],
                place,
                follows: true,
                slack,
                is_last: false,
                placed: false,
            });
            start = gap.end;
        }
        if let Some(run) = runs.last_mut() {
            (run.bytes, run.is_last) = (&copy.bytes[start..], copy.has_end);
        }
        previous = Some((copy, start));
    }
    runs
}

/// Lays the runs over one another. False if nothing tied them to the start of the block.
fn place(mut runs: Vec<Run>, readings: &mut [Vec<SoftByte>], is_length_sure: bool) -> bool {
    let is_anchored = runs.iter().any(|run| run.slack == 0 || run.is_last && is_length_sure);
    // Runs that can be checked against others go first; elapsed time places what is left.
    for trust_time in [false, false, false, true] {
        let mut last: Option<isize> = None;
        for run in &mut runs {
            let guess =
                if run.follows { last.map(|last| last + run.place) } else { Some(run.place) };
            if !run.placed {
                let from_end = (run.is_last && is_length_sure)
                    .then(|| readings.len() as isize - run.bytes.len() as isize);
                let Some(place) = choose(run, guess, from_end, readings, trust_time) else {
                    last = guess;
                    continue;
                };
                for (index, (at, &byte)) in (place..).zip(run.bytes).enumerate() {
                    // Beside damage, a byte can have every sign of health and still be wrong.
                    let beside =
                        [index.wrapping_sub(1), index + 1].map(|index| run.bytes.get(index));
                    let byte = if beside.iter().all(|byte| byte.is_some_and(|byte| byte.is_sound()))
                    {
                        byte
                    } else {
                        byte.weakened()
                    };
                    if let Some(readings) =
                        usize::try_from(at).ok().and_then(|at| readings.get_mut(at))
                    {
                        readings.push(byte);
                    }
                }
                (run.place, run.follows, run.placed) = (place, false, true);
            }
            last = Some(run.place);
        }
    }
    is_anchored
}

fn choose(
    run: &Run,
    guess: Option<isize>,
    from_end: Option<isize>,
    readings: &[Vec<SoftByte>],
    trust_time: bool,
) -> Option<isize> {
    if run.slack == 0 {
        return guess;
    }
    let stride = (run.bytes.len() / COMPARED).max(1);
    let sound: Vec<(isize, u8)> = (0..)
        .zip(run.bytes)
        .step_by(stride)
        .filter(|(_, byte)| byte.is_sound())
        .map(|(at, byte)| (at, byte.value()))
        .collect();
    let agreement = |place: isize| -> i32 {
        let votes = sound.iter().filter_map(|&(at, value)| {
            let other = readings
                .get(usize::try_from(place + at).ok()?)?
                .iter()
                .find(|byte| byte.is_sound())?;
            Some(if other.value() == value { 1 } else { -4 })
        });
        votes.sum()
    };
    let best_near = |centre: isize, slack: isize| {
        let places = (0..=slack).flat_map(|by| [centre + by, centre - by]);
        places
            .map(|place| (place, agreement(place)))
            .reduce(|best, next| if next.1 > best.1 && best.1 <= 0 { next } else { best })
    };
    let size = readings.len() as isize;
    let is_lost = run.slack > size;
    if let Some(place) = from_end.filter(|&place| {
        agreement(place) >= 0
            && (is_lost || guess.is_none_or(|guess| (guess - place).abs() <= run.slack))
    }) {
        return Some(place);
    }
    let guess = guess?;
    if !is_lost {
        if agreement(guess) == 0 && !trust_time {
            return None;
        }
        let (place, score) = best_near(guess, run.slack)?;
        if score > 0 && (place == guess || agreement(guess) < 0) || agreement(guess) >= 0 {
            return Some(if agreement(guess) >= 0 { guess } else { place });
        }
    }
    // It is not where time puts it, as after a splice: only a long likeness will place it.
    if !trust_time {
        return None;
    }
    let anywhere = (-(run.bytes.len() as isize)..size).map(|place| (place, agreement(place)));
    let found = (run.bytes.len() >= 24).then(|| anywhere.max_by_key(|&(_, score)| score)).flatten();
    let is_alone = readings.iter().all(Vec::is_empty);
    found.filter(|&(_, score)| score >= 16).map(|(place, _)| place).or(is_alone.then_some(0))
}
