//! Times of one playing of a tape as times of another.

use std::ops::Range;

use crate::loaders::RawBlock;

/// Beyond its last pair, no take is thought to run more than this ratio faster or slower.
const MOST_SPEED_RATIO: f64 = 2.0;

/// Pairs of times that rise on both sides, joined by straight lines.
#[derive(Clone, Default)]
pub(super) struct Timeline(pub Vec<[f64; 2]>);

impl Timeline {
    pub fn at(&self, time: f64) -> f64 {
        let (Some(&first), Some(&last)) = (self.0.first(), self.0.last()) else { return time };
        let slope =
            |[a, b]: [f64; 2], [c, d]: [f64; 2]| if c > a { (d - b) / (c - a) } else { 1.0 };
        let next = self.0.partition_point(|point| point[0] <= time);
        let (from, slope) = match self.0.get(next.wrapping_sub(1)..=next) {
            Some(&[before, after]) => (before, slope(before, after)),
            _ => (
                if next == 0 { first } else { last },
                slope(first, last).clamp(1.0 / MOST_SPEED_RATIO, MOST_SPEED_RATIO),
            ),
        };
        from[1] + (time - from[0]) * slope
    }

    pub fn reversed(&self) -> Self {
        Self(self.0.iter().map(|&[from, to]| [to, from]).collect())
    }

    pub fn span(&self, span: &Range<f64>) -> Range<f64> {
        self.at(span.start)..self.at(span.end)
    }

    pub fn place(&self, block: &mut RawBlock) {
        let seconds = block.span.end - block.locked;
        (block.span, block.locked) = (self.span(&block.span), self.at(block.locked));
        let ratio = seconds / (block.span.end - block.locked);
        if (1.0 / MOST_SPEED_RATIO..MOST_SPEED_RATIO).contains(&ratio) {
            block.speed *= ratio as f32;
        }
        block.verdict.flaw_mut().into_iter().for_each(|flaw| flaw.at = self.at(flaw.at));
    }
}
