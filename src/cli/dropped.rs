//! Files that are dropped on the program arrive as its only arguments, in a window of its own.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

/// Whether there are arguments, and each names a file or a folder.
pub fn are_files(arguments: &[OsString]) -> bool {
    !arguments.is_empty() && arguments.iter().all(|argument| Path::new(argument).exists())
}

/// Waits for Enter if Windows would close the window, and the results with it. Explorer gives
/// whole paths, or none on a double click, and only `cmd` sets `PROMPT`.
pub fn keep_window_open(arguments: &[OsString]) {
    let is_from_explorer = cfg!(windows)
        && arguments.iter().all(|argument| Path::new(argument).is_absolute())
        && std::env::var_os("PROMPT").is_none();
    if is_from_explorer && io::stdin().is_terminal() && io::stdout().is_terminal() {
        let hint = if arguments.is_empty() {
            "Drop a recording on pressplay.exe to decode it. "
        } else {
            ""
        };
        let _ = writeln!(io::stdout(), "\n{hint}Press Enter to close.");
        crate::signals::nothing_is_left_to_save();
        let _ = io::stdin().read_line(&mut String::new());
    }
}
