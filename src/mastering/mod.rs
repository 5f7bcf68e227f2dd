//! Making tapes: programs from archives, and pulses as audio. Each format's encoder is beside its
//! loader.

mod adapter;
mod t64;
mod tape;

pub use t64::{read_t64, read_t64_with_warnings};
pub use tape::Tape;
