//! Further readers, for what the loaders could not vouch for. Good blocks pass straight through.
//!
//! To add a reader, implement [`FurtherReader`] in a folder of its own and name it in [`all`].

mod alphabet;
mod context;
mod finding;
mod graft;
mod history;
mod misplay;
mod own_loader;
mod pages;
mod preference;
mod reader;
mod second_reading;
mod splice;
mod stage;
mod takes;
mod train;
mod twins;
mod workers;

use std::sync::Arc;

use crate::signal::Retained;
pub(crate) use finding::Finding;
pub(crate) use misplay::{Clue, SPEEDS};
pub(crate) use own_loader::OwnLoader;
use reader::FurtherReader;
pub(crate) use stage::{News, Readers};
pub(crate) use takes::{Take, merge};
pub(crate) use workers::Workers;

/// The readers in the order in which they are asked. Only audio has a `waveform`.
pub(crate) fn all(
    waveform: Option<Arc<Retained>>,
    workers: Workers,
) -> Vec<Box<dyn FurtherReader>> {
    let mut all: Vec<Box<dyn FurtherReader>> = Vec::new();
    if let Some(waveform) = waveform {
        let channels = waveform.channels().into_iter().map(Arc::new);
        for waveform in [waveform].into_iter().chain(channels) {
            all.push(Box::new(second_reading::SecondReading::new(waveform, workers)));
        }
    }
    all.push(Box::new(twins::Twins));
    all.push(Box::new(misplay::Misplay::default()));
    all
}
