//! WAV files as recorders really leave them.
//!
//! hound and Symphonia trust the sizes in the header and know only little-endian RIFF, so the
//! chunks are walked here. Compressed samples still go to the crates that decode them.

mod adpcm;
mod header;

use super::bytes::Bytes;
use super::compressed::{self, Container};
use super::pcm::Pcm;
use super::{AudioFormat, AudioInput, Flow};
use crate::error::Result;
use crate::units::Seconds;
use adpcm::Adpcm;
use header::{Codec, Header, is_metadata};

/// A writer that cannot seek back claims a size near 2 or 4 GiB, or more in a 64-bit field.
const LEAST_PLACEHOLDER: u64 = 0x7FFF_0000;
/// Fewer bytes than this after the samples are padding or a tag.
const LEAST_STRAY_AUDIO: usize = 4096;
/// So many floats stay in the processor's cache until the next stage has used them.
const SAMPLES_IN_A_READ: usize = 1 << 13;

pub(super) fn open(mut bytes: Bytes) -> Result<Box<dyn AudioInput>> {
    let header = Header::read(&mut bytes)?;
    let samples = match header.codec {
        Codec::Pcm(pcm) => Samples::Pcm(pcm),
        Codec::MsAdpcm | Codec::ImaAdpcm => Samples::Adpcm(Box::new(Adpcm::new(&header)?)),
        Codec::Mp3 => return compressed::open(bytes, Container::Frames),
    };
    let start = bytes.position();
    let end = (header.data_bytes != 0xFFFF_FFFF).then(|| start.saturating_add(header.data_bytes));
    Ok(Box::new(Wav { bytes, header, samples, start, end, corrupt: false, finished: false }))
}

enum Samples {
    Pcm(Pcm),
    Adpcm(Box<Adpcm>),
}

struct Wav {
    bytes: Bytes,
    header: Header,
    samples: Samples,
    start: u64,
    /// Where the samples end, for as long as the header is believed.
    end: Option<u64>,
    corrupt: bool,
    finished: bool,
}

impl Wav {
    fn bytes_left(&self) -> u64 {
        self.end.unwrap_or(u64::MAX).saturating_sub(self.bytes.position())
    }

    fn frames_in_a_block(&self) -> u64 {
        match &self.samples {
            Samples::Pcm(_) => 1,
            Samples::Adpcm(adpcm) => adpcm.frames_in_a_block() as u64,
        }
    }

    fn time_of(&self, bytes: u64) -> Seconds {
        let blocks = (bytes / self.header.block_bytes as u64) as f64;
        Seconds(blocks * self.frames_in_a_block() as f64 / f64::from(self.header.format.rate))
    }

    fn claims_a_size(&self) -> bool {
        (1..LEAST_PLACEHOLDER).contains(&self.header.data_bytes)
    }

    /// A recorder that crashed, wrote to a pipe or passed 4 GiB leaves samples beyond the size in
    /// its header. They differ from a proper end in that no chunk follows.
    fn goes_on_past_claimed_end(&mut self) -> Result<bool> {
        let spare = self.bytes_left() as usize;
        let least = if self.header.data_bytes == 0 { 8 } else { LEAST_STRAY_AUDIO };
        let after = self.bytes.peek(spare + least)?.get(spare..).unwrap_or_default();
        let Some(after) = after.get(..least) else { return Ok(false) };
        // A chunk may stand behind up to seven bytes of padding.
        let padding = after.iter().take(7).take_while(|&&byte| byte == 0).count();
        let odd = (self.header.data_bytes % 2) as usize;
        let is_chunk_at = |at: usize| is_metadata(&after[at..], self.header.big_endian);
        Ok(![0, odd, padding].into_iter().any(is_chunk_at))
    }

    fn finish(&mut self, is_cut: bool) -> Flow {
        self.finished = true;
        if self.end.is_none() || !self.claims_a_size() || !is_cut {
            return Flow::End;
        }
        let found = self.time_of(self.bytes.position() - self.start);
        let claimed = self.time_of(self.header.data_bytes);
        Flow::Warning(format!("the WAV file is cut short: it ends at {found} of {claimed}"))
    }
}

impl AudioInput for Wav {
    fn format(&self) -> AudioFormat {
        self.header.format
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        if self.finished {
            samples.clear();
            return Ok(Flow::End);
        }
        let block = self.header.block_bytes;
        if self.bytes_left() < block as u64 && self.goes_on_past_claimed_end()? {
            self.end = None;
            if self.claims_a_size() {
                samples.clear();
                let claimed = self.time_of(self.header.data_bytes);
                let message = format!("the WAV header ends at {claimed}, but the audio goes on");
                return Ok(Flow::Warning(message));
            }
        }
        let left = usize::try_from(self.bytes_left()).unwrap_or(usize::MAX);
        let arrived = self.bytes.peek(block.min(left))?;
        let data = &arrived[..arrived.len().min(left)];
        let (is_last, is_cut) = (data.len() < block, data.len() < left);
        let (used, is_sound) = match &mut self.samples {
            Samples::Pcm(pcm) => {
                let used = data.len().min(SAMPLES_IN_A_READ * pcm.width()) / block * block;
                pcm.decode(&data[..used], self.header.big_endian, samples);
                (used, true)
            }
            Samples::Adpcm(adpcm) => {
                let used = data.len().min(block);
                (used, adpcm.decode(&data[..used], samples))
            }
        };
        self.bytes.consume(used);
        Ok(if is_last {
            self.finish(is_cut)
        } else if !is_sound && !std::mem::replace(&mut self.corrupt, true) {
            let at = self.time_of(self.bytes.position() - self.start);
            Flow::Warning(format!("the ADPCM audio is corrupt at {at}, and perhaps later too"))
        } else {
            Flow::More
        })
    }

    fn duration(&self) -> Option<Seconds> {
        // Any chunks after the samples are counted too, because the header may claim too little.
        Some(self.time_of(self.bytes.length()?.saturating_sub(self.start)))
    }

    fn is_plain(&self) -> bool {
        matches!(self.samples, Samples::Pcm(_))
    }

    fn skip(&mut self, frames: u64) -> Result<u64> {
        let Some(length) = self.bytes.length() else { return Ok(0) };
        let block = self.header.block_bytes as u64;
        let present = self.bytes_left().min(length.saturating_sub(self.bytes.position()));
        let blocks = (frames / self.frames_in_a_block()).min(present / block);
        self.bytes.skip(blocks * block)?;
        Ok(blocks * self.frames_in_a_block())
    }
}
