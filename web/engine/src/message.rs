//! What the module tells the page.

use std::path::{Path, PathBuf};

use pressplay::monitor::Level;
use pressplay::{Address, FileKind, Seconds, Status};
use serde::Serialize;

use crate::host;
use crate::retry::Retry;

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case", rename_all_fields = "camelCase")]
pub enum Message<'a> {
    /// A name for each tape in an upload. The file itself has none.
    Tapes {
        names: Vec<Option<&'a str>>,
    },
    Refused {
        message: &'a str,
    },
    Crashed {
        message: &'a str,
    },
    /// Comes with its bytes.
    Output {
        path: &'a Path,
    },
    /// Follows its outputs.
    File(File<'a>),
    Problem {
        at: Seconds,
        message: &'a str,
        retry: Option<Retry>,
    },
    /// Comes with a PNG of a loading screen.
    Screen {
        at: Seconds,
    },
    /// How a program fared on the emulated C64.
    Boot {
        at: Seconds,
        loads: bool,
        message: &'a str,
    },
    /// Comes with a PNG of the tape so far. The marks are those since the last picture.
    Picture {
        start: Seconds,
        end: Seconds,
        length: Option<Seconds>,
        marks: &'a [Mark],
    },
    /// Comes with the plot's dots: age, cycles and count, in 16 bits each.
    Monitor(Monitor<'a>),
    Done {
        seconds: Seconds,
        unread: Option<String>,
        speed_corrected: bool,
        tap: Option<&'a Path>,
        /// How many files load from no TAP but the cleaned one.
        need_clean: usize,
        clean: Option<&'a Path>,
        t64: Option<&'a Path>,
        d64: &'a [PathBuf],
        /// None for a PAL C64, which is also what a tape that shows nothing is taken for.
        machine: Option<String>,
    },
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct File<'a> {
    pub number: usize,
    pub name: Option<&'a str>,
    pub loader: &'a str,
    pub content: FileKind,
    pub load: Option<Address>,
    pub length: usize,
    pub status: Status,
    pub start: Seconds,
    pub end: Seconds,
    pub damage: Option<Damage>,
    pub notes: Vec<&'a str>,
    pub path: &'a Path,
    pub listing: Option<&'a Path>,
}

#[derive(Serialize)]
pub struct Damage {
    pub at: Seconds,
    pub cause: String,
    pub advice: &'static str,
    /// How many bytes may be wrong.
    pub doubtful: usize,
}

/// A block; or, with no status, signal that no loader took.
#[derive(Serialize)]
pub struct Mark {
    pub start: Seconds,
    pub end: Seconds,
    pub status: Option<Status>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Monitor<'a> {
    pub at: Seconds,
    pub level: Option<Level>,
    pub peak_db: Option<f32>,
    pub bar: f32,
    pub speed: Option<f32>,
    pub inverted: Option<bool>,
    pub columns: usize,
    pub shortest: usize,
    pub longest: usize,
    pub reading: Option<Reading<'a>>,
    pub score: Option<f32>,
    pub best: Option<f32>,
    pub turn: String,
    pub advice: Vec<String>,
    pub has_heard_tape: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Reading<'a> {
    pub loader: &'a str,
    pub name: Option<&'a str>,
    pub load: Option<Address>,
    pub done: usize,
    pub total: Option<usize>,
    pub seconds_left: Option<f64>,
}

impl Message<'_> {
    pub fn send(&self) {
        self.send_with(&[]);
    }

    pub fn send_with(&self, bytes: &[u8]) {
        // Only a path that is not UTF-8 could fail, and every name here was a string.
        if let Ok(json) = serde_json::to_vec(self) {
            host::send_message(&json, bytes);
        }
    }
}
