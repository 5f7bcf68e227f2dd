//! Gives a finished file its name, on any file system.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

/// On Windows a virus scanner or the indexer holds a new file for a moment. These are the waits.
const WAITS_MS: [u64; 5] = [10, 30, 100, 300, 1000];
/// ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION.
const HELD_ON_WINDOWS: [i32; 2] = [5, 32];

/// Moves `from` to `to`, in the place of any file there.
pub(super) fn replacing(from: &Path, to: &Path) -> io::Result<()> {
    let is_held = |error: &io::Error| {
        cfg!(windows) && error.raw_os_error().is_some_and(|code| HELD_ON_WINDOWS.contains(&code))
    };
    for wait in WAITS_MS {
        match fs::rename(from, to) {
            Err(error) if is_held(&error) => std::thread::sleep(Duration::from_millis(wait)),
            result => return result,
        }
    }
    fs::rename(from, to)
}

/// Moves `from` to `to` after the system's own way to do so without replacing has `failed`. exFAT
/// on a Mac has no such way, and on Windows it takes no long path. So an empty file claims the name.
pub(super) fn by_claiming(from: &Path, to: &Path, failed: io::Error) -> io::Result<()> {
    if failed.kind() == ErrorKind::AlreadyExists {
        return Err(failed);
    }
    File::create_new(to)?;
    replacing(from, to).inspect_err(|_| drop(fs::remove_file(to)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_without_exclusive_renames_saves_and_replaces_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let [draft, mine, free, other] = ["a", "b", "c", "d"].map(|name| folder.path().join(name));
        fs::write(&draft, "new").unwrap();
        fs::write(&mine, "mine").unwrap();
        let name = |to| by_claiming(&draft, to, ErrorKind::Unsupported.into());
        assert_eq!(name(&mine).unwrap_err().kind(), ErrorKind::AlreadyExists);
        name(&free).unwrap();
        assert!(name(&other).is_err() && !other.exists());
        assert_eq!([mine, free].map(|path| fs::read_to_string(path).unwrap()), ["mine", "new"]);
    }
}
