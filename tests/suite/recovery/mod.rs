//! Worn tapes: what comes back, and that nothing wrong is called good.

mod takes;
#[path = "../../../benches/damage/trial.rs"]
mod trial;

use std::f32::consts::TAU;
use std::process::Command;

use pressplay::{Cause, Decoder, Event, Pulse, Status};

use crate::support::corpus;
use crate::tapes::{RATE, audio, decode, encode, files_among, files_of, hiss, play, random};

/// Puts a dropout of 50 ms in the place of the pulses from `at` on.
fn drop_out(pulses: &mut Vec<Pulse>, at: usize) {
    let mut lost = 0.0;
    while lost < 49_000.0 {
        lost += pulses.remove(at).cycles();
    }
    pulses.insert(at, Pulse::new(lost));
}

/// A tape with a dropout so many pulses before its end.
fn holed(id: &str, data: &[u8], before_the_end: &[usize]) -> Vec<Pulse> {
    let mut pulses = encode(id, 0x1000, data);
    let end = pulses.len();
    before_the_end.iter().for_each(|before| drop_out(&mut pulses, end - before));
    pulses
}

#[test]
fn random_damage_makes_no_wrong_file_that_is_called_good() {
    for id in trial::formats() {
        let tally = trial::run(&id, 50, 1);
        assert_eq!(tally.wrong_verified, 0, "{id}");
        // Some faults leave flawless pulses, which only a checksum can show to be wrong.
        let has_checksum =
            decode(encode(&id, 0x1000, &random(1, 300))).iter().all(|it| it.status == Status::Ok);
        assert!(tally.wrong_unverified <= if has_checksum { 2 } else { 4 }, "{id}: {tally:?}");
        assert!(id != "rom" || tally.right > 37, "{tally:?}");
    }
}

#[test]
fn a_damaged_file_keeps_its_bytes_and_says_where_and_why() {
    let data = random(1, 1000);
    let files = decode(holed("buckley", &data, &[9 * 500]));
    let [file] = &files[..] else { panic!("{files:?}") };
    let damage = file.damage.as_ref().unwrap();
    assert_eq!((file.status, damage.cause), (Status::Damaged, Cause::Dropout));
    assert_eq!(file.data[..495], data[..495]);
    assert!((495..=500).contains(&damage.doubtful[0].start), "{damage:?}");
    assert!((file.span.start..file.span.end).contains(&damage.at));
}

#[test]
fn kernal_copies_fill_each_others_holes() {
    let data = random(2, 400);
    let files = decode(holed("rom", &data, &[2000, 12_000]));
    assert_eq!((&files[0].data, files[0].status), (&data, Status::Repaired));
}

#[test]
fn a_twin_fills_a_hole_but_only_as_a_guess() {
    let data = random(3, 400);
    // A Kernal copy is 8,280 pulses, so these holes take the same bytes from both.
    let kernal = [[2000, 10_280], [5000, 13_280]].map(|holes| holed("rom", &data, &holes));
    let turbo = [1000, 2000].map(|hole| holed("rasterload", &data, &[hole]));
    for twins in [kernal, turbo] {
        let files = decode(twins.concat());
        let statuses: Vec<_> = files.iter().map(|file| file.status).collect();
        assert_eq!(statuses, [Status::Damaged; 2]);
        assert_eq!(files[1].data, data);
        assert!(files[1].notes.iter().any(|note| note.contains("a guess")), "{:?}", files[1].notes);
    }
}

#[test]
fn a_near_twin_mends_nothing() {
    let (first, mut second) = (random(4, 400), random(4, 400));
    second[280] ^= 0x10;
    let files = decode(
        [encode("rasterload", 0x1000, &first), holed("rasterload", &second, &[1000])].concat(),
    );
    assert_eq!(files[1].status, Status::Damaged);
}

#[test]
fn a_second_reading_gets_a_block_out_of_deep_hiss() {
    let (data, mut rng) = (random(5, 600), fastrand::Rng::with_seed(5));
    let mut samples = play(&encode("rasterload", 0x1000, &data), 1.0);
    for sample in &mut samples {
        *sample = 0.3 * *sample + 0.2 * hiss(&mut rng);
    }
    let files = files_of(audio(samples));
    assert_eq!(files.len(), 1);
    assert_eq!((&files[0].data, files[0].status), (&data, Status::Repaired));
}

#[test]
fn a_second_reading_of_a_chain_ends_with_its_trouble_and_finds_the_next() {
    let (data, mut rng) = (random(8, 60 * 256), fastrand::Rng::with_seed(8));
    let mut samples = play(&encode("tapetool", 0x1000, &data), 1.0);
    let (length, second) = (samples.len(), RATE as usize);
    let hissing = [length / 4, length / 2];
    for at in hissing {
        for sample in &mut samples[at..at + second] {
            *sample += 0.6 * hiss(&mut rng);
        }
    }
    let events: Vec<_> = Decoder::new().decode(audio(samples)).collect();
    let reread = |event: &Event| match event {
        Event::Reread(reread) => reread.span.end.0 - reread.span.start.0,
        _ => 0.0,
    };
    let seconds: f64 = events.iter().map(reread).sum();
    assert!((1.0..15.0).contains(&seconds), "{seconds}");
    let files = files_among(events);
    assert_eq!(files.len(), 1);
    assert_eq!((&files[0].data, files[0].status), (&data, Status::Repaired));
}

#[test]
fn signal_that_no_loader_takes_is_reported() {
    let mut rng = fastrand::Rng::with_seed(6);
    let pulses: Vec<_> =
        (0..4000).map(|_| Pulse::new(if rng.bool() { 300.0 } else { 900.0 })).collect();
    let events: Vec<_> = Decoder::new().decode(audio(play(&pulses, 1.0))).collect();
    assert!(
        events.iter().any(|event| matches!(event, Event::Unread(unread) if unread.pulses > 3500))
    );
    assert!(!events.iter().any(|event| matches!(event, Event::File(_))));
}

#[test]
fn noise_and_tones_give_no_file() {
    let (mut rng, mut samples, mut phase) = (fastrand::Rng::with_seed(7), Vec::new(), 0.0_f32);
    for _ in 0..200 {
        let (hertz, sweep, hiss) = (300.0 + 4000.0 * rng.f32(), rng.f32() - 0.5, rng.f32().powi(3));
        for n in 0..rng.usize(200..20_000) {
            phase = (phase + TAU * hertz * (1.0 + sweep * n as f32 / 20_000.0) / RATE as f32) % TAU;
            samples.push(0.5 * (1.0 - hiss) * phase.sin() + hiss * (rng.f32() - 0.5));
        }
    }
    assert_eq!(files_of(audio(samples)), []);
}

/// The files recovered, of how many, and the wrong ones, as the corpus's own scorer counts them.
fn score(tapes: &[&str], wear: &str) -> [usize; 3] {
    let scratch = tempfile::tempdir().unwrap();
    let mut command = Command::new("python3");
    command.arg(corpus("tools/score.py")).arg(env!("CARGO_BIN_EXE_pressplay"));
    command.args(tapes.iter().map(|tape| corpus(&format!("tapes/reference/{tape}.tap"))));
    command.args(["--wear", wear, "--seed", "7"]);
    let output =
        command.env("TMPDIR", scratch.path()).env("PYTHONDONTWRITEBYTECODE", "1").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{text}{}", String::from_utf8_lossy(&output.stderr));
    let words: Vec<_> = text.lines().last().unwrap().split([' ', '/']).collect();
    [1, 2, 5].map(|at| words[at].parse().unwrap())
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn everyday_and_worn_tapes_give_every_file() {
    assert_eq!(score(&["gbh-name-and-size"], "clipped,mp3,wow,azimuth"), [16, 16, 0]);
    assert_eq!(score(&["rasterload"], "opposed,hum,clicks,attic"), [20, 20, 0]);
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn ruined_tapes_give_most_files_and_no_wrong_one() {
    let [recovered, files, wrong] = score(&["blue-ribbon-1a0", "buckley-extra-byte"], "ruined");
    assert!(100 * recovered >= 85 * files, "{recovered} of {files}");
    assert_eq!(wrong, 0);
}
