//! The screen of `align`.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::prelude::*;
use ratatui::widgets::{Paragraph, RenderDirection, Sparkline, Wrap};

use super::gauge::Gauge;
use super::score::Verdict;
use crate::live::display::View;
use crate::live::meter::bar;
use crate::live::parts::{panel, title_bar};

/// The score strays about this much on an untouched deck.
const NEAR_THE_BEST: f32 = 5.0;
const SHORTEST: f32 = 100.0;

impl View for Gauge {
    fn draw(&self, frame: &mut Frame) {
        let [title, bars, clusters, history, advice] =
            Layout::vertical([Length(1), Length(3), Fill(2), Fill(1), Length(3)])
                .areas(frame.area());
        title_bar(frame, title, &self.title, "r: reset best   q: quit");

        let bars = bars.inner(Margin::new(1, 0));
        let lines = vec![
            self.meter.line(bars.width),
            score_line("Score", self.score(), bars.width).bold().green(),
            score_line("Best", self.best.as_ref().map(|best| best.score), bars.width),
        ];
        frame.render_widget(Text::from(lines), bars);

        let clusters = panel(frame, clusters, "Pulse lengths, in cycles: make the peaks narrow");
        self.draw_clusters(frame, clusters);

        let history = panel(frame, history, "Score over time");
        let scores = self.scores.iter().map(|score| score.unwrap_or(0.0) as u64);
        let scores = Sparkline::default().data(scores).direction(RenderDirection::RightToLeft);
        frame.render_widget(scores.max(100).green(), history);

        let advice = panel(frame, advice, "Advice");
        let level = self.meter.advice().map(|advice| Line::from(advice).yellow());
        let lines: Vec<_> = level.into_iter().chain([self.advice().into()]).collect();
        frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: true }), advice);
    }

    fn remarks(&self) -> Vec<String> {
        self.meter.advice().into_iter().map(str::to_owned).collect()
    }

    fn press(&mut self, key: char) {
        self.best.take_if(|_| key == 'r');
    }
}

impl Gauge {
    fn advice(&self) -> &'static str {
        let best = self.best.as_ref().map_or(0.0, |best| best.score);
        // One bad reading, as at the end of a block, is no reason to turn anything.
        let now = self.scores.iter().take(3).flatten().copied().fold(0.0, f32::max);
        match &self.verdict {
            Verdict::NoSignal => "No signal. Play a tape with data on it.",
            Verdict::LeadIn => {
                "This is a lead-in, which says nothing about the head. Wait for data."
            }
            Verdict::Data(_) if now < best - NEAR_THE_BEST => "It was better. Turn back.",
            Verdict::Data(_) if now < 1.0 => "The lengths run together. Turn the screw.",
            Verdict::Data(_) => {
                "This is about the best so far. Turn on until the score falls, then back."
            }
        }
    }

    fn draw_clusters(&self, frame: &mut Frame, area: Rect) {
        let [peaks, labels] = Layout::vertical([Fill(1), Length(1)]).areas(area);
        let lengths = || self.window.iter().map(|&(_, cycles)| cycles);
        let fits = |top: &f32| lengths().filter(|it| it > top).count() <= self.window.len() / 40;
        let top = [800.0, 1250.0].into_iter().find(fits).unwrap_or(2050.0);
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
        if let Verdict::Data(clusters) = &self.verdict {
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
