//! Results on disk or in memory.
//!
//! A [`Folder`] is fed a decoder's events and writes everything that a run leaves behind: the
//! files, their listings, a T64, the TAP with its IDX, and the reports. A [`Bundle`] keeps the same
//! in memory. A [`Tape`] goes the other way, from pulses to a TAP, a WAV or samples.

mod bundle;
mod disk;
mod folder;
mod rename;
mod tape_file;

pub use crate::mastering::{Tape, read_t64, read_t64_with_warnings};
pub use crate::writers::{Options, Saved, Summary, TapePicture};
pub use bundle::Bundle;
pub use folder::Folder;
