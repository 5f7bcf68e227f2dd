//! The last minutes of waveform, kept for second readings at one byte a sample.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use multiversion::multiversion;

use super::fir::round;
use crate::units::Seconds;

/// Samples that share one scale. So few that a dropout keeps its detail.
pub(super) const RUN: usize = 256;
/// 24 MiB, which is nine minutes at 44.1 kHz.
const MOST_RUNS: usize = (24 << 20) / RUN;
/// Runs to an allocation.
const PAGE: usize = 256;

#[derive(Clone, Copy)]
struct Run {
    middle: f32,
    step: f32,
    samples: [i8; RUN],
}

#[derive(Default)]
struct Pages {
    dropped: usize,
    kept: VecDeque<Vec<Run>>,
    /// Emptied pages. Fresh memory costs more than the packing does.
    spare: Vec<Vec<Run>>,
}

impl Pages {
    fn drop_oldest(&mut self) {
        if let Some(mut page) = self.kept.pop_front() {
            page.clear();
            self.spare.push(page);
            self.dropped += 1;
        }
    }
}

pub(crate) struct Retained {
    rate: f64,
    start: Seconds,
    pages: Mutex<Pages>,
}

impl Retained {
    pub(super) fn new(rate: f64, start: Seconds) -> Self {
        Self { rate, start, pages: Mutex::default() }
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// How far back a reader can count on, however far the front end has run ahead of it.
    pub fn depth_seconds(&self) -> f64 {
        (MOST_RUNS * RUN) as f64 / self.rate - 60.0
    }

    pub fn sample_at(&self, seconds: f64) -> i64 {
        ((seconds - self.start.0) * self.rate) as i64
    }

    pub fn seconds_at(&self, sample: i64) -> f64 {
        self.start.0 + sample as f64 / self.rate
    }

    fn pages(&self) -> MutexGuard<'_, Pages> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes whole runs.
    pub(super) fn push(&self, samples: &[f32]) {
        let mut pages = self.pages();
        for samples in samples.as_chunks().0 {
            if pages.kept.back().is_none_or(|page| page.len() == PAGE) {
                let page = pages.spare.pop().unwrap_or_else(|| Vec::with_capacity(PAGE));
                pages.kept.push_back(page);
            }
            if let Some(page) = pages.kept.back_mut() {
                pack(samples, page);
            }
        }
        if pages.kept.len() * PAGE > MOST_RUNS {
            pages.drop_oldest();
        }
    }

    /// Lets go of what no reading will ask for again.
    pub fn release_before(&self, seconds: f64) {
        let page = self.sample_at(seconds).max(0) as usize / (RUN * PAGE);
        let mut pages = self.pages();
        while pages.dropped < page && pages.kept.len() > 1 {
            pages.drop_oldest();
        }
    }

    /// The samples of `range`, with silence for those that are not here.
    pub fn read(&self, range: Range<i64>) -> Vec<f32> {
        let mut out = Vec::with_capacity((range.end - range.start).max(0) as usize);
        let mut at = range.start;
        while at < range.end {
            let (index, first) = (at.div_euclid(RUN as i64), at.rem_euclid(RUN as i64) as usize);
            let count = (RUN - first).min((range.end - at) as usize);
            match self.run(index) {
                Some(run) => out.extend(
                    run.samples[first..][..count]
                        .iter()
                        .map(|&n| run.middle + run.step * f32::from(n)),
                ),
                None => out.resize(out.len() + count, 0.0),
            }
            at += count as i64;
        }
        out
    }

    fn run(&self, index: i64) -> Option<Run> {
        let (index, pages) = (usize::try_from(index).ok()?, self.pages());
        pages.kept.get((index / PAGE).checked_sub(pages.dropped)?)?.get(index % PAGE).copied()
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn pack(samples: &[f32; RUN], page: &mut Vec<Run>) {
    // As integers in the same order, which vectorise where floats may not.
    let flip = |bits: i32| bits ^ (bits >> 31 & i32::MAX);
    let (mut low, mut high) = (i32::MAX, i32::MIN);
    for sample in samples {
        let order = flip(sample.to_bits() as i32);
        (low, high) = (low.min(order), high.max(order));
    }
    let [low, high] = [low, high].map(|order| f32::from_bits(flip(order) as u32));
    let (middle, step) = ((low + high) / 2.0, ((high - low) / 252.0).max(1e-12));
    let (scale, mut packed) = (1.0 / step, [0; RUN]);
    for (out, sample) in packed.iter_mut().zip(samples) {
        // The clamp costs nothing: it is what the instruction that narrows does anyway.
        *out = round((sample - middle) * scale).clamp(-128, 127) as i8;
    }
    page.push(Run { middle, step, samples: packed });
}
