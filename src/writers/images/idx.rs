//! Where the files lie in a TAP: the IDX, and the cuts between the programs of a compilation.

use std::io;
use std::ops::Range;

use super::indexed::IndexedTap;
use crate::event::FileKind;
use crate::writers::record::FileRecord;

/// How much of a lead-in may have passed before a loader took notice, in seconds.
const UNNOTICED: f64 = 3.0;

/// A line for each file: its offset in the TAP, and its name in plain ASCII.
pub(super) fn idx(tape: &IndexedTap, files: &[&FileRecord]) -> io::Result<String> {
    let line = |file: &&FileRecord| {
        let plain = |c: char| if c.is_ascii() && !c.is_control() { c } else { '?' };
        let name: String = file.label().chars().map(plain).collect();
        Ok(format!("{:#08x} {name}\n", tape.offset_at(file.start)?))
    };
    files.iter().map(line).collect()
}

/// The first file of each program, and the offsets that hold the program with all of its parts.
pub(super) fn programs<'a>(
    tape: &IndexedTap,
    files: &[&'a FileRecord],
) -> io::Result<Vec<(&'a FileRecord, Range<u64>)>> {
    let Some(first) = files.first() else { return Ok(Vec::new()) };
    let mut programs = vec![(*first, tape.extent())];
    for pair in files.windows(2) {
        let (before, file) = (pair[0], pair[1]);
        if begins_program(before, file) {
            // Both sides of the cut keep the pause.
            let pause = pause_before(tape, before.end.max(file.start - UNNOTICED)..file.start)?;
            if let Some((_, offsets)) = programs.last_mut() {
                offsets.end = pause.end;
            }
            programs.push((file, pause.start..tape.extent().end));
        }
    }
    Ok(programs)
}

/// A program begins with a file that a user can ask for by name.
fn begins_program(before: &FileRecord, file: &FileRecord) -> bool {
    if file.loader.starts_with("turbo-tape") {
        return true;
    }
    let headerless = file.load.is_none() && file.kind == FileKind::Program;
    if !file.is_kernal() || headerless {
        return false;
    }
    let own_name = file.name.is_some() && file.name != before.name;
    let boots = file.header.is_some() || file.listing.is_some();
    own_name || !before.is_kernal() || boots && before.header.is_none()
}

/// The last pause that ends in `time`, or else the empty place at the end of `time`.
fn pause_before(tape: &IndexedTap, time: Range<f64>) -> io::Result<Range<u64>> {
    let (earliest, latest) = (tape.offset_at(time.start)?, tape.offset_at(time.end)?);
    let mut found = latest..latest;
    for batch in tape.read(time) {
        for stored in batch? {
            if stored.timed.pulse.is_pause() && (earliest..=latest).contains(&stored.bytes.end) {
                found = stored.bytes;
            }
        }
    }
    Ok(found)
}
