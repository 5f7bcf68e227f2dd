//! A stretch of tape as one run of pulses, from the first reading or from the best of them all.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::pulse_store::PulseStore;
use crate::units::Pulse;

/// The pulses of second readings that are kept for a twin later on the tape.
const MOST_PULSES: usize = 1 << 19;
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
    /// Each pulse, with the time at which it begins.
    fn timed(&self, hertz: f64) -> impl Iterator<Item = (f64, Pulse)> {
        self.pulses.iter().scan(self.start, move |now, &pulse| {
            let start = *now;
            *now += f64::from(pulse.cycles) / hertz;
            Some((start, pulse))
        })
    }

    pub fn stored(&self, hertz: f64) -> Arc<PulseStore> {
        Arc::new(PulseStore::new(self.start, hertz, self.pulses.iter().copied()))
    }

    /// The same with each pause as one pulse.
    pub fn with_whole_pauses(self) -> Self {
        let mut pulses: Vec<Pulse> = Vec::with_capacity(self.pulses.len());
        for pulse in self.pulses {
            match pulses.last_mut() {
                Some(last) if pulse.continues_pause => last.cycles += pulse.cycles,
                _ => pulses.push(Pulse { continues_pause: false, ..pulse }),
            }
        }
        Self { pulses, ..self }
    }
}

pub(super) struct Rereading {
    pub span: Range<f64>,
    pub store: Arc<PulseStore>,
    /// The share of its pulses that are beyond doubt.
    merit: f32,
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

    /// `first`, which covers `span`, with the best second reading in its place wherever there is one.
    pub fn laid_over(&self, first: PulseTrain, span: &Range<f64>, hertz: f64) -> PulseTrain {
        let mut timed: Vec<_> = first.timed(hertz).collect();
        let mut others: Vec<_> = self.touching(span).collect();
        others.sort_by(|a, b| a.merit.total_cmp(&b.merit));
        for other in others {
            let place = |at: f64| timed.partition_point(|(start, _)| *start < at);
            let (from, to) = (place(other.span.start), place(other.span.end));
            let is_inside = |(at, _): &(f64, Pulse)| span.contains(at) && other.span.contains(at);
            let inside = other.store.during(span).map(|it| (it.at, it.pulse)).filter(is_inside);
            let after = timed.len() - to;
            timed.splice(from..to, inside);
            // A pulse may be lost or doubled where two readings meet.
            for joint in [from, timed.len() - after].into_iter().filter(|_| from < to) {
                if let Some([(start, pulse), (next, _)]) =
                    timed.get_mut(joint.wrapping_sub(1)..=joint)
                {
                    (pulse.cycles, pulse.trust) =
                        (((*next - *start) * hertz).max(1.0) as f32, Pulse::HOLE);
                }
            }
        }
        let start = timed.first().map_or(first.start, |first| first.0);
        PulseTrain { start, pulses: timed.into_iter().map(|(_, pulse)| pulse).collect() }
    }
}
