//! Every built-in format, through the public API.

mod corpus;
mod look_alikes;
mod variants;

use pressplay::{Address, Clock, Loaders, Machine, Program, Pulse, Source, Status, TapeFile};

use crate::tapes::{decode, encode, files_of, random};

const PAGE: usize = 256;
const MEMORY: usize = 0x1_0000;
const PAUSE: Pulse = Pulse::new(1_000_000.0);

fn ids() -> Vec<String> {
    Loaders::built_in().formats().into_iter().map(|format| format.id.clone()).collect()
}

/// The files of a tape in the format `id`, without the boot file that some encoders write.
fn decode_past_boot(id: &str, pulses: Vec<Pulse>) -> Vec<TapeFile> {
    let mut files = decode(pulses);
    if id != "rom" && files.first().is_some_and(|first| first.loader == "rom") {
        files.remove(0);
    }
    files
}

fn outline(files: &[TapeFile]) -> Vec<String> {
    let line = |f: &TapeFile| format!("{} {:?} {} {:?}", f.loader, f.load, f.data.len(), f.status);
    files.iter().map(line).collect()
}

/// The address and the length of the largest program that `id` can hold.
fn largest(id: &str) -> (u16, usize) {
    let from = |load: u16| (load, MEMORY - usize::from(load));
    match id {
        "ocean" | "bleepload-special" => from(0x0100),
        "audiogenic" => from(0x0300),
        "visiload" => from(0x0400),
        "bleepload" => from(0x00c0),
        "novaload" => from(0x0101),
        "palace" => (0x0100, 249 * PAGE),
        "seuck-game" => (0x0900, 63226),
        _ => from(1),
    }
}

/// The address and the length of a program of about `length` bytes that `id` can hold.
fn usual(id: &str, length: usize) -> (u16, usize) {
    if id == "seuck-game" { largest(id) } else { (0x1000, length) }
}

/// `data` as it comes back: formats that hold only whole blocks fill the last with zeros.
fn padded(id: &str, data: &[u8]) -> Vec<u8> {
    let length = match id {
        "ocean" | "audiogenic" | "palace" | "bleepload-special" => {
            data.len().next_multiple_of(PAGE)
        }
        "bleepload" => 64 + data.len().saturating_sub(64).next_multiple_of(PAGE),
        _ => data.len(),
    };
    [data, &vec![0; length - data.len()]].concat()
}

/// What is amiss, unless `files` are just that program, good, and under the name `id`.
fn fault(files: &[TapeFile], id: &str, load: u16, data: &[u8]) -> Option<String> {
    let address = (id != "palace").then_some(Address(load));
    let is_right = matches!(files, [file] if file.loader == id
        && file.load == address
        && file.data == padded(id, data)
        && matches!(file.status, Status::Ok | Status::Unverified));
    (!is_right).then(|| format!("{id}, {} bytes: {:?}", data.len(), outline(files)))
}

fn assert_none(faults: impl IntoIterator<Item = Option<String>>) {
    let faults: Vec<String> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn round_trip(id: &str, (load, length): (u16, usize)) -> Option<String> {
    let data = random(length as u64, length);
    fault(&decode_past_boot(id, encode(id, load, &data)), id, load, &data)
}

#[test]
fn short_programs_come_back_in_every_format() {
    for length in [1, 255, 256, 257, 3000] {
        assert_none(ids().iter().map(|id| round_trip(id, usual(id, length))));
    }
}

#[test]
fn the_largest_program_comes_back_in_every_format() {
    assert_none(ids().iter().map(|id| round_trip(id, largest(id))));
}

#[test]
fn the_kernal_format_comes_back_on_every_machine() {
    let data = random(1, 700);
    for machine in [Machine::Vic20, Machine::C16] {
        let program = Program::new(b"TEST", Address(0x1001), &data);
        let pulses = Loaders::built_in().encode("rom", machine, &program).unwrap();
        let files = files_of(Source::from_pulses(pulses, Clock::new(machine, false)));
        assert_none([fault(&files, "rom", 0x1001, &data)]);
    }
}

#[test]
fn a_program_that_a_format_cannot_hold_is_refused() {
    let cases = [
        ("ocean", 0x00ff, 1),
        ("audiogenic", 0x02ff, 1),
        ("visiload", 0x03ff, 1),
        ("bleepload", 0xffff, 1),
        ("novaload", 0x0100, 65280),
        ("palace", 0, 249 * PAGE + 1),
        ("seuck-game", 0x0900, 100),
    ];
    for (id, load, length) in cases {
        let program = Program::new(b"", Address(load), &vec![1; length]);
        assert!(Loaders::built_in().encode(id, Machine::C64, &program).is_err(), "{id}");
    }
}

#[test]
fn every_format_is_read_on_a_fast_and_on_a_slow_deck() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut check = |id: &String, stretch: f32| {
        let (load, length) = usual(id, 1500);
        let data = random(3, length);
        let play = |pulse: &Pulse| Pulse::new(pulse.cycles() * stretch + 24.0 * (rng.f32() - 0.5));
        let mut files = decode_past_boot(id, encode(id, load, &data).iter().map(play).collect());
        // Some formats differ only in speed, so the name is not at stake here.
        files.iter_mut().for_each(|file| file.loader.clone_from(id));
        fault(&files, id, load, &data)
    };
    for stretch in [0.85, 1.15] {
        assert_none(ids().iter().map(|id| check(id, stretch)));
    }
}

#[test]
fn no_dropout_makes_a_wrong_file_good() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut check = |id: &String| {
        let (load, length) = usual(id, 1500);
        let data = random(rng.u64(..), length);
        let mut pulses = encode(id, load, &data);
        let start = pulses.len() - rng.usize(2500..pulses.len().min(11_000));
        let lost = start..start + rng.usize(3..400);
        let silence = Pulse::new(pulses[lost.clone()].iter().map(|pulse| pulse.cycles()).sum());
        pulses.splice(lost, [silence]);

        let (files, whole) = (decode_past_boot(id, pulses), padded(id, &data));
        let is_true = |file: &TapeFile| match file.load {
            Some(at) => usize::from(at.0)
                .checked_sub(load.into())
                .is_some_and(|at| whole.get(at..at + file.data.len()) == Some(&file.data)),
            None => whole.windows(file.data.len()).any(|part| part == file.data),
        };
        let is_honest = files.iter().all(|file| file.status == Status::Damaged || is_true(file));
        (!is_honest || files.is_empty()).then(|| format!("{id}: {:?}", outline(&files)))
    };
    let ids: Vec<String> = ids().into_iter().filter(|id| id != "seuck-game").collect();
    assert_none(ids.iter().cycle().take(6 * ids.len()).map(&mut check));
}

#[test]
fn the_manual_lists_every_format_with_its_proof() {
    let manual = include_str!("../../docs/formats.md");
    let loaders = Loaders::built_in();
    let is_row = |line: &str| line.starts_with("| `");
    let rows: Vec<&str> =
        manual.lines().skip_while(|line| !is_row(line)).take_while(|line| is_row(line)).collect();
    assert_none(loaders.formats().iter().map(|format| {
        let (start, end) = (format!("| `{}` | {} |", format.id, format.name), format.proof);
        let is_listed =
            |row: &&str| row.starts_with(&start) && row.ends_with(&format!("| {end} |"));
        (!rows.iter().any(is_listed)).then(|| format!("{start} ... | {end} |"))
    }));
    assert_eq!(rows.len(), loaders.formats().len());
}
