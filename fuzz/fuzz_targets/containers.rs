//! Any bytes as a T64, as a tape in a file or on a pipe, and as a stretch of that tape.

#![no_main]

use std::io::{Cursor, Read};
use std::panic;

use pressplay::{Seconds, Source};

libfuzzer_sys::fuzz_target!(init: let_symphonia_unwind(), |bytes: &[u8]| {
    drop(pressplay::output::read_t64(bytes));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    // The pipe delivers in two parts.
    let (first, second) = bytes.split_at(bytes.len() / 3);
    let pipe = Cursor::new(first.to_vec()).chain(Cursor::new(second.to_vec()));
    for source in [Source::open(&file), Source::from_reader(pipe)].into_iter().flatten() {
        let is_stretch = bytes.len() % 4 == 3;
        let times = [0.001, 0.05].map(|time| is_stretch.then_some(Seconds(time)));
        let _source = source.between(times[0], times[1]);
        #[cfg(fuzzing)]
        _source.drain();
    }
});

/// libFuzzer aborts at any panic, but pressplay catches Symphonia's. One that escapes is still a
/// crash.
fn let_symphonia_unwind() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("symphonia")) {
            abort(panic);
        }
    }));
}
