//! The built-in formats, a file each. Where formats look alike and nothing else tells them apart,
//! the earlier in the list wins.

mod boot;
mod buckley;
mod burner;
mod cyberload;
mod described;
mod gremlin_gbh;
mod novaload;
mod ocean;
mod pages;
mod turbo_tape;
mod visiload;

use std::sync::Arc;

use super::Loader;
use super::kernal::Kernal;
use super::spec::SpecLoader;

pub(super) fn built_in() -> Vec<Arc<dyn Loader>> {
    let loaders = [
        coded(Kernal::c64()),
        coded(Kernal::c16()),
        coded(buckley::NinePulse::buckley()),
        coded(buckley::NinePulse::chuckie_egg()),
        coded(gremlin_gbh::GremlinGbh::new()),
        coded(turbo_tape::TurboTape::new()),
        coded(novaload::Novaload::standard()),
        coded(novaload::Novaload::special()),
        coded(ocean::Ocean::new()),
        coded(burner::Burner::new()),
        coded(cyberload::Cyberload::new()),
        coded(visiload::Visiload::new()),
    ];
    loaders.into_iter().chain(described::ALL.iter().filter_map(|text| parsed(text))).collect()
}

fn coded(loader: impl Loader + 'static) -> Arc<dyn Loader> {
    Arc::new(loader)
}

fn parsed(text: &str) -> Option<Arc<dyn Loader>> {
    let parsed = SpecLoader::parse(text);
    debug_assert!(parsed.is_ok(), "a built-in spec is broken: {:?}", parsed.err());
    parsed.ok().map(coded)
}
