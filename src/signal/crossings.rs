//! The zero crossings of one frame of filtered audio.

use multiversion::multiversion;
use multiversion::target::match_target;

use super::filter::Setting;
use super::symmetry::Symmetry;

/// Samples in a frame: about a twentieth of a second.
pub(crate) const FRAME: usize = 1024;
/// Samples on each side of a frame that its level depends on; also the step of the level.
pub(crate) const MARGIN: usize = 32;
pub(super) const STEPS: usize = FRAME / MARGIN;
/// A crossing counts once the signal has gone this far past zero, as a share of its mean size.
const HYSTERESIS: f32 = 0.22;
/// Rounding errors in digital silence stay below this.
const SILENT: f32 = 2e-6;
/// Steady noise has a mean level so many times its lower quartile.
const OVER_QUARTILE: f32 = 1.07;
/// Room past the last edge, so that loops can go on in whole runs.
const SPARE: usize = 16;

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
    edges: Vec<f32>,
    /// The mean size of the signal around each of them.
    edge_levels: Vec<f32>,
    /// The samples on both sides of each.
    sides: Vec<[f32; 2]>,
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
            edges: vec![0.0; FRAME + SPARE],
            edge_levels: vec![0.0; FRAME + SPARE],
            sides: vec![[0.0; 2]; FRAME],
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
        find_edges(filtered, self);
        self.top_level =
            self.levels.iter().fold(0.0, |top, &level| if level > top { level } else { top });
        let padded = ..self.count + 9;
        self.edges[padded][self.count..].fill(1e6);
        self.edge_levels[padded][self.count..].fill(0.0);
        let symmetry =
            Symmetry::new(&self.edges[padded], self.count, &self.edge_levels, self.top_level);
        self.symmetry = if self.starts_high { symmetry.inverted() } else { symmetry };
    }

    pub fn edges(&self) -> &[f32] {
        &self.edges[..self.count]
    }

    pub fn edge_levels(&self) -> &[f32] {
        &self.edge_levels[..self.count]
    }

    /// Each half wave that begins in the frame, with `offset` added to its times. The last is cut
    /// off at the frame's end.
    pub fn half_waves(&self, offset: f32) -> impl Iterator<Item = HalfWave> {
        self.edges().iter().enumerate().map(move |(index, &start)| {
            let end = self.edges[index + 1].min(FRAME as f32);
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
        for (&at, level) in self.edges[..self.count].iter().zip(&mut self.edge_levels) {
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

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn find_edges(filtered: &[f32; FRAME + 2 * MARGIN], found: &mut Crossings) {
    let steps = filtered.as_chunks::<MARGIN>().0;
    let mut sizes = [0.0; STEPS + 2];
    for (size, step) in sizes.iter_mut().zip(steps) {
        let mut lanes = [0.0; 8];
        for eight in step.as_chunks::<8>().0 {
            for lane in 0..8 {
                lanes[lane] += eight[lane].abs();
            }
        }
        let [a, b, c, d] = [0, 1, 2, 3].map(|lane| lanes[lane] + lanes[lane + 4]);
        *size = (a + c) + (b + d);
    }
    let (mut high, mut count, mut triggers) = (found.starts_high, 0, [0_u16; FRAME + SPARE]);
    for (index, step) in steps[1..=STEPS].iter().enumerate() {
        let level =
            (sizes[index] + sizes[index + 1] + sizes[index + 2]) * (1.0 / (3 * MARGIN) as f32);
        found.levels[index] = level;
        let threshold = (level * HYSTERESIS).max(SILENT);
        let [above, below] = match_target! {
            "x86_64+avx2" => beyond_avx2(step, threshold),
            _ => beyond_portable(step, threshold),
        };

        // A trigger with hysteresis is an adder: `above` makes a carry, which runs until `below`.
        let carries =
            (u64::from(above) + u64::from(!below) + u64::from(high)) ^ u64::from(above ^ !below);
        let mut flips = (carries ^ (carries >> 1)) as u32;
        let (mut written, first) = (count, ((index + 1) * MARGIN) as u16);
        (count, high) = (count + flips.count_ones() as usize, carries >> MARGIN == 1);
        // Writing too many costs less than a loop whose end cannot be predicted.
        while written < count {
            for trigger in &mut triggers[written..][..10] {
                *trigger = first + flips.trailing_zeros() as u16;
                flips &= flips.wrapping_sub(1);
            }
            found.edge_levels[written..][..10].fill(level);
            written += 10;
        }
    }
    found.count = count;

    for (sides, place) in found.sides.iter_mut().zip(&mut triggers[..count]) {
        let trigger = usize::from(*place).clamp(MARGIN, MARGIN + FRAME);
        let is_past = |at: usize| (filtered[at].to_bits() ^ filtered[trigger].to_bits()) >> 31 == 0;
        // Mostly the crossing is at most one sample back, which needs no branch to find.
        let mut before = trigger - 1 - usize::from(is_past(trigger - 1));
        if is_past(before) {
            before = (0..before).rfind(|&at| !is_past(at)).unwrap_or(0);
        }
        (*place, *sides) = (before as u16, [filtered[before], filtered[before + 1]]);
    }
    // In a loop of their own, the divisions are done eight at a time.
    for ((edge, &before), sides) in found.edges.iter_mut().zip(&triggers[..count]).zip(&found.sides)
    {
        let (from, to) = (sides[0].abs(), sides[1].abs());
        *edge = f32::from(before) - MARGIN as f32 + from / (from + to + f32::MIN_POSITIVE);
    }
}

/// A bit for each sample above `threshold`, and one for each below its negative.
#[inline(always)]
fn beyond_portable(step: &[f32; MARGIN], threshold: f32) -> [u32; 2] {
    [1.0, -1.0].map(|sign| {
        let flags = step.map(|sample| u8::from(sign * sample > threshold));
        // The product gathers the low bit of each of eight bytes into its top byte.
        let gather =
            |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080);
        flags.as_chunks().0.iter().rfold(0, |mask, eight| mask << 8 | (gather(eight) >> 56) as u32)
    })
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn beyond_avx2(step: &[f32; MARGIN], threshold: f32) -> [u32; 2] {
    use std::arch::x86_64::{_CMP_LT_OQ, _mm256_cmp_ps, _mm256_movemask_ps, _mm256_set1_ps};

    let (top, bottom) = (_mm256_set1_ps(threshold), _mm256_set1_ps(-threshold));
    let mut masks = [0; 2];
    for (index, &eight) in step.as_chunks::<8>().0.iter().enumerate() {
        let eight = bytemuck::cast(eight);
        masks[0] |=
            (_mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(top, eight)) as u32) << (8 * index);
        masks[1] |=
            (_mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(eight, bottom)) as u32) << (8 * index);
    }
    masks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[multiversion(targets("x86_64+avx2"))]
    fn beyond(step: &[f32; MARGIN], threshold: f32) -> [u32; 2] {
        match_target! {
            "x86_64+avx2" => beyond_avx2(step, threshold),
            _ => beyond_portable(step, threshold),
        }
    }

    #[test]
    fn the_portable_path_gives_the_same_bits() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let step = [0; MARGIN].map(|_| f32::from(random.i8(-4..=4)));
            assert_eq!(beyond(&step, 2.0), beyond_portable(&step, 2.0));
        }
    }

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
