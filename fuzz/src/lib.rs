//! What the fuzz targets share.

use std::panic;

use pressplay::Pulse;

/// A byte of a TAP of version 0, in which a zero is a pause.
pub fn pulse(&byte: &u8) -> Pulse {
    Pulse::new(if byte == 0 { 20_000.0 } else { f32::from(byte) * 8.0 })
}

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
