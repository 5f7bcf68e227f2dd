//! The monitor's screen. Every state is also said in words, so colour is never needed.

use pressplay::{Coverage, Status};
use ratatui::layout::Constraint::{Fill, Length, Min};
use ratatui::prelude::*;
use ratatui::widgets::{self, Paragraph, Table, Wrap};

use super::plot::Braille;
use super::{Monitor, Row};
use crate::live::parts::{bar, level_line, panel, title_bar};

pub fn draw(monitor: &Monitor, frame: &mut Frame) {
    let height = frame.area().height;
    let file_rows = (height.saturating_sub(15) / 2).min(monitor.rows.len().max(4) as u16);
    let [title, signal, plot, block, files, advice] = Layout::vertical([
        Length(1),
        Length(2),
        Fill(1),
        Length(3),
        Length(file_rows + 1),
        Length(3),
    ])
    .areas(frame.area());

    let state = match &monitor.recording {
        _ if monitor.finishing => "finishing...",
        Some(_) if monitor.deck_trouble.is_none() => "● recording   q: finish",
        _ => "q: finish",
    };
    title_bar(frame, title, &monitor.title, state);
    let signal = signal.inner(Margin::new(1, 0));
    frame.render_widget(
        Text::from(vec![level_line(monitor.tape.meter(), signal.width), tape(monitor)]),
        signal,
    );

    let plot = panel(frame, plot, "Pulse lengths, in cycles");
    frame.render_widget(Braille(monitor.tape.plot()), plot);
    let block = panel(frame, block, "Block");
    frame.render_widget(reading(monitor, block.width), block);
    let files = panel(frame, files, &files_heading(monitor));
    frame.render_widget(table(&monitor.rows, files.height.into()), files);
    let advice = panel(frame, advice, "Advice");
    frame.render_widget(Paragraph::new(messages(monitor)).wrap(Wrap { trim: true }), advice);
}

fn tape(monitor: &Monitor) -> Line<'static> {
    let mut time = monitor.tape.meter().at().to_string();
    if let Some(length) = monitor.length {
        time += &format!(" of {length}");
    }
    let speed = monitor.tape.speed().map_or("-".into(), |it| format!("{:.1}%", it * 100.0));
    let polarity = match monitor.tape.meter().is_inverted() {
        Some(false) => "normal",
        Some(true) => "inverted",
        None => "-",
    };
    let mut line = Line::from(vec!["Tape   ".into(), time.bold(), "   Speed ".into()]);
    line.extend([format!("{speed:<6}").bold(), "   Polarity ".into(), polarity.bold()]);
    if monitor.tape.overruns() > 0 {
        line.push_span(format!("   Overruns {}", monitor.tape.overruns()).red().bold());
    }
    line
}

fn reading(monitor: &Monitor, width: u16) -> Text<'static> {
    let Some(block) = monitor.tape.reading() else { return "Listening for a lead-in".dim().into() };
    let mut about = Line::from(block.loader.clone().bold());
    about.extend(block.name.iter().map(|name| Span::from(format!("   \"{name}\""))));
    about.extend(block.load.map(|load| Span::from(format!("   at {load}"))));
    let done = block.done();
    let Some(total) = block.total else {
        return vec![about, format!("{done} bytes").into()].into();
    };
    about.push_span(format!("   {done} of {total} bytes"));
    let share = (done as f32 / total.max(1) as f32).min(1.0);
    let left = block.seconds_left().map(|seconds| seconds.ceil() as u64);
    let left = left.map(|seconds| format!("{}:{:02} left", seconds / 60, seconds % 60));
    let figures = format!(" {:>3.0}%  {}", share * 100.0, left.unwrap_or_default());
    let [full, empty] = bar(share, width.saturating_sub(18));
    vec![about, vec![full.cyan(), empty, figures.into()].into()].into()
}

fn files_heading(Monitor { rows, coverage, .. }: &Monitor) -> String {
    let mut heading = format!("Files: {}", rows.iter().filter(|row| row.status.is_some()).count());
    let damaged = rows.iter().filter(|row| row.status == Some(Status::Damaged)).count();
    heading.extend((damaged > 0).then(|| format!(", {damaged} damaged")));
    heading.extend(coverage.unread_percent().map(|it| format!("; {it} of the signal unread")));
    heading
}

/// The latest rows that fit.
fn table(rows: &[Row], height: usize) -> Table<'static> {
    let rows = rows[rows.len().saturating_sub(height)..].iter().map(|row| {
        let status = match row.status {
            Some(Status::Damaged) => "DAMAGED".red().bold(),
            Some(status @ Status::Unverified) => status.to_string().yellow(),
            Some(status) => status.to_string().green(),
            None => "unread".yellow(),
        };
        widgets::Row::new([
            format!("{:>7}", row.at).into(),
            row.loader.clone().into(),
            row.name.clone().into(),
            row.load.map(|load| load.to_string()).unwrap_or_default().into(),
            row.length.map(|length| format!("{length:>5} bytes")).unwrap_or_default().into(),
            status,
        ])
    });
    Table::new(rows, [Length(7), Length(16), Length(18), Length(5), Length(12), Min(10)])
        .column_spacing(2)
}

fn messages(monitor: &Monitor) -> Vec<Line<'static>> {
    let problem = monitor.tape.problem();
    let problem = problem.map(|problem| format!("At {}, {}", problem.at, problem.message));
    let troubles = monitor.deck_trouble.iter().chain(&monitor.output_trouble).cloned();
    let mut lines: Vec<Line> = troubles.chain(problem).map(|it| it.red().bold().into()).collect();
    lines
        .extend(monitor.tape.advice().into_iter().map(|advice| advice.to_string().yellow().into()));
    if lines.is_empty() && monitor.coverage.unread_share() > 0.0 {
        lines.push(
            format!("Some signal is unread. Afterwards, {}.", Coverage::ADVICE).yellow().into(),
        );
    }
    if lines.is_empty() {
        let waiting =
            monitor.recording.is_some() && monitor.tape.meter().silence_since_tape().is_none();
        lines.push(if waiting { "Press PLAY on the deck." } else { "Nothing to change." }.into());
    }
    lines
}
