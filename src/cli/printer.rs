//! Says what a run finds, as JSON lines or as a table, and what goes wrong.

use std::path::Path;

use pressplay::output::Saved;
use pressplay::{Error, Event, ProblemKind, Seconds};

use crate::console::Console;
use crate::exit::{Exit, printable};
use crate::json::Line;
use crate::progress::Bars;
use crate::table;

/// Reports an input that failed before it had a session.
pub fn refuse(input: &Path, error: &Error, json: bool, bars: Option<Bars>) -> Exit {
    let mut printer = Printer::new(json);
    printer.input = Some(input.to_string_lossy().into_owned());
    if let Some(bars) = bars {
        printer.console.share_with(bars);
    }
    printer.fail(error.to_string());
    printer.flush();
    Exit::Failed
}

/// Remembers the first failure, which decides the exit code.
pub struct Printer {
    pub console: Console,
    pub json: bool,
    input: Option<String>,
    /// The times on the tape at which reading began, and the latest.
    pub start: Seconds,
    at: Seconds,
    has_heading: bool,
    pub disk_failed: bool,
    pub trouble: Option<String>,
}

impl Printer {
    pub fn new(json: bool) -> Self {
        Self {
            console: Console::new(),
            json,
            input: None,
            start: Seconds(0.0),
            at: Seconds(0.0),
            has_heading: false,
            disk_failed: false,
            trouble: None,
        }
    }

    pub fn tag(&mut self, input: &Path) {
        self.input = Some(input.to_string_lossy().into_owned());
        if !self.json {
            self.console.hold(false);
            self.text(&format!("\n{}\n", input.display()));
        }
    }

    pub fn print(&mut self, event: &Event, saved: Option<&Saved>) {
        match (event, saved) {
            (Event::File(file), Some(saved)) if self.json => self.line(Line::file(file, saved)),
            (Event::File(file), Some(saved)) => self.row(&table::file(file, saved)),
            (Event::Unread(unread), _) if !self.json => self.row(&table::unread(unread)),
            (Event::Boot(boot), _) if !self.json => self.row(&table::boot(boot)),
            (Event::Problem(problem), _) => {
                let message = format!("at {}: {}", problem.at, problem.message);
                if problem.kind == ProblemKind::InputFailed {
                    self.trouble.get_or_insert_with(|| message.clone());
                }
                self.warn(&message);
            }
            (Event::Start(start), _) => (self.start, self.at) = (start.at, start.at),
            (Event::Signal(signal), _) => self.at = signal.at,
            (Event::Block(block), _) => self.at = block.at,
            (Event::End(at), _) => self.at = *at,
            _ => {}
        }
        if self.json
            && let Some(line) = Line::of(event)
        {
            self.line(line);
        }
    }

    pub fn line(&mut self, line: Line<'_>) {
        line.write(self.input.as_deref(), &mut self.console.out);
    }

    fn row(&mut self, row: &str) {
        if !std::mem::replace(&mut self.has_heading, true) {
            self.text(&table::heading());
        }
        self.text(row);
    }

    pub fn text(&mut self, text: &str) {
        self.console.out.extend(printable(text).as_bytes());
    }

    fn warn(&mut self, message: &str) {
        self.console.warn(match &self.input {
            Some(input) => format!("{input}: {message}"),
            None => message.to_owned(),
        });
    }

    /// A full disk refuses every write that follows, and saying so once is enough.
    pub fn fail_to_save(&mut self, error: &Error) {
        if !std::mem::replace(&mut self.disk_failed, true) {
            self.fail(error.to_string());
        }
    }

    pub fn fail(&mut self, message: String) {
        if self.json {
            self.line(Line::error(self.at, &message));
        }
        self.warn(&message);
        self.trouble.get_or_insert(message);
    }

    pub fn flush(&mut self) {
        if let Err(failure) = self.console.flush() {
            self.fail(format!("{failure}; what was read is saved"));
            self.flush();
        }
    }
}
