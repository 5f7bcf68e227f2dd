//! The pulses between two pauses as bits, and the lead-ins among them.

use std::ops::Range;

use crate::units::Pulse;

/// A pulse that is neither of the two lengths. A short one is 0 and a long one 1.
const OTHER: u8 = 2;
const LONGEST_UNIT: usize = 32;
/// Pulses that have to repeat to be a lead-in: at the start of a burst, and further in.
const SHORT_RUN: usize = 32;
const LONG_RUN: usize = 256;
/// Where there is no better lead-in, so many equal pulses straight after a pause will do.
const BRIEFEST_RUN: usize = 12;
/// So many stray pulses may come before a lead-in, or interrupt it.
const STRAYS: usize = 24;
/// Neighbours that differ by more than this ratio are of two lengths. Jitter stays well below it.
const DIFFERENT: f32 = 1.22;
/// So many such neighbours show the two lengths, unless the short one is of fewer cycles than any
/// loader can time.
const LEAST_CHANGES: usize = 16;
const TOO_SHORT: f32 = 50.0;
/// As shares of a short pulse: less is a splinter, and a long one with this much more is two.
const SPLINTER: f32 = 0.6;
const MERGED: f32 = 0.62;
/// The share of a pulse's error that goes into the speed, and how far wow may take that.
const SPEED_GAIN: f32 = 0.06;
const WOW: [f32; 2] = [0.85, 1.18];

pub(super) struct Burst {
    /// The index of its first pulse in the stretch.
    pub offset: usize,
    /// The mean cycles of a short pulse and of a long one.
    pub lengths: [f32; 2],
    pub bits: Vec<u8>,
    /// What its lead-ins repeat, in the rotation that sorts first. Empty if there is none.
    pub unit: Vec<u8>,
    /// Every run of that unit, from the first lead-in on.
    pub runs: Vec<Range<usize>>,
}

impl Burst {
    pub fn all(pulses: &[Pulse]) -> Vec<Self> {
        let mut offset = 0;
        let burst = |part: &[Pulse]| {
            offset += part.len() + 1;
            Self::new(part, offset - part.len() - 1)
        };
        pulses.split(|pulse| pulse.is_pause()).filter_map(burst).collect()
    }

    fn new(pulses: &[Pulse], offset: usize) -> Option<Self> {
        let (bits, lengths) = slice(pulses, two_lengths(pulses)?);
        let (mut unit, mut runs) = (Vec::new(), Vec::new());
        if let Some((first, period)) = first_lead_in(&bits) {
            unit = canonical(&bits[first.end - period..first.end]);
            let is_kin = |run: &Range<usize>| {
                run.start >= first.end && canonical(&bits[run.start..run.start + period]) == unit
            };
            runs.push(first.clone());
            runs.extend(repeats(&bits, period).filter(is_kin));
        }
        Some(Self { offset, lengths, bits, unit, runs })
    }

    /// The runs that are long enough to open a block, and that something follows.
    pub fn lead_ins(&self) -> impl Iterator<Item = usize> {
        (0..self.runs.len()).filter(|&index| {
            let run = &self.runs[index];
            let is_long = run.len() >= LONG_RUN.max(self.runs[0].len() / 3);
            (index == 0 || is_long) && run.end + SHORT_RUN < self.bits.len()
        })
    }

    /// Whether it begins without a proper lead-in.
    pub fn is_headless(&self) -> bool {
        self.runs.first().is_none_or(|run| run.start > 2 * SHORT_RUN || run.len() < LONG_RUN / 2)
    }

    /// Whether the lead-in is a tone of a length that the data does not use.
    pub fn has_tone(&self) -> bool {
        self.unit == [OTHER]
    }

    /// Whether a pulse of neither length lies well inside the data.
    pub fn has_strays(&self) -> bool {
        let start = self.runs.first().map_or(0, |run| run.end);
        let inside = start + STRAYS..self.bits.len().saturating_sub(STRAYS);
        !self.has_tone() && self.bits.get(inside).is_some_and(|bits| bits.contains(&OTHER))
    }

    /// The pulses that repeat nothing, give or take a few at each run's edge.
    pub fn novelty(&self) -> usize {
        let fresh = |period: usize| {
            let long_runs = repeats(&self.bits, period).filter(|run| run.len() >= 4 * SHORT_RUN);
            self.bits.len().saturating_sub(long_runs.map(|run| run.len()).sum())
        };
        // Whatever repeats every byte or two repeats every sixteen pulses.
        fresh(16).min(fresh(self.unit.len().max(1)))
    }
}

/// The two lengths, from the places where one gives way to the other. A lead-in tone of a third
/// length has no say in that.
fn two_lengths(pulses: &[Pulse]) -> Option<[f32; 2]> {
    let pairs =
        pulses.array_windows().map(|[a, b]| (a.cycles.min(b.cycles), a.cycles.max(b.cycles)));
    let (mut shorts, mut longs): (Vec<f32>, Vec<f32>) =
        pairs.filter(|(short, long)| *long > DIFFERENT * short).unzip();
    let middle = (shorts.len() >= LEAST_CHANGES).then_some(shorts.len() / 2)?;
    let median = |all: &mut [f32]| *all.select_nth_unstable_by(middle, f32::total_cmp).1;
    Some([median(&mut shorts), median(&mut longs)]).filter(|[short, _]| *short > TOO_SHORT)
}

/// Follows the speed as the loaders do. Gives the bits and the mean lengths.
fn slice(pulses: &[Pulse], lengths: [f32; 2]) -> (Vec<u8>, [f32; 2]) {
    let [short, long] = lengths;
    let (mut stretch, mut sums) = (1.0_f32, lengths.map(|length| (f64::from(length), 1.0)));
    let bit = |pulse: &Pulse| {
        let cycles = pulse.cycles / stretch;
        if cycles < SPLINTER * short || cycles > long + MERGED * short {
            return OTHER;
        }
        let bit = usize::from(cycles > (short + long) / 2.0);
        let error = cycles / lengths[bit] - 1.0;
        stretch = (stretch * (1.0 + SPEED_GAIN * error)).clamp(WOW[0], WOW[1]);
        sums[bit] = (sums[bit].0 + f64::from(pulse.cycles), sums[bit].1 + 1.0);
        bit as u8
    };
    let bits = pulses.iter().map(bit).collect();
    (bits, sums.map(|(sum, count)| (sum / count) as f32))
}

/// The stretches of `bits` that repeat every `period`, at least twice.
fn repeats(bits: &[u8], period: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    (period..=bits.len()).filter_map(move |end| {
        if bits.get(end) == Some(&bits[end - period]) {
            return None;
        }
        let run = std::mem::replace(&mut start, end - period + 1)..end;
        (run.len() >= SHORT_RUN.max(2 * period)).then_some(run)
    })
}

fn canonical(unit: &[u8]) -> Vec<u8> {
    let turned = |by: usize| [&unit[by..], &unit[..by]].concat();
    (0..unit.len()).map(turned).min().unwrap_or_default()
}

/// The first lead-in and its period.
fn first_lead_in(bits: &[u8]) -> Option<(Range<usize>, usize)> {
    let mut runs = Vec::new();
    for period in 1..=LONGEST_UNIT {
        let is_primitive = |run: &Range<usize>| {
            let two = &bits[run.start..run.start + 2 * period];
            (1..period).all(|shift| two[shift..shift + period] != two[..period])
        };
        let is_long = |run: &Range<usize>| {
            run.len() >= if run.start <= STRAYS { 4 * period } else { LONG_RUN / 2 }
        };
        runs.extend(
            repeats(bits, period).filter(is_long).filter(is_primitive).map(|r| (r, period)),
        );
    }
    let opening = bits.iter().take_while(|&bit| *bit == bits[0]).count();
    if opening >= BRIEFEST_RUN && runs.iter().all(|(run, _)| run.start > LONG_RUN) {
        return Some((0..opening, 1));
    }
    runs.sort_by_key(|(run, _)| run.start);
    let mut runs = runs.into_iter();
    let (mut best, mut period) = runs.next()?;
    let unit = |run: &Range<usize>, period| canonical(&bits[run.start..run.start + period]);
    for (run, own_period) in runs {
        let gap = run.start.saturating_sub(best.end);
        let resumes = gap <= 4 * STRAYS && unit(&run, own_period) == unit(&best, period);
        // What came before was the last block's trailer, or a first lead-in for the motor.
        let takes_over = gap <= STRAYS / 2
            && run.len() >= LONG_RUN
            && (own_period > 1 || best.len() < LONG_RUN / 2);
        if resumes && (own_period > 1 || gap < 8) {
            best.end = run.end;
        } else if takes_over {
            (best, period) = (run, own_period);
        }
    }
    Some((best, period))
}
