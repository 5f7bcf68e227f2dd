//! The `encode` command.

use std::io;
use std::path::PathBuf;

use pressplay::output::Tape;
use pressplay::{Error, Result};

use crate::exit::{Exit, fail, print, printable};
use crate::open::has_ending;
use crate::tape_args::TapeArgs;

#[derive(clap::Args)]
pub struct Encode {
    #[command(flatten)]
    tape: TapeArgs,
    /// The file to make: NAME.tap or NAME.wav
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: PathBuf,
    /// The WAV's sample rate, from 16000 to 384000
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
                let _ = print(printable(&line) + "\n");
                Exit::Good
            }
            Err(Error::Write { path, source }) if source.kind() == io::ErrorKind::AlreadyExists => {
                fail(format!("{} exists already; --force replaces it", path.display()))
            }
            Err(error) => fail(error),
        }
    }

    fn write(&self) -> Result<Tape> {
        if has_ending(&self.output, "tap") {
            let tape = self.tape.tape()?;
            tape.write_tap(&self.output, self.force).map(|()| tape)
        } else if has_ending(&self.output, "wav") {
            let tape = self.tape.audible()?;
            tape.write_wav(&self.output, self.rate, self.bits, self.force).map(|()| tape)
        } else {
            Err(Error::Invalid("the output's name must end in .tap or .wav".to_owned()))
        }
    }
}
