//! What a stretch should sound like: its pulse lengths, and the waveform that any run of them makes.

use wide::f32x8;

use super::channel::Channel;
use super::clock::{STRETCH, Unsteadiness};
use crate::lanes::{LANES, lanes};

/// An edge is placed to one part in so many of a sample.
const PHASES: usize = 8;

#[derive(Clone)]
pub(super) struct Model {
    /// In samples, shortest first.
    pub lengths: Vec<f32>,
    pub channel: Channel,
    pub unsteadiness: Unsteadiness,
    /// The samples that one pulse can cover, in whole lanes.
    pub longest: usize,
    /// What a rising edge adds to the whitened waveform, and the slope of that. Each has a row for
    /// every phase: the time before the edge, its response, and then the level that this settles at.
    steps: Vec<f32>,
    slopes: Vec<f32>,
    row: usize,
    /// The waveform where the square wave has long been low.
    pub low: f32,
}

/// A place in the model's tables.
#[derive(Clone, Copy)]
pub(super) struct Edge(usize);

impl Edge {
    pub const ANY: Self = Self(0);
}

impl Model {
    pub fn new(lengths: Vec<f32>, channel: Channel) -> Self {
        let (shortest, longest) = (lengths[0], lengths[lengths.len() - 1]);
        let longest = ((longest * STRETCH.1 + shortest) as usize + 2).next_multiple_of(LANES);
        let mut rise = vec![0.0; longest + 2];
        let mut level = 0.0;
        for tap in channel.response.iter().copied().chain(std::iter::repeat_n(0.0, longest + 3)) {
            level += 2.0 * tap;
            rise.push(level);
        }
        let (mut steps, mut slopes) = (Vec::new(), Vec::new());
        for phase in 0..PHASES {
            let late = phase as f32 / PHASES as f32;
            let row: Vec<f32> = rise.array_windows().map(|[a, b]| b + late * (a - b)).collect();
            steps.extend(row.array_windows().map(|[_, now, _]| now));
            slopes.extend(row.array_windows().map(|[before, _, after]| (after - before) / 2.0));
        }
        Self {
            unsteadiness: Unsteadiness::loose(shortest),
            row: steps.len() / PHASES,
            low: -level / 2.0,
            lengths,
            channel,
            longest,
            steps,
            slopes,
        }
    }

    #[inline]
    pub fn shortest(&self) -> f32 {
        self.lengths[0]
    }

    /// An edge that comes so many samples after the first of those in hand, or before it.
    #[inline(always)]
    pub fn edge(&self, at: f32) -> Edge {
        let settled = self.row - self.longest;
        let earliest = self.longest as f32 - settled as f32;
        let place = ((at - earliest).max(0.0) * PHASES as f32 + 0.5) as u32 as usize;
        Edge(place % PHASES * self.row + settled.saturating_sub(place / PHASES))
    }

    /// What `edge` adds to the samples from `first` on, if it rises.
    #[inline(always)]
    pub fn rise(&self, edge: Edge, first: usize) -> f32x8 {
        lanes(&self.steps, edge.0 + first)
    }

    /// The slope of that.
    #[inline(always)]
    pub fn slope(&self, edge: Edge, first: usize) -> f32x8 {
        lanes(&self.slopes, edge.0 + first)
    }
}
