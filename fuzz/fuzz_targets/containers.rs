//! Any bytes as a T64, as a tape in a file or on a pipe, and as a stretch of that tape.

#![no_main]

use std::io::{Cursor, Read};

use pressplay::{Entry, Seconds, Source};

libfuzzer_sys::fuzz_target!(init: pressplay_fuzz::let_decoders_unwind(), |bytes: &[u8]| {
    drop(pressplay::output::read_t64(bytes));
    // `Source::open` would try ffmpeg.
    let file = Entry::list(Cursor::new(bytes.to_vec())).and_then(|entries| entries[0].open());
    // The pipe delivers in two parts.
    let (first, second) = bytes.split_at(bytes.len() / 3);
    let pipe = Cursor::new(first.to_vec()).chain(Cursor::new(second.to_vec()));
    for source in [file, Source::from_reader(pipe)].into_iter().flatten() {
        let is_stretch = bytes.len() % 4 == 3;
        let times = [0.001, 0.05].map(|time| is_stretch.then_some(Seconds(time)));
        let _source = source.between(times[0], times[1]);
        #[cfg(fuzzing)]
        _source.drain();
    }
});
