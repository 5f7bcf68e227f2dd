//! The samples and pulses that come out of a source, which the public API does not show.

mod compressed;
mod logic;
mod pulses;
mod wav;

use std::io::{self, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Flow, Source, Stream};

/// All that a source gave: samples, or lengths of pulses.
#[derive(Debug, Default, PartialEq)]
struct Drained {
    values: Vec<f32>,
    warnings: Vec<String>,
}

fn drain(mut source: Source) -> Drained {
    let mut all = Drained::default();
    loop {
        match read(&mut source, &mut all.values).unwrap() {
            Flow::End => return all,
            Flow::Warning(text) => all.warnings.push(text),
            _ => {}
        }
    }
}

fn read(source: &mut Source, values: &mut Vec<f32>) -> crate::Result<Flow> {
    // What the buffers hold beforehand must not matter.
    let (mut samples, mut pulses) = (vec![9.0; 3], vec![crate::Pulse::new(9.0)]);
    let flow = match &mut source.stream {
        Stream::Audio(input) => input.read(&mut samples)?,
        Stream::Pulses(input) => {
            let flow = input.read(&mut pulses)?;
            samples = pulses.iter().map(|pulse| pulse.cycles()).collect();
            flow
        }
    };
    values.extend(samples);
    Ok(flow)
}

fn open(bytes: &[u8]) -> crate::Result<Source> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    io::Seek::rewind(&mut file).unwrap();
    super::probe::open(super::bytes::Bytes::from_file(file)?).map(Source::new)
}

/// A pipe that gives so many bytes at a time.
struct Trickle(Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = out.len().min(self.1);
        self.0.read(&mut out[..count])
    }
}

fn trickle(bytes: &[u8], step: usize) -> Source {
    Source::from_reader(Trickle(Cursor::new(bytes.to_vec()), step)).unwrap()
}

/// Drains a file, and checks that a pipe gives the same.
fn drain_both_ways(bytes: &[u8]) -> Drained {
    let whole = drain(open(bytes).unwrap());
    for step in [1, 1001] {
        assert!(drain(trickle(bytes, step)) == whole, "differs at {step} bytes a read");
    }
    whole
}

/// What comes out of a pipe before the source asks it for more than `bytes`.
fn before_a_stall(bytes: &[u8]) -> Vec<f32> {
    struct Stall;
    impl Read for Stall {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("stalled"))
        }
    }
    let mut source = Source::from_reader(Cursor::new(bytes.to_vec()).chain(Stall)).unwrap();
    let mut values = Vec::new();
    while let Ok(flow) = read(&mut source, &mut values) {
        assert_eq!(flow, Flow::More);
    }
    values
}

fn refusal(bytes: &[u8]) -> String {
    open(bytes).err().expect("a refusal").to_string()
}

fn corpus(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("PRESSPLAY_CORPUS").expect("PRESSPLAY_CORPUS is set")).join(path)
}

/// The standard output of ffmpeg.
fn ffmpeg(before: &str, path: &Path, after: &str) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-y", "-v", "error"]).args(before.split_whitespace());
    let output = command.arg(path).args(after.split_whitespace()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn as_ffmpeg_reads(path: &Path) -> Vec<f32> {
    let raw = ffmpeg("-i", path, "-f f32le -");
    raw.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

fn worst_difference(one: &[f32], other: &[f32]) -> f32 {
    one.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}
