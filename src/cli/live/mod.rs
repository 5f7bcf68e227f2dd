//! The commands that run at tape speed.

use std::process::ExitCode;

use clap::Subcommand;

/// The commands that use the sound card.
#[derive(Subcommand)]
pub enum Command {
    /// List the sound card's inputs and outputs
    Devices,
}

impl Command {
    pub fn run(self) -> ExitCode {
        eprintln!("pressplay: this build has no sound-card support");
        ExitCode::from(2)
    }
}

/// Decodes `source` at tape speed.
pub fn realtime(
    decoder: &pressplay::Decoder,
    source: pressplay::Source,
    _title: &str,
    mut session: crate::session::Session,
) -> ExitCode {
    decoder.decode(source).for_each(|event| drop(session.feed(&event)));
    session.finish(None).into()
}
