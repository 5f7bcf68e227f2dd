//! Several takes of one tape into one result. Their pulses are aligned and spliced, which fills
//! each one's holes from the others and puts all their blocks on the first take's time.

mod choice;
mod timeline;

use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, credit};
use super::finding::Finding;
use super::graft::best_pulses;
use super::history::remainder;
use super::own_loader;
use super::splice::{Mark, splice};
use crate::event::{Problem, ProblemKind, Unread};
use crate::judge::Objection;
use crate::loaders::kernal::Copies;
use crate::loaders::{OWN_LOADER, PriorBlocks, RawBlock, Role, SEQUEL_WAIT};
use crate::pulse_store::PulseStore;
use crate::units::{Pulse, Seconds};
use choice::{Candidate, Origin, choose};
use timeline::Timeline;

/// Seconds left between takes that have nothing in common, so that no block waits for the next.
const APART: f64 = 60.0;
/// Seconds by which the times of one place in two takes may differ.
const LEEWAY: f64 = 0.05;
/// Seconds by which unread signal may seem to begin before the block ahead of it ends: two groups.
const OVERLAP: f64 = 0.1;
/// Blocks that are announced for one place: a Kernal block's two copies.
const MOST_NEWS: usize = 2;

/// What one take gave, before any of it is made into files.
#[derive(Default)]
struct Found {
    blocks: Vec<RawBlock>,
    unread: Vec<Unread>,
}

pub(crate) struct Take {
    found: Found,
    context: Context,
    /// All the pulses of its first reading.
    pulses: Option<Arc<PulseStore>>,
    span: Range<f64>,
}

impl Take {
    pub(super) fn new(mut context: Context, span: Range<f64>, findings: Vec<Finding>) -> Self {
        let mut found = Found::default();
        for finding in findings {
            match finding {
                Finding::Block(block) => found.blocks.push(*block),
                Finding::Unread(unread) => found.unread.push(unread),
                _ => {}
            }
        }
        Self { found, pulses: context.history.archived(), context, span }
    }

    /// From its first pulse to its last, in seconds.
    pub fn span(&self) -> Range<f64> {
        self.span.clone()
    }
}

/// The pulses of all takes as one, and the way from each one's time to the first take's.
struct SplicedTakes {
    pulses: PulseStore,
    timeline: Timeline,
    /// None for a take that has nothing in common with the first.
    timelines: Vec<Option<Timeline>>,
}

impl SplicedTakes {
    fn new(first: &Take, takes: &[Take], reread: bool) -> Self {
        let hertz = first.context.hertz;
        let mut joint = Self {
            pulses: first.context.stored(&first.span, reread),
            timeline: Timeline::default(),
            timelines: (0..takes.len()).map(|index| (index == 0).then(Timeline::default)).collect(),
        };
        // A take may overlap only a later one, so those left over get a second turn.
        for (index, take) in takes.iter().enumerate().chain(takes.iter().enumerate()) {
            if joint.timelines[index].is_some() {
                continue;
            }
            let donor = take.context.stored(&take.span, reread);
            let Some(spliced) = splice(&joint.pulses, &donor) else { continue };
            let on_first =
                |mark: &Mark| joint.timeline.at(joint.pulses.span().start + mark.base / hertz);
            let line = |time: &dyn Fn(&Mark) -> f64| {
                Timeline(spliced.marks.iter().map(|mark| [time(mark), on_first(mark)]).collect())
            };
            joint.timelines[index] =
                Some(line(&|mark| donor.span().start + mark.donor / take.context.hertz));
            joint.timeline = line(&|mark| mark.spliced / hertz);
            joint.pulses = spliced.pulses;
        }
        joint
    }

    /// Its blocks, and the way from each take's time to the first take's.
    fn read(mut self, takes: &[Take], number: usize) -> (Vec<Candidate>, Vec<Option<Timeline>>) {
        let (context, found) = (&takes[0].context, || takes.iter().flat_map(|it| &it.found.blocks));
        self.pulses.extend([Pulse::new(context.hertz as f32)]);
        let keeps_ideal = found().any(|block| !block.ideal.is_empty());
        let pulses = Arc::new(self.pulses);
        let mut blocks = context.blocks_in_store(&pulses, &PriorBlocks::default(), keeps_ideal);
        if found().any(|block| block.label.loader == OWN_LOADER) {
            blocks = own_loader::blocks_in(context, &pulses, blocks);
            credit(&pulses, &mut blocks);
        }
        let blocks = Found { blocks, unread: Vec::new() }.vetted();
        (candidates(blocks, Origin::Splice(number), &self.timeline), self.timelines)
    }
}

/// The best of all `takes` on the first one's time, and a warning for each that does not belong.
pub(crate) fn merge(takes: &[Take]) -> (Vec<Finding>, Vec<Problem>) {
    let Some(first) = takes.first() else { return Default::default() };
    let (mut all, mut spliced) = SplicedTakes::new(first, takes, true).read(takes, 0);
    if takes.iter().any(|take| take.context.rereadings.touch(&take.span)) {
        let (more, plain) = SplicedTakes::new(first, takes, false).read(takes, 1);
        all.extend(more);
        for (timeline, plain) in spliced.iter_mut().zip(plain) {
            *timeline = timeline.take().or(plain);
        }
    }

    let (mut warnings, mut timelines) = (Vec::new(), Vec::new());
    let ends = takes.iter().zip(&spliced);
    let ends = ends.filter_map(|(take, timeline)| Some(timeline.as_ref()?.at(take.span.end)));
    let mut end = ends.fold(first.span.end, f64::max);
    for (index, (take, timeline)) in takes.iter().zip(spliced).enumerate() {
        let timeline = timeline.unwrap_or_else(|| {
            warnings.push(stray_take(index, first.span.end));
            let timeline = Timeline(vec![[take.span.start, end + APART]]);
            end = timeline.at(take.span.end);
            timeline
        });
        let mut blocks = take.found.vetted();
        if let Some(pulses) = take.pulses.as_ref().filter(|_| index > 0) {
            credit(pulses, &mut blocks);
        }
        all.extend(candidates(blocks, Origin::Take(index), &timeline));
        timelines.push(timeline);
    }
    let chosen = choose(all);
    let unread = still_unread(takes, &timelines, &chosen);
    let mut findings = merged_pulses(first, &chosen);
    findings.extend(in_order(chosen, unread, &first.span));
    (findings, warnings)
}

/// What makes the first take's TAP hold every good block, and its own best reading of the rest.
fn merged_pulses(first: &Take, chosen: &[Candidate]) -> Vec<Finding> {
    let blocks = chosen.iter().flat_map(|chosen| &chosen.blocks);
    let mut good: Vec<&RawBlock> = blocks.filter(|block| block.is_good()).collect();
    good.sort_by_key(|block| block.provenance.is_some());
    let blocks = good.into_iter().chain(&first.found.blocks);
    let best = best_pulses(&first.context, &(f64::MIN..f64::MAX), blocks);
    best.into_iter().map(Finding::Reread).collect()
}

fn stray_take(index: usize, at: f64) -> Problem {
    let number = index + 1;
    let message =
        format!("take {number} has nothing in common with the first; its files come last");
    Problem { at: Seconds(at), kind: ProblemKind::Warning, message }
}

impl Found {
    /// The blocks, with those that only look good by themselves marked as damaged.
    fn vetted(&self) -> Vec<RawBlock> {
        let mut blocks = self.blocks.clone();
        let mut has_bad_header = false;
        for block in &mut blocks {
            let goes_on = |unread: &Unread| {
                (0.0..SEQUEL_WAIT).contains(&(unread.span.start.0 - block.span.end + OVERLAP))
            };
            let is_cut = block.open_ended && self.unread.iter().any(goes_on);
            if block.is_good()
                && (is_cut
                    || has_bad_header && block.role == Role::Announced && !block.is_verified())
            {
                block.object(Objection::SignalGoesOn, block.span.end);
            }
            has_bad_header = block.role == Role::Header && !block.is_good();
        }
        blocks
    }
}

fn candidates(blocks: Vec<RawBlock>, origin: Origin, timeline: &Timeline) -> Vec<Candidate> {
    let (mut copies, mut groups) = (Copies::default(), Vec::new());
    for block in blocks {
        if block.copy().is_some() {
            groups.extend(copies.add(block));
        } else {
            groups.extend(copies.expire(f64::INFINITY));
            groups.push(vec![block]);
        }
    }
    groups.extend(copies.expire(f64::INFINITY));
    groups.iter_mut().flatten().for_each(|block| timeline.place(block));
    groups.into_iter().map(|blocks| Candidate { blocks, origin }).collect()
}

/// What no take could read, once for each place.
fn still_unread(takes: &[Take], timelines: &[Timeline], chosen: &[Candidate]) -> Vec<Unread> {
    let mut all = Vec::new();
    for (take, timeline) in takes.iter().zip(timelines) {
        let back = timeline.reversed();
        let taken = chosen.iter().map(|chosen| {
            let starts = chosen.blocks.iter().map(|block| block.span.start);
            back.span(&(starts.fold(f64::MAX, f64::min) - LEEWAY..chosen.span().end + LEEWAY))
        });
        let gaps = remainder(&take.span, taken);
        for Unread { span, pulses } in gaps.iter().flat_map(|gap| take.context.history.unread(gap))
        {
            let place = |time: Seconds| Seconds(timeline.at(time.0));
            all.push(Unread { span: place(span.start)..place(span.end), pulses });
        }
    }
    all.sort_by(|a, b| a.span.start.0.total_cmp(&b.span.start.0));
    all.dedup_by(|next, last| {
        let overlaps = next.span.start < last.span.end;
        if overlaps {
            last.span.end.0 = last.span.end.0.max(next.span.end.0);
            last.pulses = last.pulses.max(next.pulses);
        }
        overlaps
    });
    all
}

fn in_order(chosen: Vec<Candidate>, unread: Vec<Unread>, tape: &Range<f64>) -> Vec<Finding> {
    let (mut findings, mut unread) = (Vec::new(), unread.into_iter().peekable());
    for candidate in chosen {
        let start = candidate.span().start;
        while let Some(next) = unread.next_if(|next| next.span.start.0 < start) {
            findings.push(Finding::Unread(next));
        }
        if candidate.origin != Origin::Take(0) {
            let is_news = |block: &&RawBlock| block.is_good() && tape.contains(&block.locked);
            let news = candidate.blocks.iter().filter(is_news).take(MOST_NEWS);
            findings.extend(news.map(|block| Finding::Improved(block.event(tape.end))));
        }
        if candidate.is_kernal() {
            findings.push(Finding::Copies(candidate.blocks));
        } else {
            findings.extend(candidate.blocks.into_iter().map(Box::new).map(Finding::Block));
        }
    }
    findings.extend(unread.map(Finding::Unread).chain([Finding::End]));
    findings
}
