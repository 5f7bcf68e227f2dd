//! Runs the engine over sources with no thread of its own, as a browser needs.

use std::vec::IntoIter;

use super::events::Stop;
use super::feed::Feed;
use super::takes::Takes;
use crate::engine::{Settings, Stages};
use crate::event::Event;
use crate::input::Source;

/// The events of a decode that does its work as they are asked for.
pub struct Steps {
    settings: Settings,
    waiting: IntoIter<Source>,
    is_merge: bool,
    running: Option<(Feed, Stages)>,
    /// None once the last events are out.
    takes: Option<Takes>,
    batch: IntoIter<Event>,
    stop: Stop,
}

impl Steps {
    pub(super) fn new(settings: Settings, sources: Vec<Source>, is_merge: bool) -> Self {
        Self {
            settings,
            waiting: sources.into_iter(),
            is_merge,
            running: None,
            takes: Some(Takes::default()),
            batch: IntoIter::default(),
            stop: Stop::default(),
        }
    }

    /// A handle that ends the run early.
    pub fn stopper(&self) -> Stop {
        self.stop.clone()
    }

    /// Does a little work, and gives its events, which may be none; unlike `next`, it is soon
    /// back in the later takes of a merge too. None at the end.
    pub fn advance(&mut self) -> Option<Vec<Event>> {
        if self.batch.len() > 0 { Some(self.batch.by_ref().collect()) } else { self.step() }
    }

    /// Does a little work, and gives its events. None at the end.
    fn step(&mut self) -> Option<Vec<Event>> {
        let takes = self.takes.as_mut()?;
        let passes = takes.passes();
        let mut events = Vec::new();
        if let Some((feed, stages)) = &mut self.running {
            let goes_on = feed.step(stages) && !self.stop.is_requested();
            events = stages.events();
            if let Some((feed, mut stages)) = self.running.take_if(|_| !goes_on) {
                feed.finish(&mut stages);
                let (last, end, take) = stages.finish();
                events.extend(last);
                takes.add(end, take);
            }
        } else if let Some(source) = self.waiting.next() {
            let at = source.start;
            match Feed::new(&self.settings, source, &self.stop) {
                Ok(feed) => {
                    let (start, waveform) = (feed.start.clone(), feed.waveform());
                    let stages = Stages::new(&self.settings, start, waveform, self.is_merge);
                    self.running = Some((feed, stages));
                }
                Err(refusal) => {
                    events = refusal;
                    takes.add(at, None);
                }
            }
        } else {
            return Some(self.takes.take()?.finish(&self.settings));
        }
        events.retain(passes);
        Some(events)
    }
}

impl Iterator for Steps {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        loop {
            if let Some(event) = self.batch.next() {
                return Some(event);
            }
            self.batch = self.step()?.into_iter();
        }
    }
}
