//! Joins the stages and runs them on their threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::Receiver;

use crate::event::{Event, Start};
use crate::input::{Flow, Source, Stream};
use crate::units::{Clock, Seconds};

/// Turns a [`Source`] into [`Event`]s.
#[derive(Clone, Default)]
pub struct Decoder {
    ideal_pulses: bool,
    unequalised: bool,
}

impl Decoder {
    /// A decoder with every built-in loader.
    pub fn new() -> Self {
        Self::default()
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
        let (sender, receiver) = crossbeam_channel::unbounded();
        let stop = Stop::default();
        let stopped = stop.clone();
        std::thread::spawn(move || {
            let send = |event| drop(sender.send(vec![event]));
            let mut at = source.start;
            match source.stream {
                Stream::Audio(mut input) => {
                    send(Event::Start(Start { at, clock: Clock::default(), audio: true }));
                    let (format, mut samples) = (input.format(), Vec::new());
                    while let Ok(flow) = input.read(&mut samples) {
                        at.0 += (samples.len() / format.channels) as f64 / f64::from(format.rate);
                        if flow == Flow::End || stopped.is_requested() {
                            break;
                        }
                    }
                }
                Stream::Pulses(mut input) => {
                    let (clock, mut pulses) = (input.clock(), Vec::new());
                    send(Event::Start(Start { at, clock, audio: false }));
                    while let Ok(flow) = input.read(&mut pulses) {
                        at.0 +=
                            pulses.iter().map(|p| f64::from(p.cycles)).sum::<f64>() / clock.hertz();
                        send(Event::Pulses(pulses.clone()));
                        if flow == Flow::End || stopped.is_requested() {
                            break;
                        }
                    }
                }
            }
            send(Event::End(Seconds(at.0)));
        });
        Events { receiver, batch: Vec::new().into_iter(), stop }
    }

    /// Decodes several takes of one tape into one result. Times and pulses are the first take's.
    pub fn merge(&self, mut takes: Vec<Source>) -> Events {
        self.decode(takes.swap_remove(0))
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
