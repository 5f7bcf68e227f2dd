//! Where a tape comes from: audio files, tape images, archives of them, pipes and memory.

mod archive;
mod bytes;
mod channel;
mod compressed;
mod csw;
mod decimate;
mod dmp;
mod entry;
mod ffmpeg;
mod foreign;
mod fuzzing;
mod halves;
mod memory;
mod origin;
mod pcm;
mod probe;
mod reverse;
mod signature;
mod source;
mod speed;
mod stream;
mod stretch;
mod tap;
#[cfg(test)]
mod tests;
mod wav;

pub use entry::Entry;
pub(crate) use origin::Origin;
pub(crate) use pcm::tame;
pub use source::Source;
pub(crate) use stream::{AudioFormat, AudioInput, Flow, PulseInput, Stream};

/// So many pulses stay in the processor's cache until the loaders have used them.
const PULSES_IN_A_READ: usize = 1 << 13;
