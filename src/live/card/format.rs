//! A card's samples as a WAV holds them, and those as the decoder takes them.

use cpal::SampleFormat;
use hound::WavSpec;

use crate::error::{Error, Result};
use crate::input::tame;

/// What a card delivers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    pub rate: u32,
    pub channels: u16,
    sample: SampleFormat,
}

impl Format {
    pub fn new(rate: u32, channels: u16, sample: SampleFormat) -> Result<Self> {
        if rate == 0 || channels == 0 || sample.is_dsd() {
            return Err(Error::Device(format!(
                "the card offers only {channels} channels of {sample} samples at {rate} Hz"
            )));
        }
        Ok(Self { rate, channels, sample })
    }

    /// Bytes in a frame as the card delivers it.
    pub fn card_frame(self) -> usize {
        usize::from(self.channels) * self.sample.sample_size()
    }

    /// The card's own width, up to the 32 bits that no converter exceeds.
    pub fn spec(self) -> WavSpec {
        use hound::SampleFormat::{Float, Int};
        WavSpec {
            channels: self.channels,
            sample_rate: self.rate,
            bits_per_sample: self.sample.bits_per_sample().min(32) as u16,
            sample_format: if self.sample.is_float() { Float } else { Int },
        }
    }

    fn width(self) -> usize {
        usize::from(self.spec().bits_per_sample / 8)
    }

    /// Changes only what a WAV demands: byte order, padding and the sign convention.
    pub fn to_wav(self, card: &[u8]) -> Vec<u8> {
        let (size, width) = (self.sample.sample_size(), self.width());
        // Only 8-bit WAVs are unsigned.
        let flip = !self.sample.is_float() && self.sample.is_uint() != (width == 1);
        if cfg!(target_endian = "little") && size == width && !flip {
            return card.to_vec();
        }
        let mut wav = Vec::with_capacity(card.len());
        for native in card.chunks_exact(size) {
            let mut bytes = [0; 8];
            bytes[..size].copy_from_slice(native);
            if cfg!(target_endian = "big") {
                bytes[..size].reverse();
            }
            if self.sample == SampleFormat::F64 {
                wav.extend((f64::from_le_bytes(bytes) as f32).to_le_bytes());
            } else {
                let kept = if size == 8 { &mut bytes[4..] } else { &mut bytes[..width] };
                kept[width - 1] ^= u8::from(flip) << 7;
                wav.extend_from_slice(kept);
            }
        }
        wav
    }

    /// Replaces `samples` with exactly what reading `wav` back from the recording gives.
    pub fn to_samples(self, wav: &[u8], samples: &mut Vec<f32>) {
        samples.clear();
        if self.sample.is_float() {
            let floats = wav.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
            samples.extend(floats.map(tame));
            return;
        }
        let width = self.width();
        samples.extend(wav.chunks_exact(width).map(|bytes| {
            let word = bytes.iter().fold(0, |word: u32, &byte| word >> 8 | u32::from(byte) << 24);
            (word ^ u32::from(width == 1) << 31) as i32 as f32 / 2_147_483_648.0
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::super::wav::Wav;
    use super::*;
    use crate::input::{Flow, Source, Stream};

    #[test]
    fn a_wild_float_is_tamed_as_in_a_file() {
        let (wav, mut heard) = ([f32::NAN, 1e30].map(f32::to_le_bytes).concat(), Vec::new());
        Format::new(44_100, 1, SampleFormat::F32).unwrap().to_samples(&wav, &mut heard);
        assert_eq!(heard, [0.0, 32768.0]);
    }

    #[test]
    fn every_sample_format_decodes_as_its_recording_does() {
        macro_rules! card {
            ($format:ident, $values:expr) => {
                (SampleFormat::$format, $values.map(|value| value.to_ne_bytes()).concat())
            };
        }
        let cards = [
            card!(I8, [i8::MIN, 0, 1 << 6]),
            card!(U8, [0u8, 1 << 7, 3 << 6]),
            card!(I16, [i16::MIN, 0, 1 << 14]),
            card!(U16, [0u16, 1 << 15, 3 << 14]),
            card!(I24, [-1i32 << 23, 0, 1 << 22]),
            card!(U24, [0u32, 1 << 23, 3 << 22]),
            card!(I32, [i32::MIN, 0, 1 << 30]),
            card!(U32, [0u32, 1 << 31, 3 << 30]),
            card!(I64, [i64::MIN, 0, 1 << 62]),
            card!(U64, [0u64, 1 << 63, 3 << 62]),
            card!(F32, [-1f32, 0.0, 0.5]),
            card!(F64, [-1f64, 0.0, 0.5]),
        ];
        for (sample, card) in cards {
            let format = Format::new(44_100, 1, sample).unwrap();
            let (bytes, mut heard) = (format.to_wav(&card), Vec::new());
            format.to_samples(&bytes, &mut heard);
            assert_eq!(heard, [-1.0, 0.0, 0.5], "{sample}");

            let file = tempfile::NamedTempFile::new().unwrap();
            Wav::new(file.reopen().unwrap(), format.spec()).append(&bytes).unwrap();
            let Stream::Audio(mut input) = Source::open(file.path()).unwrap().stream else {
                panic!("a WAV holds audio");
            };
            let (mut recorded, mut read, mut flow) = (Vec::new(), Vec::new(), Flow::More);
            while flow == Flow::More {
                flow = input.read(&mut read).unwrap();
                recorded.extend_from_slice(&read);
            }
            assert_eq!((recorded, flow), (heard, Flow::End), "{sample}");
        }
    }
}
