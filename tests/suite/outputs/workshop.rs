//! Makes tapes in a scratch folder, and runs the command there.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use pressplay::output::Tape;
use pressplay::{Address, Clock, Loaders, Machine, Program, Pulse};

use crate::support::{Run, pressplay};

pub struct Workshop(tempfile::TempDir);

pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Workshop {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn tap(&self, name: &str, pulses: Vec<Pulse>) -> PathBuf {
        Tape::new(pulses, Clock::default()).write_tap(&self.path(name), false).unwrap();
        self.path(name)
    }

    pub fn wav(&self, name: &str, pulses: Vec<Pulse>) -> PathBuf {
        Tape::new(pulses, Clock::default()).write_wav(&self.path(name), 44_100, 16, false).unwrap();
        self.path(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = pressplay();
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Finished {
        self.command(arguments).output().unwrap().into()
    }
}

impl From<std::process::Output> for Finished {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let code = output.status.code().expect("an exit code");
        Self { code, stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Finished {
    pub fn events(&self, kind: &str) -> Vec<serde_json::Value> {
        let lines = self.stdout.lines().map(|line| serde_json::from_str(line).unwrap());
        lines.filter(|line: &serde_json::Value| line["event"] == kind).collect()
    }
}

pub fn code(name: &[u8], seed: u64, length: usize) -> Program {
    let mut data = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut data);
    Program::new(name, Address(0x4000), &data)
}

/// A BASIC program of one line.
pub fn basic(name: &[u8], tokens: &[u8]) -> Program {
    let link = 0x0806 + tokens.len() as u16;
    Program::new(
        name,
        Address(0x0801),
        &[&link.to_le_bytes()[..], &[10, 0], tokens, &[0; 3]].concat(),
    )
}

pub fn prg(program: &Program) -> Vec<u8> {
    [&program.load.0.to_le_bytes()[..], &program.data].concat()
}

pub fn kernal(programs: &[Program]) -> Vec<Pulse> {
    let encode = |program| Loaders::built_in().encode("rom", Machine::C64, program).unwrap();
    programs.iter().flat_map(encode).collect()
}

pub fn turbo(program: &Program) -> Vec<Pulse> {
    Loaders::built_in().encode("rasterload", Machine::C64, program).unwrap()
}

/// `pulses` with a hundred of them silenced, at `share` of the way.
pub fn holed(mut pulses: Vec<Pulse>, share: f64) -> Vec<Pulse> {
    let start = (pulses.len() as f64 * share) as usize;
    let silence = pulses.drain(start..start + 100).map(Pulse::cycles).sum();
    pulses.insert(start, Pulse::new(silence));
    pulses
}

/// Three pulse lengths in random order, which no loader reads.
pub fn unknown_format(count: usize) -> Vec<Pulse> {
    let mut random = fastrand::Rng::with_seed(9);
    let pulses = (0..count).map(|_| Pulse::new([320.0, 456.0, 640.0][random.usize(..3)]));
    pulses.chain([Pulse::new(500_000.0)]).collect()
}

/// The sorted names in `folder` that end in `ending`.
pub fn listed(folder: &Path, ending: &str) -> Vec<String> {
    let name =
        |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string().unwrap();
    let mut names: Vec<_> = fs::read_dir(folder).unwrap().map(name).collect();
    names.retain(|name| name.ends_with(ending));
    names.sort();
    names
}

/// The path in a field of the summary.
pub fn output(run: &Run, field: &str) -> PathBuf {
    run.all("summary")[0][field].as_str().expect(field).into()
}

/// The entries of a TAP in cycles, once its length field is found right.
pub fn entries(tap: &Path) -> Vec<u32> {
    let bytes = fs::read(tap).unwrap();
    assert_eq!(bytes[16..20], (bytes.len() as u32 - 20).to_le_bytes());
    let (mut rest, mut entries) = (&bytes[20..], Vec::new());
    while let [first, tail @ ..] = rest {
        let (cycles, used) = match first {
            0 => (u32::from_le_bytes([tail[0], tail[1], tail[2], 0]), 3),
            _ => (u32::from(*first) * 8, 0),
        };
        entries.push(cycles);
        rest = &tail[used..];
    }
    entries
}
