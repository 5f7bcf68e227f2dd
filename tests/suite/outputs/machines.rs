//! The computer that a TAP names.

use std::fs;
use std::path::Path;

use pressplay::monitor::{Advice, Monitor};
use pressplay::output::Tape;
use pressplay::{Address, Clock, Decoder, Loaders, Machine, Program, Pulse, Source};

use super::workshop::*;
use crate::support::{Run, corpus, decode};

/// A BASIC program as `machine` saves it from `load`.
fn saved(machine: Machine, load: u16) -> Vec<Pulse> {
    let data = [&(load + 6).to_le_bytes()[..], &[10, 0, 0x80, 0, 0, 0]].concat();
    Loaders::built_in().encode("rom", machine, &Program::new(b"A", Address(load), &data)).unwrap()
}

fn decode_with(input: &Path, flags: &[&str]) -> Run {
    decode([&[input.to_str().unwrap()], flags].concat())
}

fn machine_and_video(run: &Run) -> [u8; 2] {
    fs::read(output(run, "tap")).unwrap()[13..15].try_into().unwrap()
}

/// The cycles of the leader's pulses.
fn short(run: &Run) -> u32 {
    entries(&output(run, "tap"))[1000..2000].iter().sum::<u32>() / 1000
}

#[test]
fn audio_names_a_machine_where_address_and_timing_agree() {
    use Machine::{C64, Pet, Vic20};
    for (made_by, ntsc, load, flags, named, is_off_speed) in [
        (Vic20, false, 0x1001, &[][..], [1, 0], false),
        (Vic20, true, 0x1201, &[], [1, 1], false),
        (Vic20, false, 0x0401, &[], [1, 0], false),
        (Pet, false, 0x0401, &[], [3, 0], false),
        (C64, false, 0x1001, &[], [0, 0], false),
        (Vic20, false, 0x0801, &[], [0, 0], true),
        (Vic20, false, 0xa000, &["--machine", "vic20"], [1, 0], false),
        (Vic20, false, 0x1001, &["--machine", "c64"], [0, 0], true),
        (C64, true, 0x0801, &["--ntsc"], [0, 1], false),
    ] {
        let wav = Workshop::new();
        let tape = Tape::new(saved(made_by, load), Clock::new(made_by, ntsc));
        tape.write_wav(&wav.path("a.wav"), 44_100, 8, false).unwrap();
        let run = decode_with(&wav.path("a.wav"), flags);
        let case = format!("{made_by:?} {load:x} {flags:?}");
        assert_eq!(machine_and_video(&run), named, "{case}");
        assert_eq!(run.all("summary")[0]["speed_corrected"], is_off_speed, "{case}");
        assert!(short(&run).abs_diff(384) < 4, "{case}: {}", short(&run));
    }
}

#[test]
fn a_tap_keeps_its_name_and_its_counts_unless_the_tape_shows_otherwise() {
    use Machine::{C16, C64};
    for (format, load, stretch, stated, named, cycles) in [
        (C64, 0x0401, 1.0, [3, 0], [3, 0], 384),
        (C64, 0x0401, 1.0, [0, 0], [0, 0], 384),
        (C64, 0x0801, 1.0, [0, 3], [0, 3], 384),
        (C64, 0x4000, 1.0, [1, 1], [1, 1], 384),
        (C64, 0x1201, 1.0, [0, 0], [1, 0], 384),
        (C16, 0x1001, 1.0, [0, 0], [2, 0], 212),
        // Cut from audio by a program that knew only the C64's clock.
        (C16, 0x1001, 1.111, [0, 0], [2, 0], 212),
    ] {
        let shop = Workshop::new();
        let pulses = saved(format, load).into_iter().map(|it| Pulse::new(it.cycles() * stretch));
        let mut tap = fs::read(shop.tap("a.tap", pulses.collect())).unwrap();
        tap[13..15].copy_from_slice(&stated);
        shop.write("a.tap", &tap);
        let run = decode_with(&shop.path("a.tap"), &["--tap"]);
        assert_eq!((machine_and_video(&run), short(&run)), (named, cycles), "{load:x} {stated:?}");
    }
}

#[test]
fn a_tap_under_a_wrong_name_is_played_on_its_own_clock() {
    let shop = Workshop::new();
    shop.tap("a.tap", saved(Machine::C16, 0x1001));
    assert_eq!(shop.run(&["encode", "a.tap", "-o", "a.wav"]).code, 0);
    let run = decode([shop.path("a.wav")]);
    assert_eq!(machine_and_video(&run), [2, 0]);
    assert_eq!(run.all("summary")[0]["speed_corrected"], false);
}

#[test]
fn the_monitor_takes_a_vic20s_clock_for_no_fast_deck() {
    let runs_fast = |load| {
        let tape = Tape::new(saved(Machine::Vic20, load), Clock::new(Machine::Vic20, false));
        let source = Source::from_samples(tape.samples(44_100).collect(), 44_100, 1).unwrap();
        let mut monitor = Monitor::default();
        Decoder::new().decode(source).for_each(|event| monitor.take(&event));
        monitor.advice().contains(&Advice::Fast)
    };
    assert_eq!([0x1001, 0x0801].map(runs_fast), [false, true]);
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn real_tapes_that_are_marked_as_a_c64s_get_their_own_machine() {
    for (tape, machine) in [
        ("rom/vic20.tap", 1),
        ("rom/vic20-damaged.tap", 1),
        ("c16/plus4.tap", 2),
        ("rom/c64-many-files-v0.tap", 0),
        ("recordings/basic-program.wav", 0),
    ] {
        let run = decode_with(&corpus("tapes").join(tape), &["--tap"]);
        assert_eq!(machine_and_video(&run), [machine, 0], "{tape}");
        assert_eq!(decode([output(&run, "tap")]).contents(), run.contents(), "{tape}");
    }
}
