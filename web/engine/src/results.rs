//! Hands the page each output as soon as it exists, so that a later failure loses none of them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use pressplay::output::{Bundle, Options, Saved};
use pressplay::{Clock, Error, Event, Seconds, TapeFile};

use crate::message::{Damage, File, Mark, Message};
use crate::retry::Retry;
use crate::words;

pub struct Results {
    bundle: Bundle,
    sent: HashSet<PathBuf>,
    length: Option<Seconds>,
    /// Those that the page has not had yet.
    marks: Vec<Mark>,
    /// The end of the latest block.
    at: Seconds,
    has_failed: bool,
}

impl Results {
    pub fn new(inputs: Vec<String>, length: Option<Seconds>, clean: bool) -> Self {
        let mut options = Options::default();
        options.inputs = inputs.into_iter().map(PathBuf::from).collect();
        // Also of a TAP, which may have come out of an archive.
        options.tap = true;
        (options.d64, options.clean) = (true, clean);
        Self {
            bundle: Bundle::new(options),
            sent: HashSet::new(),
            length,
            marks: Vec::new(),
            at: Seconds(0.0),
            has_failed: false,
        }
    }

    pub fn take(&mut self, events: &[Event]) {
        for event in events {
            let saved = self.bundle.feed(event).map_err(|error| self.fail(&error)).ok().flatten();
            match (event, saved) {
                (Event::File(file), Some(saved)) => self.send_file(file, &saved),
                (Event::Block(block), _) => {
                    let (start, end) = (block.span.start, block.span.end);
                    self.marks.push(Mark { start, end, status: Some(block.status) });
                    self.at = end;
                }
                (Event::Unread(unread), _) => {
                    let (start, end) = (unread.span.start, unread.span.end);
                    self.marks.push(Mark { start, end, status: None });
                }
                (Event::Problem(problem), _) => {
                    let (message, retry) = Retry::advised_in(&problem.message);
                    Message::Problem { at: problem.at, message, retry }.send();
                }
                (Event::Screen(screen), _) => {
                    Message::Screen { at: screen.at }.send_with(&screen.png())
                }
                (Event::Start(start), _) => {
                    self.length = self.length.map(|it| Seconds(it.0 * start.speed))
                }
                _ => {}
            }
        }
    }

    pub fn show(&mut self) {
        let Some(picture) = self.bundle.picture() else { return };
        let (start, end) = (picture.span.start, picture.span.end);
        let (length, marks) = (self.length, &std::mem::take(&mut self.marks));
        Message::Picture { start, end, length, marks }.send_with(&picture.png);
    }

    pub fn finish(mut self) {
        // What was read fills the picture, however long the tape was meant to be.
        self.length = None;
        self.show();
        let (summary, finished) = self.bundle.finish();
        if let Err(error) = finished {
            self.fail(&error);
        }
        self.bundle.paths().iter().for_each(|path| self.send_output(path));
        Message::Done {
            seconds: summary.seconds,
            unread: summary.coverage.unread_percent(),
            speed_corrected: summary.speed_corrected,
            tap: summary.tap.as_deref(),
            need_clean: summary.need_clean,
            clean: summary.clean.as_deref(),
            t64: summary.t64.as_deref(),
            d64: &summary.d64,
            machine: (summary.clock != Clock::default()).then(|| summary.clock.to_string()),
        }
        .send();
    }

    /// Whatever refuses one output refuses the next, and saying so once is enough.
    fn fail(&mut self, error: &Error) {
        if !std::mem::replace(&mut self.has_failed, true) {
            Message::Problem { at: self.at, message: &error.to_string(), retry: None }.send();
        }
    }

    fn send_output(&mut self, path: &Path) {
        if self.sent.insert(path.to_owned())
            && let Some(bytes) = self.bundle.bytes(path)
        {
            Message::Output { path }.send_with(&bytes);
        }
    }

    fn send_file(&mut self, file: &TapeFile, saved: &Saved) {
        let (header, listing) = (saved.header.as_deref(), saved.listing.as_deref());
        for path in [Some(saved.path.as_path()), header, listing].into_iter().flatten() {
            self.send_output(path);
        }
        let damage = file.damage.as_ref().map(|damage| Damage {
            at: damage.at,
            cause: damage.cause.to_string(),
            advice: words::after_damage(damage.cause),
            doubtful: damage.doubtful.iter().map(ExactSizeIterator::len).sum(),
        });
        Message::File(File {
            number: saved.number,
            name: file.name.as_deref(),
            loader: &file.loader,
            content: file.kind,
            load: file.load,
            length: file.data.len(),
            status: file.status,
            start: file.span.start,
            end: file.span.end,
            damage,
            notes: file.notes.iter().map(|note| Retry::advised_in(note).0).collect(),
            path: &saved.path,
            listing,
        })
        .send();
    }
}
