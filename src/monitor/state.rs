//! What the monitor knows about a run, and what it makes of that.

use super::advice::Advice;
use super::meter::Meter;
use super::plot::Plot;
use crate::event::{Event, Problem, ProblemKind, Progress};
use crate::origin::Origin;
use crate::units::{Address, Machine, Seconds};

/// A loader that has not reported for so long has let go.
const STALE: f64 = 0.6;
/// How long a block's speed, or a problem, is still news.
const RECENT: f64 = 10.0;
/// Longer than the gaps between the blocks of a file.
const NO_SIGNAL: f64 = 5.0;
/// A sound deck wanders far less within a block.
const WANDERING: f32 = 0.02;
/// Well past the 3.8% by which an NTSC machine's tapes seem fast on any deck.
const OFF_SPEED: f32 = 0.07;
/// The decoder lifts the treble of a good tape too, by up to 13 dB.
const WEAK_TREBLE_DB: f32 = 15.0;
/// Where it gains nothing by a lift, the short pulses are left weak and ragged. Hum alone also
/// makes the mean size small against the peak.
const HOLLOW: f32 = 0.45;
const RAGGED: f32 = 0.022;

/// Follows the events of a decode, and says how the tape is doing just now.
#[derive(Clone, Default)]
pub struct Monitor {
    meter: Meter,
    plot: Plot,
    origin: Origin,
    reading: Option<Reading>,
    speed: Option<Speed>,
    problem: Option<Problem>,
    overruns: usize,
}

/// The block under the head.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The loader's id.
    pub loader: String,
    /// The file's name, if a header has given it.
    pub name: Option<String>,
    /// The load address, if a header has given it.
    pub load: Option<Address>,
    /// Bytes in the block, if known.
    pub total: Option<usize>,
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

impl Reading {
    /// Bytes read.
    pub fn done(&self) -> usize {
        self.latest.1
    }

    /// How long the rest of the block will take at its pace so far.
    pub fn seconds_left(&self) -> Option<f64> {
        let ((began, skipped), (at, done)) = (self.first, self.latest);
        let read = done.checked_sub(skipped).filter(|&read| read > 0)?;
        Some(self.total?.saturating_sub(done) as f64 * (at.0 - began.0) / read as f64)
    }
}

impl Monitor {
    /// A monitor for a deck, which also says so if no tape is heard at all. The default is for a
    /// recording.
    pub fn live() -> Self {
        Self { meter: Meter::live(), ..Self::default() }
    }

    /// Judges the speed by this computer's clock. With no `machine`, the tape shows which it is.
    #[must_use]
    pub fn for_machine(self, machine: Option<Machine>, ntsc: bool) -> Self {
        Self { origin: Origin::new(machine, ntsc), ..self }
    }

    /// Takes any event.
    pub fn take(&mut self, event: &Event) {
        self.meter.take(event);
        self.origin.take(event);
        match event {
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
            Event::Problem(problem) => {
                self.overruns += usize::from(problem.kind == ProblemKind::Overrun);
                self.problem = Some(problem.clone());
            }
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
        let wander = self.recent_speed().map_or(0.0, |speed| speed.wander);
        self.speed = Some(Speed { at, ratio: speed, wander });
    }

    fn is_within(&self, seconds: f64, at: Seconds) -> bool {
        self.meter.at.0 - at.0 < seconds
    }

    /// The time and the level.
    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    /// The latest pulses.
    pub fn plot(&self) -> &Plot {
        &self.plot
    }

    /// The block that a loader is in.
    pub fn reading(&self) -> Option<&Reading> {
        self.reading.as_ref().filter(|reading| self.is_within(STALE, reading.latest.0))
    }

    fn recent_speed(&self) -> Option<Speed> {
        let speed = self.speed.filter(|speed| self.is_within(RECENT, speed.at))?;
        Some(Speed { ratio: speed.ratio / self.origin.scale() as f32, ..speed })
    }

    /// The tape's speed in a recent block: 1.1 is 10% fast.
    pub fn speed(&self) -> Option<f32> {
        self.recent_speed().map(|speed| speed.ratio)
    }

    /// The latest trouble with the input, while it is news.
    pub fn problem(&self) -> Option<&Problem> {
        self.problem.as_ref().filter(|problem| self.is_within(RECENT, problem.at))
    }

    /// How often samples were lost.
    pub fn overruns(&self) -> usize {
        self.overruns
    }

    /// What to change, with the most pressing first.
    pub fn advice(&self) -> Vec<Advice> {
        if self.meter.is_pulse_file {
            return Vec::new();
        }
        let silence = match self.meter.silence_since_tape() {
            None if !self.meter.is_live || self.meter.is_muted() => None,
            None => (self.meter.at.0 > NO_SIGNAL).then_some(Advice::NothingHeard),
            Some(silence) => (silence > NO_SIGNAL).then_some(Advice::FallenSilent),
        };
        let speed = self.recent_speed().and_then(|speed| match speed.ratio - 1.0 {
            _ if speed.wander > WANDERING => Some(Advice::Wandering),
            error if error > OFF_SPEED => Some(Advice::Fast),
            error => (error < -OFF_SPEED).then_some(Advice::Slow),
        });
        let treble = (self.is_treble_weak() == Some(true)).then_some(Advice::WeakTreble);
        [self.meter.advice(), silence, speed, treble].into_iter().flatten().collect()
    }

    fn is_treble_weak(&self) -> Option<bool> {
        let lifted = self.meter.on_tape(|signal| signal.treble_lift)? > WEAK_TREBLE_DB;
        let hollow = self.meter.on_tape(|signal| signal.level / signal.peak)? < HOLLOW;
        Some(lifted || hollow && self.meter.on_tape(|signal| signal.jitter)? > RAGGED)
    }
}
