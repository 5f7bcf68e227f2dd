//! Blocks into files.

pub(crate) mod petscii;
