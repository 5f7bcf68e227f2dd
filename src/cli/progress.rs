//! A progress bar for each long input, on a terminal only.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};
use pressplay::{Event, Seconds};

use crate::exit::printable;

/// A run that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(200);
/// Time on the tape between two looks at the wall clock.
const STEP: f64 = 0.5;

#[derive(Clone)]
pub struct Bars(MultiProgress);

impl Bars {
    pub fn new() -> Self {
        Self(MultiProgress::with_draw_target(ProgressDrawTarget::stderr()))
    }

    pub fn add(&self, input: &Path, duration: Option<Seconds>) -> Bar {
        let name = printable(&input.file_name().unwrap_or_default().to_string_lossy());
        let (start, at, shown_at) = (0.0, 0.0, 0.0);
        let created = Instant::now();
        Bar {
            bars: self.clone(),
            hidden: self.0.is_hidden(),
            shown: None,
            name,
            duration,
            created,
            start,
            at,
            shown_at,
            hertz: None,
        }
    }

    /// Hides the bars while `print` runs.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

pub struct Bar {
    bars: Bars,
    hidden: bool,
    shown: Option<ProgressBar>,
    name: String,
    duration: Option<Seconds>,
    created: Instant,
    start: f64,
    at: f64,
    shown_at: f64,
    /// The clock of an input that tells the time only by its pulses.
    hertz: Option<f64>,
}

impl Bar {
    pub fn follow(&mut self, event: &Event) {
        match (event, self.hertz) {
            _ if self.hidden => return,
            (Event::Start(start), _) => {
                (self.start, self.at) = (start.at.0, start.at.0);
                self.duration = self.duration.map(|duration| Seconds(duration.0 * start.speed));
                self.hertz = (!start.audio).then(|| start.clock.hertz());
            }
            (Event::Pulses(pulses), Some(hertz)) => {
                self.at +=
                    pulses.iter().map(|pulse| f64::from(pulse.cycles())).sum::<f64>() / hertz;
            }
            (Event::Signal(signal), _) => self.at = signal.at.0,
            _ => return,
        }
        if self.at - self.shown_at >= STEP {
            self.shown_at = self.at;
            if self.created.elapsed() >= PATIENCE {
                self.draw();
            }
        }
    }

    fn draw(&mut self) {
        let bar = self.shown.get_or_insert_with(|| {
            let (length, template) = match self.duration {
                Some(duration) => {
                    (Some(duration.0.ceil() as u64), "{prefix} [{wide_bar}] {msg}, {eta} left")
                }
                None => (None, "{prefix} {spinner} {msg}"),
            };
            let style = ProgressStyle::with_template(template).expect("a valid template");
            let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden());
            self.bars
                .0
                .add(bar.with_style(style.progress_chars("=> ")).with_prefix(self.name.clone()))
        });
        bar.set_message(format!("{} of tape", Seconds(self.at)));
        bar.set_position((self.at - self.start) as u64);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some(bar) = &self.shown {
            bar.finish_and_clear();
            self.bars.0.remove(bar);
        }
    }
}
