//! Reads a file that is to go on a tape: programs to encode, or pulses to copy.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use pressplay::output::read_t64_with_warnings;
use pressplay::{
    Address, Clock, Decoder, Error, Event, Origin, ProblemKind, Program, Pulse, Result, Source,
};

use crate::exit::warn;
use crate::open::{has_ending, is_standard_input};

/// Seven hours of tape as a TAP.
const LARGEST_INPUT: u64 = 64 << 20;
/// Files that have a signature and are not programs, whatever their name.
const AUDIO: [&[u8]; 8] =
    [b"RIFF", b"RIFX", b"RF64", b"FORM", b"fLaC", b"OggS", b"ID3", b"Compressed Square Wave"];
const ARCHIVES: [&[u8]; 2] = [b"PK\x03\x04", b"\x1F\x8B\x08"];

pub enum Content {
    Programs(Vec<Program>),
    Pulses(Vec<Pulse>, Clock),
}

impl Content {
    /// A PRG or SEQ file gets `name` on the tape, or else its own.
    pub fn read(input: &Path, name: Option<&str>) -> Result<Self> {
        let reader: Box<dyn Read> = if is_standard_input(input) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(input)?)
        };
        let mut bytes = Vec::new();
        reader.take(LARGEST_INPUT + 1).read_to_end(&mut bytes)?;
        let refuse = |reason: &str| Err(Error::Unsupported(reason.to_owned()));
        let is_one_of = |signatures: &[&[u8]]| signatures.iter().any(|it| bytes.starts_with(it));
        if is_one_of(&AUDIO) {
            refuse("this is audio; `pressplay decode` makes a TAP and PRG files of it")
        } else if is_one_of(&ARCHIVES) {
            refuse("this is a ZIP or gzip archive; unpack it first")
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
        } else if is_one_of(&[b"C64S", b"C64 tape"]) {
            read_t64_with_warnings(&bytes, |warning| {
                warn(format!("{}: {warning}", input.display()))
            })
            .map(Self::Programs)
        } else if has_ending(input, "t64") || has_ending(input, "tap") {
            refuse("this is no PRG, T64 or Commodore TAP")
        } else {
            let stem = input.file_stem().unwrap_or_default().to_string_lossy();
            let name = petscii(name.unwrap_or(without_number(&stem)));
            if has_ending(input, "seq") {
                Ok(sequential(&name, &bytes))
            } else {
                program(&name, &bytes)
            }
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
