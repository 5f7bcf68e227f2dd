//! How well a channel, or a blend of two, would read.

use super::mix::{Strip, blend};
use super::tracks::Tracks;
use crate::signal::filter::{Filters, Setting};
use crate::signal::resample::Halver;
use crate::signal::schmitt::{FRAME, MARGIN};
use crate::signal::symmetry::{Sound, Symmetry};
use crate::signal::trials::Excerpt;

/// A tone is tidy more easily than data is, and may be no tape at all.
const TONE_HANDICAP: f32 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Quality {
    pub sound: Sound,
    pub error: f32,
}

impl Quality {
    pub fn of(symmetry: Symmetry) -> Self {
        Self { sound: symmetry.sound(), error: symmetry.error() }
    }

    /// Lower is better.
    pub fn rank(self) -> f32 {
        match self.sound {
            Sound::Data => self.error,
            Sound::Tone => TONE_HANDICAP * self.error,
            Sound::Noise => 1.0,
        }
    }
}

/// Tries the latest two frames.
pub(super) struct Judge<'a> {
    pub tracks: &'a Tracks,
    pub filters: &'a mut Filters,
    pub setting: Setting,
}

impl Judge<'_> {
    /// The audio of two strips with so large a `share` of the second, at half the working rate and
    /// with its margins.
    pub fn audio(&self, strips: [Strip; 2], share: f32) -> Vec<f32> {
        let mut samples = vec![0.0; 4 * (FRAME + MARGIN + self.filters.reach())];
        let mut difference = samples.clone();
        blend(strips, share, self.tracks, &mut samples, &mut difference);
        let mut halved = vec![0.0; samples.len() / 2];
        Halver::default().halve(&samples, &mut halved);
        halved
    }

    /// At the best phase, since each channel may have its own.
    pub fn quality(&mut self, audio: &[f32]) -> Quality {
        let shapes = self.setting.shape.and_the_usual();
        let trials = Excerpt::new(audio, 2).survey(self.filters, self.setting, &shapes);
        let qualities = trials.into_iter().map(|trial| Quality::of(trial.symmetry));
        let best = qualities.min_by(|a, b| a.rank().total_cmp(&b.rank()));
        best.unwrap_or(Quality::of(Symmetry::default()))
    }
}
