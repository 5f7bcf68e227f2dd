//! A recording of a tape that ran too fast or too slowly, at the tape's true speed.
//!
//! Audio only gets another rate. The front end resamples it from that, as it does any other.

use std::ops::RangeInclusive;

use super::{AudioFormat, AudioInput, Flow, PulseInput, Stream};
use crate::error::{Error, Result};
use crate::units::{Clock, Pulse, Seconds};

/// From a reel recorder's slowest to a duplicator's fastest that a sound card can follow.
const SPEEDS: RangeInclusive<f64> = 0.125..=8.0;

pub(super) fn undo(stream: Stream, speed: f64) -> Result<Stream> {
    if !SPEEDS.contains(&speed) {
        let (least, most) = SPEEDS.into_inner();
        return Err(Error::Invalid(format!("a speed of {speed} is not within {least} to {most}")));
    }
    Ok(match stream {
        Stream::Audio(input) => {
            let rate = input.format().rate;
            input.format().slowed_by(speed).map_err(|_| {
                Error::Invalid(format!("{rate} Hz is too low a rate for a speed of {speed}"))
            })?;
            Stream::Audio(Box::new(Slowed { input, speed }))
        }
        Stream::Pulses(input) => Stream::Pulses(Box::new(Slowed { input, speed })),
    })
}

struct Slowed<Input> {
    input: Input,
    speed: f64,
}

impl AudioInput for Slowed<Box<dyn AudioInput>> {
    fn format(&self) -> AudioFormat {
        self.input.format().slowed_by(self.speed).unwrap_or(self.input.format())
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        self.input.read(samples)
    }

    fn skip(&mut self, frames: u64) -> Result<u64> {
        self.input.skip(frames)
    }

    fn is_plain(&self) -> bool {
        self.input.is_plain()
    }

    fn duration(&self) -> Option<Seconds> {
        Some(Seconds(self.input.duration()?.0 * self.speed))
    }
}

impl PulseInput for Slowed<Box<dyn PulseInput>> {
    fn clock(&self) -> Clock {
        self.input.clock()
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        let flow = self.input.read(pulses)?;
        pulses.iter_mut().for_each(|pulse| pulse.cycles *= self.speed as f32);
        Ok(flow)
    }

    fn duration(&self) -> Option<Seconds> {
        Some(Seconds(self.input.duration()?.0 * self.speed))
    }
}
