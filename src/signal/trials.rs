//! Tries filter settings on a piece of audio.

use std::cell::OnceCell;

use super::crossings::Crossings;
use super::filter::{Filters, Setting, Shape};
use super::fir::{Quantised, Taps};
use super::ranking::Trial;
use super::schmitt::{FRAME, MARGIN};
use super::symmetry::Symmetry;

/// The small changes that can be made to a setting.
pub(super) const MOVES: usize = 7;
/// Rounds of them that get from a survey's coarse steps to the best setting.
const ROUNDS: usize = 3;
/// Degrees between the phases that a survey tries.
const SURVEY_STEP: usize = 30;

/// Whole frames of audio, with the margins that filtering and cutting them need.
pub(crate) struct Excerpt<'a> {
    samples: &'a [f32],
    /// Made when first needed, which for most frames is never.
    quantised: OnceCell<Quantised>,
    frames: usize,
}

impl<'a> Excerpt<'a> {
    pub fn new(samples: &'a [f32], frames: usize) -> Self {
        Self { samples, quantised: OnceCell::new(), frames }
    }

    fn filtered(&self, filters: &mut Filters, setting: Setting) -> Vec<f32> {
        let mut filtered = Vec::new();
        let samples = self.quantised.get_or_init(|| Quantised::new(self.samples));
        Taps::new(&filters.taps(setting)).apply(samples, &mut filtered);
        filtered
    }

    fn judge(&self, filtered: &[f32]) -> Symmetry {
        let mut crossings = Crossings::default();
        (0..self.frames).fold(Symmetry::default(), |sum, frame| {
            crossings.find(&filtered[frame * FRAME..][..FRAME + 2 * MARGIN], None);
            sum + crossings.symmetry
        })
    }

    pub(super) fn trial(&self, filters: &mut Filters, setting: Setting) -> Trial {
        Trial { setting, symmetry: self.judge(&self.filtered(filters, setting)) }
    }

    /// Every phase of every shape.
    pub(super) fn survey(
        &self,
        filters: &mut Filters,
        from: Setting,
        shapes: &[Shape],
    ) -> Vec<Trial> {
        let mut trials = Vec::new();
        for &shape in shapes {
            let setting = from.with(shape);
            let [ahead, aside] = [0, 90].map(|turn| self.filtered(filters, setting.turned(turn)));
            for turn in (0..180).step_by(SURVEY_STEP) {
                let (sin, cos) = f32::from(turn).to_radians().sin_cos();
                let mix: Vec<f32> =
                    ahead.iter().zip(&aside).map(|(a, b)| cos * a + sin * b).collect();
                let symmetry = self.judge(&mix);
                trials.push(Trial { setting: setting.turned(turn), symmetry });
                let (setting, symmetry) = (setting.turned(turn + 180), symmetry.inverted());
                trials.push(Trial { setting, symmetry });
            }
        }
        trials
    }

    /// Makes small changes for as long as they help.
    pub(super) fn climb(&self, filters: &mut Filters, mut best: Trial, equalise: bool) -> Trial {
        let mut misses = 0;
        for step in 0..ROUNDS * MOVES {
            let (from, next) = (best.setting, neighbour(best.setting, step, equalise));
            best = best.or_better(next.map(|next| self.trial(filters, next)));
            misses = if best.setting == from { misses + 1 } else { 0 };
            if misses == MOVES {
                break;
            }
        }
        best
    }

    /// Where the pulses begin under `setting`, in samples from the first frame's start.
    pub fn rising_edges(&self, filters: &mut Filters, setting: Setting) -> Vec<f32> {
        let filtered = self.filtered(filters, setting);
        let (mut crossings, mut rising) = (Crossings::default(), Vec::new());
        for frame in 0..self.frames {
            let high = (frame > 0).then(|| crossings.ends_high());
            crossings.find(&filtered[frame * FRAME..][..FRAME + 2 * MARGIN], high);
            let edges =
                crossings.edges().iter().skip(usize::from(crossings.starts_high)).step_by(2);
            rising.extend(edges.map(|edge| edge + (frame * FRAME) as f32));
        }
        rising
    }

    /// The setting that reads this excerpt best, with no prior idea of it.
    pub fn best_setting(&self, filters: &mut Filters) -> (Setting, Symmetry) {
        let from = Setting::default();
        let trials = self.survey(filters, from, &shapes(from.shape, true));
        let unread = Trial { setting: from, symmetry: Symmetry::default() };
        let best = self.climb(filters, Trial::best_of(&trials).unwrap_or(unread), true);
        (best.setting, best.symmetry)
    }
}

/// The shapes that a wide search starts from: the usual, and those for hiss, thin bass, a tilted
/// head, a badly tilted one and a slow deck.
pub(super) fn shapes(current: Shape, equalise: bool) -> Vec<Shape> {
    let mut shapes = vec![current];
    if equalise {
        let spread = [(0, 3), (0, 1), (-2, 3), (2, 2), (4, 1)];
        let others = spread.map(|(tilt, cutoff)| Shape { tilt, cutoff, hum_cut: true });
        let open = Shape { tilt: -1, cutoff: 3, hum_cut: false };
        shapes.extend(others.into_iter().chain([open]).filter(|&shape| shape != current));
    }
    shapes
}

pub(super) fn neighbour(setting: Setting, step: usize, equalise: bool) -> Option<Setting> {
    let old = setting.shape;
    let shape = match step % MOVES {
        0 => return Some(setting.turned(10)),
        1 => return Some(setting.turned(-10)),
        2 => Shape { tilt: old.tilt + 1, ..old },
        3 => Shape { tilt: old.tilt - 1, ..old },
        4 => Shape { cutoff: old.cutoff + 1, ..old },
        5 => Shape { cutoff: old.cutoff - 1, ..old },
        _ => Shape { hum_cut: !old.hum_cut, ..old },
    };
    (equalise && shape.is_valid()).then_some(setting.with(shape))
}
