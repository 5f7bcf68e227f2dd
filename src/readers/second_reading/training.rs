//! Learns a model from a few excerpts of a stretch: detect with a guess, measure the channel and
//! the lengths against what was detected, and repeat.

use std::ops::Range;
use std::sync::Arc;

use super::channel::{Analyser, Channel};
use super::detector::{Detector, Model, Step, edges};
use super::window::{PADDING, Window, square_wave};
use super::{fit, squelch};
use crate::loaders::RawBlock;
use crate::readers::alphabet::{MOST_LENGTHS, add_tones, are_alike, clusters, without_merged};
use crate::readers::context::Context;
use crate::signal::{Excerpt, FRAME, Filters, MARGIN, Retained};
use crate::units::Pulse;

const EXCERPTS: usize = 4;
const FRAMES_AN_EXCERPT: usize = 6;
/// Speech and noise fit some square wave too, but not this well.
const LEAST_MERIT: f32 = 0.18;
/// Earlier models that are tried on later stretches.
const REMEMBERED: usize = 2;

pub(super) struct Trainer {
    retained: Arc<Retained>,
    /// Samples from here on may not have arrived yet.
    pub limit: i64,
    filters: Filters,
    analyser: Analyser,
    /// What has worked on this tape, latest first.
    known_lengths: Vec<Vec<f32>>,
    known_channel: Option<Channel>,
}

struct Candidate {
    model: Model,
    merit: f32,
}

impl Trainer {
    pub fn new(retained: Arc<Retained>) -> Self {
        let (filters, analyser) = (Filters::new(retained.rate()), Analyser::new(retained.rate()));
        Self {
            retained,
            limit: 0,
            filters,
            analyser,
            known_lengths: Vec::new(),
            known_channel: None,
        }
    }

    pub fn remember(&mut self, model: &Model) {
        self.known_lengths.retain(|known| !are_alike(known, &model.lengths));
        self.known_lengths.insert(0, model.lengths.clone());
        self.known_lengths.truncate(REMEMBERED);
        self.known_channel = Some(model.channel.clone());
    }

    /// The best model of `part` whose lengths have not been `tried`, if any model fits at all.
    pub fn train(
        &mut self,
        context: &Context,
        part: &Range<f64>,
        failed: &[RawBlock],
        tried: &[Vec<f32>],
        detector: &mut Detector,
    ) -> Option<Model> {
        let owned = self.excerpts(context, part);
        let windows: Vec<&Window> = owned.iter().collect();
        let cycles_a_sample = (context.hertz / self.retained.rate()) as f32;

        // Zero crossings under the best filter give a rough first path.
        let skipped = PADDING - MARGIN - self.filters.reach();
        let excerpts = windows.iter().map(|window| {
            Excerpt::new(&window.padded[skipped..window.padded.len() - skipped], FRAMES_AN_EXCERPT)
        });
        let excerpts: Vec<Excerpt> = excerpts.collect();
        let settings = excerpts
            .iter()
            .skip(1)
            .step_by(2)
            .map(|excerpt| excerpt.best_setting(&mut self.filters));
        let (setting, symmetry) = settings.min_by(|a, b| a.1.cost().total_cmp(&b.1.cost()))?;
        if symmetry.cost() > 0.62 {
            return None;
        }
        let paths: Vec<Vec<f32>> = excerpts
            .iter()
            .map(|excerpt| excerpt.rising_edges(&mut self.filters, setting))
            .collect();
        let waves = windows
            .iter()
            .zip(&paths)
            .map(|(window, path)| (window.samples(), square_wave(path, window.samples().len())));
        let rough = self.analyser.spectra(waves);
        let turns: &[f32] = if symmetry.cost() < 0.2 { &[0.0] } else { &[0.0, 90.0, 180.0, 270.0] };
        let channels = turns.iter().map(|&turn| self.analyser.channel(&rough, turn, &windows));
        let channels: Vec<Channel> = channels.chain(self.known_channel.clone()).collect();

        let inside =
            failed.iter().filter(|block| block.locked < part.end && block.span.end > part.start);
        let hinted = inside
            .map(|block| block.alphabet.iter().map(|cycles| cycles / cycles_a_sample).collect());
        let blind = paths.iter().map(|path| {
            let pulses = path.array_windows().map(|[start, end]| end - start);
            let mut lengths = clusters(
                pulses
                    .filter(|length| (4.5..Pulse::LONGEST / cycles_a_sample).contains(length))
                    .collect(),
            );
            add_tones(&mut lengths, &context.history, part, cycles_a_sample);
            lengths
        });
        // A length too many fits so well that the right guess needs a turn without rivals.
        let unmerged = tried.last().and_then(|last| without_merged(last));
        let others = hinted.chain(self.known_lengths.iter().cloned()).chain(blind);
        let mut guesses: Vec<Vec<f32>> = Vec::new();
        for mut lengths in unmerged.iter().cloned().chain(others.filter(|_| unmerged.is_none())) {
            lengths.sort_by(f32::total_cmp);
            let is_new = !guesses.iter().chain(tried).any(|other| are_alike(other, &lengths));
            if is_new
                && (2..=MOST_LENGTHS).contains(&lengths.len())
                && lengths[0] > 4.0
                && guesses.len() < 8
            {
                guesses.push(lengths);
            }
        }

        let mut candidates: Vec<Candidate> = Vec::new();
        for lengths in guesses {
            let starts =
                channels.iter().map(|channel| Model::new(lengths.clone(), channel.clone()));
            let first_tries = starts.filter_map(|model| self.improve(&model, &windows, detector));
            let best = first_tries.max_by(|a, b| a.merit.total_cmp(&b.merit));
            candidates.extend(best.and_then(|best| self.improve(&best.model, &windows, detector)));
        }
        candidates.retain(|candidate| {
            !tried.iter().any(|other| are_alike(other, &candidate.model.lengths))
        });
        candidates.retain(|candidate| {
            candidate.model.lengths.array_windows().all(|[a, b]| *b > 1.15 * a)
        });
        // A length too many always fits a little better, and of equals the earlier guess is better informed.
        let rank = |candidate: &Candidate| {
            candidate.merit * (1.0 - 0.02 * candidate.model.lengths.len() as f32)
        };
        let best = candidates
            .into_iter()
            .reduce(|best, next| if rank(&next) > 1.03 * rank(&best) { next } else { best })
            .filter(|best| best.merit > LEAST_MERIT)?;
        Some(self.improve(&best.model, &windows, detector).unwrap_or(best).model)
    }

    /// Excerpts spread evenly over the data in `part`, which leaves its steady tones out.
    fn excerpts(&self, context: &Context, part: &Range<f64>) -> Vec<Window> {
        let (total, length) = (context.history.changes(part), (FRAMES_AN_EXCERPT * FRAME) as i64);
        let (first, last) =
            (self.retained.sample_at(part.start), self.retained.sample_at(part.end) - length);
        let excerpt = |index: usize| {
            let mut seen = 0;
            let middle = context.history.within(part).find(|group| {
                seen += group.changes;
                2 * EXCERPTS * seen > (2 * index + 1) * total
            });
            let middle =
                self.retained.sample_at(middle.map_or(part.start, |group| group.span.start));
            let start = (middle - length / 3).min(last).max(first);
            Window::read(&self.retained, start..start + length, self.limit)
        };
        (0..EXCERPTS).map(excerpt).collect()
    }

    /// One round of learning. Excerpts that the model does not fit are left out: they may be of
    /// another format, or a hole.
    fn improve(
        &self,
        model: &Model,
        windows: &[&Window],
        detector: &mut Detector,
    ) -> Option<Candidate> {
        let mut paths: Vec<(&Window, Vec<Step>)> = Vec::new();
        for &window in windows {
            let matched = window.matched(&model.channel);
            let steps = detector.run(model, &matched, None);
            let is_signal = squelch::signal(&fit::fits(model, &matched, &steps));
            if 3 * is_signal.iter().filter(|&&is_signal| is_signal).count() > steps.len() {
                paths.push((window, steps));
            }
        }
        if paths.is_empty() {
            return None;
        }
        let waves = paths.iter().map(|(window, steps)| {
            (window.samples(), square_wave(&edges(steps), window.samples().len()))
        });
        let spectra = self.analyser.spectra(waves);
        let fitted: Vec<&Window> = paths.iter().map(|path| path.0).collect();
        let lengths = measured_lengths(&model.lengths, paths.iter().map(|path| &path.1[..]));
        let merit = spectra.merit() * (0.6 + 0.4 * paths.len() as f32 / windows.len() as f32);
        Some(Candidate {
            model: Model::new(lengths, self.analyser.channel(&spectra, 0.0, &fitted)),
            merit,
        })
    }
}

/// The lengths that the pulses of `paths` really had, at the mean speed of them all.
fn measured_lengths<'a>(lengths: &[f32], paths: impl Iterator<Item = &'a [Step]>) -> Vec<f32> {
    const AROUND: usize = 33;
    let length = |step: &Step| (step.end - step.start) as f32;
    let mut sums: Vec<(f32, f32)> = lengths.iter().map(|&length| (length, 1.0)).collect();
    let (mut stretches, mut count) = (1.0, 1.0);
    for near in paths.flat_map(|steps| steps.array_windows::<AROUND>()) {
        let stretch = near.iter().map(length).sum::<f32>()
            / near.iter().map(|step| lengths[step.class]).sum::<f32>();
        let [before, step, after] = [0, 1, 2].map(|offset| &near[AROUND / 2 - 1 + offset]);
        // An error in the channel's phase moves the boundaries between unlike pulses.
        let weight =
            if before.class == step.class && after.class == step.class { 1.0 } else { 0.1 };
        sums[step.class].0 += weight * length(step) / stretch;
        sums[step.class].1 += weight;
        (stretches, count) = (stretches + stretch, count + 1.0);
    }
    sums.into_iter()
        .map(|(sum, weight)| (sum / weight * stretches / count).clamp(4.0, 250.0))
        .collect()
}
