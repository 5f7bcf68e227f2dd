//! Reads a source, and makes frames of pulses of it.

use std::sync::Arc;

use super::ahead::ReadAhead;
use super::events::Stop;
use super::playback::{self, Corrected};
use crate::engine::{Framer, Outlet, Settings};
use crate::event::{Event, Problem, ProblemKind, Start};
use crate::input::{AudioInput, Flow, PulseInput, Source, Stream};
use crate::signal::{FrontEnd, Retained};
use crate::units::{Clock, Pulse};

pub(super) struct Feed {
    pub start: Start,
    /// Whether a read may wait for a pipe or a card, so that nothing may be held back meanwhile.
    pub may_stall: bool,
    reading: Reading,
    /// What there is still to say about how the tape was played.
    findings: Vec<String>,
}

enum Reading {
    Audio(Box<dyn AudioInput>, Box<FrontEnd>, Vec<f32>),
    Pulses(Box<dyn PulseInput>, Framer, Vec<Pulse>),
}

impl Feed {
    /// If the source cannot be read, this gives the events that say so.
    pub fn new(settings: &Settings, source: Source, stop: &Stop) -> Result<Self, Vec<Event>> {
        let Corrected { source, speed, findings } = playback::correct(settings, source, stop);
        let (at, may_stall) = (source.start, source.may_stall());
        let mut start = Start { at, clock: Clock::default(), audio: true, speed };
        let reading = match source.stream {
            Stream::Audio(input) => {
                let front_end = settings.front_end(input.format(), at).map_err(|error| {
                    let (kind, message) = (ProblemKind::InputFailed, error.to_string());
                    vec![Event::Start(start.clone()), Event::Problem(Problem { at, kind, message })]
                })?;
                Reading::Audio(input, Box::new(front_end), Vec::new())
            }
            Stream::Pulses(input) => {
                (start.clock, start.audio) = (input.clock(), false);
                Reading::Pulses(input, Framer::new(start.clock, at), Vec::new())
            }
        };
        Ok(Self { start, may_stall, reading, findings })
    }

    /// The waveform that is kept for second readings, if this is audio.
    pub fn waveform(&self) -> Option<Arc<Retained>> {
        let Reading::Audio(_, front_end, _) = &self.reading else { return None };
        Some(front_end.retained())
    }

    /// The same, with a file of audio read on another thread if that pays on so many `cores`.
    pub fn reading_ahead(self, cores: usize) -> Self {
        let reading = match self.reading {
            Reading::Audio(input, front_end, samples)
                if !self.may_stall && ReadAhead::pays(&*input, cores) =>
            {
                Reading::Audio(Box::new(ReadAhead::new(input)), front_end, samples)
            }
            reading => reading,
        };
        Self { reading, ..self }
    }

    /// Reads once, and says whether there is more.
    pub fn step(&mut self, outlet: &mut impl Outlet) -> bool {
        for message in self.findings.drain(..) {
            outlet.problem(Problem { at: self.start.at, kind: ProblemKind::Warning, message });
        }
        let (flow, at) = match &mut self.reading {
            Reading::Audio(input, front_end, samples) => {
                let flow = input.read(samples);
                if flow.is_ok() {
                    front_end.push(samples, &mut |heard| outlet.take(heard));
                }
                (flow, front_end.now())
            }
            Reading::Pulses(input, framer, pulses) => {
                let flow = input.read(pulses);
                if flow.is_ok() {
                    framer.push(pulses, outlet);
                }
                (flow, framer.now())
            }
        };
        let (kind, message) = match flow {
            Ok(Flow::More) => return true,
            Ok(Flow::End) => return false,
            Ok(Flow::Warning(message)) => (ProblemKind::Warning, message),
            Ok(Flow::Overrun(message)) => (ProblemKind::Overrun, message),
            Err(error) => (ProblemKind::InputFailed, error.to_string()),
        };
        outlet.problem(Problem { at, kind, message });
        kind != ProblemKind::InputFailed
    }

    /// Closes the input, and sends on what is still held.
    pub fn finish(self, outlet: &mut impl Outlet) {
        match self.reading {
            Reading::Audio(input, mut front_end, _) => {
                drop(input);
                front_end.finish(&mut |heard| outlet.take(heard));
            }
            Reading::Pulses(_, mut framer, _) => framer.flush(outlet),
        }
    }
}
