//! Listens to a sound card.

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use cpal::traits::{DeviceTrait, StreamTrait};

use super::backoff::Backoff;
use super::devices::{Device, Direction, Opened};
use super::format::Format;
use super::pump::{Pump, Pumped};
use super::recorder::{Feed, Recorder};
use super::ring::{Health, ring};
use crate::error::Result;
use crate::input::{Source, Stream};
use crate::units::Seconds;

/// A sound server hands over its whole backlog at once, and the ring has to hold that.
const RING_SECONDS: usize = 30;
/// A long period rides out a busy computer, and a short one answers sooner.
const RECORDING_PERIOD: Duration = Duration::from_millis(100);
const WATCHING_PERIOD: Duration = Duration::from_millis(40);

/// A sound card's input, in its own rate, channel count and sample format. It displays as its
/// name and those.
pub struct Input {
    card: Opened,
    format: Format,
    recorder: Option<(Recorder, Feed)>,
    most_frames: u64,
}

impl Input {
    /// The inputs that exist, with the default first.
    pub fn devices() -> Vec<Device> {
        Direction::Input.list()
    }

    /// Opens the default input, or the one that `name` is all or a unique part of the name or
    /// description of. The error lists the inputs that exist.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let card = Direction::Input.open(name)?;
        let config = &card.config;
        let format = Format::new(config.sample_rate(), config.channels(), config.sample_format())?;
        Ok(Self { card, format, recorder: None, most_frames: u64::MAX })
    }

    /// Also records the untouched audio in `file`, which is empty and lies at `path`. The file is
    /// a whole WAV at every moment, and RF64 past 4 GiB.
    pub fn record(mut self, file: File, path: &Path) -> Result<Self> {
        self.recorder = Some(Recorder::start(file, path, self.format.spec())?);
        Ok(self)
    }

    /// Ends by itself after so much audio.
    #[must_use]
    pub fn stop_after(mut self, duration: Seconds) -> Self {
        self.most_frames = (duration.0 * f64::from(self.format.rate)).round() as u64;
        self
    }

    /// Starts the card. The source gives exactly the samples that are recorded.
    pub fn start(self) -> Result<(Source, Capture)> {
        let Self { card, format, recorder, most_frames } = self;
        let period = if recorder.is_some() { RECORDING_PERIOD } else { WATCHING_PERIOD };
        let bytes_a_second = format.rate as usize * format.card_frame();
        let (stop, backoff) = (Arc::new(AtomicBool::new(false)), Backoff::default());
        let (stream, outlet, health) = card.stream(period, |config| {
            let (health, on_error) = Health::new();
            let (mut inlet, outlet) = ring(RING_SECONDS * bytes_a_second, health.xruns.clone());
            let (stop, backoff) = (stop.clone(), backoff.clone());
            let on_data = move |data: &cpal::Data, info: &cpal::InputCallbackInfo| {
                inlet.push(data.bytes());
                if !stop.load(Relaxed) {
                    let (time, seconds) =
                        (info.timestamp(), data.bytes().len() as f64 / bytes_a_second as f64);
                    backoff.wait(
                        Duration::from_secs_f64(seconds),
                        time.callback.duration_since(time.capture),
                    );
                }
            };
            let sample = card.config.sample_format();
            let stream =
                card.device.build_input_stream_raw(config, sample, on_data, on_error, None);
            Ok((stream?, outlet, health))
        })?;
        backoff.enable_for_pulse_plugin();
        stream.play().map_err(|error| card.failure(&error))?;

        let (recorder, feed) = recorder.unzip();
        let (decoder, deliveries) = crossbeam_channel::unbounded();
        let pump = Pump {
            outlet,
            health,
            format,
            recorder: feed,
            decoder,
            stop: stop.clone(),
            period,
            most_frames,
        };
        let pump = thread::spawn(move || {
            pump.run();
            drop(stream);
        });
        let mut source = Source::new(Stream::Audio(Box::new(Pumped { deliveries, format })));
        source.live = true;
        Ok((source, Capture { stop, pump, recorder }))
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hound::WavSpec { sample_rate, bits_per_sample, channels, .. } = self.format.spec();
        let channels = match channels {
            1 => "mono".into(),
            2 => "stereo".into(),
            more => format!("{more} channels"),
        };
        write!(f, "{} ({sample_rate} Hz, {bits_per_sample} bits, {channels})", self.card.name)
    }
}

/// A running input. It outlives its decoder, so that no fault there ends the recording; dropping
/// it stops the card.
pub struct Capture {
    stop: Arc<AtomicBool>,
    pump: JoinHandle<()>,
    recorder: Option<Recorder>,
}

impl Capture {
    /// Ends the source and the recording at the same sample, after all that has been heard.
    pub fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// Whether the card has been stopped, has failed or has reached its set time.
    pub fn has_ended(&self) -> bool {
        self.pump.is_finished()
    }

    /// Why the recording cannot be written just now. It catches up if the cause goes away.
    pub fn trouble(&self) -> Option<String> {
        self.recorder.as_ref()?.trouble()
    }

    /// Stops, and waits until the recording is on disk. An error says where it ends instead.
    pub fn finish(mut self) -> Result<()> {
        self.stop();
        self.recorder.take().map_or(Ok(()), Recorder::finish)
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.stop();
    }
}
