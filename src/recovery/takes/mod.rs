//! Several takes of one tape into one result. Their pulses are aligned and spliced, which fills
//! each one's holes from the others and puts all their blocks on the first take's time.

mod choice;
mod timeline;

use std::ops::Range;

use super::Context;
use super::history::remainder;
use super::splice::{Mark, splice};
use super::strand::Strand;
use crate::event::{Cause, Event, Problem, ProblemKind, TapeFile, Unread};
use crate::files::{Assembler, Copies, SEQUEL_WAIT};
use crate::loaders::{Earlier, RawBlock, Role};
use crate::units::{Pulse, Seconds};
use choice::{Candidate, Origin, choose};
use timeline::Timeline;

/// Seconds left between takes that have nothing in common, so that no block waits for the next.
const APART: f64 = 60.0;

/// What one take gave, before any of it is made into files.
#[derive(Default)]
pub(super) struct Findings {
    pub blocks: Vec<RawBlock>,
    pub unread: Vec<Unread>,
}

pub(crate) struct Take {
    pub(super) findings: Findings,
    pub(super) context: Context,
    pub(super) span: Range<f64>,
}

/// The pulses of all takes as one, and the way from each one's time to the first take's.
struct Braid {
    strand: Strand,
    timeline: Timeline,
    /// None for a take that has nothing in common with the first.
    timelines: Vec<Option<Timeline>>,
}

impl Braid {
    fn new(first: &Take, takes: &[Take], reread: bool) -> Self {
        let hertz = first.context.hertz;
        let mut braid = Self {
            strand: first.context.strand(&first.span, reread),
            timeline: Timeline::default(),
            timelines: (0..takes.len()).map(|index| (index == 0).then(Timeline::default)).collect(),
        };
        // A take may overlap only a later one, so those left over get a second turn.
        for (index, take) in takes.iter().enumerate().chain(takes.iter().enumerate()) {
            if braid.timelines[index].is_some() {
                continue;
            }
            let donor = take.context.strand(&take.span, reread);
            let Some(spliced) = splice(&braid.strand.pulses, &donor.pulses) else { continue };
            let on_first = |mark: &Mark| braid.timeline.at(braid.strand.start + mark.base / hertz);
            let line = |time: &dyn Fn(&Mark) -> f64| {
                Timeline(spliced.marks.iter().map(|mark| [time(mark), on_first(mark)]).collect())
            };
            braid.timelines[index] =
                Some(line(&|mark| donor.start + mark.donor / take.context.hertz));
            braid.timeline = line(&|mark| mark.spliced / hertz);
            braid.strand = Strand { start: 0.0, pulses: spliced.pulses };
        }
        braid
    }

    fn candidates(&self, context: &Context, number: usize) -> Vec<Candidate> {
        let mut strand = self.strand.clone();
        strand.pulses.push(Pulse::new(context.hertz as f32));
        let blocks = strand.blocks(context, &Earlier::default());
        candidates(
            Findings { blocks, unread: Vec::new() }.vetted(),
            Origin::Splice(number),
            &self.timeline,
        )
    }
}

/// The events that end a merge: better blocks than the first take's, and every file.
pub(crate) fn merge(takes: &[Take], keeps_ideal: bool) -> Vec<Event> {
    let Some(first) = takes.first() else { return Vec::new() };
    let mut braid = Braid::new(first, takes, true);
    let mut all = braid.candidates(&first.context, 0);
    if takes.iter().any(|take| take.context.rereadings.touch(&take.span)) {
        let plain = Braid::new(first, takes, false);
        all.extend(plain.candidates(&first.context, 1));
        for (timeline, plain) in braid.timelines.iter_mut().zip(plain.timelines) {
            *timeline = timeline.take().or(plain);
        }
    }

    let (mut events, mut timelines) = (Vec::new(), Vec::new());
    let ends = takes.iter().zip(&braid.timelines);
    let ends = ends.filter_map(|(take, timeline)| Some(timeline.as_ref()?.at(take.span.end)));
    let mut end = ends.fold(first.span.end, f64::max);
    for (index, (take, timeline)) in takes.iter().zip(braid.timelines).enumerate() {
        let timeline = timeline.unwrap_or_else(|| {
            events.push(stray_take(index, first.span.end));
            let timeline = Timeline(vec![[take.span.start, end + APART]]);
            end = timeline.at(take.span.end);
            timeline
        });
        all.extend(candidates(take.findings.vetted(), Origin::Take(index), &timeline));
        timelines.push(timeline);
    }
    let chosen = choose(all);
    let unread = still_unread(takes, &timelines, &chosen);
    events.extend(assemble(chosen, &unread, &first.span, keeps_ideal));
    events
}

fn stray_take(index: usize, at: f64) -> Event {
    let number = index + 1;
    let message =
        format!("take {number} has nothing in common with the first; its files come last");
    Event::Problem(Problem { at: Seconds(at), kind: ProblemKind::Warning, message })
}

impl Findings {
    /// The blocks, with those that only look good by themselves marked as damaged.
    fn vetted(&self) -> Vec<RawBlock> {
        let mut blocks = self.blocks.clone();
        let mut has_bad_header = false;
        for block in &mut blocks {
            let goes_on = |unread: &Unread| {
                (0.0..SEQUEL_WAIT).contains(&(unread.span.start.0 - block.span.end + 0.1))
            };
            let is_cut = block.open_ended && self.unread.iter().any(goes_on);
            if block.is_good()
                && (is_cut
                    || has_bad_header && block.role == Role::Announced && !block.is_verified())
            {
                block.spoil(Cause::Dropout, block.span.end);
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
            back.span(&(starts.fold(f64::MAX, f64::min) - 0.05..chosen.span().end + 0.05))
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

fn assemble(
    chosen: Vec<Candidate>,
    unread: &[Unread],
    tape: &Range<f64>,
    keeps_ideal: bool,
) -> Vec<Event> {
    let (mut assembler, mut events) = (Assembler::new(keeps_ideal), Vec::new());
    let mut unread = unread.iter().peekable();
    let mut report = |until: f64, assembler: &mut Assembler, events: &mut Vec<Event>| {
        while let Some(next) = unread.next_if(|next| next.span.start.0 < until) {
            let within = |_| Event::Unread(Unread { span: clamped(&next.span, tape), ..*next });
            events.extend(assembler.unread(next.clone()).map(within));
        }
    };
    for candidate in chosen {
        report(candidate.span().start, &mut assembler, &mut events);
        if candidate.origin != Origin::Take(0) {
            let is_news = |block: &&RawBlock| block.is_good() && tape.contains(&block.locked);
            for mut block in
                candidate.blocks.iter().filter(is_news).take(2).map(|block| block.event(tape.end))
            {
                block.span = clamped(&block.span, tape);
                events.push(Event::Block(block));
            }
        }
        if candidate.is_kernal() {
            assembler.kernal_block(candidate.blocks);
        } else {
            candidate.blocks.into_iter().for_each(|block| assembler.block(block));
        }
    }
    report(f64::INFINITY, &mut assembler, &mut events);
    assembler.finish();
    events.extend(
        assembler.take_files(tape.end).map(|file| Event::File(Box::new(within(file, tape)))),
    );
    events
}

fn clamped(span: &Range<Seconds>, tape: &Range<f64>) -> Range<Seconds> {
    let clamp = |time: Seconds| Seconds(time.0.min(tape.end).max(tape.start));
    clamp(span.start)..clamp(span.end)
}

/// A file that only a later take reaches is given the time of the first take's nearer end.
fn within(mut file: TapeFile, tape: &Range<f64>) -> TapeFile {
    file.span = clamped(&file.span, tape);
    file.damage
        .iter_mut()
        .for_each(|damage| damage.at = clamped(&(damage.at..damage.at), tape).start);
    file.ideal.iter_mut().for_each(|ideal| ideal.span = clamped(&ideal.span, tape));
    file
}
