//! Results on disk.
//!
//! A [`Folder`] is fed a decoder's events and writes everything that a run leaves behind.

mod folder;
mod names;
mod store;
mod tap;

pub use folder::{Folder, Options, Saved, Summary};
