//! The report for people. The one for programs is the [`Record`](super::record::Record) itself.

mod chart;
mod escape;
mod html;
mod picture;

pub(super) use html::page;
pub(super) use picture::Picture;
pub use picture::TapePicture;
