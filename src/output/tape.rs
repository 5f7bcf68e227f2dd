//! A tape to be written or played: pulses as a TAP, a WAV or samples.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;
use std::sync::Arc;

use super::reel::BATCH;
use super::store::{draft_in, writing};
use super::tap::TapWriter;
use crate::error::{Error, Result};
use crate::units::{Clock, Pulse, Seconds, total_cycles};

/// Leaves room for the overshoot that a card's filter adds to a square wave.
const AMPLITUDE: f64 = 0.7;
/// Silence before and after the audio, in seconds.
const MARGIN: f64 = 0.25;
/// A pause opens with one period of this many seconds, whose edge ends the pulse before it.
const PAUSE_EDGE: f64 = 500e-6;

/// Pulses that are ready to be saved or played.
#[derive(Clone, Debug)]
pub struct Tape {
    pulses: Arc<[Pulse]>,
    clock: Clock,
    gain: f64,
}

impl Tape {
    /// A tape of `pulses`, measured on `clock`. Any without a finite, positive length is left out.
    pub fn new(mut pulses: Vec<Pulse>, clock: Clock) -> Self {
        pulses.retain(|pulse| pulse.cycles.is_finite() && pulse.cycles > 0.0);
        Self { pulses: pulses.into(), clock, gain: AMPLITUDE }
    }

    /// The same tape with its audio upside down.
    #[must_use]
    pub fn inverted(self) -> Self {
        Self { gain: -self.gain, ..self }
    }

    /// How long its audio plays.
    pub fn seconds(&self) -> Seconds {
        let cycles = total_cycles(&self.pulses);
        Seconds(cycles / self.clock.hertz() + 2.0 * MARGIN)
    }

    /// Mono audio at `rate` hertz: a square wave, high half first, with full scale at 1.
    pub fn samples(&self, rate: u32) -> impl ExactSizeIterator<Item = f32> + Send + use<> {
        let (pulses, gain, rate) = (self.pulses.clone(), self.gain, f64::from(rate));
        let (cycle, edge) = (rate / self.clock.hertz(), PAUSE_EDGE * rate / 2.0);
        let pause = move |length: f64| [(edge, 1.0), (edge, -1.0), (length - 2.0 * edge, 0.0)];
        // Each is a length in samples and a level.
        let levels = (0..pulses.len()).flat_map(move |index| {
            let (pulse, length) = (pulses[index], f64::from(pulses[index].cycles) * cycle);
            match (pulse.continues_pause, pulse.is_pause()) {
                (true, _) => [(length, 0.0), (0.0, 0.0), (0.0, 0.0)],
                (_, true) => pause(length),
                _ => [(length / 2.0, 1.0), (length / 2.0, -1.0), (0.0, 0.0)],
            }
        });
        let unfinished = self.pulses.last().is_some_and(|pulse| !pulse.is_pause());
        let mut levels = levels.chain(pause(MARGIN * rate).into_iter().filter(move |_| unfinished));
        let (mut left, mut level) = (MARGIN * rate, 0.0);
        // A sample is the wave's mean over its time, which places each edge between two samples.
        (0..(self.seconds().0 * rate).ceil() as usize).map(move |_| {
            let (mut wanted, mut sum) = (1.0, 0.0);
            while left < wanted {
                sum += left * level;
                wanted -= left;
                (left, level) = levels.next().unwrap_or((f64::INFINITY, 0.0));
            }
            left -= wanted;
            ((sum + wanted * level) * gain) as f32
        })
    }

    /// Saves it as a TAP: version 1, or version 2 for the C16. Only `force` replaces a file.
    pub fn write_tap(&self, path: &Path, force: bool) -> Result<()> {
        write_whole(path, force, |file| {
            let mut writer = TapWriter::new(file, self.clock);
            for batch in self.pulses.chunks(BATCH) {
                writer.push(batch);
                writer.flush_if_full()?;
            }
            writer.flush()
        })
    }

    /// Saves it as a mono WAV of 8 or 16 `bits`. Only `force` replaces a file.
    pub fn write_wav(&self, path: &Path, rate: u32, bits: u16, force: bool) -> Result<()> {
        let mut samples = self.samples(rate);
        if !matches!((bits, rate), (8 | 16, 1..=768_000)) {
            return Err(Error::Invalid(format!("cannot make a WAV of {bits} bits at {rate} Hz")));
        }
        if samples.len() as u64 > u64::from(u32::MAX - 44) / u64::from(bits / 8) {
            return Err(Error::Invalid(format!(
                "{} of tape is too long for a WAV",
                self.seconds()
            )));
        }
        let sample_format = hound::SampleFormat::Int;
        let spec =
            hound::WavSpec { channels: 1, sample_rate: rate, bits_per_sample: bits, sample_format };
        let full_scale = f32::from(i16::MAX >> (16 - bits));
        write_whole(path, force, |file| {
            let written = hound::WavWriter::new(BufWriter::new(file), spec).and_then(|mut wav| {
                samples.try_for_each(|sample| {
                    wav.write_sample((sample * full_scale).round() as i16)
                })?;
                wav.finalize()
            });
            written.map_err(|error| match error {
                hound::Error::IoError(error) => error,
                other => io::Error::other(other),
            })
        })
    }
}

fn write_whole(path: &Path, force: bool, write: impl FnOnce(File) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        if !force && path.symlink_metadata().is_ok() {
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it exists already"));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let draft = draft_in(folder.unwrap_or(Path::new(".")))?;
        write(draft.as_file().try_clone()?)?;
        if force { draft.persist(path) } else { draft.persist_noclobber(path) }?;
        Ok(())
    };
    attempt().map_err(writing(path))
}
