//! The furniture that the screens share.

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
