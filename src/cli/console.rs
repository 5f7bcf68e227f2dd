//! Standard output and error, shared with a progress bar or a full-screen monitor.

use std::io::{self, IsTerminal};
use std::thread::{self, JoinHandle};

use crossbeam_channel::Sender;

use crate::exit::{print, warn};
use crate::progress::Bars;

/// A thread that prints what it is sent, until that fails.
type Courier = (Sender<Vec<u8>>, JoinHandle<Result<(), String>>);

/// Text on its way to the user. It is written in whole lines, so parallel runs never mix.
pub struct Console {
    pub out: Vec<u8>,
    warnings: Vec<String>,
    hold_out: bool,
    hold_warnings: bool,
    released: bool,
    closed: bool,
    terminal: bool,
    bars: Option<Bars>,
    courier: Option<Courier>,
}

impl Console {
    pub fn new() -> Self {
        Self {
            out: Vec::new(),
            warnings: Vec::new(),
            hold_out: false,
            hold_warnings: false,
            released: false,
            closed: false,
            terminal: io::stdout().is_terminal(),
            bars: None,
            courier: None,
        }
    }

    /// Keeps everything until [`Console::release`], except `urgent` output that no terminal shows.
    pub fn hold(&mut self, urgent: bool) {
        self.hold_out = !urgent || self.terminal;
        self.hold_warnings = true;
    }

    /// Prints from a thread of its own until [`Console::release`], so that a reader who has stopped
    /// reading cannot keep a live run's files from the disk.
    pub fn never_wait(&mut self) {
        let (sender, texts) = crossbeam_channel::unbounded::<Vec<u8>>();
        let courier = thread::spawn(move || texts.iter().try_for_each(print));
        self.courier = Some((sender, courier));
    }

    /// Lets the next flush print all that is held, and wait until it is out.
    pub fn release(&mut self) {
        (self.hold_out, self.hold_warnings, self.released) = (false, false, true);
    }

    /// Makes room for text by hiding the bars while it is printed.
    pub fn share_with(&mut self, bars: Bars) {
        self.bars = Some(bars);
    }

    pub fn warn(&mut self, message: String) {
        self.warnings.push(message);
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Prints what is due. A closed standard output is an error once, and is left alone after that.
    pub fn flush(&mut self) -> Result<(), String> {
        // A courier ends early only on a failure, which must not wait for the next line to be told.
        let has_failed = self.courier.as_ref().is_some_and(|(_, courier)| courier.is_finished());
        let (mut result, mut courier_done) = (Ok(()), self.released || has_failed);
        if !self.hold_out && !self.out.is_empty() {
            match &self.courier {
                Some((sender, _)) => courier_done |= sender.send(self.out.clone()).is_err(),
                None if self.closed => {}
                None => result = self.beside_bars(self.terminal, || print(&self.out)),
            }
            self.out.clear();
        }
        if let Some((sender, courier)) = self.courier.take_if(|_| courier_done) {
            drop(sender);
            result = courier.join().unwrap_or_else(|_| Err("printing has crashed".to_owned()));
        }
        self.closed |= result.is_err();
        if !self.hold_warnings && !self.warnings.is_empty() {
            self.beside_bars(true, || self.warnings.iter().for_each(warn));
            self.warnings.clear();
        }
        result
    }

    fn beside_bars<T>(&self, visible: bool, show: impl FnOnce() -> T) -> T {
        match &self.bars {
            Some(bars) if visible => bars.suspend(show),
            _ => show(),
        }
    }
}
