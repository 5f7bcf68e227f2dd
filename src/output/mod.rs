//! Results on disk.
//!
//! A [`Folder`] is fed a decoder's events and writes everything that a run leaves behind: the
//! files, their listings, a T64, the TAP with its IDX, and the reports. A [`Tape`] goes the other
//! way, from pulses to a TAP, a WAV or samples.

mod basic;
mod chart;
mod clean;
mod folder;
mod html;
mod index;
mod names;
mod picture;
mod record;
mod reel;
mod retime;
mod store;
mod t64;
mod tap;
mod tape;
mod taps;
mod wow;

pub use folder::{Folder, Options, Saved, Summary};
pub use t64::read_t64;
pub use tape::Tape;
