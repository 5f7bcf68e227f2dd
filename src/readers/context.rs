//! What any further reading of a stretch has to go on.

use std::ops::Range;
use std::sync::Arc;

use super::history::History;
use super::train::{PulseTrain, Rereadings, with_whole_pauses};
use crate::event::Problem;
use crate::loaders::{Bank, Loaders, PriorBlocks, RawBlock, settled};
use crate::pulse_store::{Provenance, PulseStore};
use crate::units::{Pulse, Timed};

/// Pulses that are unpacked for the loaders at a time.
const BATCH: usize = 1 << 14;

pub(crate) struct Context {
    loaders: Loaders,
    pub(super) hertz: f64,
    pub(super) history: History,
    pub(super) rereadings: Rereadings,
    pub(super) prior: PriorBlocks,
    /// When the sound card lost samples.
    pub(super) overruns: Vec<f64>,
    /// What a reader has to tell the user.
    pub(super) warnings: Vec<Problem>,
}

impl Context {
    /// Unless it `is_bounded`, it keeps every pulse of the tape.
    pub(super) fn new(loaders: Loaders, hertz: f64, is_bounded: bool) -> Self {
        Self {
            loaders,
            hertz,
            history: History::new(hertz, is_bounded),
            rereadings: Rereadings::new(is_bounded),
            prior: PriorBlocks::default(),
            overruns: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// One for other pulses of the same tape.
    pub(super) fn blank(&self) -> Self {
        Self::new(self.loaders.clone(), self.hertz, false)
    }

    /// A fresh set of loaders, for pulses that begin at `start`.
    pub(super) fn bank(&self, prior: &PriorBlocks, start: f64) -> Bank {
        Bank::new(&self.loaders, prior.clone(), start, self.hertz)
    }

    /// What the loaders make of `train`. Nothing in it is better than repaired.
    pub(super) fn blocks_in(&self, train: &PulseTrain, prior: &PriorBlocks) -> Vec<RawBlock> {
        self.blocks_in_store(&train.stored(self.hertz), prior, true)
    }

    /// The same for pulses that are packed. A whole tape's ideal pulses are large, so they can be
    /// left out.
    pub(super) fn blocks_in_store(
        &self,
        store: &Arc<PulseStore>,
        prior: &PriorBlocks,
        keeps_ideal: bool,
    ) -> Vec<RawBlock> {
        let (mut bank, mut reports) = (self.bank(prior, store.span().start), Vec::new());
        let mut blocks = Vec::new();
        let mut take = |reports: &mut Vec<_>| {
            blocks.extend(settled(reports).map(|mut block| {
                block.verdict.mended();
                if keeps_ideal { block } else { RawBlock { ideal: Vec::new(), ..block } }
            }));
        };
        for first in (0..store.len()).step_by(BATCH) {
            bank.feed(&store.between(first..first + BATCH).collect::<Vec<_>>(), &mut reports);
            take(&mut reports);
        }
        bank.finish(&mut reports);
        take(&mut reports);
        credit(store, &mut blocks);
        blocks
    }

    /// Keeps a further reading, of which `span` is fit for use, as what `blocks` were read from.
    pub(super) fn keep(&mut self, train: &PulseTrain, span: Range<f64>, blocks: &mut [RawBlock]) {
        let store = train.stored(self.hertz);
        credit(&store, blocks);
        self.rereadings.push(store, span);
    }

    /// The pulses of `span`, with each pause as one. With `reread`, second readings take the place
    /// of the first wherever there are any.
    pub(super) fn train(&self, span: &Range<f64>, reread: bool) -> PulseTrain {
        let (start, pulses) = self.pulses(span, reread);
        PulseTrain { start, pulses: pulses.collect() }
    }

    /// The same, packed.
    pub(super) fn stored(&self, span: &Range<f64>, reread: bool) -> PulseStore {
        let (start, pulses) = self.pulses(span, reread);
        PulseStore::new(start, self.hertz, pulses)
    }

    fn pulses(&self, span: &Range<f64>, reread: bool) -> (f64, impl Iterator<Item = Pulse>) {
        let parts = if reread { self.rereadings.best(span) } else { vec![(span.clone(), None)] };
        let all = parts.into_iter().enumerate().flat_map(|(number, (part, store))| {
            let timed: Box<dyn Iterator<Item = Timed>> = match store {
                Some(store) => Box::new(store.during(&part)),
                None => Box::new(self.history.timed(&part)),
            };
            timed.filter(move |timed| part.contains(&timed.at)).map(move |timed| (number, timed))
        });
        let mut all = all.peekable();
        let start = all.peek().map_or(span.start, |first| first.1.at);
        let pulses = std::iter::from_fn(move || {
            let (part, Timed { at, mut pulse }) = all.next()?;
            // A pulse may be lost or doubled where two readings meet.
            if let Some((_, next)) = all.peek().filter(|next| next.0 != part) {
                (pulse.cycles, pulse.trust) =
                    (((next.at - at) * self.hertz).max(1.0) as f32, Pulse::HOLE);
            }
            Some(pulse)
        });
        (start, with_whole_pauses(pulses))
    }
}

/// Notes that those of `blocks` that say nothing else were read from `store`.
pub(super) fn credit(store: &Arc<PulseStore>, blocks: &mut [RawBlock]) {
    for RawBlock { provenance, span, locked, .. } in blocks {
        let own = || Provenance { store: Arc::clone(store), span: span.clone(), locked: *locked };
        provenance.get_or_insert_with(own);
    }
}
