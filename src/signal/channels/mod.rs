//! Any number of channels into one at the working rate. Two channels are two takes of the tape:
//! the one that reads better is used, or both, once they are shown to agree and are aligned.

mod chooser;
mod likeness;
mod mix;
mod quality;
mod tracks;

use super::filter::{Filters, Setting};
use super::queue::Queue;
use super::resample::Resampler;
use super::retained::{RUN, Retained};
use super::symmetry::Symmetry;
use crate::error::Result;
use crate::input::AudioFormat;
use chooser::Chooser;
use mix::Mix;
use quality::Judge;
use tracks::Tracks;

pub(super) struct Channels {
    /// The frames that [`Channels::take`] takes at a time.
    pub block_frames: usize,
    pub rate: f64,
    /// Samples at the working rate, of which the first `given` were given by the last call.
    mixed: Queue,
    given: usize,
    layout: Layout,
}

enum Layout {
    Mono(Resampler),
    Several { tracks: Tracks, mix: Mix, chooser: Chooser },
}

impl Channels {
    pub fn new(format: AudioFormat) -> Result<Self> {
        let resampler = Resampler::new(format.rate)?;
        let (block_frames, rate) = (resampler.block_frames(), resampler.rate_out());
        let layout = match format.channels {
            1 => Layout::Mono(resampler),
            count => Layout::Several {
                tracks: Tracks::new(format, rate)?,
                mix: Mix::default(),
                chooser: Chooser::new(count),
            },
        };
        Ok(Self { block_frames, rate, mixed: Queue::default(), given: 0, layout })
    }

    /// Takes a block of interleaved frames. Gives the runs that it completes, and retains them.
    pub fn take<'a>(&'a mut self, block: &'a [f32], retained: &Retained) -> &'a [f32] {
        self.mixed.discard(std::mem::take(&mut self.given));
        match &mut self.layout {
            Layout::Mono(resampler) => {
                let mut samples = resampler.process(block);
                if !self.mixed.is_empty() || !samples.len().is_multiple_of(RUN) {
                    self.mixed.push(samples);
                    self.given = self.mixed.len() / RUN * RUN;
                    samples = &self.mixed[..self.given];
                }
                retained.push(samples);
                samples
            }
            Layout::Several { tracks, mix, .. } => {
                tracks.push(block);
                let mut difference = [0.0; RUN];
                while tracks.next_run() {
                    mix.glide();
                    let run = self.mixed.grow(RUN);
                    mix.play(tracks, run, &mut difference);
                    retained.push_mixed(run, &difference, mix.share());
                }
                self.given = self.mixed.len();
                &self.mixed
            }
        }
    }

    /// Changes the mix from now on if that would help. `heard` is how the latest frames read.
    pub fn review(&mut self, heard: Symmetry, filters: &mut Filters, setting: Setting) {
        if let Layout::Several { tracks, mix, chooser } = &mut self.layout {
            chooser.review(heard, &mut Judge { tracks, filters, setting }, mix);
        }
    }

    /// By how much the mix is louder than the channels in it.
    pub fn gain(&self) -> f32 {
        if let Layout::Several { mix, .. } = &self.layout { mix.gain() } else { 1.0 }
    }

    /// The number of the channel that is read, once each has turned out to hold its own tape.
    pub fn one_of_two_tapes(&self) -> Option<usize> {
        let Layout::Several { mix, chooser, .. } = &self.layout else { return None };
        chooser.has_two_tapes().then(|| mix.lead().channel + 1)
    }
}

/// What to say when each channel holds its own tape, and the one with this `number` is read.
pub(crate) fn two_tapes_warning(number: usize) -> String {
    let [read, other] = match number {
        1 => ["the left one".to_owned(), "right".to_owned()],
        2 => ["the right one".to_owned(), "left".to_owned()],
        _ => [format!("channel {number}"), "N".to_owned()],
    };
    format!(
        "each channel holds its own tape, and {read} is read; `--channel {other}` reads the other"
    )
}
