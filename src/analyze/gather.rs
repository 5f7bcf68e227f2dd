//! Follows the decoder's events, and keeps the pulses of what it could not read.

use std::collections::BTreeMap;
use std::ops::Range;

use super::part::{Claim, Context, Part};
use super::{Analysis, clusters, study};
use crate::{Clock, Event, Loaders, Pulse, Seconds, Status, TapeFile};

/// With so many pulses in hand, what is known to be unread is studied and the oldest are dropped.
const MOST_PULSES: usize = 3 << 20;
/// What stays is more than the decoder holds back before it reports a stretch.
const KEPT_PULSES: usize = 2 << 20;
/// Unread signal and damaged files this close together, in seconds, are one stretch.
const TOUCHING: f64 = 0.3;
/// A damaged file may stop so many pulses short of its pause, too few to be reported as unread.
const LEFT_OVER: usize = 1024;
/// A speed error up to this share is likelier to be the mastering's than the deck's.
const MASTERING: f32 = 0.04;

pub(super) struct Gatherer<'a> {
    context: Context<'a>,
    analysis: Analysis,
    pulses: Vec<Pulse>,
    /// When the first pulse of each batch began, and its index.
    marks: Vec<(f64, usize)>,
    now: f64,
    /// What awaits study: signal that is unread or damaged.
    spans: Vec<(Range<f64>, Option<Claim>)>,
}

impl<'a> Gatherer<'a> {
    pub fn new(loaders: &'a Loaders) -> Self {
        let context =
            Context { loaders, clock: Clock::default(), speed: 1.0, proven: BTreeMap::new() };
        let (pulses, marks, spans) = Default::default();
        Self { context, analysis: Analysis::default(), pulses, marks, now: 0.0, spans }
    }

    pub fn take(&mut self, event: Event) {
        match event {
            Event::Start(start) => (self.context.clock, self.now) = (start.clock, start.at.0),
            Event::Pulses(pulses) => self.keep(pulses),
            Event::Block(block) if block.status == Status::Ok => {
                let is_off = (block.speed - 1.0).abs() > MASTERING;
                self.context.speed = if is_off { block.speed } else { 1.0 };
            }
            Event::File(file) => self.file(*file),
            Event::Unread(unread) => {
                self.spans.push((unread.span.start.0..unread.span.end.0, None))
            }
            Event::Problem(problem) => self.analysis.problems.push(problem),
            _ => {}
        }
    }

    pub fn finish(mut self) -> Analysis {
        self.study();
        self.analysis
    }

    fn keep(&mut self, pulses: Vec<Pulse>) {
        if self.pulses.len() > MOST_PULSES {
            self.study();
            let old = self.marks.partition_point(|mark| mark.1 < self.pulses.len() - KEPT_PULSES);
            self.marks.drain(..old);
            let dropped = self.marks.first().map_or(self.pulses.len(), |mark| mark.1);
            self.pulses.drain(..dropped);
            self.marks.iter_mut().for_each(|mark| mark.1 -= dropped);
        }
        self.marks.push((self.now, self.pulses.len()));
        self.now += self.context.seconds(&pulses);
        self.pulses.extend(pulses);
    }

    fn file(&mut self, file: TapeFile) {
        let span = file.span.start.0..file.span.end.0;
        if let Some(damage) = file.damage {
            let claim = Claim { loader: file.loader, cause: damage.cause, span: span.clone() };
            return self.spans.push((span, Some(claim)));
        }
        self.analysis.good_files += 1;
        if !self.context.proven.contains_key(&file.loader) {
            let lengths = clusters::of(&self.pulses[self.indices(&span)]);
            self.context.proven.insert(file.loader, lengths);
        }
    }

    /// The pulses that lie mostly within `span`.
    fn indices(&self, span: &Range<f64>) -> Range<usize> {
        let index = |time: f64| {
            let mark = self.marks.partition_point(|mark| mark.0 <= time).saturating_sub(1);
            let (mut at, first) = self.marks.get(mark).copied().unwrap_or_default();
            let is_earlier = |pulse: &&Pulse| {
                let length = f64::from(pulse.cycles) / self.context.clock.hertz();
                at += length;
                at - length / 2.0 < time
            };
            first + self.pulses[first..].iter().take_while(is_earlier).count()
        };
        index(span.start)..index(span.end.max(span.start))
    }

    fn study(&mut self) {
        let mut spans = std::mem::take(&mut self.spans);
        spans.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
        let length = |span: &Range<f64>| span.end - span.start;
        let mut merged: Vec<(Range<f64>, Option<Claim>)> = Vec::new();
        for (span, claim) in spans {
            match merged.last_mut().filter(|last| span.start < last.0.end + TOUCHING) {
                // A loader that locks on deep inside other signal has met its lead-in by chance.
                Some(last) => {
                    let is_main = length(&span) > length(&last.0);
                    last.1 = last.1.take().or(claim.filter(|_| is_main));
                    last.0.end = last.0.end.max(span.end);
                }
                None => merged.push((span, claim)),
            }
        }
        let mut analysis = std::mem::take(&mut self.analysis);
        let part = |(span, claim): (Range<f64>, Option<Claim>)| {
            let Range { start, end } = self.indices(&span);
            let mut after = self.pulses[end..].iter().take(LEFT_OVER);
            let more = after.position(|pulse| pulse.is_pause()).filter(|_| claim.is_some());
            let pulses = &self.pulses[start..end + more.unwrap_or(0)];
            let longer = self.context.seconds(&pulses[end - start..]);
            let span = Seconds(span.start)..Seconds(span.end + longer);
            let rest = &self.pulses[end.saturating_sub(1)..];
            let is_cut_off = rest.len() < LEFT_OVER && !rest.iter().any(|pulse| pulse.is_pause());
            Part { pulses, span, claim, is_cut_off }
        };
        let parts: Vec<Part> = merged.into_iter().map(part).collect();
        study::parts(&self.context, &parts, &mut analysis);
        self.analysis = analysis;
    }
}
