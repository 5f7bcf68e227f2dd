//! Making tapes: programs from archives, and pulses as audio. Each format's encoder is beside its
//! loader.

mod t64;
mod tape;

pub use t64::read_t64;
pub use tape::Tape;
