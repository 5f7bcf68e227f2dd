//! The `encode` command, and the tape that `play` plays.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use pressplay::output::{Tape, read_t64_with_warnings};
use pressplay::{
    Address, Clock, Decoder, Error, Event, Machine, Origin, ProblemKind, Program, Pulse, Result,
    Source,
};

use crate::exit::{Exit, fail, printable, warn};
use crate::loader_args::LoaderArgs;
use crate::machine::MachineName;
use crate::open::is_standard_input;

/// Seven hours of tape as a TAP.
const LARGEST_INPUT: u64 = 64 << 20;
/// Files that have a signature and are not programs, whatever their name.
const AUDIO: [&[u8]; 7] = [b"RIFF", b"RIFX", b"RF64", b"FORM", b"fLaC", b"OggS", b"ID3"];

/// What goes on a tape.
#[derive(clap::Args)]
pub struct TapeArgs {
    /// PRG, SEQ, T64 or TAP files, in the order that they get on the tape
    #[arg(required = true, value_name = "INPUT", value_hint = clap::ValueHint::FilePath)]
    inputs: Vec<PathBuf>,
    /// The format for programs (see `pressplay loaders`). The Kernal's `rom` loads as it is; a
    /// turbo format needs its loader already running on the machine
    #[arg(long, value_name = "ID", default_value = "rom")]
    loader: String,
    /// The computer that will load the tape [default: that of the first TAP, or c64]
    #[arg(long)]
    machine: Option<MachineName>,
    /// That computer has NTSC timing [default: as the first TAP, or PAL]
    #[arg(long)]
    ntsc: bool,
    /// The name on the tape of each PRG [default: from its file name]
    #[arg(long)]
    name: Option<String>,
    /// Turn the audio upside down, for a deck or adapter that does so too
    #[arg(long)]
    invert: bool,
    /// Leave the gap after each Kernal header as it is. Otherwise the audio gets 15 seconds there,
    /// since a cassette adapter plays on while the computer shows FOUND
    #[arg(long)]
    keep_gaps: bool,
    #[command(flatten)]
    loaders: LoaderArgs,
}

#[derive(clap::Args)]
pub struct Encode {
    #[command(flatten)]
    tape: TapeArgs,
    /// The file to make: NAME.tap or NAME.wav
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: PathBuf,
    /// The WAV's sample rate
    #[arg(long, value_name = "HZ", default_value_t = 44_100, value_parser = clap::value_parser!(u32).range(16_000..=384_000))]
    rate: u32,
    /// The WAV's sample size: 8 or 16
    #[arg(long, default_value_t = 16)]
    bits: u16,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

impl Encode {
    pub fn run(self) -> Exit {
        match self.write() {
            Ok(tape) => {
                let line = format!("Saved {} of tape in {}", tape.seconds(), self.output.display());
                // The tape is safe, whether or not anybody reads this.
                let _ = writeln!(io::stdout(), "{}", printable(&line));
                Exit::Good
            }
            Err(Error::Write { path, source }) if source.kind() == io::ErrorKind::AlreadyExists => {
                fail(format!("{} exists already; --force replaces it", path.display()))
            }
            Err(error) => fail(error),
        }
    }

    fn write(&self) -> Result<Tape> {
        let is =
            |ending| self.output.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        if !is("tap") && !is("wav") {
            return Err(Error::Invalid("the output's name must end in .tap or .wav".to_owned()));
        }
        let tape = if is("tap") { self.tape.tape() } else { self.tape.audible() }?;
        if is("tap") {
            tape.write_tap(&self.output, self.force)?;
        } else {
            tape.write_wav(&self.output, self.rate, self.bits, self.force)?;
        }
        Ok(tape)
    }
}

enum Content {
    Programs(Vec<Program>),
    Pulses(Vec<Pulse>, Clock),
}

impl TapeArgs {
    /// The tape as it is to be heard.
    pub fn audible(&self) -> Result<Tape> {
        self.tape().map(|tape| if self.keep_gaps { tape } else { tape.for_adapter() })
    }

    /// All the inputs as one tape.
    fn tape(&self) -> Result<Tape> {
        let loaders = self.loaders.loaders()?;
        let naming = |input: &Path, error| Error::Invalid(format!("{}: {error}", input.display()));
        let read = |input: &PathBuf| self.read(input).map_err(|error| naming(input, error));
        let contents: Vec<_> = self.inputs.iter().map(read).collect::<Result<_>>()?;
        let first_clock = contents.iter().find_map(|content| match content {
            Content::Pulses(_, clock) => Some(*clock),
            Content::Programs(_) => None,
        });
        let mut clock = first_clock.unwrap_or_default();
        clock.machine = self.machine.map_or(clock.machine, Machine::from);
        clock.ntsc |= self.ntsc;
        let mut pulses = Vec::new();
        for (input, content) in self.inputs.iter().zip(contents) {
            match content {
                Content::Programs(programs) => {
                    for program in &programs {
                        let encoded = loaders.encode(&self.loader, clock.machine, program);
                        pulses.extend(encoded.map_err(|error| naming(input, error))?);
                    }
                }
                // A TAP counts cycles, and a loader that counts the same ones reads it on any clock.
                Content::Pulses(own, _) => {
                    if pulses.last().is_some_and(|last: &Pulse| !last.is_pause()) {
                        pulses.push(Pulse::new(clock.hertz() as f32));
                    }
                    pulses.extend(own);
                }
            }
        }
        let tape = Tape::new(pulses, clock);
        Ok(if self.invert { tape.inverted() } else { tape })
    }

    fn read(&self, input: &Path) -> Result<Content> {
        let reader: Box<dyn Read> = if is_standard_input(input) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(input)?)
        };
        let mut bytes = Vec::new();
        reader.take(LARGEST_INPUT + 1).read_to_end(&mut bytes)?;
        let refuse = |reason: &str| Err(Error::Unsupported(reason.to_owned()));
        let bare = |ending| input.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        if AUDIO.iter().any(|signature| bytes.starts_with(signature)) {
            refuse("this is audio; `pressplay decode` makes a TAP and PRG files of it")
        } else if bytes.len() as u64 > LARGEST_INPUT {
            refuse("this is larger than 64 MiB, and so no PRG, T64 or TAP")
        } else if bytes.get(4..12) == Some(b"TAPE-RAW") || bytes.starts_with(b"DC2N-TAP-RAW") {
            pulses_of(input, bytes)
        } else if bytes.starts_with(b"C64File\0") && bytes.len() > 26 {
            // A P00 or its kin: a file behind a header that holds its name. The ending tells its type.
            let name = bytes[8..24].split(|&code| code == 0).next().unwrap_or_default();
            match input
                .extension()
                .map(|ending| ending.to_ascii_lowercase().into_encoded_bytes())
                .as_deref()
            {
                Some([b's', b'0'..=b'9', _]) => Ok(sequential(name, &bytes[26..])),
                Some([b'u' | b'r' | b'd', b'0'..=b'9', _]) => {
                    refuse("a tape cannot hold a USR, REL or DEL file")
                }
                _ => program(name, &bytes[26..]),
            }
        } else if bytes.starts_with(b"C64S") || bytes.starts_with(b"C64 tape") {
            read_t64_with_warnings(&bytes, |warning| {
                warn(format!("{}: {warning}", input.display()))
            })
            .map(Content::Programs)
        } else if bare("t64") || bare("tap") {
            refuse("this is no PRG, T64 or Commodore TAP")
        } else {
            let stem = input.file_stem().unwrap_or_default().to_string_lossy();
            let name = petscii(self.name.as_deref().unwrap_or(without_number(&stem)));
            if bare("seq") { Ok(sequential(&name, &bytes)) } else { program(&name, &bytes) }
        }
    }
}

fn sequential(name: &[u8], data: &[u8]) -> Content {
    Content::Programs(vec![Program::sequential(name, data)])
}

fn program(name: &[u8], prg: &[u8]) -> Result<Content> {
    let Some((load, data @ [_, ..])) = prg.split_first_chunk() else {
        return Err(Error::Malformed(
            "a PRG needs a load address and at least one byte".to_owned(),
        ));
    };
    let load = Address(u16::from_le_bytes(*load));
    if usize::from(load.0) + data.len() > 0x1_0000 {
        let size = data.len();
        return Err(Error::Malformed(format!(
            "this is no PRG: {size} bytes at {load} would run past $FFFF"
        )));
    }
    Ok(Content::Programs(vec![Program::new(name, load, data)]))
}

fn pulses_of(input: &Path, bytes: Vec<u8>) -> Result<Content> {
    let (mut pulses, mut origin) = (Vec::new(), Origin::default());
    for event in Decoder::new().decode(Source::from_reader(io::Cursor::new(bytes))?) {
        origin.take(&event);
        match event {
            Event::Pulses(more) => pulses.extend(more),
            Event::Problem(problem) if problem.kind == ProblemKind::InputFailed => {
                return Err(Error::Malformed(problem.message));
            }
            Event::Problem(problem) => warn(format!("{}: {}", input.display(), problem.message)),
            _ => {}
        }
    }
    if pulses.is_empty() {
        return Err(Error::Malformed("this tape holds no pulses".to_owned()));
    }
    let scale = origin.scale() as f32;
    if scale != 1.0 {
        pulses.iter_mut().for_each(|pulse| *pulse = Pulse::new(pulse.cycles() * scale));
    }
    Ok(Content::Pulses(pulses, origin.clock()))
}

/// A name without the number that `decode` has put in front of it.
fn without_number(stem: &str) -> &str {
    match stem.split_once('-') {
        Some((number, name)) if number.len() == 3 && number.parse::<u16>().is_ok() => name,
        _ => stem,
    }
}

/// A name that can be typed on the machine.
fn petscii(name: &str) -> Vec<u8> {
    let code = |c: char| match c.to_ascii_uppercase() {
        '£' => 0x5c,
        c @ (' ' | '!' | '#'..='[' | ']') => c as u8,
        _ => b'-',
    };
    name.chars().take(16).map(code).collect()
}
