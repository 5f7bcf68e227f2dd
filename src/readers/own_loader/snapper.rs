//! Takes wow and jitter out of pulses of any format, since a loader knows only a fixed threshold.
//!
//! It keeps an alphabet of the lengths in use, and moves each pulse onto the one that it fits. A
//! pulse that fits none begins a new alphabet if more like it follow, and is otherwise left alone.

use crate::readers::alphabet::{APART, clusters};
use crate::units::{Pulse, Timed, is_near};

/// The pulses from which a new alphabet is learned.
pub(super) const LOOK_AHEAD: usize = 160;
/// So many of them must be within this ratio of a pulse that does not fit.
const COMPANY: usize = 6;
const ALIKE: f32 = 1.07;
/// The shares of a pulse's error that go into the speed, into its own length, and into the jitter.
const SPEED_GAIN: f32 = 0.08;
const LENGTH_GAIN: f32 = 0.004;
const JITTER_GAIN: f32 = 0.01;
/// The share of the speed error that is forgotten at each pulse, which ties it to the boot file's.
const LEAK: f32 = 0.0002;
/// A pulse fits within so many jitters of a length, and always within this share of it.
const JITTERS: f32 = 4.0;
const LEAST_TOLERANCE: f32 = 0.08;
/// The jitter in cycles before any is measured: a worn tape's.
const FIRST_JITTER: f32 = 12.0;
/// A lone pulse is still moved if it lies within this share of the gap to the next length.
const LONE_REACH: f32 = 0.4;
/// A length goes when it has not been heard for so many pulses, and two others have.
const DISUSED: u32 = 400;
/// A pulse under this share of the shortest is a splinter, and one that much over the longest is two.
const SANE: f32 = 0.61;
/// With one length only, the next is taken to be so many times as long.
const USUAL_RATIO: f32 = 1.7;

/// A pulse, and what it was taken for.
#[derive(Clone, Copy, Default)]
pub(super) struct Heard {
    /// When it began.
    pub at: f64,
    pub pulse: Pulse,
    /// The nearest length as it plays, and the one that it could be mistaken for.
    pub lengths: [f32; 2],
    /// It is too short or too long to be any one of them.
    pub is_wild: bool,
}

impl Heard {
    /// By how much it is too long, as a share of the gap between the lengths.
    pub fn error(&self) -> f32 {
        (self.pulse.cycles - self.lengths[0]) / (self.lengths[0] - self.lengths[1]).abs().max(1.0)
    }
}

#[derive(Clone, Copy)]
struct Length {
    cycles: f32,
    last_heard: u32,
}

#[derive(Clone)]
pub(super) struct Snapper {
    /// Shortest first, at the tape's mean speed.
    lengths: Vec<Length>,
    /// How much longer than that they play just now.
    stretch: f32,
    variance: f32,
    count: u32,
}

impl Snapper {
    pub fn new() -> Self {
        Self { lengths: Vec::new(), stretch: 1.0, variance: FIRST_JITTER.powi(2), count: 0 }
    }

    /// Takes the first of `pulses`, and gives its cycles at the tape's mean speed.
    pub fn snap(&mut self, pulses: &[Timed]) -> (f32, Heard) {
        let Timed { at, pulse } = pulses[0];
        let mut heard = Heard { at, pulse, lengths: [pulse.cycles; 2], is_wild: true };
        if pulse.is_pause() {
            return (pulse.cycles, heard);
        }
        self.count += 1;
        let cycles = pulse.cycles / self.stretch;
        let mut fit = self.fit(cycles);
        if fit.is_none() {
            self.learn(cycles, &pulses[..pulses.len().min(LOOK_AHEAD)]);
            fit = self.fit(cycles);
        }
        let Some(index) = fit.or_else(|| self.nearest(cycles)) else { return (cycles, heard) };
        let (own, other) = (self.lengths[index].cycles, self.neighbour(index, cycles));
        let (shortest, longest) = (self.lengths[0], self.lengths[self.lengths.len() - 1]);
        let longest = longest.cycles.max(other) + SANE * shortest.cycles;
        heard.lengths = [own, other].map(|length| length * self.stretch);
        heard.is_wild = !(SANE * shortest.cycles..longest).contains(&cycles);
        if fit.is_some() {
            self.follow(index, cycles - own);
        }
        let is_moved = fit.is_some()
            || self.lengths.len() > 1 && (cycles - own).abs() < LONE_REACH * (own - other).abs();
        (if is_moved { own } else { cycles }, heard)
    }

    fn nearest(&self, cycles: f32) -> Option<usize> {
        let is_past = |[a, b]: &&[Length; 2]| cycles > a.cycles.midpoint(b.cycles);
        (!self.lengths.is_empty()).then(|| self.lengths.array_windows().filter(is_past).count())
    }

    fn fit(&self, cycles: f32) -> Option<usize> {
        self.nearest(cycles).filter(|&index| {
            let length = self.lengths[index].cycles;
            let allowed =
                (JITTERS * JITTERS * self.variance).max((LEAST_TOLERANCE * length).powi(2));
            (cycles - length).powi(2) <= allowed
        })
    }

    fn neighbour(&self, index: usize, cycles: f32) -> f32 {
        let own = self.lengths[index].cycles;
        let [below, above] = [index.wrapping_sub(1), index + 1].map(|at| self.lengths.get(at));
        let next = if cycles < own { below.or(above) } else { above.or(below) };
        next.map_or(USUAL_RATIO * own, |length| length.cycles)
    }

    fn follow(&mut self, index: usize, error: f32) {
        let length = &mut self.lengths[index];
        self.stretch *= 1.0 + SPEED_GAIN * error / length.cycles;
        self.stretch += LEAK * (1.0 - self.stretch);
        self.variance += JITTER_GAIN * (error * error - self.variance);
        *length = Length { cycles: length.cycles + LENGTH_GAIN * error, last_heard: self.count };
        if self.lengths.len() > 2 {
            let now = self.count;
            let is_in_use = |length: &Length| now - length.last_heard < DISUSED;
            if self.lengths.iter().filter(|length| is_in_use(length)).count() > 1 {
                self.lengths.retain(is_in_use);
            }
        }
    }

    #[cold]
    fn learn(&mut self, misfit: f32, ahead: &[Timed]) {
        let signal = ahead.iter().map(|it| it.pulse).take_while(|pulse| !pulse.is_pause());
        let ahead: Vec<f32> = signal.map(|pulse| pulse.cycles / self.stretch).collect();
        let is_company = |&&it: &&f32| is_near(it, misfit, ALIKE) && self.fit(it).is_none();
        if ahead.iter().filter(is_company).count() < COMPANY {
            return;
        }
        let mean_near = |middle: f32| {
            let near = ahead.iter().filter(|&&it| is_near(it, middle, ALIKE * ALIKE));
            let (sum, count) = near.fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
            sum / count
        };
        let new: Vec<f32> = clusters(ahead.clone()).into_iter().map(mean_near).collect();
        // A tone shows only one length of its alphabet, so the others stay.
        let stays =
            |old: &Length| new.len() < 2 && !new.iter().any(|&it| is_near(it, old.cycles, APART));
        self.lengths.retain(stays);
        self.lengths.extend(new.iter().map(|&cycles| Length { cycles, last_heard: self.count }));
        self.lengths.sort_by(|a, b| a.cycles.total_cmp(&b.cycles));
    }
}
