//! The score as the tape goes by, and the best so far.

use std::collections::VecDeque;

use super::advice::Turn;
use super::meter::Meter;
use super::score::{self, Clusters, Verdict, Waveform};
use crate::event::{Event, Signal};
use crate::units::{Pulse, Seconds};

/// Seconds of tape between readings, and behind each.
const STEP: f64 = 0.1;
const WINDOW: f64 = 0.3;
/// The [`Signal`]s of one window.
const SIGNALS: usize = 6;
/// The mean size of a clean signal over its peak: a little more than a sine wave has.
const FULL: f32 = 0.75;
/// A best score has to last for so many readings, which outlasts the turn from lead-in to data.
const HELD: usize = 4;
/// Advice goes by the best of so many readings, since the end of a block gives a bad one.
const ADVISED_ON: usize = 3;
/// Forty seconds of readings.
const REMEMBERED: usize = 400;
/// The score strays about this much on an untouched deck.
const NEAR_THE_BEST: f32 = 5.0;
/// Clusters further apart than this share are another format's, and not a tilted head's.
const SAME_LENGTH: f32 = 0.12;

/// Scores the head's alignment ten times a second of tape. Its events should come from a decoder
/// [`without_equaliser`](crate::Decoder::without_equaliser), which would hide the fault.
#[derive(Clone, Default)]
pub struct Gauge {
    meter: Meter,
    /// The end and the length of each recent pulse.
    window: VecDeque<(Seconds, f32)>,
    verdict: Verdict,
    scores: VecDeque<Option<f32>>,
    best: Option<Clusters>,
    read_at: f64,
    lead_in_readings: usize,
}

impl Gauge {
    /// A gauge for a sound card, which also says so if that is muted. The default is for a recording.
    pub fn live() -> Self {
        Self { meter: Meter::live(), ..Self::default() }
    }

    /// Takes any event, and calls `report` after each new reading.
    pub fn take(&mut self, event: &Event, mut report: impl FnMut(&Self)) {
        self.meter.take(event);
        if let Event::Pulses(pulses) = event {
            for &pulse in pulses {
                if self.add(pulse) {
                    report(self);
                }
            }
        }
    }

    /// The time and the level.
    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    /// The lengths behind the latest reading, in cycles.
    pub fn lengths(&self) -> impl ExactSizeIterator<Item = f32> {
        self.window.iter().map(|&(_, cycles)| cycles)
    }

    /// What those pulses are.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// From 0 to 100, while data plays.
    pub fn score(&self) -> Option<f32> {
        self.scores().next()?
    }

    /// The readings of the last forty seconds, newest first.
    pub fn scores(&self) -> impl Iterator<Item = Option<f32>> {
        self.scores.iter().copied()
    }

    /// The best score that has lasted, in the format that is playing.
    pub fn best(&self) -> Option<f32> {
        self.best.as_ref().map(|best| best.score)
    }

    /// Starts the search for the best afresh.
    pub fn forget_best(&mut self) {
        self.best = None;
    }

    /// What to do with the screw.
    pub fn advice(&self) -> Turn {
        let now = self.scores().take(ADVISED_ON).flatten().fold(0.0, f32::max);
        match &self.verdict {
            Verdict::NoSignal => Turn::NoSignal,
            Verdict::LeadIn => Turn::Wait,
            Verdict::Data(_) if now < self.best().unwrap_or(0.0) - NEAR_THE_BEST => Turn::Back,
            Verdict::Data(_) if now < 1.0 => Turn::EitherWay,
            Verdict::Data(_) => Turn::On,
        }
    }

    fn add(&mut self, pulse: Pulse) -> bool {
        self.meter.pass(pulse);
        let at = self.meter.at;
        if !pulse.is_pause() {
            self.window.push_back((at, pulse.cycles()));
        }
        let due = (at.0 / STEP).floor() > (self.read_at / STEP).floor();
        if due {
            self.read_at = at.0;
            self.read();
        }
        due
    }

    fn waveform(&self) -> Waveform {
        let median = |measure: fn(&Signal) -> f32| self.meter.median(SIGNALS, measure);
        // Clipping evens out the pulses too, and must not pay.
        let fullness = median(|it| (it.level / it.peak / FULL).min(1.0) * (1.0 - it.clipped));
        let measured = median(|it| it.jitter).zip(fullness);
        measured.map_or(Waveform::FLAWLESS, |(jitter, fullness)| Waveform { jitter, fullness })
    }

    fn read(&mut self) {
        let stale = self.window.partition_point(|(at, _)| at.0 < self.read_at - WINDOW);
        self.window.drain(..stale);
        let is_tape = self.meter.is_pulse_file || self.meter.latest(SIGNALS).any(|it| it.present);
        let cycles: Vec<_> = self.lengths().collect();
        self.verdict =
            if is_tape { score::judge(&cycles, self.waveform()) } else { Verdict::NoSignal };
        self.scores.truncate(REMEMBERED - 1);
        self.scores.push_front(match &self.verdict {
            Verdict::Data(clusters) => Some(clusters.score),
            _ => None,
        });
        self.lead_in_readings += usize::from(self.verdict == Verdict::LeadIn);

        let held =
            (0..HELD).try_fold(f32::MAX, |low, age| Some(low.min((*self.scores.get(age)?)?)));
        if let (Some(score), Verdict::Data(now)) = (held.filter(|&it| it > 0.0), &self.verdict) {
            // Each format has its own peak, and begins with a lead-in.
            let after_lead_in = std::mem::take(&mut self.lead_in_readings) >= HELD;
            self.best.take_if(|best| best.score < score || after_lead_in && !alike(best, now));
            self.best.get_or_insert_with(|| Clusters { score, ..now.clone() });
        }
    }
}

fn alike(a: &Clusters, b: &Clusters) -> bool {
    a.centres.len() == b.centres.len()
        && a.centres.iter().zip(&b.centres).all(|(a, b)| (a / b - 1.0).abs() < SAME_LENGTH)
}
