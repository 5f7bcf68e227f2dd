//! What a run leaves on disk.

mod best_reading;
mod disks;
mod machines;
mod reports;
mod taps;
pub mod workshop;

use std::fs;

use pressplay::output::read_t64;

use crate::support::decode;
use workshop::*;

#[test]
fn a_name_from_a_tape_stays_inside_the_folder_and_off_the_terminal() {
    let names: [&[u8]; 6] =
        [b"../../ESCAPE", b"/ETC/X", b"NUL", b"GAME", b"game", b"\x1b[2J\r\n\x9bX"];
    let programs: Vec<_> = (1..).zip(names).map(|(seed, name)| code(name, seed, 40)).collect();
    let shop = Workshop::new();
    let tape = shop.tap("names.tap", kernal(&programs));
    let out = shop.path("deep/out");
    let table = shop.run(&["decode", "names.tap", "--tap", "-o", "deep/out"]);
    assert_eq!(table.code, 0);
    assert!(!table.stdout.contains(|c: char| c.is_control() && c != '\n'));
    let expected = ["001-escape", "002-etc-x", "003-nul", "004-game", "005-game", "006-2jx"];
    assert_eq!(listed(&out, ".prg"), expected.map(|stem| format!("{stem}.prg")));
    assert_eq!(listed(&shop.path("deep"), ""), ["out"]);
    let idx = fs::read_to_string(out.join("names.idx")).unwrap();
    assert_eq!(idx.lines().count(), names.len());
    assert!(idx.chars().all(|c| c == '\n' || (' '..='~').contains(&c)));
    assert_eq!(decode([tape]).all("file")[0]["name"], "../../ESCAPE");
}

#[test]
fn the_t64_holds_the_programs_that_are_not_damaged() {
    let programs = [code(b"ONE", 1, 300), code(b"BROKEN", 2, 3000), code(b"THREE", 3, 1)];
    let pulses = [kernal(&programs[..1]), holed(turbo(&programs[1]), 0.6), kernal(&programs[2..])];
    let run = decode([Workshop::new().tap("mixed.tap", pulses.concat())]);
    assert_eq!((run.code, run.all("file").len()), (1, 3));
    let archive = fs::read(output(&run, "t64")).unwrap();
    assert_eq!(read_t64(&archive).unwrap(), [programs[0].clone(), programs[2].clone()]);
}

#[test]
fn a_basic_program_gets_a_listing_and_machine_code_none() {
    let pulses = kernal(&[basic(b"HI", b"\x99\"\x93HI \xd3\""), code(b"CODE", 1, 200)]);
    let run = decode([Workshop::new().tap("two.tap", pulses)]);
    let files = run.all("file");
    let listing = fs::read_to_string(files[0]["listing"].as_str().unwrap()).unwrap();
    assert_eq!(listing, "10 PRINT\"{clr}HI ♥\"\n");
    assert!(files[1]["listing"].is_null());
}

#[test]
fn the_samples_hold_the_programs_beside_them() {
    let samples = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("samples");
    let read = |name: &str| fs::read(samples.join(name)).unwrap();
    assert_eq!(decode([samples.join("hello.wav")]).contents(), [read("hello.prg")]);
    let expected = ["hello.prg", "stripes.prg", "guess.prg"].map(read);
    assert_eq!(decode([samples.join("compilation.tap")]).contents(), expected);
}

/// Windows' older calls end at 260 characters.
#[test]
fn a_folder_may_lie_deep_and_be_named_in_any_script() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 100));
    shop.wav("Ćma ♥.wav", turbo(&program));
    let folder = ["Кассеты из коробки на чердаке"; 10].join(std::path::MAIN_SEPARATOR_STR);
    let run = shop.run(&["decode", "Ćma ♥.wav", "-o", &folder]);
    assert_eq!(run.code, 0, "{}", run.stderr);
    assert_eq!(
        fs::read(shop.path(&folder).join("001-rasterload-4000.prg")).unwrap(),
        prg(&program)
    );
}
