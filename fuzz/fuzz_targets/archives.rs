//! Any bytes as an archive, and every tape that it seems to hold.

#![no_main]

use std::io::Cursor;
use std::path::{Component, Path};

use pressplay::Entry;

libfuzzer_sys::fuzz_target!(init: pressplay_fuzz::let_decoders_unwind(), |bytes: &[u8]| {
    for entry in Entry::list(Cursor::new(bytes.to_vec())).unwrap_or_default() {
        let name = entry.name().unwrap_or_default();
        assert!(Path::new(name).components().all(|part| matches!(part, Component::Normal(_))));
        assert!(!name.contains(|c: char| c.is_control() || c == '\\' || c == ':'));
        let _source = entry.open();
        #[cfg(fuzzing)]
        _source.into_iter().for_each(pressplay::Source::drain);
    }
});
