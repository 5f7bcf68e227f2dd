//! The furniture that the screens share.

use pressplay::monitor::{Level, Meter};
use ratatui::prelude::*;
use ratatui::widgets::{Block, Borders, Padding};

pub fn title_bar(frame: &mut Frame, area: Rect, title: &str, keys: &str) {
    let keys = Line::from(format!("  {keys} "));
    let widths = [Constraint::Fill(1), Constraint::Length(keys.width() as u16)];
    let [left, right] = Layout::horizontal(widths).areas(area);
    frame.render_widget(Line::from(vec![" pressplay  ".bold(), title.into()]).reversed(), left);
    frame.render_widget(keys.reversed(), right);
}

/// Draws a heading on a rule, and gives the room below it.
pub fn panel(frame: &mut Frame, area: Rect, heading: &str) -> Rect {
    let block = Block::new()
        .borders(Borders::TOP)
        .border_style(Style::new().dim())
        .padding(Padding::horizontal(1))
        .title(vec!["─".into(), format!(" {heading} ").bold().not_dim()]);
    let inner = block.inner(area);
    frame.render_widget(block, area);
    inner
}

pub fn level_line(meter: &Meter, width: u16) -> Line<'static> {
    let (verdict, colour) = match meter.level() {
        None => return Line::from("Level  none: this file holds pulses, not audio"),
        Some(Level::Clipping) => ("CLIPPING", Color::Red),
        Some(Level::TooQuiet) => ("TOO QUIET", Color::Yellow),
        Some(Level::Good) => ("good", Color::Green),
        Some(_) => ("no signal", Color::Reset),
    };
    let [full, empty] = bar(meter.bar(), width.saturating_sub(25));
    let figure = format!(" {:>3} dB  ", meter.peak_db().unwrap_or(-99.0).round() as i32);
    let verdict = verdict.fg(colour).bold();
    Line::from(vec!["Level  ".into(), full.fg(colour), empty, figure.into(), verdict])
}

/// The two parts of a bar, which differ without colour too.
pub fn bar(share: f32, width: u16) -> [Span<'static>; 2] {
    let full = (share.clamp(0.0, 1.0) * f32::from(width)).round() as usize;
    ["█".repeat(full).into(), "·".repeat(usize::from(width) - full).dim()]
}
