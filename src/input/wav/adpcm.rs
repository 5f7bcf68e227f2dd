//! Blocks of Microsoft or IMA ADPCM, through Symphonia's decoder.

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};
use symphonia::default::codecs::AdpcmDecoder;

use super::header::{Codec, Header};
use crate::error::{Error, Result};
use crate::input::compressed::guarded;

pub(super) struct Adpcm {
    decoder: AdpcmDecoder,
    is_ima: bool,
    channels: usize,
    block_bytes: usize,
}

impl Adpcm {
    pub fn new(header: &Header) -> Result<Self> {
        let (is_ima, channels) = (header.codec == Codec::ImaAdpcm, header.format.channels);
        let block_bytes = header.block_bytes;
        let frames = frames_in(block_bytes, is_ima, channels) as u64;
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(if is_ima { CODEC_ID_ADPCM_IMA_WAV } else { CODEC_ID_ADPCM_MS })
            .with_sample_rate(header.format.rate)
            .with_channels(Channels::Discrete(channels as u16))
            .with_frames_per_block(frames)
            .with_max_frames_per_packet(frames);
        let decoder = AdpcmDecoder::try_new(&parameters, &Default::default()).map_err(|_| {
            Error::Unsupported(format!(
                "this WAV file holds ADPCM with {channels} channels in blocks of {block_bytes} \
                 bytes, which pressplay does not read; convert it to 16-bit PCM"
            ))
        })?;
        Ok(Self { decoder, is_ima, channels, block_bytes })
    }

    pub fn frames_in_a_block(&self) -> usize {
        frames_in(self.block_bytes, self.is_ima, self.channels)
    }

    /// Replaces `samples` with those of one block, which may be cut short, and says whether it
    /// was sound. A corrupt block is silence.
    pub fn decode(&mut self, block: &[u8], samples: &mut Vec<f32>) -> bool {
        let mut whole = block.to_vec();
        whole.resize(self.block_bytes, 0);
        let frames = Duration::new(self.frames_in_a_block() as u64);
        let packet = PacketRef::new(0, Timestamp::ZERO, frames, &whole);
        samples.clear();
        let decoded = guarded(|| {
            self.decoder.decode_ref(&packet).map(|audio| audio.copy_to_vec_interleaved(samples))
        });
        samples.resize(frames_in(block.len(), self.is_ima, self.channels) * self.channels, 0.0);
        decoded.is_ok()
    }
}

/// A block opens with a preamble for each channel that holds its first frames whole.
fn frames_in(bytes: usize, is_ima: bool, channels: usize) -> usize {
    let (preamble, whole_frames) = if is_ima { (4, 1) } else { (7, 2) };
    // The channels of IMA take turns of four bytes.
    let turn = if is_ima && channels > 1 { 4 * channels } else { 1 };
    let packed = bytes.checked_sub(preamble * channels);
    packed.map_or(0, |packed| whole_frames + packed / turn * turn * 2 / channels)
}
