//! The ways in which a person ends a live run: signals, and keys on the monitor.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::screen;
use crate::signals::{self, INTERRUPTED, Repeat};

/// A held key repeats, and `timeout` signals twice. Neither is a second thought.
const SECOND_THOUGHT: Duration = Duration::from_secs(2);

/// The first request finishes the run cleanly. A later one ends a run that is stuck.
#[derive(Clone, Default)]
pub struct Quit {
    asked: Arc<AtomicBool>,
    requested: Arc<AtomicBool>,
}

impl Quit {
    pub fn catch() -> Self {
        let quit = Self::default();
        signals::raise(&quit.asked, Repeat::RaisesAgain);
        let watcher = quit.clone();
        thread::spawn(move || watcher.watch());
        quit
    }

    pub fn ask(&self) {
        self.asked.store(true, Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.requested.load(Relaxed)
    }

    fn watch(&self) {
        self.wait_until_asked();
        self.requested.store(true, Relaxed);
        thread::sleep(SECOND_THOUGHT);
        self.asked.store(false, Relaxed);
        self.wait_until_asked();
        // The terminal may be the very thing that is stuck.
        thread::spawn(screen::restore);
        thread::sleep(Duration::from_millis(200));
        std::process::exit(INTERRUPTED);
    }

    fn wait_until_asked(&self) {
        while !self.asked.load(Relaxed) {
            thread::sleep(Duration::from_millis(50));
        }
    }
}
