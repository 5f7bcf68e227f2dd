//! The scrolling plot of pulse lengths. A good tape draws thin, level lines.

use std::collections::VecDeque;

use pressplay::{Pulse, Seconds};
use ratatui::prelude::*;
use ratatui::widgets::canvas::{Canvas, Points};

const COLUMNS_A_SECOND: f64 = 12.5;
/// Enough for a terminal 250 characters wide.
const MOST_COLUMNS: usize = 500;
const CYCLES_A_BIN: usize = 8;
const BINS: usize = 256;
const SHORTEST: usize = 96;
/// The tops of the scale: for most formats, for slow ones, and for the C16.
const TOPS: [usize; 3] = [800, 1248, BINS * CYCLES_A_BIN];

#[derive(Clone, Default)]
pub struct Plot {
    /// Counts of pulses by length, newest first.
    columns: VecDeque<[u8; BINS]>,
    newest: u64,
}

impl Plot {
    pub fn add(&mut self, at: Seconds, pulse: Pulse) {
        let column = (at.0 * COLUMNS_A_SECOND) as u64 + 1;
        for _ in 0..column.saturating_sub(self.newest).min(MOST_COLUMNS as u64) {
            self.columns.truncate(MOST_COLUMNS - 1);
            self.columns.push_front([0; BINS]);
        }
        self.newest = column;
        let bin = pulse.cycles() as usize / CYCLES_A_BIN;
        if let Some(count) = self.columns.front_mut().and_then(|column| column.get_mut(bin))
            && !pulse.is_pause()
        {
            *count = count.saturating_add(1);
        }
    }

    /// The lowest top that leaves out no more than strays.
    fn top(&self, columns: usize) -> usize {
        let above = |cycles: usize| -> u32 {
            let columns = self.columns.iter().take(columns);
            columns.flat_map(|it| &it[cycles / CYCLES_A_BIN..]).map(|&it| u32::from(it)).sum()
        };
        let strays = above(0) / 40 + 20;
        TOPS.into_iter().find(|&top| above(top) <= strays).unwrap_or(TOPS[0])
    }
}

impl Widget for &Plot {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let [scale, area] =
            Layout::horizontal([Constraint::Length(5), Constraint::Fill(1)]).areas(area);
        if area.is_empty() {
            return;
        }
        // A braille character is two dots wide.
        let columns = usize::from(area.width) * 2;
        let (bottom, top) = (SHORTEST as f64, self.top(columns) as f64);
        for (row, line) in scale.rows().enumerate().step_by(2) {
            let cycles = top - (top - bottom) * (row as f64 + 0.5) / f64::from(area.height);
            format!("{:>4}", (cycles / 10.0).round() * 10.0).dim().render(line, buffer);
        }
        let (mut strays, mut crowds) = (Vec::new(), Vec::new());
        for (age, column) in self.columns.iter().take(columns).enumerate() {
            for (bin, &count) in column.iter().enumerate().filter(|&(_, &count)| count > 0) {
                let points = if count > 1 { &mut crowds } else { &mut strays };
                points.push(((columns - 1 - age) as f64, (bin * CYCLES_A_BIN) as f64));
            }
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
