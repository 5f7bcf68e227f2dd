//! Plays a file no faster than a deck would.

use std::time::Instant;

use super::TICK;
use crate::error::Result;
use crate::input::{AudioFormat, AudioInput, Flow, PulseInput, Source, Stream};
use crate::units::{Clock, Pulse, Seconds};

/// The same tape, arriving as slowly as it would from a deck.
pub fn at_tape_speed(source: Source) -> Source {
    let stream = match source.stream {
        Stream::Audio(input) => Stream::Audio(Box::new(Paced::new(input))),
        Stream::Pulses(input) => Stream::Pulses(Box::new(Paced::new(input))),
    };
    Source { stream, live: true, origin: None, ..source }
}

struct Paced<Input, Item> {
    input: Input,
    /// The input's last read, of which `taken` items have been passed on.
    held: Vec<Item>,
    taken: usize,
    /// What that read had to say, which is due after its last item.
    flow: Flow,
    started: Option<Instant>,
    /// Seconds of tape passed on.
    played: f64,
}

impl<Input, Item: Copy> Paced<Input, Item> {
    fn new(input: Input) -> Self {
        Self { input, held: Vec::new(), taken: 0, flow: Flow::More, started: None, played: 0.0 }
    }

    /// Gives the groups of `width` items whose time has come.
    fn release(
        &mut self,
        out: &mut Vec<Item>,
        width: usize,
        seconds: impl Fn(Item) -> f64,
        refill: impl FnOnce(&mut Input, &mut Vec<Item>) -> Result<Flow>,
    ) -> Result<Flow> {
        out.clear();
        if self.taken == self.held.len() {
            self.taken = 0;
            self.flow = refill(&mut self.input, &mut self.held)?;
        }
        let started = *self.started.get_or_insert_with(Instant::now);
        if self.played + TICK.as_secs_f64() > started.elapsed().as_secs_f64() {
            std::thread::sleep(TICK);
        }
        let now = started.elapsed().as_secs_f64();
        for group in self.held[self.taken..].chunks(width) {
            if self.played > now {
                return Ok(Flow::More);
            }
            out.extend_from_slice(group);
            self.taken += group.len();
            self.played += seconds(group[0]);
        }
        Ok(std::mem::replace(&mut self.flow, Flow::More))
    }
}

impl AudioInput for Paced<Box<dyn AudioInput>, f32> {
    fn format(&self) -> AudioFormat {
        self.input.format()
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        let AudioFormat { rate, channels } = self.format();
        self.release(samples, channels, |_| 1.0 / f64::from(rate), |input, held| input.read(held))
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }
}

impl PulseInput for Paced<Box<dyn PulseInput>, Pulse> {
    fn clock(&self) -> Clock {
        self.input.clock()
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        let hertz = self.clock().hertz();
        let seconds = |pulse: Pulse| f64::from(pulse.cycles()) / hertz;
        self.release(pulses, 1, seconds, |input, held| input.read(held))
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }

    fn is_tap(&self) -> bool {
        self.input.is_tap()
    }
}
