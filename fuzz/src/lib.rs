//! What the fuzz targets share.

use std::panic;

/// libFuzzer aborts at any panic, but pressplay catches those of the audio decoders. One that
/// escapes is still a crash.
pub fn let_decoders_unwind() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |place| place.file());
        if !file.contains("symphonia") && !file.contains("opus-rs") {
            abort(panic);
        }
    }));
}
