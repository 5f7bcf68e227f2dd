//! WAV files as recorders really leave them.
//!
//! hound and Symphonia trust the sizes in the header and know only little-endian RIFF, so the
//! chunks are walked here. Compressed samples still go to the crates that decode them.

mod header;

use super::bytes::Bytes;
use super::{AudioFormat, AudioInput, Flow};
use crate::error::{Error, Result};
use crate::units::Seconds;
use header::{Codec, Header, is_metadata};

/// A writer that cannot seek back claims a size near 2 or 4 GiB, or more in a 64-bit field.
const LEAST_PLACEHOLDER: u64 = 0x7FFF_0000;
/// Fewer bytes than this after the samples are padding or a tag.
const LEAST_STRAY_AUDIO: usize = 4096;
/// So many floats stay in the processor's cache until the next stage has used them.
const SAMPLES_IN_A_READ: usize = 1 << 15;

pub(super) fn open(mut bytes: Bytes) -> Result<Box<dyn AudioInput>> {
    let header = Header::read(&mut bytes)?;
    let Codec::Pcm(pcm) = header.codec else {
        return Err(Error::Unsupported("this WAV file is compressed".into()));
    };
    let start = bytes.position();
    let end = (header.data_bytes != 0xFFFF_FFFF).then(|| start.saturating_add(header.data_bytes));
    Ok(Box::new(Wav { bytes, header, pcm, start, end, finished: false }))
}

struct Wav {
    bytes: Bytes,
    header: Header,
    pcm: super::pcm::Pcm,
    start: u64,
    /// Where the samples end, for as long as the header is believed.
    end: Option<u64>,
    finished: bool,
}

impl Wav {
    fn bytes_left(&self) -> u64 {
        self.end.unwrap_or(u64::MAX).saturating_sub(self.bytes.position())
    }

    fn time_of(&self, bytes: u64) -> Seconds {
        Seconds(
            (bytes / self.header.block_bytes as u64) as f64 / f64::from(self.header.format.rate),
        )
    }

    fn claims_a_size(&self) -> bool {
        (1..LEAST_PLACEHOLDER).contains(&self.header.data_bytes)
    }

    /// A recorder that crashed, wrote to a pipe or passed 4 GiB leaves samples beyond the size in
    /// its header. They differ from a proper end in that no chunk follows.
    fn pass_claimed_end(&mut self) -> Result<Flow> {
        let spare = self.bytes_left() as usize;
        let least = if self.header.data_bytes == 0 { 9 } else { LEAST_STRAY_AUDIO };
        let after = self.bytes.peek(spare + least)?.get(spare..).unwrap_or_default();
        // A chunk may stand behind up to seven bytes of padding.
        let padding = after.iter().take(7).take_while(|&&byte| byte == 0).count();
        let odd = (self.header.data_bytes % 2) as usize;
        let is_chunk_at = |at: usize| is_metadata(&after[at..], self.header.big_endian);
        if after.len() < least || [0, odd, padding].into_iter().any(is_chunk_at) {
            self.finished = true;
            return Ok(Flow::End);
        }
        self.end = None;
        Ok(if self.claims_a_size() {
            let claimed = self.time_of(self.header.data_bytes);
            Flow::Warning(format!("the WAV header ends at {claimed}, but the audio goes on"))
        } else {
            Flow::More
        })
    }

    fn reach_end_of_file(&mut self) -> Flow {
        self.finished = true;
        if self.end.is_none() || !self.claims_a_size() {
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
        let block = self.header.block_bytes;
        let left = self.bytes_left();
        if self.finished || left < block as u64 {
            samples.clear();
            return if self.finished { Ok(Flow::End) } else { self.pass_claimed_end() };
        }
        let most = left.min((SAMPLES_IN_A_READ * self.pcm.width()) as u64) as usize;
        let arrived = self.bytes.peek(block)?;
        let count = arrived.len().min(most) / block * block;
        self.pcm.decode(&arrived[..count], self.header.big_endian, samples);
        self.bytes.consume(count);
        Ok(if count == 0 { self.reach_end_of_file() } else { Flow::More })
    }

    fn duration(&self) -> Option<Seconds> {
        // Any chunks after the samples are counted too, because the header may claim too little.
        Some(self.time_of(self.bytes.length()?.saturating_sub(self.start)))
    }

    fn skip(&mut self, frames: u64) -> Result<u64> {
        let Some(length) = self.bytes.length() else { return Ok(0) };
        let block = self.header.block_bytes as u64;
        let present = self.bytes_left().min(length.saturating_sub(self.bytes.position()));
        let frames = frames.min(present / block);
        self.bytes.skip(frames * block)?;
        Ok(frames)
    }
}
