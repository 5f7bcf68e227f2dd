//! The stage that gives each pulse to the loaders, once, and reports as things happen.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::settings::Settings;
use crate::event::{Event, Problem, ProblemKind, Signal, Start};
use crate::loaders::{Bank, Call, PriorBlocks, Report};
use crate::readers::News;
use crate::units::{Pulse, Seconds, mark_overrun};

/// Each method adds to `events`, and calls `review` with news for the next stage.
pub(crate) struct FirstReading {
    bank: Bank,
    hertz: f64,
    reports: Vec<Report>,
    /// The times of overruns whose pulses are still to come.
    overruns: VecDeque<f64>,
}

impl FirstReading {
    pub fn new(settings: &Settings, start: &Start) -> Self {
        let hertz = start.clock.hertz();
        let bank = Bank::new(&settings.loaders, PriorBlocks::default(), start.at.0, hertz);
        Self { bank, hertz, reports: Vec::new(), overruns: VecDeque::new() }
    }

    /// The time at which the latest pulse ended.
    pub fn now(&self) -> Seconds {
        Seconds(self.bank.now())
    }

    /// `calls` are those of the pulses, if a shell has scanned them.
    pub fn frame(
        &mut self,
        (pulses, calls): (&[Pulse], Option<&[Call]>),
        signal: Option<Signal>,
        events: &mut Vec<Event>,
        review: &mut impl FnMut(News, &mut Vec<Event>),
    ) {
        let (start, mut pulses) = (self.bank.now(), Cow::Borrowed(pulses));
        while self
            .overruns
            .pop_front_if(|at| mark_overrun(pulses.to_mut(), start, self.hertz, *at))
            .is_some()
        {}
        match calls {
            Some(calls) => self.bank.feed_scanned(&pulses, calls, &mut self.reports),
            None => self.bank.feed(&pulses, &mut self.reports),
        }
        events.extend((!pulses.is_empty()).then(|| Event::Pulses(pulses.to_vec())));
        events.extend(signal.map(Event::Signal));
        let level = signal.map_or(0.0, |signal| signal.level);
        review(News::Pulses { span: start..self.bank.now(), pulses, level }, events);
        self.pass_on(events, review);
        if self.bank.is_idle() {
            review(News::Idle, events);
        }
    }

    pub fn problem(
        &mut self,
        problem: Problem,
        events: &mut Vec<Event>,
        review: &mut impl FnMut(News, &mut Vec<Event>),
    ) {
        if problem.kind == ProblemKind::Overrun {
            self.overruns.push_back(problem.at.0);
            review(News::Overrun(problem.at.0), events);
        }
        events.push(Event::Problem(problem));
    }

    /// The input has ended.
    pub fn finish(
        &mut self,
        events: &mut Vec<Event>,
        review: &mut impl FnMut(News, &mut Vec<Event>),
    ) {
        self.bank.finish(&mut self.reports);
        self.pass_on(events, review);
        review(News::End, events);
    }

    fn pass_on(&mut self, events: &mut Vec<Event>, review: &mut impl FnMut(News, &mut Vec<Event>)) {
        for report in self.reports.drain(..) {
            match report {
                Report::Progress(progress) => events.push(Event::Progress(progress)),
                Report::Ended(block) => events.push(Event::Block(block)),
                Report::Settled(block) => review(News::Block(block), events),
            }
        }
    }
}
