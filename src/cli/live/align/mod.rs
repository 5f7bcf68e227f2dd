//! `align`: one score to turn the azimuth screw by.

mod draw;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use pressplay::monitor::{Gauge, Verdict};
use pressplay::{Decoder, Error, Event, Events, ProblemKind, Result};
use serde_json::json;

use super::deck::Deck;
use super::display::{Display, Shared};
use super::quit::Quit;
use crate::exit::{Exit, fail, print};
use draw::Titled;

#[derive(clap::Args)]
pub struct Align {
    /// A recording to score instead of the sound card; on a terminal it plays at tape speed
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// The input: its name in `pressplay devices`, or a part of that
    #[arg(long, value_name = "NAME", conflicts_with = "file")]
    device: Option<String>,
    /// Print each reading as a line of JSON
    #[arg(long)]
    json: bool,
}

impl Align {
    pub fn run(self) -> Result<Exit> {
        let (title, events, deck, quit) = self.start()?;
        let gauge = if deck.is_file() { Gauge::default() } else { Gauge::live() };
        let gauge = Shared::new(Titled { title, gauge });
        let display = Display::start(&gauge, &quit, self.json);
        let (json, followed) = (self.json, gauge.clone());
        let line: Line = if json { json_line } else { text_line };
        let line = (!display.full_screen).then_some(line);
        let follower = thread::spawn(move || follow(events, &followed, line));
        while !follower.is_finished() {
            thread::sleep(Duration::from_millis(20));
            if quit.is_requested() {
                deck.stop();
            }
        }
        drop(display);
        let followed = follower.join().unwrap_or(Err("stopped on an internal error".into()));

        let gauge = &gauge.lock().gauge;
        let best = gauge.best().map(|best| rounded(best.into(), 1));
        let summary = match best {
            _ if json => {
                json!({"event": "summary", "at": rounded(gauge.meter().at().0, 3), "best": best})
                    .to_string()
            }
            Some(best) => format!("Best score: {best:.0}"),
            None => "No data was heard, so there is no score.".into(),
        };
        Ok(match followed.and(print(format!("{summary}\n"))) {
            Err(message) => fail(message),
            Ok(()) if best.is_none() => Exit::Damage,
            Ok(()) => Exit::Good,
        })
    }

    fn start(&self) -> Result<(String, Events, Deck, Quit)> {
        let decoder = Decoder::new().without_equaliser();
        let Some(path) = &self.file else { return self.start_card(&decoder) };
        let title = path.display().to_string();
        let mut source =
            crate::open::open(path).map_err(|error| Error::Invalid(format!("{title}: {error}")))?;
        if io::stdout().is_terminal() && !self.json {
            source = pressplay::live::at_tape_speed(source);
        }
        let events = decoder.decode(source);
        let deck = Deck::File(events.stopper());
        Ok((title, events, deck, Quit::catch()))
    }

    #[cfg(feature = "sound-card")]
    fn start_card(&self, decoder: &Decoder) -> Result<(String, Events, Deck, Quit)> {
        let input = pressplay::live::Input::open(self.device.as_deref())?;
        let (title, quit) = (input.to_string(), Quit::catch());
        let (source, capture) = input.start()?;
        Ok((title, decoder.decode(source), Deck::Card(capture, None), quit))
    }

    #[cfg(not(feature = "sound-card"))]
    fn start_card(&self, _: &Decoder) -> Result<(String, Events, Deck, Quit)> {
        Err(super::no_sound_card())
    }
}

/// How a reading is printed.
type Line = fn(&Gauge) -> String;

/// Feeds the gauge, and prints each reading if there is a `line` for it.
fn follow(events: Events, gauge: &Shared<Titled>, line: Option<Line>) -> Outcome {
    let mut outcome = Ok(());
    for event in events {
        let mut lines = String::new();
        gauge.lock().gauge.take(&event, |gauge| lines.extend(line.map(|line| line(gauge))));
        if !lines.is_empty() {
            print(&lines)?;
        }
        if let Event::Problem(problem) = event
            && problem.kind == ProblemKind::InputFailed
        {
            outcome = Err(format!("at {}: {}", problem.at, problem.message));
        }
    }
    outcome
}

type Outcome = std::result::Result<(), String>;

/// What is playing, and the centres of its clusters in cycles.
fn state(gauge: &Gauge) -> (&'static str, Vec<u32>) {
    match gauge.verdict() {
        Verdict::LeadIn => ("lead-in", Vec::new()),
        Verdict::Data(clusters) => {
            ("data", clusters.centres.iter().map(|centre| centre.round() as u32).collect())
        }
        _ => ("no-signal", Vec::new()),
    }
}

fn figures(gauge: &Gauge) -> [Option<f32>; 3] {
    [gauge.score(), gauge.best(), gauge.meter().peak_db()]
}

fn json_line(gauge: &Gauge) -> String {
    let (state, centres) = state(gauge);
    let [score, best, peak] = figures(gauge).map(|it| it.map(|it| rounded(it.into(), 1)));
    let line = json!({
        "event": "alignment", "at": rounded(gauge.meter().at().0, 3), "state": state,
        "score": score, "best": best, "clusters": centres, "peak_db": peak,
    });
    format!("{line}\n")
}

fn text_line(gauge: &Gauge) -> String {
    let (at, (state, centres)) = (gauge.meter().at(), state(gauge));
    let [score, best, peak] =
        figures(gauge).map(|it| it.map_or("-".into(), |it| format!("{it:.0}")));
    let centres: String = centres.iter().map(|centre| format!(" {centre}")).collect();
    format!("{at:>7}  score {score:>3}  best {best:>3}  peak {peak:>3} dB  {state}{centres}\n")
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}
