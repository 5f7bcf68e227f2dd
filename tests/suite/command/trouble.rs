//! Runs that are cut short: Ctrl-C, a closed standard output and a full disk.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::outputs::workshop::*;

#[test]
fn ctrl_c_on_a_stalled_pipe_keeps_the_half_read_block() {
    let shop = Workshop::new();
    let wav = fs::read(shop.wav("a.wav", turbo(&code(b"", 1, 4000)))).unwrap();
    let mut command = shop.command(&["decode", "-", "--json", "-o", "out"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&wav[..wav.len() * 2 / 3]).unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut events = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    events.find(|event| event["done"].as_u64() > Some(1000)).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let summary = events.last().unwrap();
    assert_eq!((summary["files"].as_u64(), summary["damaged"].as_u64()), (Some(1), Some(1)));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(entries(&shop.path("out/tape.tap")).len() > 8000);
}

#[test]
fn a_closed_standard_output_is_a_failure_that_keeps_what_was_read() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 100));
    shop.wav("a.wav", turbo(&program));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Finished::from(shop.command(&["decode", "a.wav"]).stdout(writer).output().unwrap());
    assert_eq!(run.code, 2);
    assert_eq!(run.stderr.matches("standard output").count(), 1, "{}", run.stderr);
    assert_eq!(fs::read(shop.path("a-files/001-rasterload-4000.prg")).unwrap(), prg(&program));
}

#[test]
fn a_full_disk_is_a_failure_that_leaves_only_whole_files() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 100));
    shop.wav("a.wav", [turbo(&program), unknown_format(140_000)].concat());
    // A limit on a file's size refuses writes as a full disk does. Shells count it in 512 or 1024.
    let script = format!(
        "trap '' XFSZ; ulimit -f 130; exec '{}' decode a.wav",
        env!("CARGO_BIN_EXE_pressplay")
    );
    let run = Finished::from(
        Command::new("sh").args(["-c", &script]).current_dir(shop.path("")).output().unwrap(),
    );
    assert_eq!(run.code, 2);
    assert_eq!(run.stderr.matches("cannot write a-files/a.tap").count(), 1, "{}", run.stderr);
    assert_eq!(fs::read(shop.path("a-files/001-rasterload-4000.prg")).unwrap(), prg(&program));
    assert!(entries(&shop.path("a-files/a.tap")).len() > 60_000);
    assert!(listed(&shop.path("a-files"), ".part").is_empty());
}
