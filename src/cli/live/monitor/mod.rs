//! The terminal's monitor: the library's, with the files so far and the state of the run.

mod draw;
mod plot;
#[cfg(test)]
mod tests;

use pressplay::monitor;
use pressplay::{Address, Coverage, Event, Seconds, Status};

use super::display::View;
use crate::output_args::OutputArgs;

#[derive(Clone, Default)]
pub struct Monitor {
    title: String,
    length: Option<Seconds>,
    recording: Option<String>,
    pub tape: monitor::Monitor,
    rows: Vec<Row>,
    coverage: Coverage,
    pub deck_trouble: Option<String>,
    pub output_trouble: Option<String>,
    pub finishing: bool,
    pub ended: bool,
}

/// A file; or, with no status, a stretch that no loader took.
#[derive(Clone)]
struct Row {
    at: Seconds,
    loader: String,
    name: String,
    load: Option<Address>,
    length: Option<usize>,
    status: Option<Status>,
}

impl Monitor {
    pub fn new(title: &str, length: Option<Seconds>) -> Self {
        Self { title: title.to_owned(), length, ..Self::default() }
    }

    #[cfg(feature = "sound-card")]
    pub fn recording_to(self, path: &std::path::Path) -> Self {
        Self { recording: Some(path.display().to_string()), tape: monitor::Monitor::live(), ..self }
    }

    pub fn for_machine(self, flags: &OutputArgs) -> Self {
        Self { tape: self.tape.for_machine(flags.machine.map(Into::into), flags.ntsc), ..self }
    }

    pub fn take(&mut self, event: &Event) {
        self.tape.take(event);
        self.coverage.take(event);
        match event {
            Event::Start(start) => self.length = self.length.map(|it| Seconds(it.0 + start.at.0)),
            Event::File(file) => self.rows.push(Row {
                at: file.span.start,
                loader: file.loader.clone(),
                name: file.name.clone().unwrap_or_default(),
                load: file.load,
                length: Some(file.data.len()),
                status: Some(file.status),
            }),
            Event::Unread(unread) => self.rows.push(Row {
                at: unread.span.start,
                loader: "?".into(),
                name: format!("{} pulses", unread.pulses),
                load: None,
                length: None,
                status: None,
            }),
            Event::End(_) => self.ended = true,
            _ => {}
        }
    }
}

impl View for Monitor {
    fn draw(&self, frame: &mut ratatui::Frame) {
        draw::draw(self, frame);
    }

    /// The session prints the files, the problems and its own trouble.
    fn remarks(&self) -> Vec<String> {
        let greeting = self.recording.iter().map(|path| {
            format!("recording {} to {path}. Press PLAY; Ctrl-C finishes.", self.title)
        });
        let advice = self.tape.advice().into_iter().map(|advice| advice.to_string());
        greeting.chain(self.deck_trouble.clone()).chain(advice).collect()
    }
}
