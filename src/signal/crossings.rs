//! The zero crossings of one frame of filtered audio.

use super::filter::Setting;
use super::schmitt::{self, FRAME, MARGIN, ROOM, STEPS};
use super::symmetry::Symmetry;
use crate::lanes::{folded, greater};

/// Steady noise has a mean level so many times its lower quartile.
const OVER_QUARTILE: f32 = 1.07;

/// The signal from one crossing to the next.
pub(super) struct HalfWave {
    pub start: f32,
    pub end: f32,
    pub is_high: bool,
    pub peak: f32,
}

#[derive(Clone)]
pub(super) struct Crossings {
    /// The filtered frame with its margins.
    pub wave: Vec<f32>,
    pub setting: Setting,
    /// Samples from the frame's start, rising and falling by turns. The first may be negative.
    edges: Box<[f32; ROOM]>,
    /// The mean size of the signal around each of them.
    edge_levels: Box<[f32; ROOM]>,
    count: usize,
    pub starts_high: bool,
    /// The mean size of the signal around each step of the frame.
    pub levels: [f32; STEPS],
    pub top_level: f32,
    pub symmetry: Symmetry,
}

impl Default for Crossings {
    fn default() -> Self {
        Self {
            wave: Vec::new(),
            setting: Setting::default(),
            edges: Box::new([0.0; ROOM]),
            edge_levels: Box::new([0.0; ROOM]),
            count: 0,
            starts_high: false,
            levels: [0.0; STEPS],
            top_level: 0.0,
            symmetry: Symmetry::default(),
        }
    }
}

impl Crossings {
    /// Cuts a frame, given with a margin on each side. `high` is the state before it, if known.
    pub fn find(&mut self, filtered: &[f32], high: Option<bool>) {
        let Some(filtered) = filtered.first_chunk() else { return };
        self.starts_high = high.unwrap_or(filtered[MARGIN - 1] > 0.0);
        let Self { levels, edges, edge_levels, .. } = self;
        self.count = schmitt::trigger(filtered, self.starts_high, levels, edges, edge_levels);
        self.top_level = folded(self.levels, greater);
        let padded = ..self.count + 9;
        self.edges[padded][self.count..].fill(1e6);
        self.edge_levels[padded][self.count..].fill(0.0);
        let symmetry =
            Symmetry::new(&self.edges[padded], self.count, &*self.edge_levels, self.top_level);
        self.symmetry = if self.starts_high { symmetry.inverted() } else { symmetry };
    }

    pub fn edges(&self) -> &[f32] {
        &self.edges[..self.count]
    }

    pub fn edge_levels(&self) -> &[f32] {
        &self.edge_levels[..self.count]
    }

    /// Each half wave that begins in the frame, with `offset` added to its times.
    pub fn half_waves(&self, offset: f32) -> impl Iterator<Item = HalfWave> {
        let after = &self.wave[MARGIN + FRAME..];
        let goes_on = after.iter().take_while(|&&sample| (sample > 0.0) == self.ends_high());
        let last_end = (FRAME + goes_on.count() - 1) as f32;
        self.edges().iter().enumerate().map(move |(index, &start)| {
            let end = self.edges[index + 1].min(last_end);
            let [from, to] = [start, end].map(|at| (at + MARGIN as f32) as usize + 1);
            let samples = self.wave.get(from..to).unwrap_or_default();
            HalfWave {
                start: start + offset,
                end: end + offset,
                is_high: self.starts_high == (index % 2 == 1),
                peak: samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs())),
            }
        })
    }

    /// The rises in the margin before the frame.
    pub fn rises_before(&self) -> impl Iterator<Item = f32> {
        let pairs = self.wave.array_windows().zip(-(MARGIN as i16)..0);
        let rises = pairs.filter(|([from, to], _)| *from <= 0.0 && *to > 0.0);
        rises.map(|([from, to], at)| f32::from(at) + from / (from - to))
    }

    /// Makes edges silent, by their time and their level.
    pub fn mute(&mut self, is_muted: impl Fn(f32, f32) -> bool) {
        for (&at, level) in self.edges[..self.count].iter().zip(&mut *self.edge_levels) {
            *level = if is_muted(at, *level) { 0.0 } else { *level };
        }
    }

    pub fn ends_high(&self) -> bool {
        self.starts_high ^ (self.count % 2 == 1)
    }

    pub fn mean_level(&self) -> f32 {
        self.levels.iter().sum::<f32>() / STEPS as f32
    }

    /// The level of steady noise, even if a recording takes up part of the frame.
    pub fn floor_level(&self) -> f32 {
        let mut levels = self.levels;
        OVER_QUARTILE * *levels.select_nth_unstable_by(STEPS / 4, f32::total_cmp).1
    }

    pub fn last_level(&self) -> f32 {
        self.levels[STEPS - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_lie_within_a_twentieth_of_a_sample() {
        let half_period = 2.7;
        let wave = |n: usize| {
            ((n as f32 - MARGIN as f32 - 0.4) * std::f32::consts::PI / half_period).sin()
        };
        let mut crossings = Crossings::default();
        crossings.find(&(0..FRAME + 2 * MARGIN).map(wave).collect::<Vec<_>>(), None);
        assert_eq!(crossings.edges().len(), 379);
        for (index, edge) in crossings.edges().iter().enumerate() {
            assert!(
                (edge - 0.4 - index as f32 * half_period).abs() < 0.05,
                "edge {index} at {edge}"
            );
        }
    }
}
