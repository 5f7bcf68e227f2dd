//! The adaptive equaliser. It keeps the filter set so that the pulses come out symmetrical.
//!
//! | When | What is tried |
//! |---|---|
//! | Nothing reads | Many shapes at every phase: the wide [`Search`] |
//! | A new recording's first data | The usual shape at every phase |
//! | A lone false or missing crossing | Every small change, and the usual shape |
//! | Now and then, and more often the worse it reads | One small change |
//!
//! Whatever is tried, [`Trial`]'s ranking decides.

use super::allowance::Allowance;
use super::crossings::Crossings;
use super::filter::{Filters, Setting};
use super::fir::{Quantised, Taps};
use super::ranking::Trial;
use super::search::Search;
use super::symmetry::Sound;
use super::trials::{Excerpt, MOVES, neighbour};

/// A recording has ended, or dropped out, where the level falls below this share.
const GONE: f32 = 0.3;
/// Frames without a tone or data that part two recordings: a quarter of a second.
const GAP_FRAMES: u32 = 5;
/// Small changes can improve data up to this cost.
const IMPROVABLE: f32 = 0.6;
/// The usual shape is at most one small change away from a shape that is less odd than this.
const FAR_FROM_USUAL: u8 = 2;
/// Trying every small change, or the usual shape, costs as much as some fifteen frames.
const FRAMES_A_ROUND: u32 = 20;
const ROUNDS_IN_A_ROW: u32 = 8;
/// Frames until the next small change: on a clean tape, after a glitch was cured, and at least.
const CLEAN_WAIT: u32 = 80;
const CURED_WAIT: u32 = 40;
const SHORTEST_WAIT: u32 = 2;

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
    search: Search,
    rounds: Allowance,
    frames_of_gap: u32,
    /// The recording under way has had no data yet.
    is_new_recording: bool,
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
            search: Search::new(equalise),
            rounds: Allowance::new(FRAMES_A_ROUND, ROUNDS_IN_A_ROW),
            frames_of_gap: 0,
            is_new_recording: false,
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
        (crossings.wave, crossings.setting) = (wave, self.setting);
    }

    /// Judges the two latest frames, which `excerpt` holds, and retunes if that would help.
    pub fn review(&mut self, excerpt: &Excerpt, held: &Crossings, newest: &Crossings) -> Retune {
        self.rounds.earn();
        let now = Trial { setting: self.setting, symmetry: held.symmetry + newest.symmetry };
        // The end of a recording is lopsided whatever the filter.
        let is_gone = newest.last_level() < GONE * held.top_level.max(newest.top_level);
        self.follow_gaps(is_gone || now.symmetry.sound() == Sound::Noise);
        if is_gone || now.symmetry.is_empty() {
            return Retune::Keep;
        }
        if let Some(found) = self.search.review(excerpt, &mut self.filters, now, newest.top_level) {
            (self.frames_to_move, self.frames_of_gap, self.is_new_recording) = (0, 0, false);
            self.set(found);
            return Retune::Redo;
        }
        if !now.symmetry.shows_data() || now.symmetry.cost() > IMPROVABLE {
            return Retune::Keep;
        }
        self.search.tape_level = newest.top_level;
        let is_spoilt = now.symmetry.glitches() > 0 && !now.symmetry.is_uneven_throughout();
        let best = if is_spoilt {
            self.cure(excerpt, now, newest)
        } else if std::mem::take(&mut self.is_new_recording) {
            self.try_the_usual(excerpt, now)
        } else {
            self.nudge(excerpt, now);
            now
        };
        if best.setting == now.setting {
            return Retune::Keep;
        }
        self.set(best.setting);
        Retune::Redo
    }

    /// Takes the place of a review for frames that hold only an echo.
    pub fn pass_gap(&mut self) {
        self.follow_gaps(true);
    }

    fn follow_gaps(&mut self, is_gap: bool) {
        if !is_gap && self.frames_of_gap >= GAP_FRAMES {
            self.is_new_recording = true;
            self.search.start_afresh();
        }
        self.frames_of_gap = if is_gap { self.frames_of_gap.saturating_add(1) } else { 0 };
    }

    /// What was tuned on one recording is only a first guess for the next.
    fn try_the_usual(&mut self, excerpt: &Excerpt, now: Trial) -> Trial {
        if now.setting.shape.oddness() < FAR_FROM_USUAL || !self.rounds.spend() {
            return now;
        }
        let trials = excerpt.survey(&mut self.filters, now.setting, &[Setting::default().shape]);
        now.or_better(Trial::best_of(&trials))
    }

    /// Treble sharpens the edges, but can make a ripple cross zero. A click or a gap does so too,
    /// and outweighs all that a small change could gain, so only a cure counts.
    fn cure(&mut self, excerpt: &Excerpt, now: Trial, newest: &Crossings) -> Trial {
        let usual = now.setting.with(Setting::default().shape);
        if newest.symmetry.glitches() == 0 || now.setting == usual || !self.rounds.spend() {
            return now;
        }
        let near = (0..MOVES).filter_map(|step| neighbour(now.setting, step, self.equalise));
        let trials = near.chain([usual]).map(|setting| excerpt.trial(&mut self.filters, setting));
        let best = now.or_better(trials.filter(|trial| trial.symmetry.glitches() == 0));
        if best.setting != now.setting {
            self.frames_to_move = CURED_WAIT;
        }
        best
    }

    /// Tries one small change when it is due, and the same again for as long as it helps.
    fn nudge(&mut self, excerpt: &Excerpt, now: Trial) {
        self.frames_to_move = self.frames_to_move.saturating_sub(1);
        if self.frames_to_move > 0 {
            return;
        }
        if let Some(next) = neighbour(now.setting, self.next_move, self.equalise) {
            let best = now.or_better([excerpt.trial(&mut self.filters, next)]);
            if best.setting == next {
                return self.set(next);
            }
            let wait = (IMPROVABLE / now.symmetry.cost()) as u32;
            self.frames_to_move = if now.is_clean() { CLEAN_WAIT } else { wait.max(SHORTEST_WAIT) };
        }
        self.next_move = (self.next_move + 1) % MOVES;
    }
}
