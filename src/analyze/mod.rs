//! Describes the signal that no loader could read, and guesses a loader spec for it.
//!
//! ```no_run
//! use pressplay::{Loaders, Source, analyze};
//!
//! let analysis = analyze::tape(&Loaders::built_in(), Source::open("unknown.wav")?);
//! for guess in &analysis.guesses {
//!     println!("{}", guess.spec);
//! }
//! # Ok::<(), pressplay::Error>(())
//! ```

mod burst;
mod clusters;
mod draft;
mod gather;
mod layout;
mod pairs;
mod part;
mod study;
mod verdict;
mod view;

use std::ops::Range;

use serde::Serialize;

use crate::{Decoder, Loaders, Problem, Seconds, Source};

/// Decodes a whole tape with `loaders`, and studies all that does not become a good file.
pub fn tape(loaders: &Loaders, source: Source) -> Analysis {
    let mut gatherer = gather::Gatherer::new(loaders);
    let decoder = Decoder::new().with_loaders(loaders.formats_only());
    decoder.decode(source).for_each(|event| gatherer.take(event));
    gatherer.finish()
}

/// What is on a tape besides its good files.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// How many files the loaders read without damage.
    pub good_files: usize,
    /// The rest of the signal, in order.
    pub stretches: Vec<Stretch>,
    /// The formats that seem to be in those stretches.
    pub guesses: Vec<Guess>,
    /// Trouble with the input.
    pub problems: Vec<Problem>,
}

/// Signal that no loader read, or read only with damage.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// Where it lies.
    pub span: Range<Seconds>,
    /// How many pulses it holds.
    pub pulses: usize,
    /// Its common pulse lengths, shortest first.
    pub clusters: Vec<Cluster>,
    /// What it seems to be.
    pub verdict: Verdict,
    /// The id of a loader that it is like.
    pub resembles: Option<String>,
    /// The ids of the guesses that are about it.
    pub guesses: Vec<String>,
    /// Its first bytes from the sync on, as the first of those guesses reads them.
    pub first_bytes: Vec<u8>,
}

/// Pulses of about one length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cluster {
    /// Their mean length.
    pub cycles: f32,
    /// Their standard deviation, in cycles.
    pub spread: f32,
    /// Their share of the stretch's pulses.
    pub share: f32,
}

/// Why a stretch was not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// The signal is sound, but no loader reads it. Unless a guess is convincing, it may also be
    /// the format that it resembles, cut short.
    UnknownFormat,
    /// It is the format that it resembles, or else too ragged to tell.
    PoorCondition,
    /// It only repeats itself, as a lead-in or a trailer does.
    NoData,
}

/// A format that would explain some stretches.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Guess {
    /// The spec's id.
    pub id: String,
    /// Whether lengths or checksums bear it out too well for chance.
    pub convincing: bool,
    /// The files that the spec reads from its stretches without damage.
    pub good_files: usize,
    /// Those that it reads with damage.
    pub damaged_files: usize,
    /// A spec for [`Loaders::add_spec`], with one key on each line.
    pub spec: String,
    /// Another `header` for that spec, which fits the tape just as well and moves every file's bytes
    /// by one. An XOR cannot show whether it stands before its data or after it.
    pub rival_header: Option<String>,
}
