//! Standard output and error, shared with a progress bar or a full-screen monitor.

use std::io::{self, IsTerminal, Write};

use crate::exit::warn;
use crate::progress::Bars;

/// Text on its way to the user. It is written in whole lines, so parallel runs never mix.
pub struct Console {
    pub out: Vec<u8>,
    warnings: Vec<String>,
    hold_out: bool,
    hold_warnings: bool,
    closed: bool,
    terminal: bool,
    bar: Option<Bars>,
}

impl Console {
    pub fn new() -> Self {
        Self {
            out: Vec::new(),
            warnings: Vec::new(),
            hold_out: false,
            hold_warnings: false,
            closed: false,
            terminal: io::stdout().is_terminal(),
            bar: None,
        }
    }

    /// Keeps everything until [`Console::release`], except `urgent` output that no terminal shows.
    pub fn hold(&mut self, urgent: bool) {
        self.hold_out = !urgent || self.terminal;
        self.hold_warnings = true;
    }

    pub fn release(&mut self) {
        (self.hold_out, self.hold_warnings) = (false, false);
    }

    /// Makes room for text by hiding the bars while it is printed.
    pub fn share_with(&mut self, bar: Bars) {
        self.bar = Some(bar);
    }

    pub fn warn(&mut self, message: String) {
        self.warnings.push(message);
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Prints what is due. A closed standard output is an error once, and is left alone after that.
    pub fn flush(&mut self) -> io::Result<()> {
        let mut result = Ok(());
        if !self.hold_out && !self.out.is_empty() {
            if !self.closed {
                result = self.beside_bar(self.terminal, || {
                    let mut stdout = io::stdout().lock();
                    stdout.write_all(&self.out).and_then(|()| stdout.flush())
                });
                self.closed = result.is_err();
            }
            self.out.clear();
        }
        if !self.hold_warnings && !self.warnings.is_empty() {
            self.beside_bar(true, || self.warnings.iter().for_each(warn));
            self.warnings.clear();
        }
        result
    }

    fn beside_bar<T>(&self, visible: bool, print: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) if visible => bar.suspend(print),
            _ => print(),
        }
    }
}
