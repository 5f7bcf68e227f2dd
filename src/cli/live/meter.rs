//! The time on the tape and the level of the audio, which the monitor and `align` both show.

use std::collections::VecDeque;

use pressplay::{Clock, Event, Pulse, Seconds, Signal};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

/// A second of [`Signal`]s.
const REMEMBERED: usize = 20;
/// A click, or hiss that passes for a tape by chance, is over sooner than so many signals.
const SUSTAINED: usize = 5;
/// A few clipped clicks are no reason to turn the level down.
const CLIPPING: f32 = 0.002;
/// The mean size of a sine wave that peaks at -30 dB.
const QUIET: f32 = 0.02;
const FLOOR_DB: f32 = -60.0;

#[derive(Clone, Default)]
pub struct Meter {
    /// The end of the last pulse.
    pub at: Seconds,
    /// A TAP has no level.
    pub is_pulse_file: bool,
    clock: Clock,
    signals: VecDeque<Signal>,
    tape_heard: Option<Seconds>,
}

impl Meter {
    /// Takes any event but pulses, which go one by one through [`Meter::pass`].
    pub fn take(&mut self, event: &Event) {
        match event {
            Event::Start(start) => {
                (self.at, self.clock, self.is_pulse_file) = (start.at, start.clock, !start.audio);
            }
            Event::Signal(signal) => self.hear(*signal),
            Event::Progress(progress) => self.tape_heard = Some(progress.at),
            _ => {}
        }
    }

    pub fn hear(&mut self, signal: Signal) {
        self.signals.push_front(signal);
        self.signals.truncate(REMEMBERED);
        if self.latest(SUSTAINED).filter(|signal| signal.present).count() == SUSTAINED {
            self.tape_heard = Some(signal.at);
        }
    }

    pub fn pass(&mut self, pulse: Pulse) {
        self.at.0 += f64::from(pulse.cycles()) / self.clock.hertz();
    }

    pub fn latest(&self, count: usize) -> impl Iterator<Item = &Signal> {
        self.signals.iter().take(count)
    }

    /// Seconds without a tape signal, once there has been one.
    pub fn silence_since_tape(&self) -> Option<f64> {
        Some(self.signals.front()?.at.0 - self.tape_heard?.0)
    }

    /// The median over the last second, if that was mostly tape.
    pub fn on_tape(&self, measure: impl Fn(&Signal) -> f32) -> Option<f32> {
        let present = self.signals.iter().filter(|signal| signal.present);
        let mut values: Vec<_> = present.map(measure).collect();
        values.sort_by(f32::total_cmp);
        (values.len() >= REMEMBERED / 2).then(|| values[values.len() / 2])
    }

    pub fn is_clipping(&self) -> bool {
        self.signals.iter().filter(|signal| signal.clipped > CLIPPING).count() >= SUSTAINED
    }

    pub fn is_too_quiet(&self) -> bool {
        self.on_tape(|signal| signal.level).is_some_and(|level| level < QUIET)
    }

    pub fn advice(&self) -> Option<&'static str> {
        if self.is_clipping() {
            Some("The input is clipping: turn it down.")
        } else {
            self.is_too_quiet().then_some("The signal is very quiet: turn it up.")
        }
    }

    pub fn peak_db(&self) -> Option<f32> {
        let peak = self.latest(4).map(|signal| signal.peak).reduce(f32::max)?;
        Some((20.0 * peak.log10()).max(-99.0))
    }

    pub fn line(&self, width: u16) -> Line<'static> {
        if self.is_pulse_file {
            return Line::from("Level  none: this file holds pulses, not audio");
        }
        let decibels = self.peak_db().unwrap_or(-99.0);
        let (verdict, colour) = match self.silence_since_tape() {
            _ if self.is_clipping() => ("CLIPPING", Color::Red),
            _ if self.is_too_quiet() => ("TOO QUIET", Color::Yellow),
            Some(..1.0) => ("good", Color::Green),
            _ => ("no signal", Color::Reset),
        };
        let [full, empty] = bar(1.0 - decibels / FLOOR_DB, width.saturating_sub(25));
        let figure = format!(" {:>3} dB  ", decibels.round() as i32);
        let verdict = verdict.fg(colour).bold();
        Line::from(vec!["Level  ".into(), full.fg(colour), empty, figure.into(), verdict])
    }
}

/// The two parts of a bar, which differ without colour too.
pub fn bar(share: f32, width: u16) -> [Span<'static>; 2] {
    let full = (share.clamp(0.0, 1.0) * f32::from(width)).round() as usize;
    ["█".repeat(full).into(), "·".repeat(usize::from(width) - full).dim()]
}
