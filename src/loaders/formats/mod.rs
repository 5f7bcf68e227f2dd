//! The built-in formats, a file each. Where formats look alike and nothing else tells them apart,
//! the earlier in the list wins.

mod boot;
mod described;
mod pages;
mod plain;
mod support;

use std::sync::Arc;

use super::kernal::Kernal;
use super::spec::SpecLoader;
use super::turbo::Piece;
use super::{Label, Loader};

/// Declares each module, and gathers what its `loaders()` gives.
macro_rules! coded {
    ($($module:ident,)*) => {
        $(mod $module;)*

        fn coded() -> impl Iterator<Item = Arc<dyn Loader>> {
            std::iter::empty()$(.chain($module::loaders().map(shared)))*
        }
    };
}

coded! {
    buckley,
    gremlin_gbh,
    turbo_tape,
    novaload,
    ocean,
    burner,
    cyberload,
    visiload,
    accolade,
    action_replay,
    audiogenic,
    biturbo,
    bleepload,
    palace,
    pavloda,
    power_load,
    rack_it,
    snakeload_51,
    super_pavloda,
    supertape,
    tapetool,
    wildload,
}

pub(super) fn built_in() -> Vec<Arc<dyn Loader>> {
    let kernal = [Kernal::c64(), Kernal::c16()].map(shared);
    let described = described::ALL.iter().filter_map(|text| parsed(text));
    kernal.into_iter().chain(coded()).chain(described).collect()
}

fn shared(loader: impl Loader + 'static) -> Arc<dyn Loader> {
    Arc::new(loader)
}

fn parsed(text: &str) -> Option<Arc<dyn Loader>> {
    let parsed = SpecLoader::parse(text);
    debug_assert!(parsed.is_ok(), "a built-in spec is broken: {:?}", parsed.err());
    parsed.ok().map(shared)
}

/// A payload of the format `loader` that has no address or length, as yet.
fn unplaced(loader: &str) -> Piece {
    Piece { label: Label { loader: loader.into(), ..Label::default() }, ..Piece::default() }
}

/// The length of a block's ideal `pulses`.
fn cycles_in(pulses: &[u16]) -> f64 {
    pulses.iter().map(|&cycles| f64::from(cycles)).sum()
}
