//! One tape's run: its events go in, and files, printed lines and an exit code come out.

use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};

use pressplay::output::{Folder, Options};
use pressplay::{Error, Event, Result};

use crate::exit::Exit;
use crate::json::Line;
use crate::output_args::OutputArgs;
use crate::printer::Printer;
use crate::progress::Bars;
use crate::table;

/// Files that a full disk has refused wait in memory for another try, up to this many.
const MOST_UNWRITTEN: usize = 256;
/// Lines that wait for a lull go out at this size.
const MOST_UNPRINTED: usize = 1 << 15;

/// Saves and prints one tape's events. After a failure it goes on keeping what it can.
pub struct Session {
    folder: Folder,
    path: PathBuf,
    printer: Printer,
    unwritten: Vec<Event>,
    is_strict: bool,
}

impl Session {
    pub fn new(folder: &Path, options: Options, flags: &OutputArgs) -> Result<Self> {
        let mut printer = Printer::new(flags.json);
        if options.live {
            printer.console.never_wait();
        }
        let (path, unwritten) = (folder.to_owned(), Vec::new());
        Ok(Self {
            folder: Folder::create(folder, options)?,
            path,
            printer,
            unwritten,
            is_strict: flags.strict,
        })
    }

    /// Leaves the terminal alone until [`Session::finish`]. JSON still flows to a pipe or a file.
    pub fn hold(&mut self) {
        self.printer.console.hold(self.printer.json);
    }

    /// Marks this as one run among several: its lines name `input`, and its table comes in one piece.
    pub fn tag(&mut self, input: &Path) {
        self.printer.tag(input);
    }

    pub fn share_terminal_with(&mut self, bars: Bars) {
        self.printer.console.share_with(bars);
    }

    /// Creates a file of the caller's own in the folder, under a free name.
    #[cfg_attr(not(feature = "sound-card"), expect(dead_code, reason = "only `listen` records"))]
    pub fn reserve(&mut self, stem: &str, extension: &str) -> Result<(File, PathBuf)> {
        self.folder.reserve(stem, extension)
    }

    /// Saves and prints `event`.
    pub fn feed(&mut self, event: &Event) {
        self.feed_unflushed(event);
        self.printer.flush();
    }

    /// As [`Session::feed`], for when another event is ready: both can be printed in one write.
    pub fn feed_unflushed(&mut self, event: &Event) {
        let saved = self.folder.feed(event).unwrap_or_else(|error| {
            let refused = matches!((event, &error), (Event::File(_), Error::Write { .. }));
            if refused && self.unwritten.len() < MOST_UNWRITTEN {
                self.unwritten.push(event.clone());
            }
            self.printer.fail_to_save(&error);
            None
        });
        self.printer.print(event, saved.as_ref());
        if self.printer.console.out.len() >= MOST_UNPRINTED {
            self.printer.flush();
        }
    }

    /// The first thing that has gone wrong with the input, the disk or standard output.
    pub fn trouble(&self) -> Option<&str> {
        self.printer.trouble.as_deref()
    }

    /// Whether the disk or standard output has refused a write.
    pub fn output_failed(&self) -> bool {
        self.printer.disk_failed || self.printer.console.is_closed()
    }

    /// Reports a failure of the caller's own.
    pub fn fail(&mut self, message: impl Display) {
        self.printer.fail(message.to_string());
        self.printer.flush();
    }

    /// Writes the outputs that describe the whole tape, and prints the summary.
    pub fn finish(mut self, recording: Option<&Path>) -> Exit {
        for event in std::mem::take(&mut self.unwritten) {
            self.feed_unflushed(&event);
        }
        let Self { folder, path, mut printer, unwritten, is_strict } = self;
        if !unwritten.is_empty() {
            printer.fail(format!("{} could not be saved", table::count(unwritten.len(), "file")));
        }
        let (summary, finished) = folder.finish();
        if let Err(error) = finished {
            printer.fail_to_save(&error);
        }
        if printer.json {
            printer.line(Line::summary(&summary, recording));
        } else {
            printer.text(&table::summary(&summary, printer.start, &path, recording));
        }
        printer.console.release();
        printer.flush();
        match printer.trouble {
            Some(_) => Exit::Failed,
            None if summary.files == 0 || summary.damaged > 0 => Exit::Damage,
            None if is_strict && summary.coverage.unread_share() > 0.0 => Exit::Damage,
            None => Exit::Good,
        }
    }
}
