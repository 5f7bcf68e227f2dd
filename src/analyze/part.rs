//! A stretch of tape that is to be studied, and what is known of the tape around it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Cluster;
use crate::units::total_cycles;
use crate::{Cause, Clock, Loaders, Pulse, Seconds};

pub(super) struct Context<'a> {
    pub loaders: &'a Loaders,
    pub clock: Clock,
    /// The deck's speed, as good blocks show it.
    pub speed: f32,
    /// The pulse lengths of each loader that has read a good file.
    pub proven: BTreeMap<String, Vec<Cluster>>,
}

impl Context<'_> {
    pub fn seconds(&self, pulses: &[Pulse]) -> f64 {
        total_cycles(pulses) / self.clock.hertz()
    }
}

pub(super) struct Part<'a> {
    pub span: Range<Seconds>,
    pub pulses: &'a [Pulse],
    pub claim: Option<Claim>,
    /// Whether the input ends in the middle of it, with no pause.
    pub is_cut_off: bool,
}

/// A damaged file that a loader has made of a stretch.
pub(super) struct Claim {
    pub loader: String,
    pub cause: Cause,
    pub span: Range<f64>,
}
