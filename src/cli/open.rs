//! Opens an input that the command line names.

use std::fs::File;
use std::io;
use std::path::Path;

use pressplay::{Result, Source};

use crate::interrupt::Interrupt;
use crate::jobs;

/// Opens a path, or standard input for `-`.
pub fn open(input: &Path) -> Result<Source> {
    open_until(input, &Interrupt::default())
}

/// The same, with a pipe that ends on `interrupt`.
pub fn open_until(input: &Path, interrupt: &Interrupt) -> Result<Source> {
    if jobs::is_standard_input(input) {
        Source::from_reader(interrupt.ending(io::stdin()))
    } else if input.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        Source::from_reader(interrupt.ending(File::open(input)?))
    } else {
        Source::open(input)
    }
}
