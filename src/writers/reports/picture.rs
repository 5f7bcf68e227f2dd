//! Pulse lengths and level along the tape, in a fixed amount of memory.

use std::ops::Range;

use crate::event::Signal;
use crate::units::{Pulse, Seconds, total_cycles};
use crate::writers::images::tap;

/// When the tape outgrows these, each pair of columns becomes one.
const MOST_COLUMNS: usize = 1400;
const FIRST_COLUMN_SECONDS: f64 = 0.02;
/// One row for each value of a TAP byte.
const ROWS: usize = 256;
const TOP_ROW_CYCLES: f32 = (ROWS - 1) as f32 * 8.0;
/// The picture reaches this far above all but one pulse in so many, and always past the Kernal's.
const SPARE_ROWS: usize = 16;
const PULSES_TO_A_STRAY: u64 = 500;
const FEWEST_ROWS: usize = 104;
const SHADES: u8 = 16;
/// Fewer pulses never get the brightest shade, so that clicks in a pause stay dim.
const LEAST_BRIGHTEST: f32 = 16.0;
/// The time before it that a [`Signal`] describes, which may be several columns.
const SIGNAL_SECONDS: f64 = 0.05;
/// This many pulses of a column show the same picture as all of them.
const SAMPLES_IN_A_COLUMN: f64 = 100.0;
/// Strides through the pulses. No format repeats at any of them.
const STRIDES: [usize; 5] = [1, 3, 7, 13, 23];
/// Of a usual tape.
const PULSES_A_SECOND: f64 = 2500.0;
/// Samples that are placed on the time axis together.
const GROUP: usize = 16;

/// Pulse lengths along a whole tape, as the report shows them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TapePicture {
    /// Time runs to the right, and long pulses are on top.
    pub png: Vec<u8>,
    /// The times at its left and right edges.
    pub span: Range<Seconds>,
    /// The length at its upper edge, in cycles. The lower edge is zero.
    pub longest: f64,
}

#[derive(Clone)]
pub(crate) struct Column {
    counts: [u16; ROWS],
    /// The largest sample, as a share of full scale.
    pub peak: f32,
}

impl Column {
    /// Lets one of each `stride` pulses stand for them all.
    fn count(&mut self, pulses: &[Pulse], stride: usize) {
        for pulse in pulses.iter().step_by(stride) {
            if pulse.cycles < TOP_ROW_CYCLES && !pulse.continues_pause {
                let count = &mut self.counts[usize::from(tap::byte(pulse.cycles))];
                *count = count.saturating_add(stride as u16);
            }
        }
    }
}

pub(crate) struct Picture {
    start: f64,
    column_seconds: f64,
    pub columns: Vec<Column>,
}

impl Picture {
    pub fn new(start: f64) -> Self {
        Self { start, column_seconds: FIRST_COLUMN_SECONDS, columns: Vec::new() }
    }

    /// The time that the columns cover.
    pub fn time(&self) -> Range<f64> {
        self.start..self.start + self.column_seconds * self.columns.len().max(1) as f64
    }

    fn index(&self, at: f64) -> usize {
        ((at - self.start) / self.column_seconds) as usize
    }

    /// Makes sure that there is a column for the time `at`, and gives its index.
    #[inline]
    fn reach(&mut self, at: f64) -> usize {
        let index = self.index(at);
        if index < self.columns.len() { index } else { self.grow(at) }
    }

    fn grow(&mut self, at: f64) -> usize {
        while self.index(at) >= MOST_COLUMNS && self.column_seconds.is_finite() {
            self.halve();
        }
        let index = self.index(at);
        if index >= self.columns.len() {
            self.columns.resize(index + 1, Column { counts: [0; ROWS], peak: 0.0 });
        }
        index
    }

    fn halve(&mut self) {
        let halved = self.columns.len().div_ceil(2);
        for index in 0..halved {
            let mut merged = self.columns[2 * index].clone();
            if let Some(second) = self.columns.get(2 * index + 1) {
                merged
                    .counts
                    .iter_mut()
                    .zip(second.counts)
                    .for_each(|(a, b)| *a = a.saturating_add(b));
                merged.peak = merged.peak.max(second.peak);
            }
            self.columns[index] = merged;
        }
        self.columns.truncate(halved);
        self.column_seconds *= 2.0;
    }

    /// Draws a batch of `pulses`, which fill `time`.
    pub fn add_pulses(&mut self, time: Range<f64>, pulses: &[Pulse], hertz: f64) {
        let last = self.reach(time.end);
        let spare = self.column_seconds * PULSES_A_SECOND / SAMPLES_IN_A_COLUMN;
        let stride = STRIDES.into_iter().rfind(|&stride| stride as f64 <= spare).unwrap_or(1);
        if self.index(time.start) == last {
            return self.columns[last].count(pulses, stride);
        }
        let mut at = time.start;
        for group in pulses.chunks(GROUP * stride) {
            let index = self.index(at.min(time.end));
            self.columns[index].count(group, stride);
            at += total_cycles(group) / hertz;
        }
    }

    pub fn add_signal(&mut self, signal: &Signal) {
        let last = self.reach(signal.at.0);
        let first = self.index(signal.at.0 - SIGNAL_SECONDS);
        for column in &mut self.columns[first..=last] {
            column.peak = column.peak.max(signal.peak);
        }
    }

    pub fn render(&self) -> Result<TapePicture, png::EncodingError> {
        let (width, height) = (self.columns.len().max(1), self.rows_in_use());
        let mut pixels = vec![0; width * height];
        for (x, column) in self.columns.iter().enumerate() {
            let most =
                f32::from(column.counts.iter().copied().max().unwrap_or(0)).max(LEAST_BRIGHTEST);
            for (row, &count) in
                column.counts[..height].iter().enumerate().filter(|(_, count)| **count > 0)
            {
                let shade = (f32::from(count) / most).sqrt() * f32::from(SHADES - 3);
                pixels[(height - 1 - row) * width + x] = 2 + shade as u8;
            }
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette((0..SHADES).flat_map(colour).collect::<Vec<_>>());
        encoder.set_compression(png::Compression::Fast);
        encoder.set_filter(png::Filter::NoFilter);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        writer.finish()?;
        let span = Seconds(self.time().start)..Seconds(self.time().end);
        Ok(TapePicture { png: bytes, span, longest: (height as f64 - 0.5) * 8.0 })
    }

    fn rows_in_use(&self) -> usize {
        let mut totals = [0u32; ROWS];
        for column in &self.columns {
            totals
                .iter_mut()
                .zip(column.counts)
                .for_each(|(total, count)| *total += u32::from(count));
        }
        let few = totals.iter().map(|&total| u64::from(total)).sum::<u64>() / PULSES_TO_A_STRAY;
        let mut above = 0;
        let top = (0..ROWS).rev().find(|&row| {
            above += u64::from(totals[row]);
            above > few
        });
        (top.unwrap_or(0) + SPARE_ROWS).clamp(FEWEST_ROWS, ROWS)
    }
}

/// From a dark ground through phosphor green to nearly white.
fn colour(shade: u8) -> [u8; 3] {
    let share = f32::from(shade) / f32::from(SHADES - 1);
    [16.0 + 200.0 * share.powi(3), 22.0 + 233.0 * share.powf(0.8), 30.0 + 190.0 * share.powi(2)]
        .map(|value| value as u8)
}
