//! What to show while a tape plays. The terminal and the web page both draw these.
//!
//! A [`Monitor`] follows a decode: level, pulse plot, the block under the head, and advice. A
//! [`Gauge`] scores the head's alignment.

mod advice;
mod gauge;
mod meter;
mod plot;
mod score;
mod state;

pub use advice::{Advice, Turn};
pub use gauge::Gauge;
pub use meter::{Level, Meter};
pub use plot::{Dot, Plot};
pub use score::{Clusters, Verdict};
pub use state::{Monitor, Reading};
