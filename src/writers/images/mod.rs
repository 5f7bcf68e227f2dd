//! Images: TAPs with their IDX files, the T64 and disks.

mod d64;
mod disks;
mod idx;
mod indexed;
mod patches;
mod rewrite;
mod spool;
pub(crate) mod t64;
pub(super) mod tap;
mod tap_files;

pub(super) use disks::Disks;
pub(super) use t64::T64Writer;
pub(super) use tap::BATCH;
pub(crate) use tap::write_tap;
pub(super) use tap_files::TapFiles;
