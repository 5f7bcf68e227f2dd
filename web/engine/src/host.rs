//! The whole boundary with JavaScript: one export and three imports.

#![expect(unsafe_code, reason = "a module's imports and exports are foreign functions")]

use std::io;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Copies in the request and the samples that [`call`] was told the lengths of.
    fn fetch(request: *mut u8, samples: *mut f32);
    /// Copies in up to `room` bytes of an upload. Gives their count, or -1 if it cannot be read.
    fn read(upload: u32, offset: f64, into: *mut u8, room: usize) -> isize;
    /// Copies out a message and the bytes that go with it.
    fn send(json: *const u8, json_length: usize, bytes: *const u8, length: usize);
}

/// Serves a request of so many bytes, which comes with so many samples.
#[unsafe(no_mangle)]
extern "C" fn call(request_length: usize, sample_count: usize) -> bool {
    let (mut request, mut samples) = (vec![0; request_length], vec![0.0; sample_count]);
    // SAFETY: both have the lengths that the host has just asked for.
    unsafe { fetch(request.as_mut_ptr(), samples.as_mut_ptr()) };
    crate::serve(&request, &samples)
}

pub fn read_upload(upload: u32, offset: u64, into: &mut [u8]) -> io::Result<usize> {
    // SAFETY: the host writes no more than `into` holds.
    let count = unsafe { read(upload, offset as f64, into.as_mut_ptr(), into.len()) };
    let reason =
        "it is a folder, or it has changed or gone since it was chosen; choose the file again";
    usize::try_from(count).map_err(|_| io::Error::other(reason))
}

pub fn send_message(json: &[u8], bytes: &[u8]) {
    // SAFETY: the host only reads them, and keeps no pointer.
    unsafe { send(json.as_ptr(), json.len(), bytes.as_ptr(), bytes.len()) }
}
