//! The report's picture of the tape, as SVG: pulses, blocks, files, speed and level on one axis.

use std::fmt::{self, Write};
use std::ops::Range;

use base64::Engine;

use super::escape::Escaped;
use super::picture::{Picture, TapePicture};
use crate::event::Status;
use crate::units::Seconds;
use crate::writers::record::Record;

const LEFT: f64 = 84.0;
const WIDTH: f64 = 1100.0;
const PULSES: Range<f64> = 14.0..294.0;
const BLOCKS: Range<f64> = 300.0..314.0;
const FILES: Range<f64> = 318.0..336.0;
const SPEED: Range<f64> = 350.0..410.0;
const LEVEL: Range<f64> = 426.0..486.0;
const QUIETEST_DECIBELS: f64 = -60.0;

struct Chart<'a> {
    out: &'a mut String,
    time: Range<f64>,
}

pub(super) fn draw(record: &Record, picture: &Picture, out: &mut String) -> fmt::Result {
    let audio = picture.columns.iter().any(|column| column.peak > 0.0);
    let bottom = if audio { LEVEL.end } else { SPEED.end };
    writeln!(
        out,
        r#"<svg viewBox="0 0 1200 {}" role="img" aria-label="Pulse lengths, blocks and speed along the tape">"#,
        bottom + 26.0
    )?;
    let mut chart = Chart { out, time: picture.time() };
    chart.pulses(picture)?;
    chart.blocks(record)?;
    chart.files(record)?;
    chart.speed(record)?;
    if audio {
        chart.level(picture)?;
    }
    chart.time_axis(bottom)?;
    writeln!(out, "</svg>")
}

impl Chart<'_> {
    fn x(&self, at: f64) -> f64 {
        LEFT + WIDTH * ((at - self.time.start) / (self.time.end - self.time.start)).clamp(0.0, 1.0)
    }

    fn label(&mut self, y: f64, text: impl fmt::Display) -> fmt::Result {
        writeln!(
            self.out,
            r#"<text x="{}" y="{:.0}" text-anchor="end">{text}</text>"#,
            LEFT - 6.0,
            y + 4.0
        )
    }

    fn bar(
        &mut self,
        x: Range<f64>,
        y: &Range<f64>,
        class: impl fmt::Display,
        title: &str,
    ) -> fmt::Result {
        let (width, height) = ((x.end - x.start).max(1.5), y.end - y.start);
        write!(
            self.out,
            r#"<rect class="{class}" x="{:.1}" y="{}" width="{width:.1}" height="{height}">"#,
            x.start, y.start
        )?;
        writeln!(self.out, "<title>{}</title></rect>", Escaped(title))
    }

    fn lane(&mut self, y: &Range<f64>, name: &str) -> fmt::Result {
        self.bar(LEFT..LEFT + WIDTH, y, "lane", name)?;
        self.label(y.start.midpoint(y.end), name)
    }

    fn pulses(&mut self, picture: &Picture) -> fmt::Result {
        let TapePicture { png, longest, .. } = picture.render().map_err(|_| fmt::Error)?;
        let (png, height) =
            (base64::prelude::BASE64_STANDARD.encode(png), PULSES.end - PULSES.start);
        write!(
            self.out,
            r#"<image x="{LEFT}" y="{}" width="{WIDTH}" height="{height}" "#,
            PULSES.start
        )?;
        writeln!(self.out, r#"preserveAspectRatio="none" href="data:image/png;base64,{png}"/>"#)?;
        for cycles in (200..longest as u32).step_by(200) {
            self.label(PULSES.end - height * f64::from(cycles) / longest, cycles)?;
        }
        self.label(PULSES.end - 8.0, "cycles")
    }

    /// Draws spans of one class, joining those that the eye could not part.
    fn spans(
        &mut self,
        spans: impl Iterator<Item = (f64, f64)>,
        y: &Range<f64>,
        class: &str,
    ) -> fmt::Result {
        let mut spans: Vec<_> = spans.map(|(start, end)| self.x(start)..self.x(end)).collect();
        spans.sort_by(|a, b| a.start.total_cmp(&b.start));
        spans.dedup_by(|next, joined| {
            let touches = next.start < joined.end.max(joined.start + 1.5) + 0.5;
            if touches {
                joined.end = joined.end.max(next.end);
            }
            touches
        });
        spans.into_iter().try_for_each(|x| self.bar(x, y, class, class))
    }

    fn blocks(&mut self, record: &Record) -> fmt::Result {
        self.lane(&BLOCKS, "blocks")?;
        self.spans(
            record.unread.iter().map(|unread| (unread.start, unread.end)),
            &BLOCKS,
            "unread",
        )?;
        // A second reading covers the damaged block that it has mended.
        for status in [Status::Ok, Status::Damaged, Status::Unverified, Status::Repaired] {
            let blocks = record.blocks.iter().filter(|block| block.status == status);
            self.spans(blocks.map(|block| (block.start, block.end)), &BLOCKS, &status.to_string())?;
        }
        let damage = record.files.iter().filter_map(|file| file.damage.as_ref());
        self.spans(damage.map(|damage| (damage.at, damage.at)), &(0.0..PULSES.end), "damaged")
    }

    fn files(&mut self, record: &Record) -> fmt::Result {
        self.lane(&FILES, "files")?;
        for file in &record.files {
            let x = self.x(file.start)..self.x(file.end);
            write!(self.out, r##"<a href="#file-{}">"##, file.number)?;
            let title = format!("{} {}: {}", file.number, file.label(), file.status);
            self.bar(x.clone(), &FILES, format_args!("file {}", file.status), &title)?;
            if x.end - x.start > 9.0 * file.number.to_string().len() as f64 {
                let (x, y) = (x.start.midpoint(x.end), FILES.end - 5.0);
                write!(
                    self.out,
                    r#"<text class="number" x="{x:.1}" y="{y}">{}</text>"#,
                    file.number
                )?;
            }
            writeln!(self.out, "</a>")?;
        }
        Ok(())
    }

    fn speed(&mut self, record: &Record) -> fmt::Result {
        let good =
            || record.blocks.iter().filter(|block| block.is_good() && block.speed.is_finite());
        let furthest =
            good().map(|block| (block.speed - 1.0).abs() + block.wander).fold(0.0, f32::max);
        let percent = (f64::from(furthest) * 20.0).ceil().clamp(1.0, 10.0) * 5.0;
        let (middle, half) = (SPEED.start.midpoint(SPEED.end), (SPEED.end - SPEED.start) / 2.0);
        let y = |speed: f32| {
            middle - half * (f64::from(speed - 1.0) * 100.0 / percent).clamp(-1.0, 1.0)
        };
        self.lane(&SPEED, "speed")?;
        self.label(SPEED.start + 4.0, format_args!("+{percent}%"))?;
        self.label(SPEED.end - 4.0, format_args!("−{percent}%"))?;
        let (mut band, mut line, mut drawn) = (String::new(), String::new(), 0.0);
        for block in good() {
            let (start, end) = (self.x(block.start), self.x(block.end));
            if (end - drawn).abs() >= 1.0 {
                let (top, bottom) = (y(block.speed + block.wander), y(block.speed - block.wander));
                let start = start.min(end - 1.0);
                write!(band, "M{start:.1} {top:.1}H{end:.1}V{bottom:.1}H{start:.1}z")?;
                write!(line, "M{start:.1} {:.1}H{end:.1}", y(block.speed))?;
                drawn = end;
            }
        }
        writeln!(self.out, r#"<path class="rule" d="M{LEFT} {middle}h{WIDTH}"/>"#)?;
        writeln!(self.out, r#"<path class="area" d="{band}"/><path class="line" d="{line}"/>"#)
    }

    fn level(&mut self, picture: &Picture) -> fmt::Result {
        self.lane(&LEVEL, "level")?;
        self.label(LEVEL.start + 4.0, "0 dB")?;
        self.label(LEVEL.end - 4.0, format_args!("−{} dB", -QUIETEST_DECIBELS))?;
        // In whole columns and decibels, which keeps the path short.
        let (across, down) =
            (WIDTH / picture.columns.len() as f64, (LEVEL.end - LEVEL.start) / -QUIETEST_DECIBELS);
        write!(
            self.out,
            r#"<path class="area" transform="translate({LEFT} {}) scale({across} {down})" "#,
            LEVEL.start
        )?;
        write!(self.out, r#"d="M0 {}"#, -QUIETEST_DECIBELS)?;
        for column in &picture.columns {
            let decibels = (20.0 * f64::from(column.peak).log10()).clamp(QUIETEST_DECIBELS, 0.0);
            write!(self.out, "V{}h1", (-decibels).round() as u32)?;
        }
        writeln!(self.out, r#"V{}z"/>"#, -QUIETEST_DECIBELS)
    }

    fn time_axis(&mut self, y: f64) -> fmt::Result {
        let least = (self.time.end - self.time.start) / 12.0;
        let steps = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0];
        let step = steps
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or((least / 3600.0).ceil() * 3600.0);
        let first = (self.time.start / step).ceil();
        for at in (0..=12).map(|tick| (first + f64::from(tick)) * step) {
            if at <= self.time.end {
                let (x, label) = (self.x(at), Seconds(at).to_string());
                write!(self.out, r#"<path class="rule" d="M{x:.1} {y}v6"/>"#)?;
                writeln!(
                    self.out,
                    r#"<text x="{x:.1}" y="{}" text-anchor="middle">{}</text>"#,
                    y + 20.0,
                    label.trim_end_matches(".0")
                )?;
            }
        }
        Ok(())
    }
}
