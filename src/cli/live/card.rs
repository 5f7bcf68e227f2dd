//! The commands that cannot do without the sound card.

use std::ops::ControlFlow;
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use pressplay::live::{Device, Input, Output};
use pressplay::{Result, Seconds};

use super::deck::Deck;
use super::display::Shared;
use super::monitor::Monitor;
use super::quit::Quit;
use super::run::Run;
use super::{Listen, Play};
use crate::exit::{Exit, fail, print, printable, warn};
use crate::session::Session;

pub fn listen(flags: &Listen) -> Result<Exit> {
    let decoder = flags.output.decoder(&flags.loaders)?;
    let quit = Quit::catch();
    let mut input = Input::open(flags.device.as_deref())?;
    if let Some(duration) = flags.duration {
        input = input.stop_after(duration);
    }
    let (mut options, json) = (flags.output.options(), flags.output.json);
    options.live = true;
    let folder = flags.output.output.clone().unwrap_or_else(new_folder);
    let mut session = Session::new(&folder, options, &flags.output)?;
    let (file, path) = session.reserve("recording", "wav")?;

    let monitor = Monitor::new(&input.to_string(), flags.duration)
        .recording_to(&path)
        .for_machine(&flags.output);
    let started = (input.record(file, &path).and_then(Input::start))
        .and_then(|(source, capture)| Ok((flags.playback.apply(source)?, capture)));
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

pub fn play(flags: &Play) -> Result<Exit> {
    let tape = flags.tape.audible()?;
    let output = Output::open(flags.device.as_deref())?;
    let (length, quit) = (tape.seconds(), Quit::catch());
    let style = ProgressStyle::with_template("Playing [{wide_bar}] {msg}").expect("a template");
    let bar = ProgressBar::new((length.0 * 10.0) as u64).with_style(style.progress_chars("=> "));
    let reached = Shared::new(Seconds(0.0));
    let played = std::thread::scope(|scope| {
        // Not on this thread, where a stalled terminal would leave a gap in the sound.
        let player = scope.spawn(|| {
            output.play(tape.samples(output.rate()), |at| {
                *reached.lock() = Seconds(at.0.min(length.0));
                if quit.is_requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        });
        while !player.is_finished() {
            let at = *reached.lock();
            bar.set_message(format!("{at} of {length}"));
            bar.set_position((at.0 * 10.0) as u64);
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        bar.finish_and_clear();
        player.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;

    if let Some(gap) = played.gaps.first() {
        warn(format!("the sound had a gap at {gap}: close other programs and play it again"));
    }
    if !played.whole {
        warn(format!("stopped at {} of {length}", *reached.lock()));
        return Ok(Exit::Damage);
    }
    // The tape has been played, whether or not anybody reads this.
    let _ = print(format!("Played {length} of tape\n"));
    Ok(if played.gaps.is_empty() { Exit::Good } else { Exit::Damage })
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
    print(printable(&text)).map_or_else(fail, |()| Exit::Good)
}
