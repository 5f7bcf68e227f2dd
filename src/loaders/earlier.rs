//! The one way in which a loader learns from what came before it on the tape.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::block::{RawBlock, Role};

/// Blocks kept of each loader: a boot file is four, and a longer chain needs only its ends.
const KEPT: usize = 12;

#[derive(Clone, Default)]
pub(crate) struct Earlier {
    /// Oldest first.
    blocks: VecDeque<Arc<RawBlock>>,
    proven: BTreeSet<String>,
    speed: Option<f32>,
}

impl Earlier {
    pub fn remember(&mut self, block: &RawBlock) {
        if block.is_verified() {
            self.speed = Some(block.speed);
            self.proven.insert(block.label.loader.clone());
        }
        let is_kin = |old: &Arc<RawBlock>| old.label.loader == block.label.loader;
        if self.blocks.iter().filter(|old| is_kin(old)).count() == KEPT
            && let Some(oldest) = self.blocks.iter().position(is_kin)
        {
            self.blocks.remove(oldest);
        }
        let role = match &block.role {
            Role::Copy(copy) => Role::Copy(Box::new(copy.without_bits())),
            other => other.clone(),
        };
        self.blocks.push_back(Arc::new(RawBlock {
            role,
            ideal: Vec::new(),
            label: block.label.clone(),
            data: block.data.clone(),
            flaw: block.flaw.clone(),
            notes: Vec::new(),
            span: block.span.clone(),
            alphabet: block.alphabet.clone(),
            ..*block
        }));
    }

    /// The latest blocks of every loader, good or not, newest first.
    pub fn blocks(&self) -> impl Iterator<Item = &RawBlock> {
        self.blocks.iter().rev().map(Arc::as_ref)
    }

    /// The header of `loader` that is still waiting for its block, if a lead-in starts at `at`.
    pub fn header(&self, loader: &str, at: f64) -> Option<&RawBlock> {
        const LONGEST_WAIT: f64 = 8.0;
        self.blocks().next().filter(|last| {
            last.label.loader == loader
                && last.role == Role::Header
                && at - last.span.end < LONGEST_WAIT
        })
    }

    /// Whether a checksum has shown that `loader` is on this tape.
    pub fn has_proven(&self, loader: &str) -> bool {
        self.proven.contains(loader)
    }

    /// The tape's speed at the last verified block.
    pub fn speed(&self) -> f32 {
        self.speed.unwrap_or(1.0)
    }
}
