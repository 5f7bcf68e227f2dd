//! A tape from its end to its beginning. Few formats can be read that way, so it is first read
//! forwards into a spool.

use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::bytes::MOST_IN_MEMORY;
use super::{AudioFormat, AudioInput, Flow, PulseInput, Stream};
use crate::error::{Error, Result};
use crate::units::{Clock, Pulse, Seconds};

pub(super) fn reverse(stream: Stream) -> Stream {
    match stream {
        Stream::Audio(input) => Stream::Audio(Box::new(Reversed::new(input))),
        Stream::Pulses(input) => Stream::Pulses(Box::new(Reversed::new(input))),
    }
}

/// A stack of blocks of bytes: in memory, or if there are many, in a temporary file.
struct Spool {
    file: SpooledTempFile,
    end: u64,
}

impl Spool {
    fn push(&mut self, mut block: Vec<u8>) -> io::Result<()> {
        block.extend((block.len() as u64).to_le_bytes());
        self.file.write_all(&block)?;
        self.end += block.len() as u64;
        Ok(())
    }

    fn pop(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.end == 0 {
            return Ok(None);
        }
        let mut length = [0; 8];
        self.take_back(&mut length)?;
        let mut block = vec![0; u64::from_le_bytes(length) as usize];
        self.take_back(&mut block)?;
        Ok(Some(block))
    }

    fn take_back(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.end -= bytes.len() as u64;
        self.file.seek(SeekFrom::Start(self.end))?;
        self.file.read_exact(bytes)
    }
}

struct Reversed<Input> {
    input: Input,
    spool: Spool,
    is_spooled: bool,
    /// Why the input ended early. What came before that is still played.
    failure: Option<Error>,
}

impl<Input> Reversed<Input> {
    fn new(input: Input) -> Self {
        let spool = Spool { file: SpooledTempFile::new(MOST_IN_MEMORY), end: 0 };
        Self { input, spool, is_spooled: false, failure: None }
    }

    /// Spools one read and gives nothing, or when all are spooled, gives the last that is left.
    fn turn<Item>(
        &mut self,
        items: &mut Vec<Item>,
        read: impl FnOnce(&mut Input, &mut Vec<Item>) -> Result<Flow>,
        pack: impl FnOnce(&[Item]) -> Vec<u8>,
        unpack: impl FnOnce(&[u8]) -> Vec<Item>,
    ) -> Result<Flow> {
        let no_room = |cause: io::Error| {
            Error::Invalid(format!("cannot turn the tape round in a temporary file: {cause}"))
        };
        items.clear();
        if self.is_spooled {
            let Some(block) = self.spool.pop().map_err(no_room)? else {
                return self.failure.take().map_or(Ok(Flow::End), Err);
            };
            *items = unpack(&block);
            return Ok(Flow::More);
        }
        let flow = read(&mut self.input, items).unwrap_or_else(|failure| {
            self.failure = Some(failure);
            items.clear();
            Flow::End
        });
        self.spool.push(pack(items)).map_err(no_room)?;
        items.clear();
        self.is_spooled = flow == Flow::End;
        Ok(if self.is_spooled { Flow::More } else { flow })
    }
}

impl AudioInput for Reversed<Box<dyn AudioInput>> {
    fn format(&self) -> AudioFormat {
        self.input.format()
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }

    /// A block is its step, and then its samples in 16 bits each.
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        let channels = self.format().channels;
        let pack = |samples: &[f32]| {
            let peak = samples.iter().fold(1e-9_f32, |peak, sample| peak.max(sample.abs()));
            let step = peak / f32::from(i16::MAX);
            let backwards = samples.rchunks_exact(channels).flatten();
            let words = backwards.flat_map(|sample| ((sample / step) as i16).to_le_bytes());
            step.to_le_bytes().into_iter().chain(words).collect()
        };
        let unpack = |block: &[u8]| {
            let Some((&step, words)) = block.split_first_chunk() else { return Vec::new() };
            let sample = |&word| f32::from_le_bytes(step) * f32::from(i16::from_le_bytes(word));
            words.as_chunks().0.iter().map(sample).collect()
        };
        self.turn(samples, |input, samples| input.read(samples), pack, unpack)
    }
}

impl PulseInput for Reversed<Box<dyn PulseInput>> {
    fn clock(&self) -> Clock {
        self.input.clock()
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        let pack = |pulses: &[Pulse]| {
            pulses.iter().rev().flat_map(|pulse| pulse.cycles.to_le_bytes()).collect()
        };
        let unpack = |block: &[u8]| {
            block.as_chunks().0.iter().map(|&word| Pulse::new(f32::from_le_bytes(word))).collect()
        };
        self.turn(pulses, |input, pulses| input.read(pulses), pack, unpack)
    }
}
