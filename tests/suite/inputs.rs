//! Files as people have them.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use pressplay::{Clock, Machine, Pulse, Seconds, Source};

use crate::support::{corpus, decode, pressplay};

#[test]
fn a_wrong_file_is_told_for_what_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(5);
    let mut noise =
        |count| std::iter::repeat_with(|| random.u8(..)).take(count).collect::<Vec<_>>();
    let cases: [(Vec<u8>, &str); 18] = [
        (vec![], "empty"),
        (b"\x13\0\0\0hello     \x05\0\0\x80\x05\0\xE2".to_vec(), "Spectrum TAP"),
        (b"\x04\0\xFF\x01\x02\xFC".to_vec(), "Spectrum TAP"),
        (b"ZXTape!\x1A\x01\x14".to_vec(), "TZX"),
        (noise(174_848), "D64"),
        (vec![0; 819_200], "D81"),
        (b"C64S tape image file\0\0".to_vec(), "T64"),
        (b"C64File\0GAME\0".to_vec(), "`pressplay encode` can"),
        (b"\x01\x08\x0B\x08\x0A\0\x9E2061\0\0\0".to_vec(), "PRG"),
        (b"\x00\xC0\xEE\x20\xD0\x4C\x00\xC0".to_vec(), "loads at $C000"),
        (b"PK\x03\x04\x14\0".to_vec(), "ZIP"),
        (b"\x1F\x8B\x08\0".to_vec(), "cut short"),
        ("time,volts\n0.1,-0.5\n0.2,0.5\n0.3,0.5\n".into(), "sigrok-cli"),
        ([[b'0'; 300], [b'z'; 300]].concat().repeat(200), "ffmpeg -f s16le"),
        ([4, 0].repeat(90_000), "ffmpeg -f s16le"),
        (b"7z\xBC\xAF\x27\x1C\0\x04".to_vec(), "7z"),
        ("Seite A: Grüße\n".into(), "text"),
        (noise(300_000), "no format that pressplay reads"),
    ];
    for (bytes, what) in cases {
        let path = folder.path().join("tape.wav");
        fs::write(&path, bytes).unwrap();
        let run = decode([&path]);
        assert_eq!(run.code, 2, "{what}");
        assert!(run.stderr.contains(what), "{what}: {}", run.stderr);
    }
}

#[test]
fn a_pipe_can_be_standard_input_or_a_path() {
    // A single pause of two seconds.
    let tap = b"C64-TAPE-RAW\x01\0\0\0\x04\0\0\0\0\x40\x11\x1E";
    for name in if cfg!(unix) { &["-", "/dev/stdin"][..] } else { &["-"] } {
        let folder = tempfile::tempdir().unwrap();
        let mut command = pressplay();
        command.args(["decode", "--json", name, "-o"]).arg(folder.path());
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(tap).unwrap();
        let lines = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        let summary: serde_json::Value =
            serde_json::from_str(lines.lines().last().unwrap()).unwrap();
        assert_eq!(summary["seconds"], 2.0, "{name}");
    }
}

#[test]
fn a_tape_in_memory_knows_how_long_it_plays() {
    let audio = Source::from_samples(vec![0.0; 32_000], 8000, 2).unwrap();
    let pulses = [5e5, f32::NAN, 1e6].map(Pulse::new).to_vec();
    let pulses = Source::from_pulses(pulses, Clock::new(Machine::Pet, false));
    assert_eq!([audio.duration(), pulses.duration()], [Some(Seconds(2.0)), Some(Seconds(1.5))]);
}

/// Saves a real recording in each form, under a name that tells nothing, and decodes it.
fn gives_the_same_files(forms: &[&str], save: impl Fn(&Path, &str, &Path) -> Command) {
    let original = corpus("tapes/recordings/basic-program.wav");
    let expected = decode([&original]).contents();
    assert!(!expected.is_empty());
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("tape");
    let differs = |form: &&&str| {
        let saved = save(&original, form, &copy).output().unwrap();
        assert!(saved.status.success(), "{form}: {}", String::from_utf8_lossy(&saved.stderr));
        if !saved.stdout.is_empty() {
            fs::write(&copy, saved.stdout).unwrap();
        }
        let run = decode([&copy]);
        run.code != 0 || run.contents() != expected
    };
    assert_eq!(forms.iter().filter(differs).collect::<Vec<_>>(), [&""; 0]);
}

/// A form that ends in `-` is written to a pipe.
fn with_form(mut command: Command, form: &str, copy: &Path) -> Command {
    command.args(form.split(' ')).args((!form.ends_with('-')).then_some(copy));
    command
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn a_recording_survives_every_form_that_ffmpeg_saves() {
    let forms = [
        "-f wav -c:a pcm_u8",
        "-f wav -c:a pcm_s24le -ar 96000 -ac 2",
        "-f wav -c:a pcm_s32le -ac 6",
        "-f wav -c:a pcm_f32le -write_bext 1",
        "-f wav -c:a pcm_f64le",
        "-f wav -c:a pcm_alaw",
        "-f wav -c:a pcm_mulaw",
        "-f wav -c:a adpcm_ms",
        "-f wav -c:a adpcm_ima_wav -ac 2",
        "-f wav -c:a libmp3lame",
        "-f wav -rf64 always",
        "-f wav -ar 384000",
        "-f wav -",
        "-f w64",
        "-f flac",
        "-f mp3",
        "-f ogg -c:a libvorbis",
        "-f aiff",
        "-f aiff -",
        "-f ipod -c:a aac",
        "-f ipod -c:a alac",
        "-f ogg -c:a libopus",
        "-f ogg -c:a libopus -application voip -b:a 32k",
        "-f webm -c:a libopus -ac 2",
        "-f webm -c:a libopus -",
        "-f wv",
        "-f caf",
        "-f asf -c:a wmav2 -b:a 192k",
    ];
    gives_the_same_files(&forms, |original, form, copy| {
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg.args(["-nostdin", "-y", "-v", "error", "-i"]).arg(original);
        with_form(ffmpeg, form, copy)
    });
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn a_recording_survives_every_form_that_sox_saves() {
    let forms = [
        "-t wav -b 8",
        "-t wav -b 24 -c 8",
        "-t wavpcm -b 32",
        "-t wav -e float -b 64",
        "-t wav -B -b 16",
        "-t wav -B -b 24",
        "-t wav -B -e float -b 32",
        "-t wav -e a-law",
        "-t wav -e mu-law",
        "-t wav -e ms-adpcm -c 2",
        "-t wav -e ima-adpcm",
        "-t wav -r 8000",
        "-t w64",
        "-t flac -b 24",
        "-t vorbis",
        "-t aiff",
        "-t aiff -",
        "-t aifc -b 24",
    ];
    gives_the_same_files(&forms, |original, form, copy| {
        let mut sox = Command::new("sox");
        sox.arg("-R").arg(original);
        with_form(sox, form, copy)
    });
}
