//! The wide search for a filter setting, for when the one in use reads nothing.

use super::allowance::Allowance;
use super::filter::{Filters, Setting};
use super::ranking::Trial;
use super::symmetry::Sound;
use super::trials::{Excerpt, shapes};
use crate::units::is_near;

/// It costs as much as some thirty frames.
const FRAMES_A_SEARCH: u32 = 40;
const SEARCHES_IN_A_ROW: u32 = 12;
/// Data reads well below this strict cost, and is upside down above this plain one.
const READS_WELL: f32 = 0.3;
const UPSIDE_DOWN: f32 = 2.5;
/// Above this cost, no small change will make data of a survey's best.
const HOPELESS: f32 = 0.4;
/// What is found must bring the cost, or the strict cost, down to this share.
const GAIN: (f32, f32) = (0.5, 0.3);
/// A tone is ragged from this spread on. A filter must bring it down to this share, of at most the
/// spread of noise.
const RAGGED: f32 = 0.01;
const STEADIER: f32 = 0.15;
const NOISE: f32 = 0.03;
/// Hiss is below this share of the tape's level, and stays within this ratio of its own.
const HISS: f32 = 0.1;
const SAME_HISS: f32 = 1.4;
/// A sound is the same while its spread and its level stay within these ratios.
const SAME_SOUND: (f32, f32) = (2.0, 1.6);
/// Frames for which the same sound is not searched again: at first, and doubling to at most.
const WAIT: (u32, u32) = (4, 256);

pub(super) struct Search {
    equalise: bool,
    allowance: Allowance,
    fruitless: Option<Fruitless>,
    /// The latest levels at which data was read, and at which a search found only hiss.
    pub tape_level: f32,
    hiss_level: f32,
}

/// A search that found nothing is not repeated until the sound changes or time has passed.
#[derive(Clone, Copy)]
struct Fruitless {
    spread: f32,
    level: f32,
    frames_left: u32,
    wait: u32,
}

impl Search {
    pub fn new(equalise: bool) -> Self {
        let allowance = Allowance::new(FRAMES_A_SEARCH, SEARCHES_IN_A_ROW);
        Self { equalise, allowance, fruitless: None, tape_level: 0.0, hiss_level: 0.0 }
    }

    /// What was found, or not, before a new recording says nothing of it.
    pub fn start_afresh(&mut self) {
        self.allowance.grant();
        (self.fruitless, self.hiss_level) = (None, 0.0);
    }

    /// Takes each frame's reading. Gives a far better setting, if one is needed and can be found.
    pub fn review(
        &mut self,
        excerpt: &Excerpt,
        filters: &mut Filters,
        now: Trial,
        level: f32,
    ) -> Option<Setting> {
        self.allowance.earn();
        let is_upside_down =
            now.symmetry.cost() > UPSIDE_DOWN && now.symmetry.inverted().shows_data();
        let reads_badly = !now.is_clean()
            && now.strict_cost() > READS_WELL
            && (is_upside_down || now.symmetry.is_uneven_throughout());
        if !reads_badly || !is_upside_down && self.is_known_to_be_fruitless(now, level) {
            return None;
        }
        if !self.allowance.spend() {
            return is_upside_down.then_some(now.setting.turned(180));
        }
        let trials =
            excerpt.survey(filters, now.setting, &shapes(now.setting.shape, self.equalise));
        let best = Trial::best_of(&trials)?;
        let data = (best.symmetry.cost() < HOPELESS)
            .then(|| excerpt.climb(filters, best, self.equalise))
            .filter(|&found| is_far_better(found, now));
        let found = data.or_else(|| trials.into_iter().find(|&trial| steadies_a_tone(trial, now)));
        if found.is_some() {
            self.fruitless = None;
        } else {
            self.note_fruitless(now, level);
        }
        if best.symmetry.cost() > HOPELESS && level < HISS * self.tape_level {
            self.hiss_level = level;
        }
        found.map(|trial| trial.setting)
    }

    fn is_known_to_be_fruitless(&mut self, now: Trial, level: f32) -> bool {
        let is_hiss = level < (SAME_HISS * self.hiss_level).min(HISS * self.tape_level);
        is_hiss
            || self.fruitless.as_mut().filter(|last| last.is_like(now, level)).is_some_and(|last| {
                last.frames_left = last.frames_left.saturating_sub(1);
                last.frames_left > 0
            })
    }

    fn note_fruitless(&mut self, now: Trial, level: f32) {
        let last = self.fruitless.filter(|last| last.is_like(now, level));
        let wait = last.map_or(WAIT.0, |last| (2 * last.wait).min(WAIT.1));
        let spread = now.symmetry.within();
        self.fruitless = Some(Fruitless { spread, level, frames_left: wait, wait });
    }
}

impl Fruitless {
    fn is_like(&self, now: Trial, level: f32) -> bool {
        is_near(self.spread, now.symmetry.within(), SAME_SOUND.0)
            && is_near(self.level, level, SAME_SOUND.1)
    }
}

fn is_far_better(found: Trial, now: Trial) -> bool {
    found.symmetry.sound() == Sound::Data
        && found.strict_cost() < READS_WELL
        && (found.symmetry.cost() < GAIN.0 * now.symmetry.cost()
            || found.strict_cost() < GAIN.1 * now.strict_cost())
}

/// A steady tone says nothing of phase or treble, but a filter that makes it ragged is wrong.
fn steadies_a_tone(trial: Trial, now: Trial) -> bool {
    trial.setting == now.setting.with(trial.setting.shape)
        && trial.setting.shape.tilt <= now.setting.shape.tilt.max(0)
        && now.symmetry.within() > RAGGED
        && trial.symmetry.within() < STEADIER * now.symmetry.within().min(NOISE)
}
