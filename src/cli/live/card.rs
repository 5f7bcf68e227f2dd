//! The commands that cannot do without the sound card.

use std::io::{self, Write};
use std::path::PathBuf;

use pressplay::Result;
use pressplay::live::{Device, Input, Output};

use super::Listen;
use super::deck::Deck;
use super::monitor::Monitor;
use super::quit::Quit;
use super::run::Run;
use crate::exit::{Exit, fail, printable};
use crate::session::Session;

pub fn listen(flags: &Listen) -> Result<Exit> {
    let decoder = flags.output.decoder(&flags.loaders)?;
    let mut input = Input::open(flags.device.as_deref())?;
    if let Some(duration) = flags.duration {
        input = input.stop_after(duration);
    }
    let quit = Quit::catch();
    let (mut options, json) = (flags.output.options(), flags.output.json);
    options.live = true;
    let folder = flags.output.output.clone().unwrap_or_else(new_folder);
    let mut session = Session::new(&folder, options, json)?;
    let (file, path) = session.reserve("recording", "wav")?;

    let monitor = Monitor::new(&input.to_string(), flags.duration).recording_to(&path);
    let started = input.record(file, &path).and_then(Input::start);
    // It holds no audio yet.
    let (source, capture) = started.inspect_err(|_| drop(std::fs::remove_file(&path)))?;
    let deck = Deck::Card(capture, Some(path));
    let run = Run { deck, quit, json, stop_after_silence: flags.stop_after_silence };
    Ok(run.watch(decoder.decode(source), monitor, session))
}

fn new_folder() -> PathBuf {
    let mut folders = (1..).map(|number| PathBuf::from(format!("tape-{number}")));
    folders.find(|folder| folder.symlink_metadata().is_err()).unwrap_or_default()
}

pub fn devices() -> Exit {
    let section = |heading: &str, devices: &[Device]| {
        let lines: String = devices.iter().map(|device| format!("{device}\n")).collect();
        format!("{heading}\n{}", if devices.is_empty() { "  none\n" } else { &lines })
    };
    let (inputs, outputs) = (Input::devices(), Output::devices());
    let mut text = section("Inputs, for listen and align:", &inputs);
    text += &section("\nOutputs, for play:", &outputs);
    if inputs.iter().chain(&outputs).any(|device| device.default) {
        text += "\n* is the default. Pick another with --device NAME.\n";
    }
    match io::stdout().write_all(printable(&text).as_bytes()) {
        Ok(()) => Exit::Good,
        Err(error) => fail(format!("cannot write to standard output: {error}")),
    }
}
