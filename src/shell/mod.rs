//! Runs the engine over a [`Source`]: on threads with a lock-free ring between them, or on the
//! caller's own.

mod ahead;
mod events;
mod feed;
mod here;
mod playback;
mod ring;
mod takes;
mod threads;

use std::thread;

use crossbeam_channel::Sender;

use crate::engine::{AudioEngine, PulseEngine, Settings};
use crate::error::Result;
use crate::event::Event;
use crate::input::Source;
use crate::loaders::Loaders;
use crate::units::Clock;
pub use events::{Events, Stop};
pub use here::Steps;
use takes::Takes;

/// Batches of events that a file may run ahead of their reader.
const BATCHES_AHEAD: usize = 16;

/// Turns a [`Source`] into [`Event`]s.
#[derive(Clone, Default)]
pub struct Decoder {
    settings: Settings,
}

impl Decoder {
    /// A decoder with every built-in loader.
    pub fn new() -> Self {
        Self::default()
    }

    /// Listens for these formats.
    pub fn with_loaders(mut self, loaders: Loaders) -> Self {
        self.settings.loaders = loaders;
        self
    }

    /// Keeps with each file the flawless pulses that a cleaned TAP needs.
    pub fn with_ideal_pulses(mut self) -> Self {
        self.settings.ideal_pulses = true;
        self
    }

    /// Leaves lost treble as it is, so that the pulses show the state of the head.
    pub fn without_equaliser(mut self) -> Self {
        self.settings.unequalised = true;
        self
    }

    /// Runs each program's own loader on an emulated C64, even where its format is known. That
    /// gives an [`Event::Boot`] for each, their loading screens, and addresses that only they know.
    pub fn with_boot_check(mut self) -> Self {
        self.settings.checks_boot = true;
        self
    }

    /// Decodes on threads. A file is read as its events are asked for, and a pipe or a card at once.
    pub fn decode(&self, source: Source) -> Events {
        if !source.may_stall() {
            let (settings, stop) = (self.threaded(false), Stop::default());
            return Events::new(threads::on_demand(settings, source, stop.clone()), stop);
        }
        self.spawn(source.live, move |settings, sender, stop| {
            let sink = |batch| sender.send(batch).is_ok();
            let (end, _) = threads::run(settings, source, false, stop, &sink);
            sink(vec![Event::End(end)]);
        })
    }

    /// Decodes several takes of one tape into one result. Times and pulses are the first take's.
    pub fn merge(&self, takes: Vec<Source>) -> Events {
        self.spawn(false, move |settings, sender, stop| {
            let mut read = Takes::default();
            for source in takes {
                let passes = read.passes();
                let (end, take) = threads::run(settings, source, true, stop, &|mut batch| {
                    batch.retain(&passes);
                    sender.send(batch).is_ok()
                });
                read.add(end, take);
            }
            drop(sender.send(read.finish(settings)));
        })
    }

    /// As [`Decoder::decode`], on the caller's thread.
    pub fn decode_here(&self, source: Source) -> Steps {
        Steps::new(self.settings.clone(), vec![source], false)
    }

    /// As [`Decoder::merge`], on the caller's thread.
    pub fn merge_here(&self, takes: Vec<Source>) -> Steps {
        Steps::new(self.settings.clone(), takes, true)
    }

    /// An engine to push audio into, with so many `channels` at `rate` hertz.
    pub fn audio_engine(&self, rate: u32, channels: usize) -> Result<AudioEngine> {
        AudioEngine::new(&self.settings, rate, channels)
    }

    /// An engine to push pulses into, which are measured on `clock`.
    pub fn pulse_engine(&self, clock: Clock) -> PulseEngine {
        PulseEngine::new(&self.settings, clock)
    }

    fn spawn(
        &self,
        live: bool,
        job: impl FnOnce(&Settings, &Sender<Vec<Event>>, &Stop) + Send + 'static,
    ) -> Events {
        // A file waits for a slow reader. A sound card cannot.
        let (sender, receiver) = if live {
            crossbeam_channel::unbounded()
        } else {
            crossbeam_channel::bounded(BATCHES_AHEAD)
        };
        let (settings, stop) = (self.threaded(live), Stop::default());
        let stopped = stop.clone();
        thread::spawn(move || job(&settings, &sender, &stopped));
        Events::new(receiver.into_iter(), stop)
    }

    fn threaded(&self, live: bool) -> Settings {
        Settings { workers: threads::workers(live), ..self.settings.clone() }
    }
}
