//! The plot of pulse lengths, in braille.

use pressplay::monitor::Plot;
use ratatui::prelude::*;
use ratatui::widgets::canvas::{Canvas, Points};

pub struct Braille<'a>(pub &'a Plot);

impl Widget for Braille<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let [scale, area] =
            Layout::horizontal([Constraint::Length(5), Constraint::Fill(1)]).areas(area);
        if area.is_empty() {
            return;
        }
        // A braille character is two dots wide.
        let columns = usize::from(area.width) * 2;
        let cycles = self.0.scale(columns);
        let (bottom, top) = (cycles.start as f64, cycles.end as f64);
        for (row, line) in scale.rows().enumerate().step_by(2) {
            let cycles = top - (top - bottom) * (row as f64 + 0.5) / f64::from(area.height);
            format!("{:>4}", (cycles / 10.0).round() * 10.0).dim().render(line, buffer);
        }
        let (mut strays, mut crowds) = (Vec::new(), Vec::new());
        for dot in self.0.dots(columns) {
            let points = if dot.count > 1 { &mut crowds } else { &mut strays };
            points.push(((columns - 1 - dot.age) as f64, dot.cycles as f64));
        }
        Canvas::default()
            .x_bounds([0.0, (columns - 1) as f64])
            .y_bounds([bottom, top])
            .paint(|canvas| {
                canvas.draw(&Points { coords: &strays, color: Color::Blue });
                canvas.draw(&Points { coords: &crowds, color: Color::Cyan });
            })
            .render(area, buffer);
    }
}
