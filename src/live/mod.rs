//! The sound card, and the recording of what it hears.
//!
//! All but [`at_tape_speed`] needs the `sound-card` feature.

#[cfg(feature = "sound-card")]
mod card;
mod pace;

#[cfg(feature = "sound-card")]
pub use card::{Capture, Device, Input, Output, Played};
pub use pace::at_tape_speed;

/// How often a live input answers, even with nothing to give, so that a stop is seen.
const TICK: std::time::Duration = std::time::Duration::from_millis(20);
