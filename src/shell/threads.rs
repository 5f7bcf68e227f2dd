//! Runs the engine's stages on threads, on either side of the pulse ring.

use std::thread;

use super::events::Stop;
use super::feed::Feed;
use super::ring::{self, Note, Reader, Writer};
use crate::engine::{FirstReading, Review, Settings};
use crate::event::Event;
use crate::input::Source;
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

/// Runs one tape to its end. If it is one take of several, its blocks make no files yet.
pub(super) fn run(
    settings: &Settings,
    source: Source,
    is_take: bool,
    stop: &Stop,
    sink: Sink,
) -> (Seconds, Option<Take>) {
    let (at, live, stop) = (source.start, source.live, stop.clone());
    let feed = match Feed::new(settings, source, &stop) {
        Ok(feed) => feed,
        Err(events) => {
            sink(events);
            return (at, None);
        }
    };
    let (start, waveform, (writer, reader)) =
        (feed.start.clone(), feed.waveform(), ring::ring(live));
    let feed = feed.reading_ahead(settings.workers.count);
    thread::spawn(move || fill(feed, writer, &stop));
    let first = FirstReading::new(settings, &start);
    let mut review = Review::new(settings, &start, waveform, is_take);
    sink(vec![Event::Start(start)]);
    let end = if live {
        drain_live(reader, first, &mut review, sink)
    } else {
        drain(reader, first, sink, |news, events| review.take(news, events))
    };
    (end, review.into_take())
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

fn drain(
    mut ring: Reader,
    mut first: FirstReading,
    sink: Sink,
    mut review: impl FnMut(News, &mut Vec<Event>),
) -> Seconds {
    let mut events = Vec::new();
    while let Ok(notes) = ring.batches.recv() {
        // A frame gives its pulses and its signal, and every other one some progress.
        events.reserve(3 * notes.len());
        for note in notes {
            match note {
                Note::Problem(problem) => first.problem(problem, &mut events, &mut review),
                Note::Pulses(count, signal) => {
                    first.frame(ring.pop(count), signal, &mut events, &mut review);
                }
            }
        }
        if !events.is_empty() && !sink(std::mem::take(&mut events)) {
            return first.now();
        }
    }
    first.finish(&mut events, &mut review);
    sink(events);
    first.now()
}

/// A further reading takes time, and the loaders must not wait for it, so it gets a thread.
fn drain_live(ring: Reader, first: FirstReading, review: &mut Review, sink: Sink) -> Seconds {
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
        drain(ring, first, sink, |news, events| {
            // A block's event must go out before its file's.
            if !matches!(news, News::Pulses { .. }) && !events.is_empty() {
                sink(std::mem::take(events));
            }
            drop(sender.send(news.into_owned()));
        })
    })
}
