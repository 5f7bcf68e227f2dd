//! The second thread: takes pulses from the ring, through the loaders, to the recovery stage.

use std::collections::VecDeque;
use std::thread;

use super::ring::{self, Note, Reader};
use super::{Decoder, Stop, producer};
use crate::event::{Event, Problem, ProblemKind, Start};
use crate::input::{Source, Stream};
use crate::loaders::{Bank, Earlier, Report};
use crate::recovery::{News, Recovery, Take, mark_overrun};
use crate::signal::FrontEnd;
use crate::units::{Clock, Seconds};

/// Takes a batch of events, and says whether anyone is still listening.
type Sink<'a> = &'a (dyn Fn(Vec<Event>) -> bool + Sync);

impl Decoder {
    /// Runs one tape to its end. If it is one take of several, its blocks are kept for the merge
    /// and make no files.
    pub(super) fn run(
        &self,
        source: Source,
        is_take: bool,
        stop: &Stop,
        sink: Sink,
    ) -> (Seconds, Option<Take>) {
        let (at, live, stopped) = (source.start, source.live, stop.clone());
        let (writer, reader) = ring::ring(live);
        let (clock, retained) = match source.stream {
            Stream::Audio(input) => match FrontEnd::new(input.format(), at, !self.unequalised) {
                Ok(front_end) => {
                    let retained = front_end.retained();
                    thread::spawn(move || producer::from_audio(input, front_end, writer, &stopped));
                    (Clock::default(), Some(retained))
                }
                Err(error) => {
                    let problem =
                        Problem { at, kind: ProblemKind::InputFailed, message: error.to_string() };
                    sink(vec![
                        Event::Start(Start { at, clock: Clock::default(), audio: true }),
                        Event::Problem(problem),
                    ]);
                    return (at, None);
                }
            },
            Stream::Pulses(input) => {
                let clock = input.clock();
                thread::spawn(move || producer::from_pulses(input, at, writer, &stopped));
                (clock, None)
            }
        };
        sink(vec![Event::Start(Start { at, clock, audio: retained.is_some() })]);

        let bank = Bank::new(&self.loaders, Earlier::default(), at.0, clock.hertz());
        let mut recovery = Recovery::new(self, clock, at.0, retained, is_take);
        let end = if live {
            // A second reading takes time, and the loaders must not wait for it.
            thread::scope(|scope| {
                let (sender, receiver) = crossbeam_channel::unbounded();
                let recovery = &mut recovery;
                scope.spawn(move || {
                    for news in receiver {
                        let mut events = Vec::new();
                        recovery.take(news, &mut events);
                        if !events.is_empty() {
                            sink(events);
                        }
                    }
                });
                listen(reader, bank, clock, sink, |news, events| {
                    // A block's event must go out before its file's.
                    if !matches!(news, News::Pulses { .. }) && !events.is_empty() {
                        sink(std::mem::take(events));
                    }
                    drop(sender.send(news));
                })
            })
        } else {
            listen(reader, bank, clock, sink, |news, events| recovery.take(news, events))
        };
        (end, recovery.into_take())
    }
}

fn listen(
    mut ring: Reader,
    mut bank: Bank,
    clock: Clock,
    sink: Sink,
    mut recover: impl FnMut(News, &mut Vec<Event>),
) -> Seconds {
    let (mut events, mut reports, mut overruns) = (Vec::new(), Vec::new(), VecDeque::new());
    while let Ok(notes) = ring.batches.recv() {
        for note in notes {
            match note {
                Note::Problem(problem) => {
                    if problem.kind == ProblemKind::Overrun {
                        overruns.push_back(problem.at.0);
                        recover(News::Overrun(problem.at.0), &mut events);
                    }
                    events.push(Event::Problem(problem));
                }
                Note::Pulses(count, signal) => {
                    let (start, mut pulses) = (bank.now(), ring.pop(count));
                    while overruns
                        .front()
                        .is_some_and(|&at| mark_overrun(&mut pulses, start, clock.hertz(), at))
                    {
                        overruns.pop_front();
                    }
                    bank.feed(&pulses, &mut reports);
                    events.extend((count > 0).then(|| Event::Pulses(pulses.clone())));
                    events.extend(signal.map(Event::Signal));
                    recover(News::Pulses { span: start..bank.now(), pulses }, &mut events);
                    pass_on(&mut reports, &mut events, &mut recover);
                    if bank.is_idle() {
                        recover(News::Idle, &mut events);
                    }
                }
            }
        }
        if !events.is_empty() && !sink(std::mem::take(&mut events)) {
            return Seconds(bank.now());
        }
    }
    bank.finish(&mut reports);
    pass_on(&mut reports, &mut events, &mut recover);
    recover(News::End, &mut events);
    sink(events);
    Seconds(bank.now())
}

fn pass_on(
    reports: &mut Vec<Report>,
    events: &mut Vec<Event>,
    recover: &mut impl FnMut(News, &mut Vec<Event>),
) {
    for report in reports.drain(..) {
        match report {
            Report::Progress(progress) => events.push(Event::Progress(progress)),
            Report::Ended(block) => events.push(Event::Block(block)),
            Report::Settled(block) => recover(News::Block(block), events),
        }
    }
}
