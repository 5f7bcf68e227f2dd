//! Samples or pulses in, events out. It has no thread, clock, file or device, so the same input
//! gives the same events wherever it runs and however it is cut up.
//!
//! A shell may also take the stages apart, and run them on threads of its own.

mod audition;
mod first_reading;
mod frames;
mod merge;
mod push;
mod review;
mod settings;

pub(crate) use audition::Audition;
pub(crate) use first_reading::FirstReading;
pub(crate) use frames::{Framer, Outlet};
pub(crate) use merge::merged_events;
pub(crate) use push::Stages;
pub use push::{AudioEngine, PulseEngine};
pub(crate) use review::Review;
pub(crate) use settings::Settings;
