//! A sequence of pulses that may lie behind a waveform, and how sure each of them is.

use super::clock::Clock;

/// The earlier pulses that still sound in a pulse.
pub(super) const MEMORY: usize = 4;
/// Paths have met if their last so many pulses are the same, and end within so many samples.
const SHARED_PULSES: u32 = 2;
const MEETING: f32 = 0.8;
/// The bits that a pulse takes in a path's history.
pub(super) const CLASS_BITS: u32 = 3;

/// What a path carries from one pulse to the next.
#[derive(Clone, Copy)]
pub(super) struct Token {
    /// Its phase is counted from the sample at which the path ends.
    pub clock: Clock,
    /// Its last pulses in samples, latest first.
    pub recent: [f32; MEMORY],
    /// Its cost for each sample of late.
    pub noise: f32,
}

/// One pulse of a path.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub start: usize,
    pub end: usize,
    /// When it began, from `start`: by the path's clock, and by the waveform alone.
    pub began: f32,
    pub sighted: f32,
    /// One over the variance of the latter.
    pub weight: f32,
    /// An index into the model's lengths.
    pub class: usize,
    /// How much likelier this pulse is than any other here, in nats at the usual noise.
    pub margin: f32,
    /// Whether the next likeliest path has another number of pulses.
    pub may_slip: bool,
    pub token: Token,
}

/// The boundaries of a path, to a fraction of a sample.
pub(super) fn edges(steps: &[Step]) -> Vec<f32> {
    let last = steps.last().map(|step| step.end as f32 + step.token.clock.phase);
    steps.iter().map(|step| step.start as f32 + step.began).chain(last).collect()
}

/// The head of a path.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub step: Step,
    pub cost: f32,
    /// What its last pulse cost for each sample.
    pub latest: f32,
    /// The classes of its last pulses, latest lowest, and how many it has in all.
    pub history: u64,
    pub count: u32,
    /// The place of the pulse before in the trail.
    pub before: Option<u32>,
    /// How many pulses back the rival that gave the step's margin last differed.
    pub rival_age: u8,
}

impl Path {
    /// Its cost at sample `at`, if each sample costs `noise`.
    #[inline(always)]
    pub fn cost_at(&self, at: usize, noise: f32) -> f32 {
        self.cost + noise * (at as i32 - self.step.end as i32) as f32
    }

    #[inline(always)]
    pub fn meets(&self, other: &Self) -> bool {
        let apart = (self.step.end as i32 - other.step.end as i32) as f32;
        (self.history ^ other.history).trailing_zeros() >= SHARED_PULSES * CLASS_BITS
            && (apart + self.step.token.clock.phase - other.step.token.clock.phase).abs() < MEETING
    }

    /// Notes that `loser` has met this path, `margin` behind.
    #[inline(always)]
    pub fn outdo(&mut self, loser: &Self, margin: f32) {
        let differences = self.history ^ loser.history;
        let may_slip = self.count != loser.count;
        if margin < self.step.margin && (differences != 0 || may_slip) {
            (self.step.margin, self.step.may_slip) = (margin, may_slip);
            self.rival_age = (differences.trailing_zeros() / CLASS_BITS) as u8;
        }
    }
}

/// The pulses of the cheapest of `paths`, whose earlier heads are in `trail`. A sample costs `noise`.
pub(super) fn trace_back(paths: &[Path], trail: &[Path], noise: f32) -> Vec<Step> {
    let cost = |path: &Path| path.cost_at(0, noise);
    let Some(best) = paths.iter().min_by(|a, b| cost(a).total_cmp(&cost(b))) else {
        return Vec::new();
    };
    let lineage =
        |path| std::iter::successors(Some(path), |it: &&Path| Some(&trail[it.before? as usize]));
    // Latest first, without the start, which is no pulse.
    let pulses: Vec<&Path> = lineage(best).filter(|path| path.before.is_some()).collect();
    let mut steps: Vec<Step> =
        pulses.iter().map(|path| Step { margin: f32::MAX, may_slip: false, ..path.step }).collect();
    let mut doubt = |age: usize, margin: f32, may_slip: bool| {
        if let Some(step) = steps.get_mut(age).filter(|step| margin < step.margin) {
            (step.margin, step.may_slip) = (margin, may_slip);
        }
    };
    for (age, path) in pulses.iter().enumerate() {
        let age = (age + usize::from(path.rival_age)).min(pulses.len() - 1);
        doubt(age, path.step.margin, path.step.may_slip);
    }
    // A rival that has never met the best path casts its doubt on where they parted.
    for rival in paths {
        let parted = lineage(rival)
            .find_map(|path| pulses.binary_search_by(|own| path.before.cmp(&own.before)).ok());
        doubt(parted.unwrap_or(0), cost(rival) - cost(best), true);
    }
    steps.reverse();
    steps
}
