//! Everything that needs cpal.
//!
//! ```text
//! callback ─ ring ─ pump ─┬─ recorder ─ WAV
//!                         └─ decoder
//! ```
//!
//! Neither the disk nor the decoder can hold up the pump, and both get the same samples.

mod backoff;
mod capture;
mod devices;
mod format;
mod playback;
mod pump;
mod recorder;
mod ring;
mod wav;

pub use capture::{Capture, Input};
pub use devices::Device;
pub use playback::{Output, Played};
