//! How much of a tape's signal was read.

use crate::event::Event;
use crate::units::Seconds;

/// Adds up the signal that became files, and the signal that no loader read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Coverage {
    read: f64,
    unread: f64,
    /// The end of the latest file. Two reads of one place count once.
    read_until: f64,
}

impl Coverage {
    /// What to try where signal is unread.
    pub const ADVICE: &str = "`analyze` tells an unknown format from a poor recording; for a poor \
        one, record another take and use `decode --merge`";

    /// Takes any event.
    pub fn take(&mut self, event: &Event) {
        match event {
            Event::File(file) => {
                self.read += (file.span.end.0 - file.span.start.0.max(self.read_until)).max(0.0);
                self.read_until = self.read_until.max(file.span.end.0);
            }
            Event::Unread(unread) => self.unread += unread.span.end.0 - unread.span.start.0,
            _ => {}
        }
    }

    /// How long the unread signal plays.
    pub fn unread(&self) -> Seconds {
        Seconds(self.unread)
    }

    /// Its share of all the signal, from 0 to 1. Pauses are no signal.
    pub fn unread_share(&self) -> f64 {
        if self.unread > 0.0 { self.unread / (self.unread + self.read) } else { 0.0 }
    }

    /// That share in words, such as `93%`. None if everything was read.
    pub fn unread_percent(&self) -> Option<String> {
        let percent = 100.0 * self.unread_share();
        (percent > 0.0).then(|| match percent {
            ..1.0 => "under 1%".to_owned(),
            _ => format!("{:.0}%", percent.floor()),
        })
    }
}
