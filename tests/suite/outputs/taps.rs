//! The TAP of a run, its IDX, and the cleaned and split TAPs.

use std::fs;

use pressplay::output::{Folder, Options};
use pressplay::{Clock, Decoder, Event, Pulse, Source};

use super::workshop::*;
use crate::support::decode;

/// `pulses` on a deck whose speed at each second is `speed`.
fn played(pulses: &[Pulse], speed: impl Fn(f32) -> f32) -> Vec<Pulse> {
    let mut at = 0.0;
    let play = |pulse: &Pulse| {
        let cycles = pulse.cycles() / speed(at as f32);
        at += f64::from(cycles) / Clock::default().hertz();
        Pulse::new(cycles)
    };
    pulses.iter().map(play).collect()
}

fn share_near(entries: &[u32], lengths: &[f32], tolerance: f32) -> f32 {
    let near = |&&entry: &&u32| {
        lengths.iter().any(|length| (entry as f32 / length - 1.0).abs() <= tolerance)
    };
    entries.iter().filter(near).count() as f32 / entries.len() as f32
}

#[test]
fn the_tap_of_audio_has_every_pulse_and_true_pauses() {
    let program = code(b"A", 1, 500);
    let pulses = [turbo(&program), vec![Pulse::new(20e6)], unknown_format(3000)].concat();
    let run = decode([Workshop::new().wav("side a.wav", pulses.clone())]);
    let tap = output(&run, "tap");
    assert!(tap.ends_with("side-a.tap"));
    assert_eq!(&fs::read(&tap).unwrap()[..16], b"C64-TAPE-RAW\x01\0\0\0");
    let entries = entries(&tap);
    assert!(entries.len().abs_diff(pulses.len()) < 20, "{} of {}", entries.len(), pulses.len());
    let seconds = entries.iter().map(|&cycles| f64::from(cycles)).sum::<f64>() / 985_248.0;
    let summary = run.all("summary")[0];
    assert!((seconds - summary["seconds"].as_f64().unwrap()).abs() < 0.1);
    assert_eq!(summary["speed_corrected"], false);
    assert_eq!(decode([tap]).contents(), [prg(&program)]);
}

#[test]
fn speed_and_wow_are_taken_out_of_an_unknown_format_too() {
    let pulses = [kernal(&[code(b"A", 1, 100)]), unknown_format(30_000)].concat();
    let decks: [fn(f32) -> f32; 3] =
        [|_| 1.2, |_| 0.9, |at| 1.0 + 0.08 * (4.4 * at).sin() + 0.02 * (80.0 * at).sin()];
    for deck in decks {
        let run = decode([Workshop::new().wav("worn.wav", played(&pulses, deck))]);
        assert_eq!(run.all("summary")[0]["speed_corrected"], true);
        let entries = entries(&output(&run, "tap"));
        let share = share_near(&entries[entries.len() - 29_000..], &[320.0, 456.0, 640.0], 0.055);
        assert!(share > 0.99, "{share}");
    }
}

#[test]
fn audio_of_a_c16_gives_a_c16_tap_in_half_waves() {
    let (shop, program) = (Workshop::new(), code(b"A", 1, 100));
    shop.write("a.prg", &prg(&program));
    assert_eq!(shop.run(&["encode", "a.prg", "--machine", "c16", "-o", "a.wav"]).code, 0);
    let run = decode([shop.path("a.wav")]);
    let tap = output(&run, "tap");
    assert_eq!(&fs::read(&tap).unwrap()[..14], b"C16-TAPE-RAW\x02\x02");
    assert!(share_near(&entries(&tap), &[212.0, 424.0, 850.0], 0.04) > 0.9);
    assert_eq!(decode([tap]).contents(), [prg(&program)]);
}

#[test]
fn a_live_tap_is_whole_after_every_event() {
    let shop = Workshop::new();
    let wav = shop.wav("in.wav", [unknown_format(2000), vec![Pulse::new(3e6)]].concat());
    let mut options = Options::default();
    options.live = true;
    let mut folder = Folder::create(&shop.path("out"), options).unwrap();
    let (mut fed, mut checks) = (0.0, 0);
    for event in Decoder::new().decode(Source::open(wav).unwrap()) {
        folder.feed(&event).unwrap();
        if let Event::Pulses(pulses) = event {
            fed += pulses.iter().map(|pulse| f64::from(pulse.cycles())).sum::<f64>();
            let stored: u32 = entries(&shop.path("out/tape.tap")).iter().sum();
            assert!((f64::from(stored) - fed).abs() < 10_000.0);
            checks += 1;
        }
    }
    assert!(checks > 3 && fed > 4e6);
}

#[test]
fn a_cleaned_tap_mends_a_repaired_block_and_leaves_the_rest() {
    let program = code(b"A", 1, 2000);
    let mut random = fastrand::Rng::with_seed(1);
    let mut shake = |pulse: &Pulse| Pulse::new(pulse.cycles() + 40.0 * (random.f32() - 0.5));
    let ideal = kernal(std::slice::from_ref(&program));
    let worn =
        [holed(ideal.clone(), 0.5), unknown_format(3000)].concat().iter().map(&mut shake).collect();
    let shop = Workshop::new();
    let tape = shop.tap("worn.tap", worn);
    let run = decode([tape.as_os_str(), "--clean".as_ref()]);
    let (before, after) = (entries(&tape), entries(&output(&run, "clean")));
    assert_eq!(before[before.len() - 3001..], after[after.len() - 3001..]);
    assert!(share_near(&after[..after.len() - 3001], &[384.0, 528.0, 688.0], 0.0) > 0.99);
    let again = decode([output(&run, "clean")]);
    assert_eq!(again.contents(), [prg(&program)]);
    assert_eq!(again.all("block").len(), 4);
    assert!(again.all("block").iter().all(|block| block["status"] == "ok"));
}

#[test]
fn the_idx_and_the_split_taps_find_each_program_with_its_turbo_parts() {
    let (first, part, second) =
        (basic(b"FIRST", b"\x80"), code(b"", 1, 400), basic(b"SECOND", b"\x90"));
    let pulses =
        [kernal(std::slice::from_ref(&first)), turbo(&part), kernal(std::slice::from_ref(&second))];
    let shop = Workshop::new();
    let tape = shop.tap("both.tap", pulses.concat());
    let run = decode([tape.as_os_str(), "--split".as_ref(), "--tap".as_ref()]);
    let split = run.all("summary")[0]["split"].as_array().unwrap();
    let held: Vec<_> = split.iter().map(|tap| decode([tap.as_str().unwrap()]).contents()).collect();
    assert_eq!(held, [vec![prg(&first), prg(&part)], vec![prg(&second)]]);

    let (tap, idx) =
        (fs::read(output(&run, "tap")).unwrap(), fs::read_to_string(output(&run, "idx")).unwrap());
    assert_eq!(tap, fs::read(tape).unwrap());
    let (offset, name) = idx.lines().nth(2).unwrap().split_once(' ').unwrap();
    let lead_in = fs::read(shop.tap("before.tap", pulses[..2].concat())).unwrap().len();
    assert_eq!(name, "SECOND");
    assert!(usize::from_str_radix(&offset[2..], 16).unwrap().abs_diff(lead_in) < 64, "{idx}");
}

/// Windows renames nothing over an open file.
#[test]
fn a_live_tap_that_is_off_speed_is_replaced_by_its_correction() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 500));
    let wav = shop.wav("in.wav", played(&turbo(&program), |_| 0.9));
    let mut options = Options::default();
    options.live = true;
    let mut folder = Folder::create(&shop.path("out"), options).unwrap();
    for event in Decoder::new().decode(Source::open(wav).unwrap()) {
        folder.feed(&event).unwrap();
    }
    let (summary, result) = folder.finish();
    assert!(result.is_ok() && summary.speed_corrected && summary.idx.is_some(), "{result:?}");
    assert_eq!(listed(&shop.path("out"), ".tap"), ["tape.tap"]);
    let speed = decode([shop.path("out/tape.tap")]).all("block")[0]["speed"].as_f64().unwrap();
    assert!((speed - 1.0).abs() < 0.02, "{speed}");
}
