//! How people really record: odd channels, speeds and directions, and echoes.

use std::f32::consts::TAU;
use std::io::Cursor;

use pressplay::{Clock, Decoder, Event, Pulse, Seconds, Source, Status};

use crate::support;
use crate::tapes::{RATE, audio, encode, files_among, files_of, hiss, play, random, wav};

const SECOND: usize = RATE as usize;

/// The sound of a program in each of the formats `ids`, and the programs.
fn tape(seed: u64, ids: &[&str]) -> (Vec<f32>, Vec<Vec<u8>>) {
    let programs: Vec<_> = (seed..).take(ids.len()).map(|seed| random(seed, 500)).collect();
    let pulses = ids.iter().zip(&programs).flat_map(|(id, data)| encode(id, 0x1000, data));
    (play(&pulses.collect::<Vec<_>>(), 1.0), programs)
}

fn turbo_tape(seed: u64) -> (Vec<f32>, Vec<Vec<u8>>) {
    tape(seed, &["rasterload", "gremlin-gbh", "buckley"])
}

fn stereo(left: &[f32], right: &[f32]) -> Source {
    let frames = left.iter().zip(right.iter().cycle()).flat_map(|(&left, &right)| [left, right]);
    Source::from_samples(frames.collect(), RATE, 2).unwrap()
}

fn late(samples: &[f32], by: usize, gain: f32) -> Vec<f32> {
    let later = std::iter::repeat_n(0.0, by).chain(samples.iter().map(|sample| gain * sample));
    later.take(samples.len()).collect()
}

fn sum(first: &[f32], second: &[f32]) -> Vec<f32> {
    first.iter().zip(second.iter().cycle()).map(|(a, b)| a + b).collect()
}

fn backwards(samples: &[f32]) -> Vec<f32> {
    samples.iter().rev().copied().collect()
}

fn chords() -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(1);
    let chord = |_| {
        let notes = [0; 3].map(|_| 200.0 * 2_f32.powf(rng.u8(..40) as f32 / 12.0) / RATE as f32);
        (0..SECOND / 3).map(move |n| notes.iter().map(|it| 0.3 * (TAU * it * n as f32).sin()).sum())
    };
    (0..20).flat_map(chord).collect()
}

/// The bytes of every file, and the warnings. A damaged file counts as one of those.
fn read(source: Source) -> (Vec<Vec<u8>>, Vec<String>) {
    let events: Vec<Event> = Decoder::new().decode(source).collect();
    let warning = |event: &Event| match event {
        Event::Problem(problem) => Some(problem.message.clone()),
        Event::File(file) => Some(format!("{} {:?}", file.loader, file.damage.as_ref()?)),
        _ => None,
    };
    let warnings = events.iter().filter_map(warning).collect();
    (files_among(events).into_iter().map(|file| file.data).collect(), warnings)
}

#[track_caller]
fn assert_reads(source: Source, programs: &[Vec<u8>], case: &str) {
    let (files, warnings) = read(source);
    assert!(
        files == programs && warnings.is_empty(),
        "{case}: {} files, {warnings:?}",
        files.len()
    );
}

#[test]
fn a_good_channel_is_not_spoilt_by_the_other() {
    let ((sound, programs), side_b) = (turbo_tape(1), backwards(&turbo_tape(11).0));
    let whistle: Vec<f32> = (0..SECOND).map(|n| 0.9 * (n as f32 * TAU / 21.0).sin()).collect();
    let others = [
        ("music", chords()),
        ("a whistle", whistle),
        ("side B as well", sum(&sound, &side_b)),
        ("half a pulse late", late(&sound, 9, 1.0)),
        ("late, soft and upside down", late(&sound, 70, -0.3)),
    ];
    for (name, other) in others {
        assert_reads(stereo(&sound, &other), &programs, &format!("{name}, right"));
        let other: Vec<f32> = other.into_iter().cycle().take(sound.len()).collect();
        assert_reads(stereo(&other, &sound), &programs, &format!("{name}, left"));
    }
}

#[test]
fn each_channel_bridges_the_holes_of_the_other() {
    let (sound, programs) = turbo_tape(2);
    let mut channels = [sound.clone(), late(&sound, 5, 0.7)];
    for (turn, at) in (SECOND..sound.len() - SECOND).step_by(SECOND * 7 / 10).enumerate() {
        channels[turn % 2][at..][..SECOND / 5].fill(0.0);
    }
    assert_reads(stereo(&channels[0], &channels[1]), &programs, "holes");
}

#[test]
fn a_tape_in_each_channel_is_told_of_and_either_can_be_read() {
    let ids = ["rasterload", "rasterload", "blue-ribbon", "rasterload"];
    let [(left, first), (right, second)] = [3, 13].map(|seed| tape(seed, &ids));
    let (files, warnings) = read(stereo(&left, &right));
    assert!(matches!(&warnings[..], [only] if only.contains("its own tape")), "{warnings:?}");
    assert_eq!(files, first);
    assert_eq!(read(stereo(&left, &right).channel(2).unwrap()).0, second);
    assert_eq!(read(stereo(&backwards(&left), &right)).0, second);
    assert!(stereo(&left, &right).channel(3).is_err());
}

#[test]
fn speed_and_direction_are_found_and_undone() {
    let (sound, programs) = tape(4, &["rom", "rasterload", "gremlin-gbh"]);
    let true_end = files_of(audio(sound.clone()))[2].span.end.0;
    for (speed, is_backwards) in
        [(2.0, false), (0.5, false), (1.4, false), (1.0, true), (0.65, true)]
    {
        let samples = if is_backwards { backwards(&sound) } else { sound.clone() };
        let source =
            || Source::from_samples(samples.clone(), (44_100.0 * speed) as u32, 1).unwrap();
        let (files, warnings) = read(source());
        assert!(files == programs, "{speed}: {warnings:?}");
        let [warning] = &warnings[..] else { panic!("{warnings:?}") };
        assert_eq!(warning.contains("backwards"), is_backwards);
        assert_eq!(warning.contains(&format!("{speed:.2} times")), speed != 1.0, "{warning}");

        let last = files_of(source().between(Some(Seconds(true_end - 8.5)), None)).pop().unwrap();
        assert!((last.span.end.0 - true_end).abs() < 0.1, "{speed}: {:?}", last.span);
    }
}

#[test]
fn a_format_with_a_slower_form_does_not_hide_half_speed() {
    let (sound, programs) = tape(20, &["turbo-tape", "rom"]);
    assert!(read(Source::from_samples(sound, RATE / 2, 1).unwrap()).0 == programs);
}

#[test]
fn a_pipe_says_what_it_hears_and_the_flags_that_it_names_read_it() {
    let programs = [random(5, 500)];
    let pulses = encode("rom", 0x1000, &programs[0]);
    let cases = [
        (play(&pulses, 2.0), vec!["--speed", "2.00"]),
        (backwards(&play(&pulses, 1.0)), vec!["--reverse"]),
    ];
    for (samples, flags) in cases {
        let pipe = Source::from_reader(Cursor::new(wav(&samples))).unwrap();
        let is_advice = |event: Event| matches!(event, Event::Problem(it) if it.message.contains(&flags.join(" ")));
        assert!(Decoder::new().decode(pipe).any(is_advice), "{flags:?}");

        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, wav(&samples)).unwrap();
        let run = support::decode(flags.iter().copied().chain(file.path().to_str()));
        assert_eq!((run.code, run.stderr.as_str()), (0, ""));
        assert_eq!(run.contents()[0][2..], programs[0]);
        let tap = run.all("summary")[0]["tap"].as_str().unwrap();
        assert_eq!(read(Source::open(tap).unwrap()), (programs.to_vec(), vec![]));
    }
}

#[test]
fn a_tape_image_can_be_put_right_too() {
    let data = random(6, 500);
    let pulses = encode("rasterload", 0x1000, &data);
    let odd = pulses.iter().rev().map(|pulse| Pulse::new(pulse.cycles() / 2.0)).collect();
    let source = Source::from_pulses(odd, Clock::default());
    assert_eq!(read(source.recorded_at(2.0).and_then(Source::reversed).unwrap()).0, [data]);
    for speed in [0.0, f64::NAN, 100.0] {
        assert!(audio(vec![0.0]).recorded_at(speed).is_err());
    }
}

#[test]
fn side_b_in_a_blank_stretch_does_not_turn_the_tape_round() {
    let (sound, programs) = turbo_tape(7);
    let side_b = late(&backwards(&turbo_tape(17).0), 0, 0.1);
    assert!(read(audio([side_b, sound].concat())).0.ends_with(&programs));
}

#[test]
fn echoes_and_crosstalk_in_the_gaps_make_no_files_and_spoil_none() {
    let (sound, programs) = tape(8, &["rom", "gremlin-gbh", "rom", "gremlin-gbh"]);
    let side_b = backwards(&turbo_tape(18).0);
    let others = [
        ("print-through", late(&sound, 2 * SECOND, 0.05)),
        ("a wall", late(&sound, SECOND / 30, 0.12)),
        ("side B", late(&side_b, 0, 0.15)),
    ];
    for (name, other) in others {
        assert_reads(audio(sum(&sound, &other)), &programs, name);
    }
}

#[test]
fn a_block_keeps_its_last_pulse_wherever_that_falls_in_a_frame() {
    let data = random(9, 64);
    let tape = play(&encode("freeload", 0x1000, &data), 1.01);
    for by in (0..2048).step_by(17) {
        let files = files_of(audio([&vec![0.0; by], &tape[..]].concat()));
        let found: Vec<_> = files.iter().map(|file| (&file.data, file.status)).collect();
        assert_eq!(found, [(&data, Status::Ok)], "{by} samples late");
    }
}

#[test]
fn a_tape_in_deep_hiss_is_read_after_music() {
    let ((mut samples, programs), mut rng) = (turbo_tape(10), fastrand::Rng::with_seed(10));
    for sample in &mut samples {
        *sample = 0.3 * *sample + 0.15 * hiss(&mut rng);
    }
    let (files, _) = read(audio([chords(), vec![0.0; SECOND], samples].concat()));
    assert_eq!(files, programs);
}

#[test]
fn a_softer_recording_is_not_taken_for_an_echo() {
    let ((loud, first), (soft, second)) = (turbo_tape(9), turbo_tape(19));
    let samples = [loud, late(&soft, 0, 0.02)].concat();
    assert_reads(audio(samples), &[first, second].concat(), "the next recording");

    let (mut sound, programs) = tape(10, &["rasterload"]);
    let knob = sound.len() - 2 * SECOND;
    for (sample, n) in sound[knob..].iter_mut().zip(0..) {
        *sample *= (1.0 - n as f32 / 200.0).max(0.2);
    }
    assert_reads(audio(sound), &programs, "a knob");
}
