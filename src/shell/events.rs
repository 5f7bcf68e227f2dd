//! The events of a decode that runs on threads, and the handle that ends it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::event::Event;

/// The events of a running decode, in order. Dropping this stops the run.
pub struct Events {
    /// It is never locked. The mutex only keeps this type `Sync`.
    batches: Mutex<Box<dyn Iterator<Item = Vec<Event>> + Send>>,
    batch: std::vec::IntoIter<Event>,
    stop: Stop,
}

impl Events {
    pub(super) fn new(
        batches: impl Iterator<Item = Vec<Event>> + Send + 'static,
        stop: Stop,
    ) -> Self {
        Self { batches: Mutex::new(Box::new(batches)), batch: Vec::new().into_iter(), stop }
    }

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
            self.batch = self.batches.get_mut().ok()?.next()?.into_iter();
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
