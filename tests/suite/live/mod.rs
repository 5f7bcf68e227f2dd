//! Runs at tape speed.

mod align;
#[cfg(all(feature = "sound-card", target_os = "linux"))]
mod card;
#[cfg(all(feature = "sound-card", target_os = "linux"))]
mod deck;
#[cfg(unix)]
mod terminal;

use std::path::{Path, PathBuf};
#[cfg(unix)]
use std::time::Duration;
use std::time::Instant;

use crate::support::{decode, pressplay};

/// Generous, since it only decides how soon a test that has failed says so.
#[cfg(unix)]
const PATIENCE: Duration = Duration::from_secs(90);

#[cfg(unix)]
fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Puts `length` random bytes on the tape `folder/name` in the format `loader`, and gives the tape
/// and the PRG.
fn tape(folder: &Path, name: &str, loader: &str, length: usize) -> (PathBuf, Vec<u8>) {
    let mut rng = fastrand::Rng::with_seed(length as u64);
    let prg: Vec<u8> = [0x01, 0x08].into_iter().chain((0..length).map(|_| rng.u8(..))).collect();
    let (program, tape) = (folder.join("game.prg"), folder.join(name));
    std::fs::write(&program, &prg).unwrap();
    let mut encode = pressplay();
    encode.args(["encode", "--loader", loader]).arg(program).arg("-o").arg(&tape);
    assert!(encode.output().unwrap().status.success());
    (tape, prg)
}

#[test]
fn realtime_gives_the_same_files_no_sooner_than_the_tape() {
    for name in ["tape.wav", "tape.tap"] {
        let folder = tempfile::tempdir().unwrap();
        let (tape, prg) = tape(folder.path(), name, "rasterload", 200);
        let started = Instant::now();
        let run = decode([tape.as_os_str(), "--realtime".as_ref()]);
        assert_eq!((run.code, run.contents()), (0, vec![prg]), "{}", run.stderr);
        let last_byte = run.all("progress").last().unwrap()["at"].as_f64().unwrap();
        assert!(started.elapsed().as_secs_f64() > last_byte - 0.25);
    }
}

/// That is all that a Mac gives a program which may not use the microphone.
#[test]
fn nothing_but_zeros_is_told_from_a_deck_that_is_not_playing_yet() {
    use pressplay::monitor::{Advice, Monitor};
    let advice = |hiss: f32| {
        let mut rng = fastrand::Rng::with_seed(1);
        let samples = (0..6 * crate::tapes::RATE).map(|_| hiss * (rng.f32() - 0.5)).collect();
        let (events, mut monitor) =
            (pressplay::Decoder::new().decode(crate::tapes::audio(samples)), Monitor::live());
        events.for_each(|event| monitor.take(&event));
        monitor.advice()
    };
    assert_eq!([0.0, 1e-4].map(advice), [[Advice::Muted], [Advice::NothingHeard]]);
}

#[cfg(not(feature = "sound-card"))]
#[test]
fn a_build_without_the_sound_card_says_so() {
    for command in [&["listen"][..], &["devices"], &["align"], &["play", "game.prg"]] {
        let output = pressplay().args(command).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains("`sound-card` feature"));
    }
}
