//! A stretch of tape as one run of pulses, from the first reading or from the best of them all.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::history::remainder;
use crate::pulse_store::PulseStore;
use crate::units::Pulse;

/// The pulses of second readings that are kept: for a twin later on the tape, and for a tape's own
/// loader, which needs two of the longest stretch.
const MOST_PULSES: usize = 1 << 21;
/// So that a tape of short scraps cannot make the search through them slow.
const MOST_REREADINGS: usize = 256;
/// The trust from which a pulse is beyond doubt: odds of 400 to 1.
pub(super) const SURE: u8 = 24;
/// A second reading with a smaller share of such pulses is no better than the first.
const LEAST_MERIT: f32 = 0.7;

#[derive(Clone)]
pub(super) struct PulseTrain {
    pub start: f64,
    pub pulses: Vec<Pulse>,
}

impl PulseTrain {
    pub fn stored(&self, hertz: f64) -> Arc<PulseStore> {
        Arc::new(PulseStore::new(self.start, hertz, self.pulses.iter().copied()))
    }
}

/// The same pulses with each pause as one.
pub(super) fn with_whole_pauses(
    pulses: impl Iterator<Item = Pulse>,
) -> impl Iterator<Item = Pulse> {
    let mut pulses = pulses.peekable();
    std::iter::from_fn(move || {
        let mut whole = Pulse { continues_pause: false, ..pulses.next()? };
        while let Some(piece) = pulses.next_if(|next| next.continues_pause) {
            whole.cycles += piece.cycles;
        }
        Some(whole)
    })
}

pub(super) struct Rereading {
    pub span: Range<f64>,
    pub store: Arc<PulseStore>,
    /// The share of its pulses that are beyond doubt.
    pub merit: f32,
}

/// The pulses that second readings gave, oldest first.
pub(super) struct Rereadings {
    all: VecDeque<Rereading>,
    is_bounded: bool,
}

impl Rereadings {
    pub fn new(is_bounded: bool) -> Self {
        Self { all: VecDeque::new(), is_bounded }
    }

    pub fn touch(&self, span: &Range<f64>) -> bool {
        self.touching(span).next().is_some()
    }

    pub fn touching(&self, span: &Range<f64>) -> impl Iterator<Item = &Rereading> {
        self.all.iter().filter(|other| other.span.start < span.end && span.start < other.span.end)
    }

    /// Only the pulses within `span` will be used.
    pub fn push(&mut self, store: Arc<PulseStore>, span: Range<f64>) {
        let sure = store.pulses().filter(|pulse| pulse.trust > SURE).count();
        let merit = sure as f32 / store.len().max(1) as f32;
        if merit > LEAST_MERIT && !span.is_empty() {
            self.all.push_back(Rereading { span, store, merit });
        }
        let size = |all: &VecDeque<Rereading>| -> usize {
            all.iter().map(|other| other.store.len()).sum()
        };
        while self.is_bounded && (size(&self.all) > MOST_PULSES || self.all.len() > MOST_REREADINGS)
        {
            self.all.pop_front();
        }
    }

    /// The parts of `span` in order, each with its best second reading if it has any.
    pub fn best(&self, span: &Range<f64>) -> Vec<(Range<f64>, Option<&PulseStore>)> {
        let mut readings: Vec<_> = self.touching(span).collect();
        readings.sort_by(|a, b| a.merit.total_cmp(&b.merit));
        let own = readings.into_iter().rev().map(|it| (it.span.clone(), Some(it.store.as_ref())));
        let mut parts: Vec<(Range<f64>, _)> = Vec::new();
        for (own, store) in own.chain([(span.clone(), None)]) {
            let own = own.start.max(span.start)..own.end.min(span.end);
            let free = remainder(&own, parts.iter().map(|part| part.0.clone()));
            parts.extend(free.into_iter().map(|part| (part, store)));
            parts.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
        }
        parts
    }
}
