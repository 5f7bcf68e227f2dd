//! Finds the formats in a tape's unread stretches, tries their specs, and judges each stretch.

use std::collections::BTreeMap;

use super::burst::Burst;
use super::draft::Draft;
use super::layout::Place;
use super::part::{Context, Part};
use super::verdict::{self, Support};
use super::view::{Opened, View};
use super::{Analysis, Cluster, Guess, Stretch, Verdict, clusters, layout, pairs};
use crate::{Decoder, Event, Loaders, Pulse, Seconds, Source, Status, TapeFile};

/// A format is inferred from at most so many different blocks.
const SAMPLE: usize = 10;
/// So many guesses are tried for each stretch, on average.
const TRIES: usize = 3;
/// Blocks whose lengths are within this natural log of a ratio may be of one format.
const KIN: f32 = 0.1;
/// Blocks that begin with the same so many pulses are taken for repeats.
const REPEATED: usize = 2048;
/// Seconds within which a sub-block follows the one before it.
const AT_ONCE: f64 = 0.05;
const FIRST_BYTES: usize = 32;
/// A lead-in's tone is measured at its end, where the motor is up to speed, over at most so many.
const TONE_PULSES: usize = 16;

/// A guess, and what it makes of each part that it is about.
struct Trial {
    draft: Draft,
    guess: Guess,
    files: BTreeMap<usize, Vec<TapeFile>>,
}

impl Trial {
    fn good_in(&self, part: usize) -> impl Iterator<Item = &TapeFile> {
        self.files.get(&part).into_iter().flatten().filter(|file| file.status != Status::Damaged)
    }

    fn support_in(&self, part: usize) -> Support {
        match self.draft.layout.check {
            _ if !self.guess.convincing || self.good_in(part).next().is_none() => Support::None,
            None => Support::Length,
            Some(_) if self.guess.good_files > 1 => Support::Checksums,
            // One block fits one of the many unusual checksums too easily.
            Some((checksum, Place::After)) if !checksum.covers_header => Support::OneChecksum,
            Some(_) => Support::Length,
        }
    }

    fn good_bytes(&self) -> usize {
        self.files.keys().flat_map(|&part| self.good_in(part)).map(|file| file.data.len()).sum()
    }
}

pub(super) fn parts(context: &Context, parts: &[Part], analysis: &mut Analysis) {
    let bursts: Vec<Vec<Burst>> = parts.iter().map(|part| Burst::all(part.pulses)).collect();
    let lengths: Vec<Vec<Cluster>> = parts.iter().map(|part| clusters::of(part.pulses)).collect();
    let mut blocks = Vec::new();
    for (stretch, bursts) in bursts.iter().enumerate() {
        for burst in bursts.iter().filter(|_| !clusters::are_kernal(&lengths[stretch])) {
            blocks.extend(burst.lead_ins().map(|run| Opened { stretch, burst, run }));
        }
    }
    let trials = trials(context, parts, blocks);

    for (index, (part, clusters)) in parts.iter().zip(lengths).enumerate() {
        let mut own: Vec<_> =
            trials.iter().filter(|(_, blocks)| blocks.contains_key(&index)).collect();
        let support = own.iter().map(|(trial, _)| trial.support_in(index)).max();
        let (verdict, resembles) =
            verdict::of(context, part, &clusters, &bursts[index], support.unwrap_or_default());
        own.sort_by_key(|(_, blocks)| blocks[&index].burst.offset + blocks[&index].sync());
        if own.iter().any(|(trial, _)| trial.guess.convincing) {
            own.retain(|(trial, _)| trial.guess.convincing);
        } else {
            own.truncate(usize::from(verdict != Verdict::NoData));
        }
        let first_bytes = own.first().map(|(trial, blocks)| {
            trial.draft.layout.grid.bytes(blocks[&index]).take(FIRST_BYTES).collect()
        });
        // A known format needs a better recording, not a spec.
        own.retain(|_| verdict == Verdict::UnknownFormat || resembles.is_none());
        let guesses = own.iter().map(|(trial, _)| enter(trial, analysis)).collect();
        analysis.stretches.push(Stretch {
            span: part.span.clone(),
            pulses: part.pulses.len(),
            clusters,
            verdict,
            resembles,
            guesses,
            first_bytes: first_bytes.unwrap_or_default(),
        });
    }
}

/// The id of `trial` among the guesses, which it joins if it is new.
fn enter(trial: &Trial, analysis: &mut Analysis) -> String {
    let named = |id: &str| {
        let Guess { good_files, damaged_files, convincing, .. } = trial.guess;
        Guess { good_files, damaged_files, convincing, ..trial.draft.guess(id) }
    };
    if let Some(old) = analysis.guesses.iter().find(|old| old.spec == named(&old.id).spec) {
        return old.id.clone();
    }
    let id = format!("guess-{}", analysis.guesses.len() + 1);
    analysis.guesses.push(named(&id));
    id
}

/// Guesses until every block is accounted for. Each guess comes with its first block in each part.
fn trials<'a>(
    context: &Context,
    parts: &[Part],
    mut blocks: Vec<Opened<'a>>,
) -> Vec<(Trial, BTreeMap<usize, Opened<'a>>)> {
    let mut trials = Vec::new();
    for _ in 0..TRIES * parts.len() {
        let Some(&first) =
            blocks.iter().rev().max_by_key(|block| (block.run == 0, block.lead_in_pulses()))
        else {
            break;
        };
        let is_kin = |block: &Opened| {
            let lengths = block.burst.lengths.iter().zip(first.burst.lengths);
            block.burst.unit == first.burst.unit
                && lengths.into_iter().all(|(a, b)| (a / b).ln().abs() < KIN)
        };
        let mut kin: Vec<Opened> = blocks.extract_if(.., |block| is_kin(block)).collect();
        let Some(draft) = draft(context, parts, &kin) else { continue };
        let has_sync = |block: &mut Opened| {
            draft.layout.grid.bytes(*block).take(draft.sync.len()).eq(draft.sync.iter().copied())
        };
        let mut firsts = BTreeMap::new();
        for block in kin.extract_if(.., has_sync) {
            firsts.entry(block.stretch).or_insert(block);
        }
        blocks.extend(kin);
        let Some(trial) = refined(context, parts, &firsts, draft) else { continue };
        // A lead-in inside a good file is only a part of its data.
        blocks.retain(|block| {
            let before = &parts[block.stretch].pulses[..block.burst.offset + block.sync()];
            let mut files =
                trial.good_in(block.stretch).filter(|_| trial.guess.convincing).peekable();
            files.peek().is_none() || {
                let at = Seconds(context.seconds(before));
                !files.any(|file| file.span.contains(&at))
            }
        });
        trials.push((trial, firsts));
    }
    trials
}

fn draft(context: &Context, parts: &[Part], kin: &[Opened]) -> Option<Draft> {
    // A repeated block is no new evidence.
    let mut sample: Vec<Opened> = Vec::new();
    let start = |block: &Opened| block.bits().iter().copied().take(REPEATED).collect::<Vec<_>>();
    let (openers, inner): (Vec<Opened>, Vec<Opened>) = kin.iter().partition(|block| block.run == 0);
    for block in openers.into_iter().chain(inner) {
        if sample.len() < SAMPLE && sample.iter().all(|other| start(other) != start(&block)) {
            sample.push(block);
        }
    }
    let layout = layout::best(&sample)?;
    let (layout, mut blocks) = match pairs::best(kin) {
        Some(paired) if paired.0.score > layout.score.max(0.0) => paired,
        _ => {
            let views = sample.iter().copied().zip(View::all(&sample, layout.grid));
            let (explained, mut others): (Vec<_>, Vec<_>) =
                views.partition(|(_, view)| layout.explains(view));
            others.truncate(1);
            (layout, if explained.is_empty() { others } else { explained })
        }
    };
    let (first, sync) =
        blocks.first().map(|(block, view)| (*block, view.bytes.first().copied()))?;
    blocks.retain(|(_, view)| view.bytes.first().copied() == sync);
    let end = first.burst.offset + first.sync();
    let last = &parts[first.stretch].pulses[end - first.lead_in_pulses().min(TONE_PULSES)..end];
    let tone = last.iter().map(|pulse| pulse.cycles / last.len() as f32);
    let is_readable = blocks[0].1.bytes.len() > layout.data || layout.mark.is_some();
    is_readable.then(|| Draft::new(layout, &blocks, tone.sum(), context.speed))
}

/// Runs `draft`, and then the changes to it that its results suggest.
fn refined(
    context: &Context,
    parts: &[Part],
    own: &BTreeMap<usize, Opened>,
    draft: Draft,
) -> Option<Trial> {
    let run = |draft: Draft| run(context, parts, own, draft);
    let mut trial = run(draft)?;
    if trial.draft.layout.check.is_none() || !trial.guess.convincing {
        return Some(trial);
    }
    // Blocks that follow one another at once often have a much shorter lead-in.
    let mut eager = trial.draft.clone();
    eager.least = eager.fewest;
    if let Some(eager) = run(eager).filter(|eager| eager.good_bytes() > trial.good_bytes()) {
        trial = eager;
    }
    let goes_on = |[a, b]: &&[TapeFile; 2]| {
        let end = a.load.map(|load| usize::from(load.0) + a.data.len());
        end.is_some()
            && end == b.load.map(|load| load.0.into())
            && b.span.start.0 - a.span.end.0 < AT_ONCE
    };
    let files = || trial.files.values().flatten();
    let sequels = trial.files.values().flat_map(|files| files.array_windows()).filter(goes_on);
    if 2 * sequels.count() > files().count() {
        let mut joined = trial.draft.clone();
        let good = files().filter(|file| file.status != Status::Damaged);
        joined.joins = good.map(|file| file.data.len()).max();
        return run(joined).or(Some(trial));
    }
    Some(trial)
}

/// None if the draft is no sound spec, so that every spec that is printed can be run.
fn run(
    context: &Context,
    parts: &[Part],
    own: &BTreeMap<usize, Opened>,
    draft: Draft,
) -> Option<Trial> {
    let mut guess = draft.guess("guess");
    let decoder = Decoder::new().with_loaders(Loaders::of_spec(&guess.spec).ok()?);
    let read = |&part: &usize| {
        let pause = Pulse::new(context.clock.hertz() as f32);
        let source = Source::from_pulses([parts[part].pulses, &[pause]].concat(), context.clock);
        let file = |event| if let Event::File(file) = event { Some(*file) } else { None };
        (part, decoder.decode_here(source).filter_map(file).collect::<Vec<_>>())
    };
    let files: BTreeMap<_, _> = own.keys().map(read).collect();
    for file in files.values().flatten() {
        guess.damaged_files += usize::from(file.status == Status::Damaged);
        guess.good_files += usize::from(file.status != Status::Damaged);
    }
    guess.convincing &= guess.good_files > 0;
    Some(Trial { draft, guess, files })
}
