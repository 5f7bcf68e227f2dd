//! The flags that say what a decode is to write and print.

use std::path::PathBuf;

use pressplay::output::Options;
use pressplay::{Decoder, Result};

use crate::loader_args::LoaderArgs;
use crate::machine::MachineName;

/// The flags of every command that decodes into a folder.
#[derive(clap::Args)]
pub struct OutputArgs {
    /// The folder for the results; it may exist already
    #[arg(short, long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub output: Option<PathBuf>,
    /// Print events as lines of JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Replace files of the same name instead of picking free names
    #[arg(long)]
    pub force: bool,
    /// Add a TAP in which good and repaired blocks have ideal pulses
    #[arg(long)]
    pub clean: bool,
    /// Add a TAP for each program, with its turbo parts
    #[arg(long)]
    pub split: bool,
    /// Add D64 disk images of the programs and SEQ files, as many as they need
    #[arg(long)]
    pub d64: bool,
    /// The computer that the TAP is for [default: what the tape shows, or else the input says]
    #[arg(long)]
    pub machine: Option<MachineName>,
    /// That computer has NTSC timing
    #[arg(long)]
    pub ntsc: bool,
    /// Run each program's own loader: say whether it loads, and save its loading screen
    #[arg(long)]
    pub boot: bool,
    /// Exit with 1 if any data on the tape was not read
    #[arg(long)]
    pub strict: bool,
}

impl OutputArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.force, options.clean, options.split) = (self.force, self.clean, self.split);
        (options.d64, options.machine, options.ntsc) =
            (self.d64, self.machine.map(Into::into), self.ntsc);
        // Naming the machine of a TAP would otherwise change nothing.
        options.tap = self.machine.is_some() || self.ntsc;
        options
    }

    /// A decoder that gives what these outputs need.
    pub fn decoder(&self, loaders: &LoaderArgs) -> Result<Decoder> {
        let decoder = Decoder::new().with_loaders(loaders.loaders()?);
        let decoder = if self.boot { decoder.with_boot_check() } else { decoder };
        Ok(if self.clean { decoder.with_ideal_pulses() } else { decoder })
    }
}
