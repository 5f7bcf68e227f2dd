//! What a run is to write, and where it has put it.

use std::path::PathBuf;

use crate::coverage::Coverage;
use crate::units::{Clock, Machine, Seconds};

/// What a [`Folder`](crate::output::Folder) writes, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What is being read. The first names the TAP and the T64, and none is ever overwritten.
    pub inputs: Vec<PathBuf>,
    /// Replace files of the same name, instead of picking free names.
    pub force: bool,
    /// Keep the TAP and the files safe on disk as they come, in case the run is cut off.
    pub live: bool,
    /// Write a TAP even if the input is not audio.
    pub tap: bool,
    /// Add a TAP with ideal pulses for the good blocks. The decoder must be made
    /// [`with_ideal_pulses`](crate::Decoder::with_ideal_pulses).
    pub clean: bool,
    /// Add a TAP for each program.
    pub split: bool,
    /// Add disk images of the programs and SEQ files that are not damaged.
    pub d64: bool,
    /// The computer that the TAP names, whatever the input says and the tape shows.
    pub machine: Option<Machine>,
    /// That computer has NTSC timing.
    pub ntsc: bool,
}

/// Where a file from the tape now lies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Saved {
    /// Its place among the files of the run, from 1.
    pub number: usize,
    /// The file: a PRG if it has a load address, and otherwise the bare bytes.
    pub path: PathBuf,
    /// The boot code from its header.
    pub header: Option<PathBuf>,
    /// Its listing, if it is a BASIC program.
    pub listing: Option<PathBuf>,
}

/// What a run has written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// How many files were saved.
    pub files: usize,
    /// How many of them are damaged.
    pub damaged: usize,
    /// How many of them load from no TAP but the cleaned one.
    pub need_clean: usize,
    /// How much of the signal no loader read.
    pub coverage: Coverage,
    /// The time at which the tape ended.
    pub seconds: Seconds,
    /// The TAP of all the pulses.
    pub tap: Option<PathBuf>,
    /// Whether the deck's speed error and wow were taken out of that TAP.
    pub speed_corrected: bool,
    /// The computer that the tape is for, which its TAP names.
    pub clock: Clock,
    /// The index of that TAP.
    pub idx: Option<PathBuf>,
    /// The archive of the programs that are not damaged.
    pub t64: Option<PathBuf>,
    /// The disk images.
    pub d64: Vec<PathBuf>,
    /// The TAP with ideal pulses.
    pub clean: Option<PathBuf>,
    /// The TAP of each program.
    pub split: Vec<PathBuf>,
    /// The loading screens, as PNG.
    pub screens: Vec<PathBuf>,
    /// The report for programs, in JSON.
    pub report: Option<PathBuf>,
    /// The report for people, in HTML.
    pub html: Option<PathBuf>,
}
