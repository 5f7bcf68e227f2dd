//! Runs the engine's stages on threads, on either side of the pulse ring.

use std::ops::Range;
use std::{iter, thread};

use super::events::Stop;
use super::feed::Feed;
use super::ring::{self, Batch, Note, Reader, Writer};
use crate::engine::{FirstReading, Review, Settings};
use crate::event::Event;
use crate::input::Source;
use crate::loaders::{Call, Triggers};
use crate::readers::{News, Take, Workers};
use crate::units::Seconds;

/// Each worker holds a megabyte or two, and a block has work for only so many.
const MOST_WORKERS: usize = 12;

/// Takes a batch of events, and says whether anyone is still listening.
type Sink<'a> = &'a (dyn Fn(Vec<Event>) -> bool + Sync);

/// A worker for each core. A live run leaves one to the card and the loaders.
pub(super) fn workers(live: bool) -> Workers {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let run = |count, job: &(dyn Fn() + Sync)| {
        thread::scope(|scope| {
            // A thread that cannot be had leaves its share to the others.
            (1..count).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, job)));
            job();
        });
    };
    Workers { count: (cores - usize::from(live)).clamp(1, MOST_WORKERS), run }
}

/// One tape under way: its front end on a thread, and the stages that take the pulses from there.
struct Run {
    loaders: LoaderStage,
    review: Review,
}

impl Run {
    /// Gives the first events too. They say why, if there is no run.
    fn start(
        settings: &Settings,
        source: Source,
        is_take: bool,
        stop: &Stop,
    ) -> (Option<Self>, Vec<Event>) {
        let (live, stop) = (source.live, stop.clone());
        let feed = match Feed::new(settings, source, &stop) {
            Ok(feed) => feed,
            Err(events) => return (None, events),
        };
        let (start, waveform) = (feed.start.clone(), feed.waveform());
        let (writer, ring) =
            ring::ring(live, start.audio.then(|| Triggers::new(&settings.loaders)));
        let feed = feed.reading_ahead(settings.workers.count);
        thread::spawn(move || fill(feed, writer, &stop));
        let loaders = LoaderStage { ring: Some(ring), first: FirstReading::new(settings, &start) };
        let review = Review::new(settings, &start, waveform, is_take);
        (Some(Self { loaders, review }), vec![Event::Start(start)])
    }

    fn step(&mut self) -> Option<Vec<Event>> {
        self.loaders.step(&mut |news, events| self.review.take(news, events))
    }
}

/// The batches of events of one tape, each made by the thread that asks for it. To hand them to
/// another core would cost more than it saves.
pub(super) fn on_demand(
    settings: Settings,
    source: Source,
    stop: Stop,
) -> impl Iterator<Item = Vec<Event>> + Send {
    let at = source.start;
    iter::once_with(move || Run::start(&settings, source, false, &stop)).flat_map(move |begun| {
        let (mut run, first) = begun;
        let refused = run.is_none().then(|| vec![Event::End(at)]);
        let later = iter::from_fn(move || {
            let events = run.as_mut()?.step();
            events.or_else(|| Some(vec![Event::End(run.take()?.loaders.first.now())]))
        });
        iter::once(first).chain(refused).chain(later)
    })
}

/// Runs one tape to its end. If it is one take of several, its blocks make no files yet.
pub(super) fn run(
    settings: &Settings,
    source: Source,
    is_take: bool,
    stop: &Stop,
    sink: Sink,
) -> (Seconds, Option<Take>) {
    let (at, live) = (source.start, source.live);
    let (run, events) = Run::start(settings, source, is_take, stop);
    sink(events);
    let Some(mut run) = run else { return (at, None) };
    if live {
        drain_live(&mut run, sink);
    } else {
        run.loaders.drain(|news, events| run.review.take(news, events), sink);
    }
    (run.loaders.first.now(), run.review.into_take())
}

fn fill(mut feed: Feed, mut ring: Writer, stop: &Stop) {
    loop {
        let has_more = feed.step(&mut ring);
        if feed.may_stall {
            ring.flush();
        }
        if !has_more || !ring.is_read || stop.is_requested() {
            break;
        }
    }
    feed.finish(&mut ring);
    ring.flush();
}

struct LoaderStage {
    /// None once it has run dry.
    ring: Option<Reader>,
    first: FirstReading,
}

impl LoaderStage {
    /// Steps to the end, or until no one is listening.
    fn drain(&mut self, mut review: impl FnMut(News, &mut Vec<Event>), sink: Sink) {
        while self.step(&mut review).is_some_and(|events| events.is_empty() || sink(events)) {}
    }

    /// Waits for a batch of pulses, and gives its events. None at the end.
    fn step(&mut self, review: &mut impl FnMut(News, &mut Vec<Event>)) -> Option<Vec<Event>> {
        let mut events = Vec::new();
        let Some((Batch { notes, mut calls }, pulses)) = self.ring.as_mut()?.receive() else {
            self.ring = None;
            self.first.finish(&mut events, review);
            return Some(events);
        };
        // A frame gives its pulses and its signal, and every other one some progress.
        events.reserve(3 * notes.len());
        let (mut first, mut calls) = (0, calls.as_deref_mut());
        for note in notes {
            match note {
                Note::Problem(problem) => self.first.problem(problem, &mut events, review),
                Note::Pulses(count, signal) => {
                    let own = pulses.get(first..first + count).unwrap_or_default();
                    let calls = calls.as_mut().map(|calls| calls_of(first..first + count, calls));
                    self.first.frame((own, calls), signal, &mut events, review);
                    first += count;
                }
            }
        }
        Some(events)
    }
}

/// Takes the calls of a `frame` off the front of `calls`, and counts them from its first pulse.
fn calls_of<'a>(frame: Range<usize>, calls: &mut &'a mut [Call]) -> &'a [Call] {
    let count = calls.iter().take_while(|call| call.0 < frame.end).count();
    let own = calls.split_off_mut(..count).unwrap_or_default();
    own.iter_mut().for_each(|call| call.0 -= frame.start);
    own
}

/// A further reading takes time, and the loaders must not wait for it, so it gets a thread.
fn drain_live(Run { loaders, review }: &mut Run, sink: Sink) {
    thread::scope(|scope| {
        let (sender, receiver) = crossbeam_channel::unbounded();
        scope.spawn(move || {
            for news in receiver {
                let mut events = Vec::new();
                review.take(news, &mut events);
                if !events.is_empty() {
                    sink(events);
                }
            }
        });
        let pass_on = |news: News, events: &mut Vec<Event>| {
            // A block's event must go out before its file's.
            if !matches!(news, News::Pulses { .. }) && !events.is_empty() {
                sink(std::mem::take(events));
            }
            drop(sender.send(news.into_owned()));
        };
        loaders.drain(pass_on, sink);
    });
}
