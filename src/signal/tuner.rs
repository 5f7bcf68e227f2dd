//! Keeps the filter set so that the pulses come out symmetrical: in small steps while it reads
//! well, and by a wide search when it does not.

use std::cell::OnceCell;

use super::crossings::{Crossings, FRAME, MARGIN};
use super::filter::{Filters, Setting, Shape};
use super::fir::{Quantised, Taps};
use super::symmetry::Symmetry;

/// A wide search costs as much as some thirty frames, so speech or music may not cause one at will.
const FRAMES_A_SEARCH: u32 = 40;
const MOST_SEARCHES_IN_A_ROW: u32 = 12;
const MOVES: usize = 7;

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

    fn trial(&self, filters: &mut Filters, setting: Setting) -> (Setting, Symmetry) {
        (setting, self.judge(&self.filtered(filters, setting)))
    }

    /// Every phase of every shape.
    fn survey(&self, filters: &mut Filters, from: Setting, shapes: &[Shape]) -> Vec<Trial> {
        let mut trials = Vec::new();
        for &shape in shapes {
            let setting = from.with(shape);
            let [ahead, aside] = [0, 90].map(|turn| self.filtered(filters, setting.turned(turn)));
            for turn in (0..180).step_by(30) {
                let (sin, cos) = f32::from(turn).to_radians().sin_cos();
                let mix: Vec<f32> =
                    ahead.iter().zip(&aside).map(|(a, b)| cos * a + sin * b).collect();
                let symmetry = self.judge(&mix);
                trials.push((setting.turned(turn), symmetry));
                trials.push((setting.turned(turn + 180), symmetry.inverted()));
            }
        }
        trials
    }

    fn climb(&self, filters: &mut Filters, mut best: Trial, equalise: bool) -> Trial {
        for step in 0..3 * MOVES {
            if let Some(next) = neighbour(best.0, step, equalise) {
                let trial = self.trial(filters, next);
                if is_better(trial, best) {
                    best = trial;
                }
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
        let best = cheapest(&trials).unwrap_or((from, Symmetry::default()));
        self.climb(filters, best, true)
    }
}

type Trial = (Setting, Symmetry);

fn cheapest(trials: &[Trial]) -> Option<Trial> {
    // Too much treble can split long pulses into short ones that look just as tidy.
    let rank =
        |trial: &Trial| trial.1.strict_cost() * (1.0 + 0.12 * f32::from(trial.0.shape.oddness()));
    trials.iter().copied().min_by(|a, b| rank(a).total_cmp(&rank(b)))
}

/// A step away from the usual shape has to earn its place; a step back only must not hurt.
fn is_better(new: Trial, old: Trial) -> bool {
    let is_plainer = new.0.shape.oddness() < old.0.shape.oddness();
    new.1.improves_on(old.1, if is_plainer { 1.02 } else { 0.9 })
}

/// The shapes that a wide search starts from.
fn shapes(current: Shape, equalise: bool) -> Vec<Shape> {
    let mut shapes = vec![current];
    if equalise {
        let spread = [(0, 3), (0, 1), (-2, 3), (2, 2), (4, 1)];
        let others = spread.map(|(tilt, cutoff)| Shape { tilt, cutoff, hum_cut: true });
        let open = Shape { tilt: -1, cutoff: 3, hum_cut: false };
        shapes.extend(others.into_iter().chain([open]).filter(|&shape| shape != current));
    }
    shapes
}

fn neighbour(setting: Setting, step: usize, equalise: bool) -> Option<Setting> {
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
    filtered: Vec<f32>,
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
            filtered: Vec::new(),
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
        self.taps.apply(&self.quantised, &mut self.filtered);
        crossings.find(&self.filtered, high);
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
            self.nudge(excerpt, symmetry);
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
        self.search_credit = self
            .search_credit
            .checked_sub(FRAMES_A_SEARCH / 8)
            .filter(|&left| left > 2 * FRAMES_A_SEARCH)?;
        let old = self.setting.shape;
        let shapes = [
            Shape { tilt: old.tilt.min(0), ..Setting::default().shape },
            Shape { tilt: old.tilt - 1, ..old },
            Shape { cutoff: old.cutoff - 1, ..old },
        ];
        let shapes =
            shapes.into_iter().filter(|shape| self.equalise && *shape != old && shape.is_valid());
        let mut trials =
            shapes.map(|shape| excerpt.trial(&mut self.filters, self.setting.with(shape)));
        trials
            .find(|(_, new)| new.glitches() == 0 && new.cost() < 1.5 * now.cost())
            .map(|trial| trial.0)
    }

    /// Tries one small change, more often the worse the signal is.
    fn nudge(&mut self, excerpt: &Excerpt, now: Symmetry) {
        self.frames_to_move = self.frames_to_move.saturating_sub(1);
        if self.frames_to_move > 0 {
            return;
        }
        if let Some(next) = neighbour(self.setting, self.next_move, self.equalise) {
            if is_better(excerpt.trial(&mut self.filters, next), (self.setting, now)) {
                return self.set(next);
            }
            let is_clean = now.within() < 4e-4;
            self.frames_to_move = if is_clean { 80 } else { (0.6 / now.cost()).max(2.0) as u32 };
        }
        self.next_move = (self.next_move + 1) % MOVES;
    }
}
