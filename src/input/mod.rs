//! Where a tape comes from: audio files, TAP and DMP files, pipes and memory.

mod source;

pub use source::Source;
pub(crate) use source::{AudioFormat, AudioInput, Flow, PulseInput, Stream};
