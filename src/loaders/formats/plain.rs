//! The loader of a format whose openings are known beforehand.

use crate::error::Result;
use crate::loaders::turbo::{Lock, Opening};
use crate::loaders::{Format, Loader, Lookback, PriorBlocks, Program, Reading, Trigger};
use crate::units::Pulse;

pub(super) struct Plain {
    pub format: Format,
    /// The first is the one that is written.
    pub openings: Vec<Opening>,
    pub read: fn(Lock, &PriorBlocks) -> Option<Box<dyn Reading>>,
    pub write: fn(&Opening, &Program) -> Result<Vec<Pulse>>,
}

impl Loader for Plain {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(&self.openings)
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        (self.read)(Opening::find(&self.openings, &self.format.id, lookback, prior)?, prior)
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        (self.write)(&self.openings[0], program)
    }
}
