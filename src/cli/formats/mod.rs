//! The commands and flags that are about tape formats.

use std::process::ExitCode;

use pressplay::Loaders;

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self) -> ExitCode {
        match self {}
    }
}

#[derive(clap::Args)]
pub struct LoaderArgs {}

impl LoaderArgs {
    pub fn loaders(&self) -> pressplay::Result<Loaders> {
        Ok(Loaders::built_in())
    }
}
