//! Events into named bytes. Only the [`Store`] that a shell brings decides where those go.

mod images;
mod listing;
mod names;
mod outputs;
mod record;
mod reports;
mod results;
mod screen;
mod store;
mod writer;

pub(crate) use images::{t64, write_tap};
pub use reports::TapePicture;
pub use results::{Options, Saved, Summary};
pub(crate) use store::{Draft, Memory, Store, writing};
pub(crate) use writer::Writer;
