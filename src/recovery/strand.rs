//! A stretch of tape as one run of pulses, from the first reading or from the best of them all.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Context, settled};
use crate::event::Status;
use crate::loaders::{Earlier, RawBlock};
use crate::units::Pulse;

/// The pulses of second readings that are kept for a twin later on the tape.
const MOST_PULSES: usize = 1 << 19;

#[derive(Clone)]
pub(super) struct Strand {
    pub start: f64,
    pub pulses: Vec<Pulse>,
}

impl Strand {
    /// Each pulse, with the time at which it begins.
    fn timed(&self, hertz: f64) -> impl Iterator<Item = (f64, Pulse)> {
        self.pulses.iter().scan(self.start, move |now, &pulse| {
            let start = *now;
            *now += f64::from(pulse.cycles) / hertz;
            Some((start, pulse))
        })
    }

    /// What the loaders make of these pulses. Nothing in it is better than repaired.
    pub fn blocks(&self, context: &Context, earlier: &Earlier) -> Vec<RawBlock> {
        let (mut bank, mut reports) = (context.bank(earlier, self.start), Vec::new());
        bank.feed(&self.pulses, &mut reports);
        bank.finish(&mut reports);
        let repaired =
            |block: RawBlock| RawBlock { status: block.status.min(Status::Repaired), ..block };
        settled(&mut reports).map(repaired).collect()
    }
}

struct Rereading {
    span: Range<f64>,
    strand: Strand,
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
        self.all.iter().any(|other| other.span.start < span.end && span.start < other.span.end)
    }

    /// Only the pulses within `span` will be used.
    pub fn push(&mut self, strand: Strand, span: Range<f64>) {
        let sure = strand.pulses.iter().filter(|pulse| pulse.trust > 24).count();
        let merit = sure as f32 / strand.pulses.len().max(1) as f32;
        if merit > 0.7 && !span.is_empty() {
            self.all.push_back(Rereading { span, strand, merit });
        }
        let size = |all: &VecDeque<Rereading>| -> usize {
            all.iter().map(|other| other.strand.pulses.len()).sum()
        };
        while self.is_bounded && (size(&self.all) > MOST_PULSES || self.all.len() > 256) {
            self.all.pop_front();
        }
    }
}

impl Context {
    /// The pulses of `span`, with each pause as one. With `reread`, second readings take the place
    /// of the first wherever there are any.
    pub(super) fn strand(&self, span: &Range<f64>, reread: bool) -> Strand {
        let (start, pulses) = self.history.pulses(span);
        let mut timed: Vec<_> = Strand { start, pulses }.timed(self.hertz).collect();
        let mut others: Vec<_> = self.rereadings.all.iter().filter(|_| reread).collect();
        others.sort_by(|a, b| a.merit.total_cmp(&b.merit));
        for other in others {
            let place = |at: f64| timed.partition_point(|(start, _)| *start < at);
            let (from, to) = (place(other.span.start), place(other.span.end));
            let is_inside = |(at, _): &(f64, Pulse)| span.contains(at) && other.span.contains(at);
            let inside = other.strand.timed(self.hertz).filter(is_inside);
            let after = timed.len() - to;
            timed.splice(from..to, inside);
            // A pulse may be lost or doubled where two readings meet.
            for joint in [from, timed.len() - after].into_iter().filter(|_| from < to) {
                if let Some([(start, pulse), (next, _)]) =
                    timed.get_mut(joint.wrapping_sub(1)..=joint)
                {
                    (pulse.cycles, pulse.trust) =
                        (((*next - *start) * self.hertz).max(1.0) as f32, Pulse::HOLE);
                }
            }
        }
        let start = timed.first().map_or(start, |first| first.0);
        let mut pulses: Vec<Pulse> = Vec::with_capacity(timed.len());
        for (_, pulse) in timed {
            match pulses.last_mut() {
                Some(last) if pulse.continues_pause => last.cycles += pulse.cycles,
                _ => pulses.push(Pulse { continues_pause: false, ..pulse }),
            }
        }
        Strand { start, pulses }
    }
}
