//! Joins the stages and runs them on their threads.

mod consumer;
mod producer;
mod ring;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crossbeam_channel::{Receiver, Sender};

use crate::event::Event;
use crate::input::Source;
use crate::loaders::Loaders;
use crate::recovery::{self, Take};

/// Batches of events that a file may run ahead of their reader.
const BATCHES_AHEAD: usize = 16;

/// Turns a [`Source`] into [`Event`]s.
#[derive(Clone, Default)]
pub struct Decoder {
    pub(crate) loaders: Loaders,
    pub(crate) ideal_pulses: bool,
    unequalised: bool,
}

impl Decoder {
    /// A decoder with every built-in loader.
    pub fn new() -> Self {
        Self::default()
    }

    /// Listens for these formats.
    pub fn with_loaders(mut self, loaders: Loaders) -> Self {
        self.loaders = loaders;
        self
    }

    /// Keeps with each file the flawless pulses that a cleaned TAP needs.
    pub fn with_ideal_pulses(mut self) -> Self {
        self.ideal_pulses = true;
        self
    }

    /// Leaves lost treble as it is, so that the pulses show the state of the head.
    pub fn without_equaliser(mut self) -> Self {
        self.unequalised = true;
        self
    }

    /// Starts to decode in the background.
    pub fn decode(&self, source: Source) -> Events {
        self.spawn(source.live, move |decoder, sender, stop| {
            let (end, _) = decoder.run(source, false, stop, &|batch| sender.send(batch).is_ok());
            drop(sender.send(vec![Event::End(end)]));
        })
    }

    /// Decodes several takes of one tape into one result. Times and pulses are the first take's.
    pub fn merge(&self, takes: Vec<Source>) -> Events {
        self.spawn(false, move |decoder, sender, stop| {
            let (mut read, mut first_end): (Vec<Take>, _) = (Vec::new(), None);
            for source in takes {
                let is_first = first_end.is_none();
                let (end, take) = decoder.run(source, true, stop, &|mut batch| {
                    batch.retain(|event| is_first || matches!(event, Event::Problem(_)));
                    sender.send(batch).is_ok()
                });
                first_end.get_or_insert(end);
                read.extend(take);
            }
            let end = first_end.unwrap_or_default();
            let mut events = recovery::merge(&read, decoder.ideal_pulses);
            events.push(Event::End(end));
            drop(sender.send(events));
        })
    }

    fn spawn(
        &self,
        live: bool,
        job: impl FnOnce(&Self, &Sender<Vec<Event>>, &Stop) + Send + 'static,
    ) -> Events {
        // A file waits for a slow reader. A sound card cannot.
        let (sender, receiver) = if live {
            crossbeam_channel::unbounded()
        } else {
            crossbeam_channel::bounded(BATCHES_AHEAD)
        };
        let (decoder, stop) = (self.clone(), Stop::default());
        let stopped = stop.clone();
        thread::spawn(move || job(&decoder, &sender, &stopped));
        Events { receiver, batch: Vec::new().into_iter(), stop }
    }
}

/// The events of a running decode, in order. Dropping this stops the run.
pub struct Events {
    receiver: Receiver<Vec<Event>>,
    batch: std::vec::IntoIter<Event>,
    stop: Stop,
}

impl Events {
    /// A handle that ends the run early, from any thread.
    pub fn stopper(&self) -> Stop {
        self.stop.clone()
    }
}

impl Iterator for Events {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        loop {
            if let Some(event) = self.batch.next() {
                return Some(event);
            }
            self.batch = self.receiver.recv().ok()?.into_iter();
        }
    }

    /// The lower bound is the number of events that are ready without waiting.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.batch.len(), None)
    }
}

impl Drop for Events {
    fn drop(&mut self) {
        self.stop.request();
    }
}

/// Ends a run as if the tape had ended: a half-read block is kept, and the last events follow.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Asks for the run to end after the read that is under way.
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
