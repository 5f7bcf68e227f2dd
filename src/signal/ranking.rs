//! The one measure by which filter settings are compared.

use super::filter::Setting;
use super::symmetry::{NEGLIGIBLE, Symmetry};

/// No filter would read more surely than one with this spread, so all that reach it are equal.
const CLEAN: f32 = 0.6 * NEGLIGIBLE;
/// What each step away from the usual shape costs. An odd shape can read well and still be fragile:
/// too much treble splits a long pulse into short ones that look just as tidy.
const ODD_STEP: f32 = 1.1;
/// What each false or missing crossing costs, up to so many. They are too rare to show in the spread.
const GLITCH: f32 = 0.4;
const MOST_GLITCHES: u32 = 4;
/// The spread between the lengths of ordinary data. A filter earns nothing by stretching it further.
const USUAL_CONTRAST: f32 = 0.02;
/// A setting must rank below this share of the one in use, so that the two do not take turns.
const CLEARLY: f32 = 0.95;
/// Below this cost the pulses are surely right, and a better setting has as many, give or take the
/// ends of the frames.
const SURE: f32 = 0.12;
const EDGES_AT_THE_ENDS: usize = 4;

/// A setting, and how an excerpt reads with it.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub setting: Setting,
    pub symmetry: Symmetry,
}

impl Trial {
    /// Lower is better: the error within pulses over the contrast between them.
    fn rank(self, most_contrast: f32) -> f32 {
        let Self { setting, symmetry } = self;
        let error = symmetry.within().max(CLEAN) + NEGLIGIBLE;
        let contrast = symmetry.across().min(most_contrast) + NEGLIGIBLE;
        let glitches = symmetry.glitches().min(MOST_GLITCHES) as f32;
        error / contrast * ODD_STEP.powi(setting.shape.oddness().into()) * (1.0 + GLITCH * glitches)
    }

    /// The best of `trials`, with no reading to go by.
    pub fn best_of(trials: &[Self]) -> Option<Self> {
        trials
            .iter()
            .copied()
            .min_by(|a, b| a.rank(USUAL_CONTRAST).total_cmp(&b.rank(USUAL_CONTRAST)))
    }

    /// This, or the best of `rivals` if that reads the same pulses clearly better.
    #[must_use]
    pub fn or_better(self, rivals: impl IntoIterator<Item = Self>) -> Self {
        let own = self.symmetry;
        let rank = |trial: &Self| trial.rank(own.across().min(USUAL_CONTRAST));
        let is_faithful = |rival: &Self| {
            own.cost() > SURE || own.edges().abs_diff(rival.symmetry.edges()) < EDGES_AT_THE_ENDS
        };
        let best =
            rivals.into_iter().filter(is_faithful).min_by(|a, b| rank(a).total_cmp(&rank(b)));
        best.filter(|best| rank(best) < CLEARLY * rank(&self)).unwrap_or(self)
    }

    pub fn is_clean(self) -> bool {
        self.symmetry.within() < CLEAN
    }

    /// The cost without the credit that a filter could earn by stretching lengths apart.
    pub fn strict_cost(self) -> f32 {
        self.symmetry.error() / (self.symmetry.across().min(USUAL_CONTRAST) + NEGLIGIBLE)
    }
}
