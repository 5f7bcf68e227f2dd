//! The detector's path through a long waveform, a passage at a time.
//!
//! Passages are detected side by side, each with a run-in. A path soon forgets where it began, so by
//! the end of that it is nearly always the path of the passage before, and the two are joined there.
//! If it is not, the passage is detected again, going on from that one.

use std::collections::VecDeque;
use std::ops::Range;

use super::detector::{Detector, Effort};
use super::fit::{Fit, fits};
use super::model::Model;
use super::path::{Step, Token};
use super::window::Window;
use crate::readers::workers::Workers;
use crate::signal::Retained;

/// Samples that are decided at a time, and those before and after them that are only looked at.
const STRIDE: i64 = 24_000;
const RUN_IN: i64 = 1_600;
const LOOK_AHEAD: i64 = 1_600;
/// Two paths are one if so many pulses in a row are the same, and end within a sample of each other.
const SAME_PULSES: usize = 12;
/// Passages for each worker at a time, so that none waits long for the slowest.
const PASSAGES_A_WORKER: usize = 4;

pub(super) struct Passage {
    /// The sample that its steps count from.
    start: i64,
    pub steps: Vec<Step>,
    pub fits: Vec<Fit>,
    /// The steps that are final. The rest are the look ahead.
    pub decided: usize,
}

impl Passage {
    /// The class and the end of each step before `count`, the latest first.
    fn steps_before(&self, count: usize) -> impl Iterator<Item = (usize, i64)> {
        self.steps[..count].iter().rev().map(|step| (step.class, self.start + step.end as i64))
    }
}

/// Where a path has got to.
struct Joint {
    token: Token,
    /// The sample at which its last pulse ends.
    end: i64,
    /// It has found no signal for as long as a run-in, so it knows no more than a new path does.
    is_lost: bool,
    /// As [`Passage::steps_before`].
    latest: Vec<(usize, i64)>,
}

pub(super) struct Passages<'a> {
    waveform: Waveform<'a>,
    workers: Workers,
    /// Where the next passage begins, and how far they are sure to be wanted.
    next: i64,
    wanted: i64,
    ahead: VecDeque<Passage>,
    joint: Option<Joint>,
}

pub(super) struct Waveform<'a> {
    pub retained: &'a Retained,
    pub model: &'a Model,
    pub range: Range<i64>,
    /// Samples from here on may not have arrived yet.
    pub limit: i64,
}

impl Waveform<'_> {
    /// The passage from `own` on, detected from `start`.
    fn detect(&self, start: i64, own: i64, token: Option<Token>) -> Passage {
        let end = (own + STRIDE + LOOK_AHEAD).min(self.range.end);
        let window = self.model.channel.hear(&Window::read(self.retained, start..end, self.limit));
        let steps = Detector::default().run(self.model, &window.whitened, token, Effort::Reading);
        let is_decided =
            |step: &Step| end == self.range.end || start + (step.end as i64) < own + STRIDE;
        let (decided, fits) =
            (steps.partition_point(is_decided), fits(self.model, &window, &steps));
        Passage { start, steps, fits, decided }
    }

    fn has_passage_at(&self, own: i64) -> bool {
        own == self.range.start && !self.range.is_empty() || own + LOOK_AHEAD < self.range.end
    }
}

impl<'a> Passages<'a> {
    pub fn new(waveform: Waveform<'a>, wanted: i64, workers: Workers) -> Self {
        let next = waveform.range.start;
        Self { waveform, workers, next, wanted, ahead: VecDeque::new(), joint: None }
    }

    fn detect_ahead(&mut self) {
        let (waveform, count) = (&self.waveform, self.workers.count);
        let wanted = ((self.wanted - self.next) / STRIDE + 1).max(0) as usize;
        let starts: Vec<i64> = (0..wanted.clamp(count, PASSAGES_A_WORKER * count))
            .map(|index| self.next + index as i64 * STRIDE)
            .take_while(|&own| waveform.has_passage_at(own))
            .collect();
        let detect =
            |&own: &i64| waveform.detect(waveform.range.start.max(own - RUN_IN), own, None);
        self.ahead = self.workers.map(&starts, detect).into();
    }

    /// `passage` as it goes on from `joint`.
    fn joined(&self, mut passage: Passage, joint: &Joint) -> Passage {
        let end = joint.end;
        let count =
            passage.steps.partition_point(|step| passage.start + step.end as i64 <= end + 1);
        let same = (passage.steps_before(count).zip(&joint.latest))
            .take_while(|(own, other)| own.0 == other.0 && own.1.abs_diff(other.1) <= 1);
        if same.count() < SAME_PULSES && !joint.is_lost || count >= passage.decided {
            return self.waveform.detect(end, self.next, Some(joint.token));
        }
        passage.fits[count].samples +=
            (passage.start + passage.steps[count].start as i64 - end) as f32;
        passage.steps.drain(..count);
        passage.fits.drain(..count);
        Passage { decided: passage.decided - count, ..passage }
    }
}

impl Iterator for Passages<'_> {
    type Item = Passage;

    fn next(&mut self) -> Option<Passage> {
        if self.ahead.is_empty() {
            self.detect_ahead();
        }
        let mut passage = self.ahead.pop_front()?;
        if let Some(joint) = &self.joint {
            passage = self.joined(passage, joint);
        }
        let last = passage.steps[..passage.decided].last()?;
        let (token, end) = (last.token, passage.start + last.end as i64);
        let before = passage.steps.iter().zip(&passage.fits).take(passage.decided).rev();
        let mut run_in = before.take_while(|(step, _)| step.end + RUN_IN as usize > last.end);
        let is_lost = run_in.all(|(_, fit)| fit.is_lost);
        let latest = passage.steps_before(passage.decided).take(SAME_PULSES).collect();
        (self.joint, self.next) = (Some(Joint { token, end, is_lost, latest }), self.next + STRIDE);
        Some(passage)
    }
}
