//! What any further reading of a stretch has to go on.

use std::ops::Range;
use std::sync::Arc;

use super::history::History;
use super::train::{PulseTrain, Rereadings};
use crate::event::Problem;
use crate::loaders::{Bank, Loaders, PriorBlocks, RawBlock, settled};
use crate::pulse_store::{Provenance, PulseStore};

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
        let (mut bank, mut reports) = (self.bank(prior, train.start), Vec::new());
        bank.feed(&train.pulses, &mut reports);
        bank.finish(&mut reports);
        let mut blocks: Vec<RawBlock> = settled(&mut reports).collect();
        blocks.iter_mut().for_each(|block| block.verdict.mended());
        credit(&train.stored(self.hertz), &mut blocks);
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
        let (start, pulses) = self.history.pulses(span);
        let first = PulseTrain { start, pulses };
        if reread { self.rereadings.laid_over(first, span, self.hertz) } else { first }
            .with_whole_pauses()
    }
}

/// Notes that those of `blocks` that say nothing else were read from `store`.
pub(super) fn credit(store: &Arc<PulseStore>, blocks: &mut [RawBlock]) {
    for RawBlock { provenance, span, locked, .. } in blocks {
        let own = || Provenance { store: Arc::clone(store), span: span.clone(), locked: *locked };
        provenance.get_or_insert_with(own);
    }
}
