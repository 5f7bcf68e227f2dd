//! Where a tape comes from: audio files, TAP and DMP files, pipes and memory.

mod bytes;
mod compressed;
mod dmp;
mod fuzzing;
mod halves;
mod memory;
mod misfit;
mod pcm;
mod probe;
mod source;
mod stretch;
mod tap;
#[cfg(test)]
mod tests;
mod wav;

pub(crate) use pcm::tame;
pub use source::Source;
pub(crate) use source::{AudioFormat, AudioInput, Flow, PulseInput, Stream};

/// So many pulses stay in the processor's cache until the loaders have used them.
const PULSES_IN_A_READ: usize = 1 << 13;
