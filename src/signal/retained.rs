//! The last minutes of waveform, kept for second readings at one byte a sample. Where the
//! channels differ, their difference is kept too, so that each can be read by itself.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use multiversion::multiversion;

use super::fir::{peak, round};
use crate::lanes::{folded, greater, lesser};
use crate::units::Seconds;

/// Samples that share one scale. So few that a dropout keeps its detail.
pub(super) const RUN: usize = 256;
/// 24 MiB, which is nine minutes at 44.1 kHz.
const MOST_RUNS: usize = (24 << 20) / RUN;
/// 13 MiB, which is nearly five minutes at 44.1 kHz.
const MOST_DIFFERENCES: usize = MOST_RUNS / 2;
/// A difference below this share of the mix changes no reading.
const LEAST_DIFFERENCE: f32 = 0.03;
/// Seconds by which the front end may run ahead of a reader.
const LEAD: f64 = 60.0;
/// From a run's lowest sample to its highest, with room for rounding.
const STEPS: f32 = 252.0;
/// Runs to an allocation.
const PAGE: usize = 256;

#[derive(Clone, Copy)]
struct Run {
    middle: f32,
    step: f32,
    samples: [i8; RUN],
}

/// The second channel less the first, and the second's share of the mix.
#[derive(Clone, Copy)]
struct Difference {
    index: usize,
    share: f32,
    run: Run,
}

#[derive(Default)]
struct Pages {
    pushed: usize,
    differences: VecDeque<Difference>,
    dropped: usize,
    kept: VecDeque<Vec<Run>>,
    /// Pages to use again. Fresh memory costs more than the packing does.
    spare: Vec<Vec<Run>>,
}

impl Pages {
    fn drop_oldest(&mut self) {
        self.spare.extend(self.kept.pop_front());
        self.dropped += 1;
        while self.differences.pop_front_if(|old| old.index < self.dropped * PAGE).is_some() {}
    }

    /// Packs `samples` where they will stay, and gives their step.
    fn push(&mut self, samples: &[f32; RUN]) -> f32 {
        let place = self.pushed % PAGE;
        if place == 0 {
            if self.kept.len() * PAGE >= MOST_RUNS {
                self.drop_oldest();
            }
            self.kept.push_back(self.spare.pop().unwrap_or_else(|| vec![Run::SILENT; PAGE]));
        }
        self.pushed += 1;
        self.kept.back_mut().map_or(0.0, |page| {
            pack(samples, &mut page[place]);
            page[place].step
        })
    }

    /// The difference of the run that was pushed last.
    fn push_difference(&mut self, share: f32, samples: &[f32; RUN]) {
        if self.differences.len() == MOST_DIFFERENCES {
            self.differences.pop_front();
        } else if self.differences.len() == self.differences.capacity() {
            // Doubling would pass the limit by a third.
            self.differences.reserve_exact(MOST_DIFFERENCES / 12);
        }
        self.differences.push_back(Difference { index: self.pushed - 1, share, run: Run::SILENT });
        if let Some(difference) = self.differences.back_mut() {
            pack(samples, &mut difference.run);
        }
    }

    fn differences_from(&self, index: usize) -> impl Iterator<Item = &Difference> {
        self.differences.range(self.differences.partition_point(|old| old.index < index)..)
    }
}

pub(crate) struct Retained {
    rate: f64,
    start: Seconds,
    pages: Arc<Mutex<Pages>>,
    has_channels: bool,
    /// The second channel's share of what is read, if that is not the mix.
    share: Option<f32>,
    /// The page before which all are let go, so that the lock is seldom taken from the front end.
    released: AtomicUsize,
}

impl Retained {
    pub(super) fn new(rate: f64, start: Seconds, has_channels: bool) -> Self {
        Self { rate, start, pages: Arc::default(), has_channels, share: None, released: 0.into() }
    }

    /// The two channels of the mix, each by itself. Mono audio has none.
    pub fn channels(&self) -> Vec<Self> {
        let alone = |share| Self {
            pages: Arc::clone(&self.pages),
            share: Some(share),
            released: 0.into(),
            ..*self
        };
        if self.has_channels { [0.0, 1.0].map(alone).into() } else { Vec::new() }
    }

    pub fn is_one_channel(&self) -> bool {
        self.share.is_some()
    }

    /// Whether this is one channel that is not the same as the mix throughout `span`.
    pub fn differs_from_the_mix(&self, span: &Range<f64>) -> bool {
        let [first, last] =
            [span.start, span.end].map(|at| self.sample_at(at).max(0) as usize / RUN);
        let pages = self.pages();
        let mut within = pages.differences_from(first).take_while(|next| next.index < last);
        self.share.is_some_and(|share| within.any(|difference| difference.share != share))
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// How far back a reader can count on, however far the front end has run ahead of it.
    pub fn depth_seconds(&self) -> f64 {
        let runs = if self.is_one_channel() { MOST_DIFFERENCES } else { MOST_RUNS };
        (runs * RUN) as f64 / self.rate - LEAD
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
            pages.push(samples);
        }
    }

    /// Takes a run that has so large a `share` of the second channel.
    pub(super) fn push_mixed(&self, mix: &[f32], difference: &[f32; RUN], share: f32) {
        let Some(mix) = mix.first_chunk() else { return };
        let (size, mut pages) = (peak(difference), self.pages());
        if size > LEAST_DIFFERENCE * STEPS / 2.0 * pages.push(mix) {
            pages.push_difference(share, difference);
        }
    }

    /// Lets go of what no reading will ask for again.
    pub fn release_before(&self, seconds: f64) {
        let page = self.sample_at(seconds).max(0) as usize / (RUN * PAGE);
        if self.released.load(Ordering::Relaxed) >= page {
            return;
        }
        let mut pages = self.pages();
        while pages.dropped < page && pages.kept.len() > 1 {
            pages.drop_oldest();
        }
        self.released.store(pages.dropped, Ordering::Relaxed);
    }

    /// The samples of `range`, with silence for those that are not here.
    pub fn read(&self, range: Range<i64>) -> Vec<f32> {
        let mut out = Vec::with_capacity((range.end - range.start).max(0) as usize);
        let mut at = range.start;
        while at < range.end {
            let (index, first) = (at.div_euclid(RUN as i64), at.rem_euclid(RUN as i64) as usize);
            let count = (RUN - first).min((range.end - at) as usize);
            let (from, (run, difference)) = (out.len(), self.run(index));
            match run {
                Some(run) => out.extend(run.unpacked(first..first + count)),
                None => out.resize(from + count, 0.0),
            }
            if let Some((Difference { share, run, .. }, wanted)) = difference.zip(self.share) {
                let differences = out[from..].iter_mut().zip(run.unpacked(first..first + count));
                differences.for_each(|(out, difference)| *out += (wanted - share) * difference);
            }
            at += count as i64;
        }
        out
    }

    fn run(&self, index: i64) -> (Option<Run>, Option<Difference>) {
        let Ok(index) = usize::try_from(index) else { return (None, None) };
        let pages = self.pages();
        let page = (index / PAGE).checked_sub(pages.dropped).and_then(|page| pages.kept.get(page));
        let difference = self.share.and_then(|_| pages.differences_from(index).next());
        (
            page.filter(|_| index < pages.pushed).map(|page| page[index % PAGE]),
            difference.filter(|difference| difference.index == index).copied(),
        )
    }
}

impl Run {
    const SILENT: Self = Self { middle: 0.0, step: 0.0, samples: [0; RUN] };

    fn unpacked(&self, range: Range<usize>) -> impl Iterator<Item = f32> {
        self.samples[range].iter().map(|&n| self.middle + self.step * f32::from(n))
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn pack(samples: &[f32; RUN], run: &mut Run) {
    let (mut lows, mut highs) = ([f32::MAX; 32], [f32::MIN; 32]);
    for samples in samples.as_chunks::<32>().0 {
        for (lane, &sample) in samples.iter().enumerate() {
            (lows[lane], highs[lane]) = (lesser(lows[lane], sample), greater(highs[lane], sample));
        }
    }
    let (low, high) = (folded(lows, lesser), folded(highs, greater));
    let (middle, step) = ((low + high) / 2.0, ((high - low) / STEPS).max(1e-12));
    let scale = 1.0 / step;
    for (out, sample) in run.samples.iter_mut().zip(samples) {
        // The clamp costs nothing: it is what the instruction that narrows does anyway.
        *out = round((sample - middle) * scale).clamp(-128, 127) as i8;
    }
    (run.middle, run.step) = (middle, step);
}
