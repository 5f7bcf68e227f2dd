//! A tape that is ready to be read, whatever it came from.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::bytes::Bytes;
use super::{AudioFormat, Origin, Stream};
use super::{channel, decimate, ffmpeg, memory, probe, reverse, speed, stretch};
use crate::error::{Error, Result};
use crate::units::{Clock, Playback, Pulse, Seconds};

/// A tape that is ready to be decoded.
pub struct Source {
    pub(crate) stream: Stream,
    /// The time on the tape of the first sample or pulse.
    pub(crate) start: Seconds,
    /// Whether it arrives at tape speed, so that no stage may hold it up.
    pub(crate) live: bool,
    /// None for what can be read only once.
    pub(crate) origin: Option<Origin>,
}

impl Source {
    /// Opens a recording, a TAP, DMP or CSW, or an archive that holds one of them;
    /// [`Entry`](crate::Entry) opens archives of several. The content tells the format, whatever
    /// the name. The path may be that of a named pipe.
    ///
    /// A file of audio that pressplay cannot decode goes through `ffmpeg`, if that is on the PATH.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (path, is_file) = (path.as_ref().to_owned(), path.as_ref().is_file());
        let open = move || match probe::open(Bytes::open(&path)?) {
            Err(Error::Unsupported(refusal)) => ffmpeg::open(&path, refusal),
            opened => opened,
        };
        if is_file { Self::reopenable(open) } else { open().map(Self::new) }
    }

    /// Reads the same formats as [`Source::open`] from a stream, such as standard input, but
    /// never runs ffmpeg. This waits for the header only; the rest is decoded as it arrives.
    pub fn from_reader(reader: impl Read + Send + 'static) -> Result<Self> {
        probe::open(Bytes::from_reader(reader)).map(Self::new)
    }

    /// Audio in memory: interleaved frames at `rate` hertz, with full scale at 1.
    pub fn from_samples(samples: Vec<f32>, rate: u32, channels: usize) -> Result<Self> {
        let format = AudioFormat::checked(rate, channels)?;
        if !samples.len().is_multiple_of(channels) {
            let count = samples.len();
            let message = format!("{count} samples are not whole frames of {channels} channels");
            return Err(Error::Invalid(message));
        }
        let samples = Arc::new(samples);
        Self::reopenable(move || {
            let input = memory::Samples { samples: Arc::clone(&samples), taken: 0, format };
            Ok(Stream::Audio(Box::new(input)))
        })
    }

    /// Pulses in memory, measured on `clock`. Any without a finite, positive length is left out.
    pub fn from_pulses(pulses: Vec<Pulse>, clock: Clock) -> Self {
        Self::new(Stream::Pulses(Box::new(memory::Pulses::new(pulses, clock))))
    }

    /// Only one channel of the audio, counted from 1. Otherwise the decoder chooses and combines
    /// the channels by itself.
    pub fn channel(self, number: usize) -> Result<Self> {
        self.changed(move |stream| channel::pick(stream, number))
    }

    /// The tape at its true speed, if it ran at `speed` when it was recorded: 2 undoes a dubbing
    /// deck's double speed. All times are then those of the true speed.
    ///
    /// Otherwise the decoder finds the speed of any audio that it can read twice.
    pub fn recorded_at(self, speed: f64) -> Result<Self> {
        let mut source = self.changed(move |stream| speed::undo(stream, speed))?;
        source.origin.iter_mut().for_each(|origin| origin.has_speed = true);
        source.start.0 *= speed;
        Ok(source)
    }

    /// The tape from its end to its beginning, for one that was recorded backwards. It passes
    /// through a temporary file, so a live source gives nothing until it ends.
    ///
    /// Otherwise the decoder finds the direction of any audio that it can read twice.
    pub fn reversed(self) -> Result<Self> {
        let mut source = self.changed(|stream| Ok(reverse::reverse(stream)))?;
        source.origin.iter_mut().for_each(|origin| origin.has_direction = true);
        Ok(Self { start: Seconds(0.0), ..source })
    }

    /// Only the stretch between two times; `None` is the tape's own beginning or end. Events
    /// still count their time from the beginning of the tape.
    #[must_use]
    pub fn between(self, from: Option<Seconds>, to: Option<Seconds>) -> Self {
        if from.is_none() && to.is_none() {
            return self;
        }
        let start = from.map_or(self.start.0, |from| from.0.max(self.start.0));
        let end = to.map_or(f64::INFINITY, |to| to.0.max(start));
        let own_time = |time: f64| Seconds(time - self.start.0);
        let stream = stretch::cut(self.stream, own_time(start), own_time(end));
        let origin = self.origin.map(|origin| origin.narrowed(from, to));
        Self { stream, start: Seconds(start), origin, ..self }
    }

    /// How long the tape, or the chosen stretch of it, plays. It is unknown for a stream, and may
    /// be an estimate for compressed audio.
    pub fn duration(&self) -> Option<Seconds> {
        match &self.stream {
            Stream::Audio(input) => input.duration(),
            Stream::Pulses(input) => input.duration(),
        }
    }

    /// Whether a read may wait for a pipe or a card.
    pub(crate) fn may_stall(&self) -> bool {
        self.live || self.duration().is_none()
    }

    /// Whether this is a TAP file, so that there is no need to make one of it.
    pub fn is_tap(&self) -> bool {
        matches!(&self.stream, Stream::Pulses(input) if input.is_tap())
    }

    pub(crate) fn new(stream: Stream) -> Self {
        Self { stream: at_audio_rate(stream), start: Seconds(0.0), live: false, origin: None }
    }

    pub(super) fn reopenable(
        open: impl Fn() -> Result<Stream> + Send + Sync + 'static,
    ) -> Result<Self> {
        let source = Self::new(open()?);
        Ok(Self { origin: Some(Origin::new(move || open().map(at_audio_rate))), ..source })
    }

    /// The whole of a tape once more, or only its `channel`.
    pub(crate) fn reopen(origin: &Origin, channel: Option<usize>) -> Result<Self> {
        let source = Self::new((origin.open)()?);
        match channel {
            Some(number) => source.channel(number),
            None => Ok(source),
        }
    }

    /// The stretch that was asked of `origin`, out of this whole tape, with `playback` undone.
    pub(crate) fn corrected(mut self, origin: &Origin, playback: Playback) -> Result<Self> {
        self = self.recorded_at(playback.speed)?;
        if playback.is_backwards {
            self = self.reversed()?;
        }
        Ok(self.between(origin.from, origin.to))
    }

    fn changed(
        self,
        change: impl Fn(Stream) -> Result<Stream> + Send + Sync + 'static,
    ) -> Result<Self> {
        let stream = change(self.stream)?;
        Ok(Self { stream, origin: self.origin.and_then(|origin| origin.changed(change)), ..self })
    }
}

fn at_audio_rate(stream: Stream) -> Stream {
    match stream {
        Stream::Audio(input) => Stream::Audio(decimate::to_audio_rate(input)),
        pulses => pulses,
    }
}
