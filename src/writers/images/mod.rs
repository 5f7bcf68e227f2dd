//! Images: TAPs with their IDX files, the T64 and disks.

mod d64;
mod disks;
mod idx;
mod indexed;
mod patches;
mod rewrite;
mod run;
mod spool;
pub(crate) mod t64;
pub(super) mod tap;

pub(super) use disks::Disks;
pub(super) use run::TapFiles;
pub(super) use t64::T64Writer;
pub(super) use tap::BATCH;
pub(crate) use tap::write_tap;
