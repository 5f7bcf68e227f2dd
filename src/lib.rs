//! Turns the sound of a Commodore cassette into files while the tape is still playing.

#![warn(missing_docs)]
#![forbid(unsafe_code)]

pub mod analyze;
mod error;
mod event;
mod files;
mod input;
pub mod live;
mod loaders;
pub mod output;
mod pipeline;
mod recovery;
mod signal;
mod units;

pub use error::{Error, Result};
pub use event::{
    Block, Cause, Damage, Event, FileKind, HeaderCode, Problem, ProblemKind, Progress, Signal,
    Start, Status, TapeFile, Unread,
};
pub use input::Source;
pub use loaders::{Format, Loaders, Program, Proof};
pub use pipeline::{Decoder, Events, Stop};
pub use units::{Address, Clock, Machine, Pulse, Seconds};
