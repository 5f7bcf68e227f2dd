//! Tapes as they are downloaded.

use std::fs;
use std::io::{Cursor, Read};
use std::process::Command;

use flate2::read::GzEncoder;
use pressplay::{Decoder, Entry, Event, Source};

use crate::outputs::workshop::listed;
use crate::support::{Run, corpus, decode, pressplay};

const TAP: &[u8] = include_bytes!("../../samples/compilation.tap");
const WAV: &[u8] = include_bytes!("../../samples/hello.wav");

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    GzEncoder::new(bytes, Default::default()).read_to_end(&mut packed).unwrap();
    packed
}

/// Names go in as they are, which a ZIP library would not allow.
fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let (mut all, mut directory) = (Vec::new(), Vec::new());
    for (name, bytes) in files {
        let packed = gzip(bytes);
        let (deflated, tail) = packed[10..].split_at(packed.len() - 18);
        let sizes =
            [deflated.len(), bytes.len(), name.len()].map(|size| (size as u32).to_le_bytes());
        let fields = [b"\x14\0\0\0\x08\0\0\0\x21\0", &tail[..4], &sizes.concat()].concat();
        let offset = (all.len() as u32).to_le_bytes();
        directory.extend(
            [b"PK\x01\x02\x14\0", &fields[..], &[0; 10], &offset, name.as_bytes()].concat(),
        );
        all.extend([b"PK\x03\x04", &fields[..], name.as_bytes(), deflated].concat());
    }
    let count = (files.len() as u16).to_le_bytes();
    let place = [directory.len(), all.len()].map(|size| (size as u32).to_le_bytes()).concat();
    [&all[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &count, &place, &[0; 2]].concat()
}

fn decode_bytes(name: &str, bytes: &[u8]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    decode([folder.path().join(name)])
}

#[test]
fn one_packed_tape_decodes_as_the_tape_itself() {
    let expected = decode(["samples/compilation.tap"]).contents();
    let with_notes =
        zip(&[("read me.txt", b"Hello"), ("game.tap", TAP), ("__MACOSX/._game.tap", b"\0\x05")]);
    let nested = zip(&[("inner.zip", &zip(&[("game.tap.gz", &gzip(TAP))]))]);
    for (name, bytes) in [("game.tap.gz", gzip(TAP)), ("a.zip", with_notes), ("b.zip", nested)] {
        let run = decode_bytes(name, &bytes);
        assert_eq!((run.code, run.contents()), (0, expected.clone()), "{name}: {}", run.stderr);
        assert!(run.folder.path().join("game.t64").is_file(), "{name}");
        let events = Decoder::new().decode(Source::from_reader(Cursor::new(bytes)).unwrap());
        assert_eq!(events.filter(|event| matches!(event, Event::File(_))).count(), expected.len());
    }
}

#[test]
fn each_tape_gets_a_folder_that_its_name_cannot_leave() {
    let archive =
        zip(&[("../../up.tap", TAP), ("C:\\x\\UP.wav", WAV), ("/nul.tap", TAP), ("bad.tap", b"")]);
    let run = decode_bytes("set.zip", &archive);
    assert_eq!(listed(run.folder.path(), ""), ["UP-2", "tape-nul", "up"]);
    assert_eq!(run.all("summary").len(), 3);
    assert!(run.code == 2 && run.stderr.contains("bad.tap: the input is empty"), "{}", run.stderr);
    let entries = Entry::list_stream(Cursor::new(archive)).unwrap();
    assert_eq!(entries[1].name(), Some("C_/x/UP.wav"));
    assert!(entries[0].open().unwrap().is_tap());
}

#[test]
fn a_bomb_meets_its_limit() {
    let zeros = gzip(&vec![0; 8 << 20]);
    let run = decode_bytes("bomb.gz", &[gzip(TAP), zeros.repeat(200)].concat());
    assert!(run.code == 2 && run.stderr.contains("limit of 256 MiB"), "{}", run.stderr);
    let deep = (0..4).fold(TAP.to_vec(), |inner, _| zip(&[("a.zip", &inner)]));
    assert!(decode_bytes("deep.zip", &deep).stderr.contains("nested"));
}

#[test]
fn a_broken_archive_gives_what_it_holds_and_fails() {
    let packed = gzip(TAP);
    let run = decode_bytes("cut.gz", &packed[..packed.len() - 20]);
    assert!(run.code == 2 && run.stderr.contains("cut short"), "{}", run.stderr);
    assert!(!run.contents().is_empty());
    let run = decode_bytes("disk.zip", &zip(&[("game.d64", &[0; 174_848])]));
    assert!(run.code == 2 && run.stderr.contains("D64"), "{}", run.stderr);
}

#[test]
fn dropped_files_are_decoded_beside_themselves_and_wildcards_need_no_shell() {
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let path = |name| folder.path().join(name);
    fs::write(path("take [a]-1.wav"), WAV).unwrap();
    fs::write(path("take [a]-2.wav"), WAV).unwrap();
    let output = pressplay().arg(path("take [a]-1.wav")).current_dir(&elsewhere).output().unwrap();
    assert!(output.status.success() && path("take [a]-1-files/001-hello.prg").is_file());
    assert_eq!(listed(elsewhere.path(), ""), [""; 0]);
    assert_eq!(
        listed(decode([path("take [a]-?.wav")]).folder.path(), ""),
        ["take [a]-1", "take [a]-2"]
    );
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn a_recording_survives_other_programs_archives() {
    let original = corpus("tapes/recordings/basic-program.wav");
    let expected = decode([&original]).contents();
    for packer in ["gzip -c", "zip -q -", "zip -q -0 -", "zip -q -fz out.zip"] {
        let folder = tempfile::tempdir().unwrap();
        let words: Vec<_> = packer.split(' ').collect();
        let mut command = Command::new(words[0]);
        let piped = command.args(&words[1..]).arg(&original).current_dir(&folder).output().unwrap();
        let packed = fs::read(folder.path().join("out.zip")).unwrap_or(piped.stdout);
        assert_eq!(decode_bytes("tape", &packed).contents(), expected, "{packer}");
    }
}
