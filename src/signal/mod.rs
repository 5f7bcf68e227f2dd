//! Audio into pulses: resample, mix the channels, filter, and cut at the zero crossings.

mod allowance;
mod channels;
mod crossings;
mod cutter;
mod echoes;
mod envelope;
mod filter;
mod fir;
mod meter;
mod queue;
mod ranking;
mod resample;
mod retained;
mod schmitt;
mod search;
mod symmetry;
mod trials;
mod tuner;

use std::sync::Arc;

use crate::error::Result;
use crate::event::{Problem, ProblemKind, Signal};
use crate::input::AudioFormat;
use crate::units::{Pulse, Seconds};
use channels::Channels;
pub(crate) use channels::two_tapes_warning;
use crossings::Crossings;
use cutter::Cutter;
pub(crate) use envelope::Envelope;
pub(crate) use filter::Filters;
pub(crate) use fir::convolve;
use meter::Meter;
use queue::Queue;
use resample::Halver;
pub(crate) use retained::Retained;
pub(crate) use schmitt::{FRAME, MARGIN};
pub(crate) use trials::Excerpt;
use tuner::{Retune, Tuner};

/// The audio in hand is moved to the start of its queue once in so many frames.
const FRAMES_A_MOVE: usize = 16;

/// What the front end gives.
pub(crate) enum Heard<'a> {
    /// The pulses of a frame, and the state of the audio that they were cut from.
    Frame(&'a [Pulse], Signal),
    Problem(Problem),
}

/// The whole way from interleaved samples to pulses. It works in fixed frames, so its output does
/// not depend on how the samples arrive.
pub(crate) struct FrontEnd {
    /// Interleaved samples short of a whole block.
    partial: Vec<f32>,
    block_samples: usize,
    meter: Meter,
    channels: Channels,
    halver: Halver,
    /// Mono audio at half the working rate. From `passed` on it starts a margin before the held frame.
    audio: Queue,
    passed: usize,
    tuner: Tuner,
    /// A frame is held until the next is cut, so that a retuning can still apply to it.
    held: Option<Crossings>,
    newest: Crossings,
    cutter: Cutter,
    pulses: Vec<Pulse>,
    retained: Arc<Retained>,
    format: AudioFormat,
    samples_in: u64,
    start: Seconds,
}

impl FrontEnd {
    pub fn new(format: AudioFormat, start: Seconds, equalise: bool) -> Result<Self> {
        let channels = Channels::new(format)?;
        let retained = Retained::new(channels.rate, start, format.channels > 1);
        let rate = channels.rate / 2.0;
        let tuner = Tuner::new(Filters::new(rate), equalise);
        Ok(Self {
            partial: Vec::new(),
            block_samples: channels.block_frames * format.channels,
            meter: Meter::default(),
            channels,
            halver: Halver::default(),
            audio: Queue::of_silence(tuner.filters.reach() + MARGIN),
            passed: 0,
            tuner,
            held: None,
            newest: Crossings::default(),
            cutter: Cutter::new(rate),
            pulses: Vec::new(),
            retained: Arc::new(retained),
            format,
            samples_in: 0,
            start,
        })
    }

    /// The waveform that is kept for second readings.
    pub fn retained(&self) -> Arc<Retained> {
        Arc::clone(&self.retained)
    }

    /// Whether each channel has turned out to hold its own tape.
    pub fn has_two_tapes(&self) -> bool {
        self.channels.one_of_two_tapes().is_some()
    }

    /// The time on the tape of the next sample to be pushed.
    pub fn now(&self) -> Seconds {
        Seconds(self.start.0 + self.seconds_in())
    }

    fn seconds_in(&self) -> f64 {
        (self.samples_in / self.format.channels as u64) as f64 / f64::from(self.format.rate)
    }

    /// Takes interleaved samples, and calls `emit` for each frame that they complete.
    pub fn push(&mut self, mut samples: &[f32], emit: &mut impl FnMut(Heard)) {
        self.samples_in += samples.len() as u64;
        if !self.partial.is_empty() {
            let wanted = (self.block_samples - self.partial.len()).min(samples.len());
            let (first, rest) = samples.split_at(wanted);
            self.partial.extend_from_slice(first);
            samples = rest;
            if self.partial.len() == self.block_samples {
                self.take_partial(emit);
            }
        }
        let blocks = samples.chunks_exact(self.block_samples);
        self.partial.extend_from_slice(blocks.remainder());
        for block in blocks {
            self.take_block(block, emit);
        }
    }

    /// Flushes the filters. The pulses then add up to no more than the audio's length.
    pub fn finish(&mut self, emit: &mut impl FnMut(Heard)) {
        self.cutter.end_at(self.seconds_in());
        while !self.cutter.has_ended() {
            self.partial.resize(self.block_samples, 0.0);
            self.take_partial(emit);
        }
    }

    fn take_partial(&mut self, emit: &mut impl FnMut(Heard)) {
        let mut block = std::mem::take(&mut self.partial);
        self.take_block(&block, emit);
        block.clear();
        self.partial = block;
    }

    fn take_block(&mut self, block: &[f32], emit: &mut impl FnMut(Heard)) {
        self.meter.measure(block);
        let samples = self.channels.take(block, &self.retained);
        self.halver.halve(samples, self.audio.grow(samples.len() / 2));
        let margin = self.tuner.filters.reach() + MARGIN;
        while self.audio.len() - self.passed
            >= 2 * margin + FRAME * (1 + usize::from(self.held.is_some()))
        {
            self.advance(margin, emit);
        }
    }

    fn advance(&mut self, margin: usize, emit: &mut impl FnMut(Heard)) {
        let audio = &self.audio[self.passed..];
        let frame = |index: usize| &audio[index * FRAME..][..FRAME + 2 * margin];
        let Some(held) = &mut self.held else {
            let mut first = Crossings::default();
            self.tuner.cut(frame(0), None, &mut first);

            self.held = Some(first);
            return;
        };
        self.tuner.cut(frame(1), Some(held.ends_high()), &mut self.newest);

        let excerpt = Excerpt::new(&audio[..2 * FRAME + 2 * margin], 2);
        if self.cutter.echoes.mutes(&self.newest) {
            self.tuner.pass_gap();
        } else if self.tuner.review(&excerpt, held, &self.newest) == Retune::Redo {
            self.tuner.cut(frame(0), None, held);
            self.tuner.cut(frame(1), Some(held.ends_high()), &mut self.newest);
        }

        self.pulses.clear();
        let present = self.cutter.cut(held, &self.newest, &mut self.pulses);
        let (peak, clipped) = self.meter.read();
        let setting = self.tuner.setting();
        let signal = Signal {
            at: Seconds(self.start.0 + self.cutter.seconds()),
            peak,
            level: held.mean_level() / (self.tuner.gain() * self.channels.gain()),
            clipped,
            present,
            phase: setting.degrees(),
            treble_lift: setting.treble_lift(),
            jitter: held.symmetry.within().sqrt(),
        };
        emit(Heard::Frame(&self.pulses, signal));
        if self.channels.one_of_two_tapes().is_none() {
            let heard = held.symmetry + self.newest.symmetry;
            self.channels.review(heard, &mut self.tuner.filters, setting);
            if let Some(message) = self.channels.one_of_two_tapes().map(two_tapes_warning) {
                emit(Heard::Problem(Problem {
                    at: signal.at,
                    kind: ProblemKind::Warning,
                    message,
                }));
            }
        }
        std::mem::swap(held, &mut self.newest);
        self.passed += FRAME;
        if self.passed >= FRAMES_A_MOVE * FRAME {
            self.audio.discard(std::mem::take(&mut self.passed));
        }
    }
}
