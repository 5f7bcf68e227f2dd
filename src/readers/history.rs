//! The pulses of the first reading, with where on the tape they look like data.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;

use super::alphabet::clusters;
use super::pages::{Pages, Place};
use crate::event::Unread;
use crate::lanes::{greater, lesser};
use crate::pulse_store::PulseStore;
use crate::units::{Pulse, Seconds, Timed};

/// Enough for a block and its twin some minutes earlier.
const MOST_PULSES: usize = 1 << 20;
/// A history that keeps every pulse packs all but so many, which hold the longest stretch.
const MOST_UNPACKED: usize = 1 << 21;
/// Hours of silence are many groups of one pulse.
const MOST_GROUPS: usize = 1 << 15;
/// Pulses that differ from their neighbour, for a stretch to be worth a reading or a report.
pub(super) const SOME_DATA: usize = 60;
/// Neighbours differ from this ratio on, which jitter does not reach and every format does.
const DIFFERENT: f32 = 1.2;
/// A stray click or two does not end a silence, but so many pulses in a group do.
const END_OF_SILENCE: usize = 4;
/// A group with no more pulses than this holds only clicks.
const CLICKS: usize = 6;
/// Every so manyth pulse shows the lengths. It is a prime, so that it meets every bit of a byte.
const SAMPLING: usize = 11;
/// A flawless pulse is within this share of one of so many lengths.
const FLAWLESS: f32 = 0.13;
const USUAL_LENGTHS: usize = 3;
/// Seconds of silence that part two reports of unread signal. A dropout is shorter.
const PARTING: f64 = 1.5;
/// The pulses after which a lead-in repeats: a byte with any framing, or two.
const LEAD_IN_PERIODS: [usize; 6] = [8, 9, 10, 11, 13, 16];
/// One pulse in so many of a lead-in may be a glitch.
const GLITCHES: usize = 24;
/// Data has more pulses than this for each pause.
const BETWEEN_PAUSES: usize = 40;

/// Print-through comes a turn of the reel early or late, which is at most so many seconds, and is
/// below this share of the recording's level.
const TURN: f64 = 3.5;
const ECHO: f32 = 0.2;

/// A group of pulses as it came from the front end: about a twentieth of a second.
pub(super) struct Group {
    pub span: Range<f64>,
    place: Place,
    packed: Option<Packed>,
    /// How many of them differ from the one before, as in data but not in a steady tone.
    pub changes: usize,
    /// The pulses' own time, without a pause at the end.
    pub sound: Range<f64>,
    /// The size of the audio. A tape image has none.
    level: f32,
    /// The edges of the whole tape before it.
    edges_before: u64,
}

#[derive(Clone, Copy)]
struct Packed {
    /// The place of its first pulse in the archive.
    first: usize,
    is_data: bool,
}

fn is_data(pulses: &[Pulse]) -> bool {
    let repeats = |period: usize| {
        let pairs = pulses.iter().zip(pulses.iter().skip(period));
        let differing = pairs.filter(|(a, b)| differ(a, b)).count();
        2 * period < pulses.len() && GLITCHES * differing < pulses.len()
    };
    let pauses = pulses.iter().filter(|pulse| pulse.is_pause()).count();
    pulses.len() > BETWEEN_PAUSES * pauses && !LEAD_IN_PERIODS.into_iter().any(repeats)
}

/// How many of `pulses` begin with an edge, and how many differ from the one before.
#[multiversion(targets("x86_64+avx2"))]
fn edges_and_changes(pulses: &[Pulse]) -> [u32; 2] {
    let edges = match pulses.iter().fold(0, |marks, pulse| marks | pulse.marks()) {
        0 => pulses.len(),
        _ => pulses.iter().filter(|pulse| !pulse.continues_pause).count(),
    };
    let pairs = pulses.iter().zip(pulses.get(1..).unwrap_or_default());
    [edges as u32, pairs.map(|(a, b)| u32::from(differ(a, b))).sum()]
}

#[inline(always)]
fn differ(a: &Pulse, b: &Pulse) -> bool {
    let (short, long) = (lesser(a.cycles, b.cycles), greater(a.cycles, b.cycles));
    (long > DIFFERENT * short) & (long < Pulse::LONGEST)
}

pub(super) struct History {
    groups: VecDeque<Group>,
    /// The pulses that are not packed, and their number.
    pages: Pages,
    pulses: usize,
    /// The pulses of the first so many groups.
    archive: Option<Arc<PulseStore>>,
    packed_groups: usize,
    edges: u64,
    hertz: f64,
    is_bounded: bool,
    /// Seconds of silence at the end.
    pub silence: f64,
}

impl History {
    pub fn new(hertz: f64, is_bounded: bool) -> Self {
        Self {
            groups: VecDeque::new(),
            pages: Pages::default(),
            pulses: 0,
            archive: None,
            packed_groups: 0,
            edges: 0,
            hertz,
            is_bounded,
            silence: 0.0,
        }
    }

    pub fn push(&mut self, span: Range<f64>, pulses: &[Pulse], level: f32) {
        let pauses = pulses.iter().rev().take_while(|pulse| pulse.is_pause());
        let (count, cycles) = pauses
            .fold((0, 0.0), |(count, cycles), pause| (count + 1, cycles + f64::from(pause.cycles)));
        let silence = cycles / self.hertz;
        self.silence = if pulses.len() - count < END_OF_SILENCE {
            self.silence + span.end - span.start
        } else {
            silence
        };
        self.pulses += pulses.len();
        let edges_before = self.edges;
        let [edges, changes] = edges_and_changes(pulses);
        self.edges += u64::from(edges);
        self.groups.push_back(Group {
            edges_before,
            sound: span.start..span.end - silence,
            span,
            place: self.pages.push(pulses),
            packed: None,
            changes: changes as usize,
            level,
        });
        while self.is_bounded && (self.pulses > MOST_PULSES || self.groups.len() > MOST_GROUPS) {
            self.pulses -= self.groups.pop_front().map_or(0, |group| group.place.len());
        }
        self.pack(MOST_UNPACKED);
    }

    /// Packs the oldest pulses until no more than `left` are not.
    fn pack(&mut self, left: usize) {
        while self.pulses > left
            && let Some(group) = self.groups.get_mut(self.packed_groups)
        {
            let new = || Arc::new(PulseStore::new(group.span.start, self.hertz, []));
            let archive = Arc::make_mut(self.archive.get_or_insert_with(new));
            let pulses = self.pages.get(&group.place);
            group.packed = Some(Packed { first: archive.len(), is_data: is_data(pulses) });
            archive.extend(pulses.iter().copied());
            (self.pulses, self.packed_groups) =
                (self.pulses - group.place.len(), self.packed_groups + 1);
        }
        match self.groups.get(self.packed_groups) {
            Some(oldest) => self.pages.release_before(&oldest.place),
            None => self.pages = Pages::default(),
        }
    }

    /// Packs all the pulses of a tape that has ended, and gives them.
    pub fn archived(&mut self) -> Option<Arc<PulseStore>> {
        self.pack(0);
        self.archive.clone()
    }

    /// Those of `group`, or none once it is packed.
    pub fn pulses_of(&self, group: &Group) -> &[Pulse] {
        if group.packed.is_some() { &[] } else { self.pages.get(&group.place) }
    }

    /// The groups that touch `span`.
    pub fn touching(
        &self,
        span: &Range<f64>,
    ) -> impl DoubleEndedIterator<Item = &Group> + Clone + use<'_> {
        let first = self.groups.partition_point(|group| group.span.end <= span.start);
        let last = self.groups.partition_point(|group| group.span.start < span.end);
        self.groups.range(first..last.max(first))
    }

    /// The groups whose sound lies wholly within `span`.
    pub fn within(
        &self,
        span: &Range<f64>,
    ) -> impl DoubleEndedIterator<Item = &Group> + Clone + use<'_> {
        let Range { start, end } = *span;
        self.touching(span)
            .filter(move |group| group.sound.start >= start && group.sound.end <= end)
    }

    pub fn changes(&self, span: &Range<f64>) -> usize {
        self.within(span).map(|group| group.changes).sum()
    }

    /// As [`History::changes`] from `start` to the end, with no search.
    pub fn changes_since(&self, start: f64) -> usize {
        let latest = self.groups.iter().rev().take_while(|group| group.sound.start >= start);
        latest.map(|group| group.changes).sum()
    }

    /// The pulses that begin within `span`, and when the first of them does.
    pub fn pulses(&self, span: &Range<f64>) -> (f64, Vec<Pulse>) {
        let mut inside = self.timed(span).filter(|timed| span.contains(&timed.at)).peekable();
        let start = inside.peek().map_or(span.start, |first| first.at);
        (start, inside.map(|timed| timed.pulse).collect())
    }

    /// The pulses of the groups that touch `span`.
    pub fn timed(&self, span: &Range<f64>) -> impl Iterator<Item = Timed> + use<'_> {
        self.touching(span).flat_map(|group| self.timed_in(group))
    }

    fn timed_in(&self, group: &Group) -> impl Iterator<Item = Timed> {
        let packed = self.archive.as_ref().zip(group.packed);
        let packed =
            packed.map(|(archive, it)| archive.between(it.first..it.first + group.place.len()));
        let pulses = packed.into_iter().flatten().chain(self.pulses_of(group).iter().copied());
        pulses.scan(group.span.start, |now, pulse| {
            let at = *now;
            *now += f64::from(pulse.cycles) / self.hertz;
            Some(Timed { at, pulse })
        })
    }

    /// The number of edges before the one at `time`, if one is just there.
    pub fn edge_number(&self, time: f64) -> Option<u64> {
        let cycle = 1.0 / self.hertz;
        self.touching(&(time - cycle..time + cycle)).find_map(|group| {
            let mut edges = self.timed_in(group).filter(|timed| !timed.pulse.continues_pause);
            Some(group.edges_before + edges.position(|edge| edge.at == time)? as u64)
        })
    }

    /// When the last pulse in `span` came that is in doubt or fits none of a few lengths.
    pub fn last_flaw(&self, span: &Range<f64>) -> f64 {
        let some =
            self.within(span).flat_map(|group| self.pulses_of(group).iter().step_by(SAMPLING));
        let lengths = clusters(some.map(|pulse| pulse.cycles).collect());
        let fits = |pulse: &Pulse| {
            let is_near = |length: &f32| (pulse.cycles - length).abs() < FLAWLESS * length;
            pulse.trust > Pulse::HOLE && lengths.iter().take(USUAL_LENGTHS).any(is_near)
        };
        let flawed = self.within(span).rfind(|group| !self.pulses_of(group).iter().all(fits));
        flawed.map_or(span.start, |group| group.span.end)
    }

    /// The parts of `gap` that hold data.
    pub fn unread(&self, gap: &Range<f64>) -> Vec<Unread> {
        let stretches = self.stretches(gap, PARTING).into_iter();
        let unread = |span: Range<f64>| Unread {
            pulses: self.within(&span).map(|group| group.place.len()).sum(),
            span: Seconds(span.start)..Seconds(span.end),
        };
        stretches.filter(|span| self.holds_data(span) && !self.is_echo(span)).map(unread).collect()
    }

    /// Whether all of `span` is far fainter than what lies within a turn of the reel from it.
    pub fn is_echo(&self, span: &Range<f64>) -> bool {
        let mut levels: Vec<f32> = self.touching(span).map(|group| group.level).collect();
        levels.sort_by(f32::total_cmp);
        // An echo's end may run into the recording itself.
        let Some(&level) = levels.get(levels.len() * 3 / 4) else { return false };
        let is_loud = |group: &Group| level < ECHO * group.level && group.place.len() > CLICKS;
        let has_loud = |near: Range<f64>| !near.is_empty() && self.touching(&near).any(is_loud);
        has_loud(span.end - TURN..span.start) || has_loud(span.end..span.start + TURN)
    }

    /// A lead-in only repeats itself, and the crackle before one is mostly silence.
    fn holds_data(&self, span: &Range<f64>) -> bool {
        let mut news = 0;
        let is_data = |group: &&Group| match group.packed {
            Some(packed) => packed.is_data,
            None => is_data(self.pulses_of(group)),
        };
        self.within(span).filter(is_data).any(|group| {
            news += group.changes;
            news >= 2 * SOME_DATA
        })
    }

    /// The parts of `span` that hold sound, cut wherever `pause` seconds hold none.
    pub fn stretches(&self, span: &Range<f64>, pause: f64) -> Vec<Range<f64>> {
        let mut stretches: Vec<Range<f64>> = Vec::new();
        for group in self.touching(span).filter(|group| group.place.len() > CLICKS) {
            let sound = group.sound.start.max(span.start)..group.sound.end.min(span.end);
            match stretches.last_mut().filter(|last| sound.start - last.end < pause) {
                Some(last) => last.end = sound.end.max(last.end),
                None => stretches.push(sound),
            }
        }
        stretches
    }
}

/// What is left of `span` without the `taken` parts, which come in order of time.
pub(super) fn remainder(
    span: &Range<f64>,
    taken: impl Iterator<Item = Range<f64>>,
) -> Vec<Range<f64>> {
    let (mut parts, mut from) = (Vec::new(), span.start);
    for taken in taken {
        parts.push(from..taken.start.min(span.end));
        from = from.max(taken.end);
    }
    parts.push(from..span.end);
    parts.retain(|part| part.start < part.end);
    parts
}
