//! The TAP holds the best reading of each stretch, so what was recovered loads from it.

use std::path::{Path, PathBuf};

use pressplay::output::{Folder, Options};
use pressplay::{Decoder, Event, Pulse, Source, Status, TapeFile};

use super::workshop::*;
use crate::support::decode;
use crate::tapes::{RATE, audio, encode, files_among, files_of, hiss, play, random};

/// Adds hiss that a first reading cannot get through to so many `seconds`.
fn drown(samples: &mut [f32], seconds: std::ops::Range<f32>) {
    let mut rng = fastrand::Rng::with_seed(5);
    let [from, to] = [seconds.start, seconds.end].map(|at| (at * RATE as f32) as usize);
    samples.iter_mut().for_each(|sample| *sample *= 0.3);
    for sample in samples.iter_mut().take(to).skip(from) {
        *sample += 0.2 * hiss(&mut rng);
    }
}

/// Writes a live run's outputs, and gives its files and its TAP, which is whole after every event.
fn write(shop: &Workshop, events: impl Iterator<Item = Event>) -> (Vec<TapeFile>, PathBuf) {
    let (mut options, tap) = (Options::default(), shop.path("out/tape.tap"));
    (options.live, options.tap) = (true, true);
    let mut folder = Folder::create(&shop.path("out"), options).unwrap();
    let files = files_among(events.inspect(|event| {
        folder.feed(event).unwrap();
        if matches!(event, Event::Reread(_)) {
            assert!(!entries(&tap).is_empty());
        }
    }));
    folder.finish().1.unwrap();
    (files, tap)
}

/// The bytes of each file of `tap`, unless it is damaged.
fn read_back(tap: &Path) -> Vec<Option<Vec<u8>>> {
    let good = |file: TapeFile| (file.status != Status::Damaged).then_some(file.data);
    files_of(Source::open(tap).unwrap()).into_iter().map(good).collect()
}

#[test]
fn a_second_reading_goes_into_the_tap_at_any_speed_and_keeps_its_lengths() {
    let data = random(5, 600);
    for speed in [1.03, 1.12] {
        let (shop, pulses) = (Workshop::new(), encode("rasterload", 0x1000, &data));
        let mut samples = play(&pulses, speed);
        drown(&mut samples, 0.0..99.0);
        let (files, tap) = write(&shop, Decoder::new().decode(audio(samples)));
        assert_eq!(files[0].status, Status::Repaired);
        let again = files_of(Source::open(&tap).unwrap());
        assert_eq!((&again[0].data, again[0].status), (&data, Status::Ok));
        let seconds = |file: &TapeFile| file.span.end.0 - file.span.start.0;
        let stretched = seconds(&again[0]) / seconds(&files[0]);
        assert!((stretched - if speed < 1.04 { 1.0 } else { 1.12 }).abs() < 0.02, "{stretched}");
    }
}

#[test]
fn no_pulse_is_lost_where_readings_meet_inside_a_chain() {
    let data = [random(1, 900), vec![0; 700], random(2, 900)].concat();
    let (shop, mut samples) = (Workshop::new(), play(&encode("novaload", 0x1000, &data), 1.0));
    let end = samples.len() as f32 / RATE as f32;
    drown(&mut samples, end - 7.0..end - 6.0);
    let (files, tap) = write(&shop, Decoder::new().decode(audio(samples)));
    assert!(matches!(files[0].status, Status::Repaired | Status::Unverified));
    assert!(read_back(&tap) == [Some(data)]);
}

#[test]
fn an_unknown_format_gets_its_second_reading_too() {
    let pulses = unknown_format(12_000);
    let (shop, mut samples) = (Workshop::new(), play(&pulses, 1.0));
    let mut rng = fastrand::Rng::with_seed(2);
    samples.iter_mut().for_each(|sample| *sample = 0.3 * *sample + 0.3 * (rng.f32() - 0.5));
    let (_, tap) = write(&shop, Decoder::new().decode(audio(samples)));
    let class = |cycles: f32| u8::from(cycles > 388.0) + u8::from(cycles > 548.0);
    let found: Vec<u8> = entries(&tap).iter().map(|&cycles| class(cycles as f32)).collect();
    let sent: Vec<u8> = pulses[100..11_900].iter().map(|pulse| class(pulse.cycles())).collect();
    assert!(found.windows(sent.len()).any(|window| window == sent));
}

#[test]
fn a_clean_tape_is_left_as_it_was_read() {
    let pulses = [kernal(&[code(b"A", 1, 50)]), turbo(&code(b"", 2, 300)), unknown_format(3000)];
    let mut events = Decoder::new().decode(audio(play(&pulses.concat(), 1.0)));
    assert_eq!(events.find(|event| matches!(event, Event::Reread(_))), None);
}

#[test]
fn a_pulse_that_a_click_has_moved_is_pulled_back() {
    let (shop, data) = (Workshop::new(), random(3, 300));
    let mut pulses = encode("rasterload", 0x1000, &data);
    let at = (1000..).find(|&at| pulses[at].cycles() > pulses[at + 1].cycles()).unwrap();
    for (at, by) in [(at, 110.0), (at + 1, -110.0)] {
        pulses[at] = Pulse::new(pulses[at].cycles() + by);
    }
    let (files, tap) = write(&shop, Decoder::new().decode(audio(play(&pulses, 1.0))));
    assert_eq!(files[0].status, Status::Ok);
    let is_near = |cycles: &u32| cycles.abs_diff(304) < 60 || cycles.abs_diff(704) < 60;
    assert!(entries(&tap)[100..2400].iter().all(is_near));
    assert_eq!(read_back(&tap), [Some(data)]);
}

#[test]
fn the_tap_of_a_merge_has_what_any_take_has() {
    let payloads = [1, 2, 3, 4].map(|seed| random(seed, 400));
    let block = |index: usize| encode("blue-ribbon", 0x1000, &payloads[index]);
    // The first take starts late and stops early, and one block is whole in neither.
    let first = [holed(block(1), 0.7), holed(block(2), 0.6)].concat();
    let second = [block(0), block(1), holed(block(2), 0.8), block(3)].concat();
    let takes = vec![audio(play(&first, 1.0)), audio(play(&second, 1.08))];
    let shop = Workshop::new();
    let (_, tap) = write(&shop, Decoder::new().merge(takes));
    assert_eq!(read_back(&tap), payloads.map(Some));
}

#[test]
fn a_guess_from_a_twin_stays_out_of_the_tap() {
    let block = encode("rasterload", 0x1000, &random(3, 400));
    let shop = Workshop::new();
    let samples = play(&[block.clone(), holed(block, 0.6)].concat(), 1.0);
    let (_, tap) = write(&shop, Decoder::new().decode(audio(samples)));
    assert!(matches!(read_back(&tap)[..], [Some(_), None]));
}

#[test]
fn only_copies_that_the_rom_cannot_merge_ask_for_a_cleaned_tap() {
    let whole = kernal(&[code(b"A", 1, 400)]);
    // A copy is 8,280 pulses, and the repeat ends the tape.
    let in_first_copy = whole.len() - 12_000;
    let mut flipped = whole.clone();
    let is_marker = |&at: &usize| whole[at].cycles() > 600.0;
    let bit = (in_first_copy..).find(is_marker).unwrap() + 2;
    flipped.swap(bit, bit + 1);
    let share = in_first_copy as f64 / whole.len() as f64;
    for (pulses, is_needed) in [(flipped, false), (holed(whole, share), true)] {
        let shop = Workshop::new();
        let wav = shop.wav("in.wav", pulses);
        assert_eq!(decode([wav]).all("file")[0]["needs_clean"], is_needed);
        assert_eq!(
            shop.run(&["decode", "in.wav", "-o", "out"]).stdout.contains("--clean"),
            is_needed
        );
    }
}
