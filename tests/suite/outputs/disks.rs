//! `--d64`.

use std::fs;
use std::process::Command;

use pressplay::Program;

use super::workshop::*;
use crate::support::{Run, decode};

fn decode_to_disks(pulses: Vec<pressplay::Pulse>) -> (Run, Vec<String>) {
    let shop = Workshop::new();
    let run = decode([shop.tap("side.tap", pulses).to_str().unwrap(), "--d64"]);
    let disks = run.all("summary")[0]["d64"].as_array().unwrap();
    let disks = disks.iter().map(|path| path.as_str().unwrap().to_owned()).collect();
    (run, disks)
}

#[test]
fn a_damaged_file_gets_on_no_disk() {
    let (run, disks) = decode_to_disks(holed(turbo(&code(b"", 1, 3000)), 0.6));
    assert_eq!((run.all("file").len(), disks.len()), (1, 0));
}

#[test]
#[ignore = "needs cbmconvert"]
fn cbmconvert_reads_every_file_back_from_as_many_disks_as_they_need() {
    // Sizes on both sides of a sector's end, more entries than one sector lists, and a second disk.
    let sizes = [1, 251, 252, 253, 506, 40_000, 45_000, 44_000, 30_000, 2, 3, 20_000, 4];
    let programs = (1..).zip(sizes).map(|(seed, size)| code(b"", seed, size));
    let programs: Vec<_> = programs.collect();
    let notes = Program::sequential(b"NOTES", &b"A LINE\r".repeat(70));
    let named = [code(b"GAME", 20, 9), code(b"GAME", 21, 9), notes.clone()];
    let pulses = programs.iter().flat_map(turbo).chain(kernal(&named));
    let (run, disks) = decode_to_disks(pulses.collect());
    assert_eq!((run.code, disks.len(), run.all("file").len()), (0, 2, 16));

    let shop = Workshop::new();
    let mut cbmconvert = Command::new("cbmconvert");
    let read = cbmconvert.current_dir(shop.path("")).args(["-v1", "-N", "-d"]).args(disks).output();
    let read = Finished::from(read.unwrap());
    assert_eq!((read.code, &read.stderr[..]), (0, ""));
    let names = listed(&shop.path(""), "");
    let mut found: Vec<_> = names.iter().map(|name| fs::read(shop.path(name)).unwrap()).collect();
    let mut expected = run.contents();
    found.sort();
    expected.sort();
    assert!(found == expected, "{names:?}");
    assert_eq!(fs::read(shop.path("notes.seq")).unwrap(), notes.data);
    assert_eq!(fs::read(shop.path("game-2.prg")).unwrap(), prg(&named[1]));
}
