//! A part of a tape, picked by time.

use super::{AudioFormat, AudioInput, Flow, PulseInput, Stream};
use crate::error::Result;
use crate::units::{Clock, Pulse, Seconds};

/// The part of `stream` between two times, which count from its own beginning.
pub(super) fn cut(stream: Stream, from: Seconds, to: Seconds) -> Stream {
    match stream {
        Stream::Audio(input) => {
            let rate = f64::from(input.format().rate);
            let (from, to) = ((from.0 * rate).round(), (to.0 * rate).round());
            Stream::Audio(Box::new(Stretch { input, from, to, at: 0.0 }))
        }
        Stream::Pulses(input) => {
            let hertz = input.clock().hertz();
            Stream::Pulses(Box::new(Stretch {
                input,
                from: from.0 * hertz,
                to: to.0 * hertz,
                at: 0.0,
            }))
        }
    }
}

/// Its times are in frames or cycles.
struct Stretch<Input> {
    input: Input,
    from: f64,
    to: f64,
    at: f64,
}

impl<Input> Stretch<Input> {
    fn is_over(&self) -> bool {
        self.at >= self.to || self.from >= self.to
    }

    fn part_of(&self, whole: Seconds, per_second: f64) -> Seconds {
        Seconds((whole.0.min(self.to / per_second) - self.from / per_second).max(0.0))
    }

    /// Passes `flow` on, but explains an end that comes before the stretch has begun.
    fn explain(&mut self, flow: Flow) -> Flow {
        if flow != Flow::End || self.at > self.from || self.from == 0.0 {
            return flow;
        }
        self.to = self.at;
        Flow::Warning("the tape ends before the stretch that was asked for".into())
    }
}

impl AudioInput for Stretch<Box<dyn AudioInput>> {
    fn format(&self) -> AudioFormat {
        self.input.format()
    }

    fn is_plain(&self) -> bool {
        self.input.is_plain()
    }

    fn duration(&self) -> Option<Seconds> {
        Some(self.part_of(self.input.duration()?, self.format().rate.into()))
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        if self.is_over() {
            samples.clear();
            return Ok(Flow::End);
        }
        if self.at < self.from {
            self.at += self.input.skip((self.from - self.at) as u64)? as f64;
        }
        let flow = self.input.read(samples)?;
        let channels = self.format().channels;
        let frames = samples.len() / channels;
        let index = |time: f64| ((time - self.at) as usize).min(frames) * channels;
        samples.truncate(index(self.to));
        samples.drain(..index(self.from));
        self.at += frames as f64;
        Ok(self.explain(flow))
    }
}

impl PulseInput for Stretch<Box<dyn PulseInput>> {
    fn clock(&self) -> Clock {
        self.input.clock()
    }

    fn duration(&self) -> Option<Seconds> {
        Some(self.part_of(self.input.duration()?, self.clock().hertz()))
    }

    fn is_tap(&self) -> bool {
        self.input.is_tap()
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        if self.is_over() {
            pulses.clear();
            return Ok(Flow::End);
        }
        let flow = self.input.read(pulses)?;
        pulses.retain_mut(|pulse| {
            let start = self.at;
            self.at += f64::from(pulse.cycles);
            // What lies across a boundary is shortened, which keeps all later times true.
            if start < self.from || self.at > self.to {
                pulse.cycles = (self.at.min(self.to) - start.max(self.from)) as f32;
                pulse.continues_pause &= start > self.from;
            }
            pulse.cycles > 0.0
        });
        Ok(self.explain(flow))
    }
}
