//! Turns the sound of a Commodore cassette into files while the tape is still playing.
//!
//! A [`Source`] is a recording, a TAP or a sound card. A [`Decoder`] turns it into [`Event`]s on
//! threads of its own, and they can be read as they come:
//!
//! ```
//! use pressplay::{Decoder, Event, Source, Status};
//!
//! let mut files = Vec::new();
//! for event in Decoder::new().decode(Source::open("samples/hello.wav")?) {
//!     match event {
//!         Event::Progress(now) => println!("{}: {} bytes of {}", now.at, now.done, now.loader),
//!         Event::File(file) => files.push(file),
//!         _ => {}
//!     }
//! }
//! assert_eq!(files[0].name.as_deref(), Some("HELLO"));
//! assert_eq!(files[0].status, Status::Ok);
//! # Ok::<(), pressplay::Error>(())
//! ```
//!
//! An [`AudioEngine`] or a [`PulseEngine`] does the same with no thread, clock or file: it is pushed
//! samples or pulses, and gives back events.
//!
//! The library prints nothing. [`output`] writes events to a folder, [`live`] opens sound cards,
//! [`monitor`] says what to show meanwhile, [`analyze`] describes unknown formats, and [`Loaders`]
//! chooses formats and encodes programs.

#![warn(missing_docs)]
#![forbid(unsafe_code)]

pub mod analyze;
mod coverage;
mod engine;
mod error;
mod event;
mod files;
mod input;
mod judge;
mod lanes;
pub mod live;
mod loaders;
mod machine;
mod mastering;
pub mod monitor;
mod origin;
pub mod output;
mod petscii;
mod pulse_store;
mod readers;
mod shell;
mod signal;
mod sync;
mod timebase;
mod units;
mod writers;

pub use coverage::Coverage;
pub use engine::{AudioEngine, PulseEngine};
pub use error::{Error, Result};
pub use event::{
    Block, Boot, Cause, Damage, Event, FileKind, HeaderCode, Problem, ProblemKind, Progress,
    Reread, Screen, Signal, Start, Status, Stuck, TapeFile, Unread,
};
pub use input::{Entry, Source};
pub use loaders::{Format, Loaders, Program, Proof};
pub use origin::Origin;
pub use shell::{Decoder, Events, Steps, Stop};
pub use units::{Address, Clock, Machine, Pulse, Seconds};
