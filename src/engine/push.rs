//! The engine in one piece, for a caller who has the samples or the pulses.

use std::sync::Arc;

use super::first_reading::FirstReading;
use super::frames::{Framer, Outlet};
use super::review::Review;
use super::settings::Settings;
use crate::error::Result;
use crate::event::{Event, Problem, Signal, Start};
use crate::input::{AudioFormat, tame};
use crate::readers::{News, Take};
use crate::signal::{FrontEnd, Retained};
use crate::units::{Clock, Pulse, Seconds};

/// Samples that are made safe at a time: few enough to stay in the processor's cache.
const SAMPLES_AT_A_TIME: usize = 1 << 14;

/// Every stage from frames of pulses to events, run as each frame comes.
pub(crate) struct Stages {
    first: FirstReading,
    review: Review,
    events: Vec<Event>,
}

impl Stages {
    pub fn new(
        settings: &Settings,
        start: Start,
        waveform: Option<Arc<Retained>>,
        is_take: bool,
    ) -> Self {
        Self {
            first: FirstReading::new(settings, &start),
            review: Review::new(settings, &start, waveform, is_take),
            events: vec![Event::Start(start)],
        }
    }

    /// The events since the last call.
    pub fn events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Ends the tape. Gives the last events but [`Event::End`], its time, and the take if it is one.
    pub fn finish(mut self) -> (Vec<Event>, Seconds, Option<Take>) {
        self.first.finish(&mut self.events, &mut |news, events| self.review.take(news, events));
        (self.events, self.first.now(), self.review.into_take())
    }

    fn last_events(self) -> Vec<Event> {
        let (mut events, end, _) = self.finish();
        events.push(Event::End(end));
        events
    }
}

impl Outlet for Stages {
    fn frame(&mut self, pulses: &[Pulse], signal: Option<Signal>) {
        let review = &mut |news: News, events: &mut _| self.review.take(news, events);
        self.first.frame((pulses, None), signal, &mut self.events, review);
    }

    fn problem(&mut self, problem: Problem) {
        let review = &mut |news: News, events: &mut _| self.review.take(news, events);
        self.first.problem(problem, &mut self.events, review);
    }
}

/// Decodes the audio that it is pushed, on the caller's thread.
///
/// ```
#[doc = include_str!("../../examples/engine.rs")]
/// ```
pub struct AudioEngine {
    front_end: FrontEnd,
    stages: Stages,
    tamed: Vec<f32>,
}

impl AudioEngine {
    pub(crate) fn new(settings: &Settings, rate: u32, channels: usize) -> Result<Self> {
        let start = Start { at: Seconds(0.0), clock: Clock::default(), audio: true, speed: 1.0 };
        let format = AudioFormat::checked(rate, channels)?;
        let front_end = settings.front_end(format, start.at)?;
        let stages = Stages::new(settings, start, Some(front_end.retained()), false);
        Ok(Self { front_end, stages, tamed: Vec::new() })
    }

    /// Takes any number of interleaved samples, with full scale at 1, and gives what has happened.
    /// After a block that reads badly it takes longer, so do not call it from an audio callback.
    #[must_use]
    pub fn push(&mut self, samples: &[f32]) -> Vec<Event> {
        for samples in samples.chunks(SAMPLES_AT_A_TIME) {
            self.tamed.clear();
            self.tamed.extend(samples.iter().copied().map(tame));
            self.front_end.push(&self.tamed, &mut |heard| self.stages.take(heard));
        }
        self.stages.events()
    }

    /// Ends the tape, and gives the last events. A half-read block is kept.
    #[must_use]
    pub fn finish(mut self) -> Vec<Event> {
        self.front_end.finish(&mut |heard| self.stages.take(heard));
        self.stages.last_events()
    }
}

/// Decodes the pulses that it is pushed, on the caller's thread.
pub struct PulseEngine {
    framer: Framer,
    stages: Stages,
}

impl PulseEngine {
    pub(crate) fn new(settings: &Settings, clock: Clock) -> Self {
        let start = Start { at: Seconds(0.0), clock, audio: false, speed: 1.0 };
        Self {
            framer: Framer::new(clock, start.at),
            stages: Stages::new(settings, start, None, false),
        }
    }

    /// Takes any number of pulses, and gives what has happened. Any without a finite, positive
    /// length is left out.
    #[must_use]
    pub fn push(&mut self, pulses: &[Pulse]) -> Vec<Event> {
        for pulses in pulses.split(|pulse| !pulse.has_length()) {
            self.framer.push(pulses, &mut self.stages);
        }
        self.stages.events()
    }

    /// Ends the tape, and gives the last events. A half-read block is kept.
    #[must_use]
    pub fn finish(mut self) -> Vec<Event> {
        self.framer.flush(&mut self.stages);
        self.stages.last_events()
    }
}
