//! Events as lines of JSON.

use std::borrow::Cow;
use std::path::Path;

use pressplay::output::{Saved, Summary};
use pressplay::{
    Address, Cause, Coverage, Event, FileKind, ProblemKind, Seconds, Status, Stuck, TapeFile,
};
use serde::Serialize;

type PathText<'a> = Cow<'a, str>;

#[derive(Serialize)]
pub struct Line<'a> {
    #[serde(flatten)]
    event: Fields<'a>,
    at: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<&'a str>,
}

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
enum Fields<'a> {
    Progress {
        loader: &'a str,
        done: usize,
        total: Option<usize>,
    },
    Block {
        loader: &'a str,
        status: Status,
        start: f64,
        end: f64,
        speed: f64,
    },
    File {
        loader: &'a str,
        name: Option<&'a str>,
        load: Option<Address>,
        length: usize,
        status: Status,
        path: PathText<'a>,
        kind: FileKind,
        entry: Option<Address>,
        start: f64,
        end: f64,
        header: Option<PathText<'a>>,
        listing: Option<PathText<'a>>,
        damage: Option<Damage>,
        notes: &'a [String],
        needs_clean: bool,
    },
    Unread {
        start: f64,
        end: f64,
        pulses: usize,
    },
    Screen,
    Boot {
        name: Option<&'a str>,
        start: f64,
        end: f64,
        stuck: Option<Stuck>,
        agreeing: usize,
        differing: usize,
        entry: Option<Address>,
        message: String,
    },
    Warning {
        message: &'a str,
    },
    Overrun {
        message: &'a str,
    },
    Error {
        message: &'a str,
    },
    Summary {
        files: usize,
        damaged: usize,
        unread_share: f64,
        unread_seconds: f64,
        unread_advice: Option<&'static str>,
        seconds: f64,
        tap: Option<PathText<'a>>,
        speed_corrected: bool,
        machine: pressplay::Machine,
        ntsc: bool,
        idx: Option<PathText<'a>>,
        t64: Option<PathText<'a>>,
        d64: Vec<PathText<'a>>,
        clean: Option<PathText<'a>>,
        split: Vec<PathText<'a>>,
        screens: Vec<PathText<'a>>,
        report: Option<PathText<'a>>,
        html: Option<PathText<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        recording: Option<PathText<'a>>,
    },
}

#[derive(Serialize)]
struct Damage {
    at: f64,
    cause: Cause,
    reason: String,
    advice: &'static str,
    doubtful: Vec<[usize; 2]>,
}

/// More digits than this would be noise. Adding zero turns -0 into 0.
fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4 + 0.0
}

fn text(path: Option<&Path>) -> Option<PathText<'_>> {
    path.map(Path::to_string_lossy)
}

impl<'a> Line<'a> {
    fn new(at: Seconds, event: Fields<'a>) -> Self {
        Self { event, at: rounded(at.0), input: None }
    }

    /// The line for an event that needs nothing but itself.
    pub fn of(event: &'a Event) -> Option<Self> {
        Some(match event {
            Event::Progress(progress) => Self::new(
                progress.at,
                Fields::Progress {
                    loader: &progress.loader,
                    done: progress.done,
                    total: progress.total,
                },
            ),
            Event::Block(block) => Self::new(
                block.at,
                Fields::Block {
                    loader: &block.loader,
                    status: block.status,
                    start: rounded(block.span.start.0),
                    end: rounded(block.span.end.0),
                    speed: rounded(f64::from(block.speed)),
                },
            ),
            Event::Unread(unread) => Self::new(
                unread.span.end,
                Fields::Unread {
                    start: rounded(unread.span.start.0),
                    end: rounded(unread.span.end.0),
                    pulses: unread.pulses,
                },
            ),
            Event::Screen(screen) => Self::new(screen.at, Fields::Screen),
            Event::Boot(boot) => {
                let mut stuck = boot.stuck.clone();
                stuck.iter_mut().for_each(|stuck| stuck.at.0 = rounded(stuck.at.0));
                let fields = Fields::Boot {
                    name: boot.name.as_deref(),
                    start: rounded(boot.span.start.0),
                    end: rounded(boot.span.end.0),
                    stuck,
                    agreeing: boot.agreeing,
                    differing: boot.differing,
                    entry: boot.entry,
                    message: boot.to_string(),
                };
                Self::new(boot.at, fields)
            }
            Event::Problem(problem) => {
                let message = &problem.message;
                let fields = match problem.kind {
                    ProblemKind::InputFailed => Fields::Error { message },
                    ProblemKind::Overrun => Fields::Overrun { message },
                    _ => Fields::Warning { message },
                };
                Self::new(problem.at, fields)
            }
            _ => return None,
        })
    }

    pub fn file(file: &'a TapeFile, saved: &'a Saved) -> Self {
        let damage = file.damage.as_ref().map(|damage| Damage {
            at: rounded(damage.at.0),
            cause: damage.cause,
            reason: damage.cause.to_string(),
            advice: damage.cause.advice(),
            doubtful: damage.doubtful.iter().map(|range| [range.start, range.end]).collect(),
        });
        let fields = Fields::File {
            loader: &file.loader,
            name: file.name.as_deref(),
            load: file.load,
            length: file.data.len(),
            status: file.status,
            path: saved.path.to_string_lossy(),
            kind: file.kind,
            entry: file.entry,
            start: rounded(file.span.start.0),
            end: rounded(file.span.end.0),
            header: text(saved.header.as_deref()),
            listing: text(saved.listing.as_deref()),
            damage,
            notes: &file.notes,
            needs_clean: file.needs_clean,
        };
        Self::new(file.at, fields)
    }

    pub fn error(at: Seconds, message: &'a str) -> Self {
        Self::new(at, Fields::Error { message })
    }

    pub fn summary(summary: &'a Summary, recording: Option<&'a Path>) -> Self {
        let fields = Fields::Summary {
            files: summary.files,
            damaged: summary.damaged,
            unread_share: rounded(summary.coverage.unread_share()),
            unread_seconds: rounded(summary.coverage.unread().0),
            unread_advice: summary.coverage.unread_percent().map(|_| Coverage::ADVICE),
            seconds: rounded(summary.seconds.0),
            tap: text(summary.tap.as_deref()),
            speed_corrected: summary.speed_corrected,
            machine: summary.clock.machine,
            ntsc: summary.clock.ntsc,
            idx: text(summary.idx.as_deref()),
            t64: text(summary.t64.as_deref()),
            d64: summary.d64.iter().map(|path| path.to_string_lossy()).collect(),
            clean: text(summary.clean.as_deref()),
            report: text(summary.report.as_deref()),
            html: text(summary.html.as_deref()),
            split: summary.split.iter().map(|path| path.to_string_lossy()).collect(),
            screens: summary.screens.iter().map(|path| path.to_string_lossy()).collect(),
            recording: text(recording),
        };
        Self::new(summary.seconds, fields)
    }

    /// Appends the line to `out`, tagged with its `input` if there are several.
    pub fn write(mut self, input: Option<&'a str>, out: &mut Vec<u8>) {
        self.input = input;
        serde_json::to_writer(&mut *out, &self).expect("memory takes any line");
        out.push(b'\n');
    }
}
