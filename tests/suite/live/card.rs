//! `listen`, `devices` and `play` through cpal.

use std::fs;
use std::io::Write;
use std::path::Path;

use super::deck::{Deck, RATE};
use super::{tape, wait_until};
use crate::support::{corpus, decode, pressplay};

fn write_stereo(path: &Path, samples: &[i16]) {
    let sample_format = hound::SampleFormat::Int;
    let spec =
        hound::WavSpec { channels: 2, sample_rate: RATE, bits_per_sample: 16, sample_format };
    let mut wav = hound::WavWriter::create(path, spec).unwrap();
    samples.iter().for_each(|&sample| wav.write_sample(sample).unwrap());
    wav.finalize().unwrap();
}

fn hiss(seconds: u32) -> Vec<i16> {
    let mut rng = fastrand::Rng::with_seed(3);
    (0..seconds * RATE * 2).map(|_| rng.i16(1..600) * if rng.bool() { 1 } else { -1 }).collect()
}

/// Plays a long block until the listener is inside it.
fn play_into_a_block(deck: &Deck) -> (super::deck::Process, Vec<u8>) {
    let (tape, prg) = tape(deck.folder(), "long.wav", "rasterload", 30_000);
    let player = deck.start_playing(&tape);
    wait_until("a block is half read", || {
        deck.events("progress")
            .iter()
            .any(|it| it["total"] == 30_000 && it["done"].as_u64() > Some(200))
    });
    (player, prg)
}

fn assert_kept_as_damaged(deck: &Deck, prg: &[u8]) {
    assert_eq!(deck.events("file").last().unwrap()["status"], "damaged");
    assert_eq!(deck.files().last().unwrap()[..200], prg[..200]);
    assert_eq!(decode([deck.recording()]).contents(), deck.files());
    let seconds = deck.events("summary")[0]["seconds"].as_f64().unwrap();
    assert!((seconds - deck.recorded_seconds()).abs() < 0.002, "{seconds}");
}

#[test]
#[ignore = "needs pulseaudio"]
fn listen_gets_what_play_plays_and_so_does_its_recording() {
    let deck = Deck::new();
    let (tape, prg) = tape(deck.folder(), "tape.tap", "rasterload", 500);
    let mut listener = deck.listen("");
    let played = deck.pressplay().arg("play").arg(tape).output().unwrap();
    assert!(played.status.success(), "{played:?}");
    deck.record_for(0.3);
    listener.signal("INT");
    assert_eq!(listener.exit_code(), Some(0), "{}", deck.text("stderr"));
    assert_eq!(deck.files(), [prg]);

    let summary = &deck.events("summary")[0];
    for output in ["recording", "tap"] {
        assert_eq!(decode([deck.path(summary[output].as_str().unwrap())]).contents(), deck.files());
    }
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS and pulseaudio"]
fn listen_reads_a_real_recording() {
    let (deck, tape) = (Deck::new(), corpus("tapes/recordings/data-without-header.wav"));
    let mut listener = deck.listen("");
    deck.play(&tape);
    deck.record_for(0.5);
    listener.signal("INT");
    listener.exit_code();
    assert_eq!(deck.files().iter().map(Vec::len).collect::<Vec<_>>(), [119]);
    assert_eq!(deck.files(), decode([tape]).contents());
}

#[test]
#[ignore = "needs pulseaudio"]
fn sigterm_keeps_a_half_read_block() {
    let deck = Deck::new();
    let mut listener = deck.listen("");
    let (_player, prg) = play_into_a_block(&deck);
    listener.signal("TERM");
    assert_eq!(listener.exit_code(), Some(1));
    assert_kept_as_damaged(&deck, &prg);
}

#[test]
#[ignore = "needs pulseaudio"]
fn a_card_that_goes_away_is_reported_and_what_was_read_is_kept() {
    let mut deck = Deck::new();
    let mut listener = deck.listen("");
    let (_player, prg) = play_into_a_block(&deck);
    deck.server.0.kill().unwrap();
    assert_eq!(listener.exit_code(), Some(2));
    assert!(deck.text("stderr").contains("the sound card has stopped"), "{}", deck.text("stderr"));
    assert_kept_as_damaged(&deck, &prg);
}

#[test]
#[ignore = "needs pulseaudio"]
fn a_killed_run_leaves_recording_tap_and_files() {
    let deck = Deck::new();
    let (tape, prg) = tape(deck.folder(), "tape.wav", "rasterload", 300);
    let mut listener = deck.listen("");
    deck.play(&tape);
    let _playing = play_into_a_block(&deck);
    wait_until("the first file is saved", || !deck.files().is_empty());
    listener.signal("KILL");
    assert_eq!(listener.exit_code(), None);

    assert_eq!(deck.files(), [&prg[..]]);
    let heard = deck.events("progress").last().unwrap()["at"].as_f64().unwrap();
    for survivor in [deck.recording(), deck.path("out/tape.tap")] {
        let run = decode([&survivor]);
        assert_eq!(run.contents()[0], prg);
        assert!(run.all("summary")[0]["seconds"].as_f64().unwrap() > heard - 1.0, "{survivor:?}");
    }
}

#[test]
#[ignore = "needs pulseaudio"]
fn a_full_disk_ends_the_recording_but_not_the_decoding() {
    let deck = Deck::new();
    let (tape, prg) = tape(deck.folder(), "tape.wav", "rasterload", 300);
    // 256 KiB a file, which is less than a second of audio.
    let mut listener = deck.start(&mut deck.listener("ulimit -f 512", ""));
    wait_until("it warns", || deck.text("stderr").contains("cannot write the recording"));
    deck.play(&tape);
    wait_until("the block is read", || !deck.events("block").is_empty());
    listener.signal("INT");
    assert_eq!(listener.exit_code(), Some(2));
    assert_eq!(deck.files(), [prg]);
    assert!(deck.text("stderr").contains("the recording ends at 0:00."), "{}", deck.text("stderr"));
    let recording = hound::WavReader::open(deck.recording()).unwrap();
    assert!(recording.into_samples::<f32>().map(Result::unwrap).count() > 20_000);
}

#[test]
#[ignore = "needs pulseaudio"]
fn a_stalled_and_then_closed_standard_output_costs_no_sample() {
    let deck = Deck::new();
    let (tape, prg) = tape(deck.folder(), "tape.wav", "rasterload", 300);
    let (reader, writer) = std::io::pipe().unwrap();
    let mut filler = writer.try_clone().unwrap();
    std::thread::spawn(move || filler.write_all(&vec![b'\n'; 1 << 22]));
    let mut listener = deck.start(deck.listener("", "").stdout(writer));
    deck.play(&tape);
    let noise = hiss(2);
    write_stereo(&deck.path("noise.wav"), &noise);
    deck.play(&deck.path("noise.wav"));
    deck.record_for(0.5);
    drop(reader);
    wait_until("it warns", || deck.text("stderr").contains("cannot write to standard output"));
    deck.record_for(0.2);
    listener.signal("INT");
    assert_eq!(listener.exit_code(), Some(2));

    let recording = hound::WavReader::open(deck.recording()).unwrap().into_samples::<f32>();
    let recorded: Vec<_> = recording.map(|sample| (sample.unwrap() * 32768.0) as i16).collect();
    assert!(recorded.windows(noise.len()).any(|stretch| stretch == noise));
    let mut saved = fs::read_dir(deck.path("out")).unwrap().map(|it| fs::read(it.unwrap().path()));
    assert!(saved.any(|bytes| bytes.unwrap() == prg));
}

#[test]
#[ignore = "needs pulseaudio"]
fn silence_ends_the_run_only_after_the_tape_and_hiss_is_silence() {
    let deck = Deck::new();
    let (tape, prg) = tape(deck.folder(), "tape.wav", "rasterload", 300);
    write_stereo(&deck.path("hiss.wav"), &hiss(100));
    let mut listener = deck.listen("--stop-after-silence 1");
    let mut hiss = deck.start_playing(&deck.path("hiss.wav"));
    deck.record_for(2.5);
    deck.play(&tape);
    assert_eq!(listener.exit_code(), Some(0), "{}", deck.text("stderr"));
    assert_eq!(hiss.0.try_wait().unwrap(), None);
    assert_eq!(deck.files(), [prg]);
}

#[test]
#[ignore = "needs pulseaudio"]
fn a_set_time_is_kept_to_the_sample_and_each_run_gets_a_new_folder() {
    let deck = Deck::new();
    for folder in ["tape-1", "tape-2"] {
        let run = deck.pressplay().args(["listen", "--duration", "0.25"]).output().unwrap();
        assert_eq!(run.status.code(), Some(1), "{run:?}");
        let recording = hound::WavReader::open(deck.path(folder).join("recording.wav")).unwrap();
        assert_eq!(recording.duration(), RATE / 4);
    }
}

#[test]
#[ignore = "needs pulseaudio"]
fn a_wrong_name_lists_the_devices() {
    let deck = Deck::new();
    let devices = deck.pressplay().arg("devices").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&devices.stdout).matches("* default").count(), 2);
    let run = deck.pressplay().args(["listen", "--device", "gramophone"]).output().unwrap();
    let message = String::from_utf8_lossy(&run.stderr);
    assert_eq!(run.status.code(), Some(2));
    assert!(message.contains("called `gramophone`") && message.contains("* default"), "{message}");
    assert!(!deck.path("tape-1").exists());
}

#[test]
fn a_computer_without_a_card_is_told_so() {
    let config = tempfile::NamedTempFile::new().unwrap();
    let run = pressplay().arg("listen").env("ALSA_CONFIG_PATH", config.path()).output().unwrap();
    assert_eq!(run.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&run.stderr).contains("cannot open the sound input"));
}
