//! One channel of a recording.

use super::{AudioFormat, AudioInput, Flow, Stream};
use crate::error::{Error, Result};
use crate::units::Seconds;

/// Channels are counted from 1.
pub(super) fn pick(stream: Stream, number: usize) -> Result<Stream> {
    let Stream::Audio(input) = stream else {
        return Err(Error::Invalid("this is a tape image, which has no channels".into()));
    };
    match input.format().channels {
        channels if (1..=channels).contains(&number) => {
            Ok(Stream::Audio(Box::new(Channel { input, index: number - 1, frames: Vec::new() })))
        }
        1 => Err(Error::Invalid(format!("the audio is mono, so it has no channel {number}"))),
        channels => Err(Error::Invalid(format!(
            "the audio has channels 1 to {channels}, but no channel {number}"
        ))),
    }
}

struct Channel {
    input: Box<dyn AudioInput>,
    index: usize,
    frames: Vec<f32>,
}

impl AudioInput for Channel {
    fn format(&self) -> AudioFormat {
        AudioFormat { channels: 1, ..self.input.format() }
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        samples.clear();
        let flow = self.input.read(&mut self.frames)?;
        let frames = self.frames.chunks_exact(self.input.format().channels);
        samples.extend(frames.map(|frame| frame[self.index]));
        Ok(flow)
    }

    fn skip(&mut self, frames: u64) -> Result<u64> {
        self.input.skip(frames)
    }

    fn is_plain(&self) -> bool {
        self.input.is_plain()
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }
}
