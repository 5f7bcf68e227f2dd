//! Learns a model from a few excerpts of a stretch: makes guesses, tries them, and goes on with the
//! best until it has settled.

use std::ops::Range;
use std::sync::Arc;

use super::channel::{Analyser, Channel, Spectra};
use super::detector::Effort;
use super::lengths::POSSIBLE;
use super::model::Model;
use super::trial::{Candidate, Trial, path};
use super::window::{PADDING, Window, square_wave};
use crate::loaders::RawBlock;
use crate::readers::alphabet::{MOST_LENGTHS, add_tones, are_alike, clusters, without_merged};
use crate::readers::context::Context;
use crate::readers::workers::Workers;
use crate::signal::{Excerpt, FRAME, Filters, MARGIN, Retained};
use crate::units::Pulse;

/// Enough for a model to be learned even if one or two lie in a hole or in another format.
const EXCERPTS: usize = 4;
const FRAMES_AN_EXCERPT: usize = 6;
/// Speech and noise fit some square wave too, but not this well: at a first try, and once learned.
/// A tape under hiss half as strong as itself reaches 0.7.
const PROMISING: f32 = 0.2;
const LEAST_MERIT: f32 = 0.3;
/// Earlier models that are tried on later stretches.
const REMEMBERED: usize = 2;
/// An earlier model that keeps this share of its merit needs no rivals.
const STILL_FITS: f32 = 0.9;
/// After a miss, a model with less than this share of the last one's merit would only miss too.
const WORTH_A_READING: f32 = 0.6;
/// Costs of symmetry: above the first, crossings are noise; below the second, they prove the phase.
const NO_TAPE: f32 = 0.62;
const SURE_PHASE: f32 = 0.2;
/// The contrast of speech and of most music stays below this. That of a ruined tape reaches 1.8.
const LEAST_CONTRAST: f32 = 1.3;
/// A tape with next to no treble can be below it by its zero crossings, so one such part in so
/// many seconds is tried all the same.
const BETWEEN_DOUBTFUL: f64 = 30.0;
/// Seconds after a block in which any sound is worth a model: more than the gap before the next.
const SAME_TAPE: f64 = 30.0;
/// The contrast of a model that is learned in full: chords stay below this, and a ruined tape reaches 3.
const LEAST_LEARNED_CONTRAST: f32 = 1.6;
/// The phases that are tried otherwise, in degrees. Learning puts right what lies between them.
const TURNS: [f32; 4] = [0.0, 90.0, 180.0, 270.0];
/// Guesses at the lengths that get a first try, and those of them that are then learned in full.
const MOST_GUESSES: usize = 8;
const FINALISTS: usize = 3;
/// A first try with less than this share of the best one's merit does not catch up.
const CONTENDING: f32 = 0.6;
/// The winner goes on learning while a round raises its merit by this ratio, up to so many rounds.
const STILL_LEARNING: f32 = 1.015;
const MOST_ROUNDS: usize = 6;
/// Lengths that learning has brought closer than this ratio are one length.
const DISTINCT: f32 = 1.15;
/// A length too many always fits a little better, so each costs this share of the merit.
const COST_OF_A_LENGTH: f32 = 0.02;
/// Of near equals the earlier guess is better informed, so a later one must win by this ratio.
const CLEAR_LEAD: f32 = 1.03;

/// The zero crossings of each window under the best filter, and what they show of the channel.
struct Rough {
    paths: Vec<Vec<f32>>,
    spectra: Spectra,
    turns: &'static [f32],
}

pub(super) struct Trainer {
    retained: Arc<Retained>,
    /// Samples from here on may not have arrived yet.
    pub limit: i64,
    filters: Filters,
    analyser: Analyser,
    workers: Workers,
    /// What has worked on this tape, latest first.
    known: Vec<Candidate>,
    /// The merit of the model that was given out last.
    last_merit: f32,
    /// The end of the last part that was tried though it seemed no tape.
    last_doubtful: f64,
}

impl Trainer {
    pub fn new(retained: Arc<Retained>, workers: Workers) -> Self {
        let (filters, analyser) = (Filters::new(retained.rate()), Analyser::new(retained.rate()));
        Self {
            retained,
            limit: 0,
            filters,
            analyser,
            workers,
            known: Vec::new(),
            last_merit: 0.0,
            last_doubtful: f64::MIN,
        }
    }

    /// The model that was given out last has read a block.
    pub fn remember(&mut self, model: &Model) {
        self.known.retain(|known| !are_alike(&known.model.lengths, &model.lengths));
        self.known.insert(0, Candidate { model: model.clone(), merit: self.last_merit });
        self.known.truncate(REMEMBERED);
    }

    /// The best model of `part` whose lengths have not been `tried`, if any model fits at all.
    pub fn train(
        &mut self,
        context: &Context,
        part: &Range<f64>,
        failed: &[RawBlock],
        tried: &[Vec<f32>],
    ) -> Option<Model> {
        let owned = self.excerpts(context, part);
        let windows: Vec<&Window> = owned.iter().collect();
        let is_new = |lengths: &[f32]| !tried.iter().any(|other| are_alike(other, lengths));
        let mut known = self.known.iter().filter(|_| tried.is_empty());
        let still_fitting = known.find_map(|known| {
            let model = Model::new(known.model.lengths.clone(), known.model.channel.clone());
            let trial = self.try_on(&model, &windows)?;
            let learned =
                (trial.merit > STILL_FITS * known.merit).then(|| self.analyser.learned(&trial));
            learned.filter(|learned| are_alike(&learned.model.lengths, &model.lengths))
        });
        let mut best = match still_fitting {
            Some(candidate) => candidate,
            None => {
                let Rough { paths, spectra, turns } = self.rough_reading(&windows)?;
                let turned = |turn| self.analyser.channel(&spectra, turn, &windows);
                let mut channels = vec![turned(turns[0])];
                let is_doubtful = channels[0].contrast() < LEAST_CONTRAST
                    && tried.is_empty()
                    && !is_surely_a_tape(context, part, failed);
                if is_doubtful {
                    (part.end > self.last_doubtful + BETWEEN_DOUBTFUL).then_some(())?;
                    self.last_doubtful = part.end;
                }
                channels.extend(turns[1..].iter().copied().map(turned));
                channels.extend(self.known.first().map(|known| known.model.channel.clone()));
                let guesses = self.guesses(context, part, failed, &paths, tried);
                self.contest(guesses, &channels, &windows, is_new)?
            }
        };
        let least = if tried.is_empty() { 0.0 } else { WORTH_A_READING * self.last_merit };
        if best.merit <= LEAST_MERIT.max(least) {
            return None;
        }
        for round in 1..=MOST_ROUNDS {
            let Some(trial) = self.try_on(&best.model, &windows) else { break };
            let has_settled = trial.merit < STILL_LEARNING * best.merit;
            best = self.analyser.learned(&trial);
            if has_settled || round == MOST_ROUNDS {
                best.model.unsteadiness = trial.unsteadiness(&best.model);
                break;
            }
        }
        self.last_merit = best.merit;
        Some(best.model).filter(|model| model.channel.contrast() > LEAST_LEARNED_CONTRAST)
    }

    /// None if the crossings are only noise.
    fn rough_reading<'a>(&mut self, windows: &[&'a Window]) -> Option<Rough> {
        let skipped = PADDING - MARGIN - self.filters.reach();
        let excerpt = |window: &'a Window| {
            Excerpt::new(&window.padded[skipped..window.padded.len() - skipped], FRAMES_AN_EXCERPT)
        };
        let some: Vec<&Window> = windows.iter().copied().skip(1).step_by(2).collect();
        let tuned = self.workers.map(&some, |window| {
            let mut filters = self.filters.clone();
            (excerpt(window).best_setting(&mut filters), filters)
        });
        let best = tuned.into_iter().min_by(|a, b| a.0.1.cost().total_cmp(&b.0.1.cost()));
        let ((setting, symmetry), filters) = best?;
        self.filters = filters;
        if symmetry.cost() > NO_TAPE {
            return None;
        }
        let paths: Vec<Vec<f32>> =
            windows.iter().map(|it| excerpt(it).rising_edges(&mut self.filters, setting)).collect();
        let waves = windows
            .iter()
            .zip(&paths)
            .map(|(window, path)| (window.samples(), square_wave(path, window.samples().len())));
        let spectra = self.analyser.spectra(waves);
        let turns = if symmetry.cost() < SURE_PHASE { &TURNS[..1] } else { &TURNS };
        Some(Rough { paths, spectra, turns })
    }

    /// Guesses at the lengths of `part`, the best informed first.
    fn guesses(
        &self,
        context: &Context,
        part: &Range<f64>,
        failed: &[RawBlock],
        paths: &[Vec<f32>],
        tried: &[Vec<f32>],
    ) -> Vec<Vec<f32>> {
        let cycles_a_sample = (context.hertz / self.retained.rate()) as f32;
        let inside =
            failed.iter().filter(|block| block.locked < part.end && block.span.end > part.start);
        let hinted = inside
            .map(|block| block.alphabet.iter().map(|cycles| cycles / cycles_a_sample).collect());
        let known = self.known.iter().map(|known| known.model.lengths.clone());
        let blind = paths.iter().map(|path| {
            let pulses = path.array_windows().map(|[start, end]| end - start);
            let is_pulse = |it: &f32| (POSSIBLE.0..Pulse::LONGEST / cycles_a_sample).contains(it);
            let mut lengths = clusters(pulses.filter(is_pulse).collect());
            let groups = context.history.within(part).map(|group| context.history.pulses_of(group));
            add_tones(&mut lengths, groups, cycles_a_sample);
            lengths
        });
        let mut guesses: Vec<Vec<f32>> = Vec::new();
        for mut lengths in hinted.chain(known).chain(blind) {
            lengths.sort_by(f32::total_cmp);
            for lengths in without_merged(&lengths).into_iter().chain([lengths]) {
                let is_new = !guesses.iter().chain(tried).any(|other| are_alike(other, &lengths));
                let is_possible = (2..=MOST_LENGTHS).contains(&lengths.len())
                    && lengths.iter().all(|it| (POSSIBLE.0..POSSIBLE.1).contains(it));
                if is_new && is_possible && guesses.len() < MOST_GUESSES {
                    guesses.push(lengths);
                }
            }
        }
        guesses
    }

    /// Each guess has a first try on a part of the windows, and the best few are learned on all.
    fn contest(
        &self,
        guesses: Vec<Vec<f32>>,
        channels: &[Channel],
        windows: &[&Window],
        is_new: impl Fn(&[f32]) -> bool,
    ) -> Option<Candidate> {
        let openings: Vec<Window> = windows.iter().map(|window| window.opening()).collect();
        let openings: Vec<&Window> = openings.iter().collect();
        let heard: Vec<Vec<_>> = channels
            .iter()
            .map(|channel| openings.iter().map(|window| channel.hear(window)).collect())
            .collect();
        let first_try = |lengths: &Vec<f32>| {
            let trials = channels.iter().zip(&heard).filter_map(|(channel, heard)| {
                let model = Model::new(lengths.clone(), channel.clone());
                let pairs = openings.iter().zip(heard);
                self.analyser.weigh(
                    &model,
                    pairs
                        .map(|(window, heard)| path(&model, window, heard, Effort::Glance))
                        .collect(),
                )
            });
            trials.max_by(|a, b| a.merit.total_cmp(&b.merit)).filter(|it| it.merit > PROMISING)
        };
        let trials: Vec<Trial> =
            self.workers.map(&guesses, first_try).into_iter().flatten().collect();
        let rank =
            |lengths: &[f32], merit: f32| merit * (1.0 - COST_OF_A_LENGTH * lengths.len() as f32);
        let mut ranks: Vec<f32> = trials.iter().map(|it| rank(&it.lengths, it.merit)).collect();
        ranks.sort_by(|a, b| b.total_cmp(a));
        let least =
            ranks.get(FINALISTS - 1).copied().unwrap_or(0.0).max(CONTENDING * ranks.first()?);
        let finalists = trials.iter().filter(|trial| rank(&trial.lengths, trial.merit) >= least);
        let learned = finalists
            .map(|trial| self.analyser.learned(trial).model)
            .filter(|model| model.channel.contrast() > LEAST_CONTRAST)
            .filter_map(|model| Some(self.analyser.learned(&self.try_on(&model, windows)?)));
        let is_fit = |Candidate { model, .. }: &Candidate| {
            is_new(&model.lengths) && model.lengths.array_windows().all(|[a, b]| *b > DISTINCT * a)
        };
        let rank = |candidate: &Candidate| rank(&candidate.model.lengths, candidate.merit);
        learned
            .filter(is_fit)
            .reduce(|best, next| if rank(&next) > CLEAR_LEAD * rank(&best) { next } else { best })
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

    fn try_on<'a>(&self, model: &Model, windows: &[&'a Window]) -> Option<Trial<'a>> {
        let detect = |&window: &&'a Window| {
            path(model, window, &model.channel.hear(window), Effort::Training)
        };
        self.analyser.weigh(model, self.workers.map(windows, detect))
    }
}

/// Whether a loader has locked on in `part`, or has read a block shortly before it.
fn is_surely_a_tape(context: &Context, part: &Range<f64>, failed: &[RawBlock]) -> bool {
    let is_near =
        |block: &RawBlock| block.locked < part.end && block.span.end > part.start - SAME_TAPE;
    failed.iter().chain(context.prior.blocks().next()).any(is_near)
}
