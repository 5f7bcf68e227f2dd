//! The flags that overrule what the decoder finds out about a recording.

use pressplay::{Clock, Result, Source};

#[derive(clap::Args)]
pub struct PlaybackArgs {
    /// Read only this channel: left, right, or its number from 1 [default: whichever reads best]
    #[arg(long, value_parser = channel)]
    channel: Option<usize>,
    /// The tape ran at this speed, such as 2 on a dubbing deck. Only an audio file needs no flag
    /// for that; otherwise a warning names the speed
    #[arg(long, value_name = "TIMES", value_parser = speed)]
    speed: Option<f64>,
}

impl PlaybackArgs {
    pub fn apply(&self, mut source: Source) -> Result<Source> {
        if let Some(number) = self.channel {
            source = source.channel(number)?;
        }
        match self.speed {
            Some(speed) => source.recorded_at(speed),
            None => Ok(source),
        }
    }

    /// As [`PlaybackArgs::apply`], for an input that can be turned round.
    pub fn apply_and_turn(&self, source: Source, reverse: bool) -> Result<Source> {
        self.apply(source).and_then(|source| if reverse { source.reversed() } else { Ok(source) })
    }
}

fn channel(text: &str) -> std::result::Result<usize, String> {
    match text.to_ascii_lowercase().as_str() {
        "left" | "l" => Ok(1),
        "right" | "r" => Ok(2),
        number => (number.parse().ok().filter(|&number| number > 0))
            .ok_or_else(|| "give left, right, or a number from 1".to_owned()),
    }
}

fn speed(text: &str) -> std::result::Result<f64, String> {
    let number = text.trim_end_matches(['x', 'X']).replace(',', ".").parse();
    let speed = number.map_err(|_| "give a number, such as 2 for double speed")?;
    // The library knows which speeds it can undo, and is asked before any input is opened.
    let blank = Source::from_pulses(Vec::new(), Clock::default());
    blank.recorded_at(speed).map(|_| speed).map_err(|error| error.to_string())
}
