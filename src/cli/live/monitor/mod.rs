//! What the monitor knows about a run, and what it makes of that.

mod draw;
mod plot;
#[cfg(test)]
mod tests;

use pressplay::{Address, Coverage, Event, Problem, ProblemKind, Progress, Seconds, Status};

use super::display::View;
use super::meter::Meter;
use plot::Plot;

/// A loader that has not reported for so long has let go.
const STALE: f64 = 0.6;
/// How long a block's speed, or a problem, is still news.
const RECENT: f64 = 10.0;
/// Longer than the gaps between the blocks of a file.
const NO_SIGNAL: f64 = 5.0;
const WANDERING: f32 = 0.02;
const OFF_SPEED: f32 = 0.07;
/// The decoder lifts the treble of a good tape too, by up to 13 dB.
const WEAK_TREBLE_DB: f32 = 15.0;
/// Where it gains nothing by a lift, the short pulses are left weak and ragged. Hum alone also
/// makes the mean size small against the peak.
const HOLLOW: f32 = 0.45;
const RAGGED: f32 = 0.022;

#[derive(Clone, Default)]
pub struct Monitor {
    title: String,
    length: Option<Seconds>,
    recording: Option<String>,
    pub meter: Meter,
    plot: Plot,
    reading: Option<Reading>,
    speed: Option<Speed>,
    rows: Vec<Row>,
    coverage: Coverage,
    problem: Option<Problem>,
    overruns: usize,
    pub deck_trouble: Option<String>,
    pub output_trouble: Option<String>,
    pub finishing: bool,
    pub ended: bool,
}

/// The block under the head.
#[derive(Clone)]
struct Reading {
    loader: String,
    name: Option<String>,
    load: Option<Address>,
    total: Option<usize>,
    /// The time and the bytes done, at the first report and at the latest.
    first: (Seconds, usize),
    latest: (Seconds, usize),
}

#[derive(Clone, Copy)]
struct Speed {
    at: Seconds,
    ratio: f32,
    wander: f32,
}

/// A file; or, with no status, a stretch that no loader took.
#[derive(Clone)]
struct Row {
    at: Seconds,
    loader: String,
    name: String,
    load: Option<Address>,
    length: Option<usize>,
    status: Option<Status>,
}

impl Reading {
    fn seconds_left(&self) -> Option<f64> {
        let ((began, skipped), (at, done)) = (self.first, self.latest);
        let read = done.checked_sub(skipped).filter(|&read| read > 0)?;
        Some(self.total?.saturating_sub(done) as f64 * (at.0 - began.0) / read as f64)
    }
}

impl Monitor {
    pub fn new(title: &str, length: Option<Seconds>) -> Self {
        Self { title: title.to_owned(), length, ..Self::default() }
    }

    #[cfg(feature = "sound-card")]
    pub fn recording_to(self, path: &std::path::Path) -> Self {
        Self { recording: Some(path.display().to_string()), ..self }
    }

    pub fn take(&mut self, event: &Event) {
        self.meter.take(event);
        self.coverage.take(event);
        match event {
            Event::Start(start) => self.length = self.length.map(|it| Seconds(it.0 + start.at.0)),
            Event::Pulses(pulses) => {
                for &pulse in pulses {
                    self.meter.pass(pulse);
                    self.plot.add(self.meter.at, pulse);
                }
            }
            Event::Progress(progress) => self.follow(progress),
            Event::Block(block) => {
                self.reading.take_if(|it| it.loader == block.loader && it.first.0 < block.span.end);
                self.speed = Some(Speed { at: block.at, ratio: block.speed, wander: block.wander });
            }
            Event::File(file) => self.rows.push(Row {
                at: file.span.start,
                loader: file.loader.clone(),
                name: file.name.clone().unwrap_or_default(),
                load: file.load,
                length: Some(file.data.len()),
                status: Some(file.status),
            }),
            Event::Unread(unread) => self.rows.push(Row {
                at: unread.span.start,
                loader: "?".into(),
                name: format!("{} pulses", unread.pulses),
                load: None,
                length: None,
                status: None,
            }),
            Event::Problem(problem) => {
                self.overruns += usize::from(problem.kind == ProblemKind::Overrun);
                self.problem = Some(problem.clone());
            }
            Event::End(_) => self.ended = true,
            _ => {}
        }
    }

    fn follow(&mut self, progress: &Progress) {
        let latest = (progress.at, progress.done);
        let first = match self.reading() {
            Some(it) if it.loader == progress.loader && it.latest.1 <= progress.done => it.first,
            // All loaders listen at once, and the first to find a header keeps the display.
            Some(it) if it.loader != progress.loader && it.total.is_some() => return,
            _ => latest,
        };
        let Progress { loader, name, load, total, at, speed, .. } = progress.clone();
        self.reading = Some(Reading { loader, name, load, total, first, latest });
        let wander = self.speed().map_or(0.0, |speed| speed.wander);
        self.speed = Some(Speed { at, ratio: speed, wander });
    }

    fn is_within(&self, seconds: f64, at: Seconds) -> bool {
        self.meter.at.0 - at.0 < seconds
    }

    fn reading(&self) -> Option<&Reading> {
        self.reading.as_ref().filter(|reading| self.is_within(STALE, reading.latest.0))
    }

    fn speed(&self) -> Option<Speed> {
        self.speed.filter(|speed| self.is_within(RECENT, speed.at))
    }

    /// What to change, with the most pressing first.
    fn advice(&self) -> Vec<&'static str> {
        let mut advice = Vec::from_iter(self.meter.advice());
        if self.meter.is_pulse_file {
            return advice;
        }
        match self.meter.silence_since_tape() {
            None if self.meter.at.0 > NO_SIGNAL && self.recording.is_some() => {
                advice.push("No signal. Press PLAY; if the tape is playing, check cable and input.")
            }
            Some(silence) if silence > NO_SIGNAL => {
                advice.push("No signal. If the tape has ended, Ctrl-C finishes.");
            }
            _ => {}
        }
        match self.speed() {
            Some(speed) if speed.wander > WANDERING => advice.push(
                "The speed wanders: wind the tape through, clean the roller, check the belt.",
            ),
            Some(speed) if speed.ratio > 1.0 + OFF_SPEED => {
                advice.push(
                    "The tape runs fast. That is allowed for; if files fail, try another deck.",
                );
            }
            Some(speed) if speed.ratio < 1.0 - OFF_SPEED => {
                advice.push("The tape runs slow. That is allowed for; check batteries and belt.");
            }
            _ => {}
        }
        if self.is_treble_weak() == Some(true) {
            advice.push("The treble is weak, or lost in hiss: clean the head, then try `align`.");
        }
        advice
    }

    fn is_treble_weak(&self) -> Option<bool> {
        let lifted = self.meter.on_tape(|signal| signal.treble_lift)? > WEAK_TREBLE_DB;
        let hollow = self.meter.on_tape(|signal| signal.level / signal.peak)? < HOLLOW;
        Some(lifted || hollow && self.meter.on_tape(|signal| signal.jitter)? > RAGGED)
    }
}

impl View for Monitor {
    fn draw(&self, frame: &mut ratatui::Frame) {
        draw::draw(self, frame);
    }

    /// The session prints the files, the problems and its own trouble.
    fn remarks(&self) -> Vec<String> {
        let greeting = self.recording.iter().map(|path| {
            format!("recording {} to {path}. Press PLAY; Ctrl-C finishes.", self.title)
        });
        let advice = self.advice().into_iter().map(str::to_owned);
        greeting.chain(self.deck_trouble.clone()).chain(advice).collect()
    }
}
