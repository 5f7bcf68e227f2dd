//! The flags that put a tape together, for `encode` and `play`.

use std::path::{Path, PathBuf};

use pressplay::output::Tape;
use pressplay::{Error, Machine, Pulse, Result};

use crate::content::Content;
use crate::loader_args::LoaderArgs;
use crate::machine::MachineName;

/// What goes on a tape.
#[derive(clap::Args)]
pub struct TapeArgs {
    /// PRG, SEQ, P00, S00, T64, TAP or DMP files, in the order that they get on the tape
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
    /// The name on the tape of each PRG or SEQ file, up to 16 characters [default: from its file name]
    #[arg(long)]
    name: Option<String>,
    /// Turn the audio upside down, for a deck or adapter that does so too
    #[arg(long)]
    invert: bool,
    /// Leave the gap after each Kernal header as it is. Otherwise the audio gets 15 seconds there,
    /// since a cassette adapter plays on while a C64 or C16 shows FOUND
    #[arg(long)]
    keep_gaps: bool,
    #[command(flatten)]
    loaders: LoaderArgs,
}

impl TapeArgs {
    /// The tape as it is to be heard.
    pub fn audible(&self) -> Result<Tape> {
        self.tape().map(|tape| if self.keep_gaps { tape } else { tape.for_adapter() })
    }

    /// All the inputs as one tape.
    pub fn tape(&self) -> Result<Tape> {
        let loaders = self.loaders.loaders()?;
        let naming = |input: &Path, error| Error::Invalid(format!("{}: {error}", input.display()));
        let read = |input: &PathBuf| {
            Content::read(input, self.name.as_deref()).map_err(|error| naming(input, error))
        };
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
}
