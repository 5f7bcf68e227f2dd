//! The time on the tape and the level of the audio.

use std::collections::VecDeque;

use serde::Serialize;

use super::advice::Advice;
use crate::event::{Event, Signal};
use crate::units::{Clock, Pulse, Seconds};

/// A second of [`Signal`]s.
const REMEMBERED: usize = 20;
/// A click, or hiss that passes for a tape by chance, is over sooner than so many signals.
const SUSTAINED: usize = 5;
/// A few clipped clicks are no reason to turn the level down.
const CLIPPING: f32 = 0.002;
/// The mean size of a sine wave that peaks at -30 dB.
const QUIET: f32 = 0.02;
/// A peak is shown for so many signals, long enough to be read.
const PEAK_HOLD: usize = 4;
/// What digital silence is shown as.
const SILENCE_DB: f32 = -99.0;
/// The left end of the level bar.
const FLOOR_DB: f32 = -60.0;

/// How the level of the audio suits the decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Level {
    /// No tape has been heard in the last second.
    NoSignal,
    /// A tape is heard, but faintly.
    TooQuiet,
    /// Nothing to change.
    Good,
    /// Samples reach full scale.
    Clipping,
}

/// The time on the tape and the level of the audio.
#[derive(Clone, Default)]
pub struct Meter {
    pub(super) at: Seconds,
    pub(super) is_pulse_file: bool,
    pub(super) is_live: bool,
    clock: Clock,
    signals: VecDeque<Signal>,
    tape_heard: Option<Seconds>,
    has_sounded: bool,
}

impl Meter {
    pub(super) fn live() -> Self {
        Self { is_live: true, ..Self::default() }
    }

    /// Takes any event but pulses, which go one by one through [`Meter::pass`].
    pub(super) fn take(&mut self, event: &Event) {
        match event {
            Event::Start(start) => {
                (self.at, self.clock, self.is_pulse_file) = (start.at, start.clock, !start.audio);
            }
            Event::Signal(signal) => self.hear(*signal),
            Event::Progress(progress) => self.tape_heard = Some(progress.at),
            _ => {}
        }
    }

    fn hear(&mut self, signal: Signal) {
        self.has_sounded |= signal.peak > 0.0;
        self.signals.push_front(signal);
        self.signals.truncate(REMEMBERED);
        if self.latest(SUSTAINED).filter(|signal| signal.present).count() == SUSTAINED {
            self.tape_heard = Some(signal.at);
        }
    }

    pub(super) fn pass(&mut self, pulse: Pulse) {
        self.at.0 += f64::from(pulse.cycles()) / self.clock.hertz();
    }

    pub(super) fn latest(&self, count: usize) -> impl Iterator<Item = &Signal> {
        self.signals.iter().take(count)
    }

    /// Seconds without a tape signal, once there has been one.
    pub fn silence_since_tape(&self) -> Option<f64> {
        Some(self.signals.front()?.at.0 - self.tape_heard?.0)
    }

    /// The median over the last second, if that was mostly tape.
    pub(super) fn on_tape(&self, measure: impl Fn(&Signal) -> f32) -> Option<f32> {
        let present = self.signals.iter().filter(|signal| signal.present);
        self.median(REMEMBERED, measure).filter(|_| present.count() >= REMEMBERED / 2)
    }

    /// The median over those of the latest `count` signals that were tape.
    pub(super) fn median(&self, count: usize, measure: impl Fn(&Signal) -> f32) -> Option<f32> {
        let mut values: Vec<_> = self.latest(count).filter(|it| it.present).map(measure).collect();
        values.sort_by(f32::total_cmp);
        values.get(values.len() / 2).copied()
    }

    /// Whether a card has given a second or more, and only zeros. A real converter has noise.
    pub(super) fn is_muted(&self) -> bool {
        self.is_live && !self.has_sounded && self.signals.len() == REMEMBERED
    }

    fn is_clipping(&self) -> bool {
        self.signals.iter().filter(|signal| signal.clipped > CLIPPING).count() >= SUSTAINED
    }

    fn is_too_quiet(&self) -> bool {
        self.on_tape(|signal| signal.level).is_some_and(|level| level < QUIET)
    }

    /// The end of the last pulse.
    pub fn at(&self) -> Seconds {
        self.at
    }

    /// How the level suits the decoder. A file of pulses has none.
    pub fn level(&self) -> Option<Level> {
        (!self.is_pulse_file).then(|| match self.silence_since_tape() {
            _ if self.is_clipping() => Level::Clipping,
            _ if self.is_too_quiet() => Level::TooQuiet,
            Some(..1.0) => Level::Good,
            _ => Level::NoSignal,
        })
    }

    /// What to change about the level.
    pub fn advice(&self) -> Option<Advice> {
        match self.level()? {
            Level::Clipping => Some(Advice::Clipping),
            Level::TooQuiet => Some(Advice::TooQuiet),
            Level::Good | Level::NoSignal => self.is_muted().then_some(Advice::Muted),
        }
    }

    /// Whether the audio is upside down, while a tape is heard.
    pub fn is_inverted(&self) -> Option<bool> {
        self.on_tape(|signal| f32::from(signal.inverted())).map(|median| median > 0.0)
    }

    /// The largest recent sample, in decibels below full scale.
    pub fn peak_db(&self) -> Option<f32> {
        let peak = self.latest(PEAK_HOLD).map(|signal| signal.peak).reduce(f32::max)?;
        Some((20.0 * peak.log10()).max(SILENCE_DB))
    }

    /// That peak as the share of a level bar to fill.
    pub fn bar(&self) -> f32 {
        self.peak_db().map_or(0.0, |decibels| (1.0 - decibels / FLOOR_DB).clamp(0.0, 1.0))
    }
}
