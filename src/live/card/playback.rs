//! Plays a tape's audio through a sound card.

use std::iter;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{BufferSize, FromSample, SampleFormat, SizedSample, StreamConfig};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapProd, HeapRb};

use super::super::TICK;
use super::devices::{Device, Direction, Opened};
use super::ring::Health;
use crate::error::Error;
use crate::units::Seconds;

/// Nobody minds a delay here, and one gap spoils the load.
const PERIOD: Duration = Duration::from_millis(250);
const RING_SECONDS: usize = 10;

/// A sound card's output.
pub struct Output(Opened);

/// How playing went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Played {
    /// Whether it reached the end.
    pub whole: bool,
    /// About where the card ran dry, which a loader will not survive.
    pub gaps: Vec<Seconds>,
}

impl Output {
    /// The outputs that exist, with the default first.
    pub fn devices() -> Vec<Device> {
        Direction::Output.list()
    }

    /// Opens an output by the same rules as [`Input::open`](super::Input::open).
    pub fn open(name: Option<&str>) -> Result<Self, Error> {
        Direction::Output.open(name).map(Self)
    }

    /// The sample rate that [`Output::play`] needs, in hertz.
    pub fn rate(&self) -> u32 {
        self.0.config.sample_rate()
    }

    /// Plays mono `samples` on every channel, and returns when they have been heard. `progress`
    /// is told the time many times a second, and may break off.
    pub fn play(
        &self,
        samples: impl Iterator<Item = f32>,
        mut progress: impl FnMut(Seconds) -> ControlFlow<()>,
    ) -> Result<Played, Error> {
        let rate = self.rate() as usize;
        let (stream, mut ring, mut health) = self.0.stream(PERIOD, |config| self.build(config))?;
        // cpal cannot drain a card, so silence pushes the end out. The start of a stream is rough.
        let (lead, tail) = (rate / 2, rate);
        let silence = |length| iter::repeat_n(0.0, length);
        let mut samples = silence(lead).chain(samples).chain(silence(tail)).peekable();
        let (mut pushed, mut taken) = (ring.push_iter(&mut samples), 0);
        stream.play().map_err(|error| self.0.failure(&error))?;

        let mut played = Played::default();
        while !played.whole {
            thread::sleep(TICK);
            pushed += ring.push_iter(&mut samples);
            let before = std::mem::replace(&mut taken, pushed - ring.occupied_len());
            let at = Seconds(taken.saturating_sub(lead) as f64 / rate as f64);
            health.check(taken > before).map_err(|reason| {
                Error::Device(format!("at {at}: the sound card has stopped: {reason}"))
            })?;
            let in_tail = samples.peek().is_none() && pushed - taken < tail / 2;
            if health.xruns.swap(0, Relaxed) > 0 && taken > lead && !in_tail {
                played.gaps.push(at);
            }
            if progress(at).is_break() {
                break;
            }
            played.whole = in_tail && taken == pushed;
        }
        Ok(played)
    }

    fn build(&self, config: StreamConfig) -> Result<Running, cpal::Error> {
        match self.0.config.sample_format() {
            SampleFormat::I8 => self.build_as::<i8>(config),
            SampleFormat::I16 => self.build_as::<i16>(config),
            SampleFormat::I24 => self.build_as::<cpal::I24>(config),
            SampleFormat::I32 => self.build_as::<i32>(config),
            SampleFormat::U8 => self.build_as::<u8>(config),
            SampleFormat::U16 => self.build_as::<u16>(config),
            SampleFormat::U24 => self.build_as::<cpal::U24>(config),
            SampleFormat::U32 => self.build_as::<u32>(config),
            SampleFormat::F64 => self.build_as::<f64>(config),
            _ => self.build_as::<f32>(config),
        }
    }

    fn build_as<T>(&self, config: StreamConfig) -> Result<Running, cpal::Error>
    where
        T: SizedSample + FromSample<f32>,
    {
        let (producer, mut ring) = HeapRb::new(RING_SECONDS * self.rate().max(1) as usize).split();
        let (health, on_error) = Health::new();
        let xruns = health.xruns.clone();
        // WASAPI reports no underrun. Each call fills its buffer, so a longer wait has left it dry.
        let lasts = match config.buffer_size {
            BufferSize::Fixed(frames) if cfg!(windows) => {
                Duration::from_secs(frames.into()) / config.sample_rate.max(1)
            }
            _ => Duration::MAX,
        };
        let mut filled = None;
        let on_data = move |out: &mut [T], info: &cpal::OutputCallbackInfo| {
            let (channels, now) = (usize::from(config.channels), info.timestamp().callback);
            let ran_dry = filled.replace(now).is_some_and(|then| now.duration_since(then) > lasts);
            if ran_dry || ring.occupied_len() < out.len() / channels {
                xruns.fetch_add(1, Relaxed);
            }
            for frame in out.chunks_mut(channels) {
                // Full scale itself does not fit an integer.
                frame.fill(T::from_sample(ring.try_pop().unwrap_or(0.0_f32).clamp(-1.0, 0.9999)));
            }
        };
        Ok((self.0.device.build_output_stream(config, on_data, on_error, None)?, producer, health))
    }
}

type Running = (cpal::Stream, HeapProd<f32>, Health);
