//! Keeps the takes of a merge as they are read, in either shell.

use crate::engine::{Settings, merged_events};
use crate::event::Event;
use crate::readers::Take;
use crate::units::Seconds;

#[derive(Default)]
pub(super) struct Takes {
    read: Vec<Take>,
    first_end: Option<Seconds>,
}

impl Takes {
    /// Whether an event of the take under way is passed on. Of a later take, only trouble is.
    pub fn passes(&self) -> impl Fn(&Event) -> bool + use<> {
        let is_first = self.first_end.is_none();
        move |event| is_first || matches!(event, Event::Problem(_))
    }

    pub fn add(&mut self, end: Seconds, take: Option<Take>) {
        self.first_end.get_or_insert(end);
        self.read.extend(take);
    }

    /// The last events of the run.
    pub fn finish(self, settings: &Settings) -> Vec<Event> {
        let mut events = merged_events(settings, &self.read);
        events.push(Event::End(self.first_end.unwrap_or_default()));
        events
    }
}
