//! The screen of `align`.

use pressplay::monitor::{Gauge, Verdict};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::prelude::*;
use ratatui::widgets::{Paragraph, RenderDirection, Sparkline, Wrap};

use crate::live::display::View;
use crate::live::parts::{bar, level_line, panel, title_bar};

/// The left end of the scale in cycles, and its right ends: for most formats, slow ones and the C16.
const SHORTEST: f32 = 100.0;
const TOPS: [f32; 3] = [800.0, 1250.0, 2050.0];
/// The scale may leave out one pulse in so many.
const PULSES_TO_A_STRAY: usize = 40;

#[derive(Clone)]
pub struct Titled {
    pub title: String,
    pub gauge: Gauge,
}

impl View for Titled {
    fn draw(&self, frame: &mut Frame) {
        let [title, bars, clusters, history, advice] =
            Layout::vertical([Length(1), Length(3), Fill(2), Fill(1), Length(3)])
                .areas(frame.area());
        title_bar(frame, title, &self.title, "r: reset best   q: quit");

        let bars = bars.inner(Margin::new(1, 0));
        let lines = vec![
            level_line(self.gauge.meter(), bars.width),
            score_line("Score", self.gauge.score(), bars.width).bold().green(),
            score_line("Best", self.gauge.best(), bars.width),
        ];
        frame.render_widget(Text::from(lines), bars);

        let clusters = panel(frame, clusters, "Pulse lengths, in cycles: make the peaks narrow");
        self.draw_clusters(frame, clusters);

        let history = panel(frame, history, "Score over time");
        let scores = self.gauge.scores().map(|score| score.unwrap_or(0.0) as u64);
        let scores = Sparkline::default().data(scores).direction(RenderDirection::RightToLeft);
        frame.render_widget(scores.max(100).green(), history);

        let advice = panel(frame, advice, "Advice");
        let level =
            self.gauge.meter().advice().map(|advice| Line::from(advice.to_string()).yellow());
        let lines: Vec<_> =
            level.into_iter().chain([self.gauge.advice().to_string().into()]).collect();
        frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: true }), advice);
    }

    fn remarks(&self) -> Vec<String> {
        self.gauge.meter().advice().iter().map(ToString::to_string).collect()
    }

    fn press(&mut self, key: char) {
        if key == 'r' {
            self.gauge.forget_best();
        }
    }
}

impl Titled {
    fn draw_clusters(&self, frame: &mut Frame, area: Rect) {
        let [peaks, labels] = Layout::vertical([Fill(1), Length(1)]).areas(area);
        let lengths = || self.gauge.lengths();
        let fits = |top: &f32| {
            lengths().filter(|it| it > top).count() <= lengths().len() / PULSES_TO_A_STRAY
        };
        let top = TOPS.into_iter().find(fits).unwrap_or(TOPS[2]);
        let column =
            |cycles| ((cycles - SHORTEST) / (top - SHORTEST) * f32::from(area.width)) as u16;

        let mut counts = vec![0.0_f32; area.width.into()];
        for cycles in lengths() {
            if let Some(count) = counts.get_mut(usize::from(column(cycles))) {
                *count += 1.0;
            }
        }
        // The root makes a cluster's skirts visible, and those are what fails a load.
        let heights = counts.iter().map(|count| (count.sqrt() * 100.0) as u64);
        frame.render_widget(Sparkline::default().data(heights).cyan(), peaks);
        if let Verdict::Data(clusters) = self.gauge.verdict() {
            for &centre in &clusters.centres {
                let x = labels.x.saturating_add(column(centre).saturating_sub(1));
                let place = Rect { x, width: 4, ..labels }.intersection(labels);
                frame.render_widget(Line::from(format!("{centre:.0}")), place);
            }
        }
    }
}

fn score_line(label: &str, score: Option<f32>, width: u16) -> Line<'static> {
    let figure = score.map_or("-".into(), |score| format!("{score:.0}"));
    let [full, empty] = bar(score.unwrap_or(0.0) / 100.0, width.saturating_sub(11));
    Line::from(vec![format!("{label:<7}{figure:>3} ").into(), full, empty])
}
