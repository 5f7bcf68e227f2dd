//! The commands that run at tape speed.

mod align;
#[cfg(feature = "sound-card")]
mod card;
mod deck;
mod display;
mod monitor;
mod parts;
mod quit;
mod run;
mod screen;

use std::process::ExitCode;

use clap::{Args, Subcommand};
use pressplay::{Decoder, Seconds, Source};

use crate::exit::EXIT_STATUS;
use crate::loader_args::LoaderArgs;
use crate::output_args::OutputArgs;
use crate::playback_args::PlaybackArgs;
use crate::session::Session;
use crate::tape_args::TapeArgs;
use crate::time::length_of_time;
use monitor::Monitor;
use quit::Quit;

/// The commands that use the sound card.
#[derive(Subcommand)]
pub enum Command {
    /// Get the files off a tape as it plays into the sound card
    ///
    /// The untouched audio is recorded too. It runs until Ctrl-C or q, and on a terminal it shows
    /// level, pulses and progress. Without -o, the results go into a new folder: tape-1, tape-2...
    #[command(after_help = EXIT_STATUS)]
    Listen(Listen),
    /// List the sound card's inputs and outputs
    Devices,
    /// Show how well the pulses separate, for setting the level and the head's azimuth
    ///
    /// Play any Commodore tape, and turn the azimuth screw or the volume until the score peaks.
    /// The exit status is 1 if there was never a signal to score.
    Align(align::Align),
    /// Play PRG, T64 or TAP files through the sound card, for a real machine or a recorder
    ///
    /// The exit status is 1 if the sound had a gap or was stopped before its end.
    Play(Play),
}

#[derive(Args)]
pub struct Play {
    #[command(flatten)]
    tape: TapeArgs,
    /// The output: its name in `pressplay devices`, or a part of that
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
}

#[derive(Args)]
pub struct Listen {
    /// The input: its name in `pressplay devices`, or a part of that
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Finish when the tape has been heard and then silent for so long; hiss counts as silence
    #[arg(long, value_name = "SECONDS", value_parser = length_of_time)]
    stop_after_silence: Option<Seconds>,
    /// Finish after this time, in seconds or as m:ss
    #[arg(long, value_name = "TIME", value_parser = length_of_time)]
    duration: Option<Seconds>,
    #[command(flatten)]
    playback: PlaybackArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    loaders: LoaderArgs,
}

impl Command {
    pub fn run(self) -> ExitCode {
        let result = match self {
            Self::Align(align) => align.run(),
            #[cfg(feature = "sound-card")]
            Self::Listen(listen) => card::listen(&listen),
            #[cfg(feature = "sound-card")]
            Self::Devices => Ok(card::devices()),
            #[cfg(feature = "sound-card")]
            Self::Play(play) => card::play(&play),
            #[cfg(not(feature = "sound-card"))]
            _ => Err(no_sound_card()),
        };
        result.unwrap_or_else(crate::exit::fail).into()
    }
}

/// Decodes `source` at tape speed, through the monitor.
pub fn realtime(
    decoder: &Decoder,
    source: Source,
    title: &str,
    session: Session,
    flags: &OutputArgs,
) -> ExitCode {
    let quit = Quit::catch();
    let monitor = Monitor::new(title, source.duration()).for_machine(flags);
    let events = decoder.decode(pressplay::live::at_tape_speed(source));
    let deck = deck::Deck::File(events.stopper());
    run::Run { deck, quit, json: flags.json, stop_after_silence: None }
        .watch(events, monitor, session)
        .into()
}

#[cfg(not(feature = "sound-card"))]
fn no_sound_card() -> pressplay::Error {
    pressplay::Error::Device(
        "this pressplay was built without the `sound-card` feature. Build it with its default \
         features, or record with another program and use `decode`."
            .into(),
    )
}
