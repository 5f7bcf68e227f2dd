//! Puts a file on the disk itself, where the file system can.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::time::Duration;

/// The most of a live run that a power cut can take.
pub(crate) const SYNC_EVERY: Duration = Duration::from_millis(400);
/// How macOS says that a network share or a memory card has no full sync: ENOTTY and ENOTSUP.
const REFUSED_BY_MACOS: [i32; 2] = [25, 45];

/// A file system that cannot sync has still taken the bytes, so that is no failure.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    file.sync_data().or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

fn is_unsupported(error: &io::Error) -> bool {
    let code = error.raw_os_error().filter(|_| cfg!(target_os = "macos"));
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || code.is_some_and(|code| REFUSED_BY_MACOS.contains(&code))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_synced_is_no_failure() {
        let file = File::create("/dev/null").unwrap();
        assert!(file.sync_data().is_err() && sync(&file).is_ok());
    }
}
