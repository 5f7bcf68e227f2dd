//! Keeps the filter set so that the pulses come out symmetrical: in small steps while it reads
//! well, and by a wide search when it does not.

use super::crossings::Crossings;
use super::filter::{Filters, Setting, Shape};
use super::fir::{Quantised, Taps};
use super::symmetry::Symmetry;
use super::trials::{Excerpt, MOVES, Trial, cheapest, is_better, neighbour, shapes};

/// A wide search costs as much as some thirty frames, so speech or music may not cause one at will.
const FRAMES_A_SEARCH: u32 = 40;
const MOST_SEARCHES_IN_A_ROW: u32 = 12;

#[derive(PartialEq)]
pub(super) enum Retune {
    /// The frames stand as they were cut.
    Keep,
    /// The setting has jumped, and the frames should be cut again.
    Redo,
}

pub(super) struct Tuner {
    pub filters: Filters,
    equalise: bool,
    setting: Setting,
    taps: Taps,
    quantised: Quantised,
    gain: f32,
    next_move: usize,
    frames_to_move: u32,
    search_credit: u32,
    fruitless: Option<Fruitless>,
    /// The latest levels at which data was read, and at which a search found only hiss.
    tape_level: f32,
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

impl Tuner {
    pub fn new(filters: Filters, equalise: bool) -> Self {
        let mut tuner = Self {
            filters,
            equalise,
            setting: Setting::default(),
            taps: Taps::default(),
            quantised: Quantised::default(),
            gain: 1.0,
            next_move: 0,
            frames_to_move: 0,
            search_credit: FRAMES_A_SEARCH * MOST_SEARCHES_IN_A_ROW,
            fruitless: None,
            tape_level: 0.0,
            hiss_level: 0.0,
        };
        tuner.set(Setting::default());
        tuner
    }

    pub fn setting(&self) -> Setting {
        self.setting
    }

    pub fn gain(&self) -> f32 {
        self.gain
    }

    fn set(&mut self, setting: Setting) {
        self.setting = setting;
        let taps = self.filters.taps(setting);
        (self.taps, self.gain) = (Taps::new(&taps), self.filters.gain(&taps));
    }

    /// Filters and cuts one frame, given with its margins.
    pub fn cut(&mut self, frame: &[f32], high: Option<bool>, crossings: &mut Crossings) {
        self.quantised.fill(frame);
        let mut wave = std::mem::take(&mut crossings.wave);
        self.taps.apply(&self.quantised, &mut wave);
        crossings.find(&wave, high);
        crossings.wave = wave;
    }

    /// Judges the two latest frames, which `excerpt` holds, and retunes if that would help.
    pub fn review(&mut self, excerpt: &Excerpt, held: &Crossings, newest: &Crossings) -> Retune {
        self.search_credit = (self.search_credit + 1).min(FRAMES_A_SEARCH * MOST_SEARCHES_IN_A_ROW);
        let symmetry = held.symmetry + newest.symmetry;
        // The end of a recording is lopsided whatever the filter.
        if symmetry.is_empty() || newest.last_level() < 0.3 * held.top_level.max(newest.top_level) {
            return Retune::Keep;
        }
        if symmetry.within() > 1e-3
            && symmetry.strict_cost() > 0.3
            && (symmetry.is_uneven_throughout()
                || symmetry.cost() > 2.5 && symmetry.inverted().shows_data())
            && let Some(better) = self.search(excerpt, symmetry, newest.top_level)
        {
            self.set(better);
            (self.fruitless, self.frames_to_move) = (None, 0);
            return Retune::Redo;
        }
        if symmetry.cost() < 0.6 && symmetry.shows_data() {
            self.tape_level = newest.top_level;
            if (1..=4).contains(&newest.symmetry.glitches())
                && let Some(calmer) = self.calmer(excerpt, symmetry)
            {
                self.set(calmer);
                self.frames_to_move = 40;
                return Retune::Redo;
            }
            // One gap or click outweighs all that a small change could gain.
            if symmetry.glitches() == 0 || symmetry.is_uneven_throughout() {
                self.nudge(excerpt, symmetry);
            }
        }
        Retune::Keep
    }

    fn search(&mut self, excerpt: &Excerpt, now: Symmetry, level: f32) -> Option<Setting> {
        let upside_down = now.cost() > 2.5;
        // A gap between recordings is not searched again once its hiss is known.
        if !upside_down && level < (1.4 * self.hiss_level).min(0.1 * self.tape_level) {
            return None;
        }
        let mut wait = 4;
        if let Some(last) = self.fruitless.as_mut().filter(|_| !upside_down) {
            let near = |a: f32, b: f32, factor: f32| a < factor * b && b < factor * a;
            if near(last.spread, now.within(), 2.0) && near(last.level, level, 1.6) {
                last.frames_left = last.frames_left.saturating_sub(1);
                if last.frames_left > 0 {
                    return None;
                }
                wait = (2 * last.wait).min(256);
            }
        }
        let Some(credit) = self.search_credit.checked_sub(FRAMES_A_SEARCH) else {
            return upside_down.then_some(self.setting.turned(180));
        };
        self.search_credit = credit;
        self.fruitless = Some(Fruitless { spread: now.within(), level, frames_left: wait, wait });

        let shapes = shapes(self.setting.shape, self.equalise);
        let trials = excerpt.survey(&mut self.filters, self.setting, &shapes);
        let best = cheapest(&trials)?;
        if best.1.cost() > 0.4 && level < 0.1 * self.tape_level {
            self.hiss_level = level;
        }
        if best.1.cost() < 0.4 {
            let (setting, symmetry) = excerpt.climb(&mut self.filters, best, self.equalise);
            if symmetry.shows_data()
                && symmetry.strict_cost() < 0.3
                && (symmetry.cost() < 0.5 * now.cost()
                    || symmetry.strict_cost() < 0.3 * now.strict_cost())
            {
                return Some(setting);
            }
        }
        // A steady tone says nothing of phase, but a filter that makes it ragged is wrong.
        let steadier = |(setting, symmetry): &Trial| {
            *setting == self.setting.with(setting.shape)
                && setting.shape.tilt <= self.setting.shape.tilt.max(0)
                && now.within() > 0.01
                && symmetry.within() < 0.15 * now.within().min(0.03)
        };
        trials.into_iter().find(steadier).map(|(setting, _)| setting)
    }

    /// Treble sharpens the edges, but can make a ripple cross zero. That is too rare to show in the
    /// spread, so each time it happens, less treble is tried on the same frames.
    fn calmer(&mut self, excerpt: &Excerpt, now: Symmetry) -> Option<Setting> {
        let old = Some(self.setting.shape).filter(|shape| shape.oddness() > 0)?;
        self.search_credit = self
            .search_credit
            .checked_sub(FRAMES_A_SEARCH / 8)
            .filter(|&left| left > 2 * FRAMES_A_SEARCH)?;
        let shapes = [
            Shape { tilt: old.tilt.min(0), ..Setting::default().shape },
            Shape { tilt: old.tilt - 1, ..old },
            Shape { cutoff: old.cutoff - 1, ..old },
        ];
        let shapes = shapes.into_iter().filter(|shape| shape.oddness() < old.oddness());
        let mut trials =
            shapes.map(|shape| excerpt.trial(&mut self.filters, self.setting.with(shape)));
        trials
            .find(|(_, new)| new.glitches() == 0 && new.cost() < 1.5 * now.cost())
            .map(|trial| trial.0)
    }

    /// An odd shape can read a good tape well and still be fragile at its gaps, with no way back
    /// in small steps. So the usual shape gets a try at every phase.
    fn plainer(&mut self, excerpt: &Excerpt, now: Symmetry) -> Option<Setting> {
        if self.setting.shape.oddness() < 2 || !now.is_clean() {
            return None;
        }
        let trials = excerpt.survey(&mut self.filters, self.setting, &[Setting::default().shape]);
        let (setting, symmetry) = cheapest(&trials)?;
        (symmetry.is_clean() && symmetry.improves_on(now, 2.0)).then_some(setting)
    }

    /// Tries one small change, more often the worse the signal is.
    fn nudge(&mut self, excerpt: &Excerpt, now: Symmetry) {
        self.frames_to_move = self.frames_to_move.saturating_sub(1);
        if self.frames_to_move > 0 {
            return;
        }
        if let Some(plain) = self.plainer(excerpt, now) {
            return self.set(plain);
        }
        if let Some(next) = neighbour(self.setting, self.next_move, self.equalise) {
            if is_better(excerpt.trial(&mut self.filters, next), (self.setting, now)) {
                return self.set(next);
            }
            self.frames_to_move =
                if now.is_clean() { 80 } else { (0.6 / now.cost()).max(2.0) as u32 };
        }
        self.next_move = (self.next_move + 1) % MOVES;
    }
}
