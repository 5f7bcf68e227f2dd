//! One round of learning: detect with a model, and measure the channel, the lengths and the clock
//! against what was detected.

use super::channel::{Analyser, Spectra};
use super::clock::{Sighting, Unsteadiness};
use super::detector::{Detector, Effort};
use super::lengths::measured;
use super::model::Model;
use super::path::{Step, edges};
use super::window::{Matched, Window, square_wave};
use super::{fit, squelch};

/// A model fits an excerpt if it finds signal in one in so many of its pulses.
const SOME_SIGNAL: usize = 3;
/// The share of its merit that a model loses for fitting none of the excerpts but one of many.
const COST_OF_MISFITS: f32 = 0.4;

#[derive(Clone)]
pub(super) struct Candidate {
    pub model: Model,
    pub merit: f32,
}

/// An excerpt, its path, and which pulses of that are signal.
pub(super) type Path<'a> = (&'a Window, Vec<Step>, Vec<bool>);

/// None if `model` does not fit `window`, which sounds like `heard` to it.
pub(super) fn path<'a>(
    model: &Model,
    window: &'a Window,
    heard: &Matched,
    effort: Effort,
) -> Option<Path<'a>> {
    let steps = Detector::default().run(model, &heard.whitened, None, effort);
    let is_signal = squelch::signal(&fit::fits(model, heard, &steps), false);
    let fits = SOME_SIGNAL * is_signal.iter().filter(|&&it| it).count() > steps.len();
    fits.then_some((window, steps, is_signal))
}

/// What a model makes of the excerpts that it fits.
pub(super) struct Trial<'a> {
    paths: Vec<Path<'a>>,
    pub lengths: Vec<f32>,
    spectra: Spectra,
    pub merit: f32,
}

impl Trial<'_> {
    /// The pieces of the paths that are signal.
    fn runs(&self) -> Vec<&[Step]> {
        let mut runs = Vec::new();
        for (_, steps, is_signal) in &self.paths {
            let mut rest = &steps[..];
            for same in is_signal.chunk_by(|a, b| a == b) {
                runs.extend(rest.split_off(..same.len()).filter(|_| same[0]));
            }
        }
        runs
    }

    /// How unsteady the clock was, given the lengths of `model`.
    pub fn unsteadiness(&self, model: &Model) -> Unsteadiness {
        let sighting = |step: &Step| Sighting {
            at: step.start as f32 + step.sighted,
            weight: step.weight,
            length: model.lengths[step.class],
        };
        let runs = self.runs().into_iter().map(|run| run.iter().map(sighting).collect());
        Unsteadiness::of(&runs.collect::<Vec<_>>(), model.shortest())
    }
}

impl Analyser {
    /// Excerpts that the model does not fit are left out: they may be of another format, or a hole.
    pub fn weigh<'a>(&self, model: &Model, paths: Vec<Option<Path<'a>>>) -> Option<Trial<'a>> {
        let count = paths.len();
        let paths: Vec<Path> = paths.into_iter().flatten().collect();
        if paths.is_empty() {
            return None;
        }
        let waves = paths.iter().map(|(window, steps, _)| {
            (window.samples(), square_wave(&edges(steps), window.samples().len()))
        });
        let spectra = self.spectra(waves);
        let misfits = 1.0 - paths.len() as f32 / count as f32;
        let merit = spectra.merit() * (1.0 - COST_OF_MISFITS * misfits);
        Some(Trial { paths, lengths: model.lengths.clone(), spectra, merit })
    }

    /// The model that `trial` has shown.
    pub fn learned(&self, trial: &Trial) -> Candidate {
        let fitted: Vec<&Window> = trial.paths.iter().map(|path| path.0).collect();
        let channel = self.channel(&trial.spectra, 0.0, &fitted);
        let model = Model::new(measured(&trial.lengths, &trial.runs()), channel);
        Candidate { model, merit: trial.merit }
    }
}
