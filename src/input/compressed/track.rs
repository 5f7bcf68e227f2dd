//! A container's audio track: its decoder, its length and its time stamps.

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::CODEC_ID_OPUS;
use symphonia::core::errors::{Error as Fault, Result as Outcome};
use symphonia::core::formats::well_known::FORMAT_ID_AIFF;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::packet::Packet;
use symphonia::core::units::TimeBase;

use super::opus::Opus;
use crate::input::AudioFormat;

/// A writer that cannot seek back claims a size near 2 or 4 GiB.
const LEAST_AIFF_PLACEHOLDER: u64 = 0x7E00_0000;

enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Opus),
}

pub(super) struct Track {
    pub id: u32,
    /// The length that the container claims.
    pub frames: Option<u64>,
    codec: Codec,
    /// The seconds in a tick of the time stamps, unless that is one frame.
    coarse_tick: Option<f64>,
}

impl Track {
    pub fn of(reader: &dyn FormatReader) -> Outcome<Self> {
        let none = || Fault::Unsupported("it has no audio track of a known kind");
        let track = reader.default_track(TrackType::Audio).ok_or_else(none)?;
        let parameters = track.codec_params.as_ref().and_then(|p| p.audio()).ok_or_else(none)?;
        let channels = parameters.channels.as_ref().map_or(0, |all| all.count());
        // The decoders size their buffers by this.
        if channels > AudioFormat::MOST_CHANNELS {
            return Err(Fault::LimitError("it has too many channels"));
        }
        let (codec, rate) = if parameters.codec == CODEC_ID_OPUS {
            let head = parameters.extra_data.as_deref().unwrap_or_default();
            (Codec::Opus(Opus::new(head)?), Some(Opus::RATE))
        } else {
            let codecs = symphonia::default::get_codecs();
            let decoder = codecs.make_audio_decoder(parameters, &Default::default())?;
            (Codec::Symphonia(decoder), parameters.sample_rate)
        };

        let is_one_frame =
            |tick: &TimeBase| (tick.numer.get(), Some(tick.denom.get())) == (1, rate);
        let coarse_tick = track.time_base.filter(|tick| !is_one_frame(tick)).map(seconds);
        let frame_bytes = channels as u64 * u64::from(parameters.bits_per_sample.unwrap_or(0)) / 8;
        let is_aiff = reader.format_info().format == FORMAT_ID_AIFF;
        let is_true =
            |frames: &u64| !is_aiff || frames.saturating_mul(frame_bytes) < LEAST_AIFF_PLACEHOLDER;
        // WebM states only the length of the whole file.
        let of_file = || {
            let file = reader.media_info();
            let seconds = file.duration?.get() as f64 * seconds(file.time_base?);
            Some((seconds * f64::from(rate?)) as u64)
        };
        let frames = track.num_frames.or_else(of_file).filter(is_true);
        Ok(Self { id: track.id, frames, codec, coarse_tick })
    }

    /// Replaces `samples` with those of `packet`, and gives their rate and channels.
    pub fn decode(&mut self, packet: &Packet, samples: &mut Vec<f32>) -> Outcome<(u32, usize)> {
        match &mut self.codec {
            Codec::Opus(opus) => opus.decode(&packet.data, samples),
            Codec::Symphonia(decoder) => {
                // The end of a packet is not the end of the file.
                let audio = decoder.decode(packet).map_err(|_| Fault::DecodeError("packet"))?;
                audio.copy_to_vec_interleaved(samples);
                Ok((audio.spec().rate(), audio.spec().channels().count()))
            }
        }
    }

    /// The ticks that `packet` lasts, given the frames that it held. WebM need not state them.
    pub fn ticks_in(&self, packet: &Packet, frames: usize, rate: u32) -> u64 {
        match (self.coarse_tick, &self.codec) {
            (None, Codec::Symphonia(_)) => packet.block_dur().get(),
            (None, Codec::Opus(_)) => packet.block_dur().get().max(frames as u64),
            (Some(tick), _) => (frames as f64 / f64::from(rate) / tick).round() as u64,
        }
    }

    /// The frames that a jump of so many `ticks` in the time stamps stands for. Coarse stamps
    /// come from a recorder's clock and jitter, so they count only after a fault.
    pub fn frames_in_gap(&self, ticks: i64, rate: u32, after_fault: bool) -> i64 {
        match self.coarse_tick {
            None => ticks.max(0),
            Some(tick) if after_fault => (ticks.max(0) as f64 * tick * f64::from(rate)) as i64,
            Some(_) => 0,
        }
    }
}

fn seconds(tick: TimeBase) -> f64 {
    f64::from(tick.numer.get()) / f64::from(tick.denom.get())
}
