//! The one way in which a loader learns from what came before it on the tape.

use std::collections::{BTreeSet, VecDeque};
use std::mem::discriminant;
use std::sync::Arc;

use super::block::{RawBlock, Role};
use super::kernal::{self, Header};

/// Blocks kept of each loader in each role: a boot file is four, and a chain needs only its end.
const KEPT: usize = 12;
/// Seconds within which a block follows what announced it.
const LONGEST_WAIT: f64 = 8.0;
/// The same for a header with only silence after it: a loader may stop the motor, or unpack.
pub(crate) const HEADER_WAIT: f64 = 90.0;

/// A Kernal file, in which a turbo loader may keep its parameters.
pub(crate) struct Boot<'a> {
    /// From the type byte on.
    pub header: &'a [u8],
    pub load: u16,
    /// Empty if it is lost.
    pub data: &'a [u8],
    /// When its last block ended.
    pub end: f64,
    /// Whether `data` is from a good copy.
    pub is_sound: bool,
}

impl Boot<'_> {
    /// Whether a lead-in that starts `at` is the next thing on the tape.
    pub fn leads_to(&self, at: f64) -> bool {
        at - self.end < LONGEST_WAIT
    }
}

#[derive(Clone, Default)]
pub(crate) struct PriorBlocks {
    /// Oldest first.
    blocks: VecDeque<Arc<RawBlock>>,
    proven: BTreeSet<String>,
    speed: Option<f32>,
}

impl PriorBlocks {
    /// Takes early note of a block that the very next lead-in may depend on, as look-alikes can
    /// keep it from being settled until long after that.
    pub fn foresee(&mut self, block: &RawBlock) {
        let is_link = matches!(block.role, Role::Control | Role::SubBlock);
        if block.presence.is_proven()
            && (block.role == Role::Header || is_link && block.is_verified())
        {
            self.remember(block);
        }
    }

    pub fn remember(&mut self, block: &RawBlock) {
        if block.is_verified() {
            self.speed = Some(block.speed);
            self.proven.insert(block.label.loader.clone());
        }
        // The sub-block that has a name heads its chain, and must outlast the others.
        let heads = |it: &RawBlock| it.role == Role::SubBlock && !it.label.name.is_empty();
        let is_kin = |old: &Arc<RawBlock>| {
            discriminant(&old.role) == discriminant(&block.role)
                && old.label.loader == block.label.loader
                && heads(old) == heads(block)
        };
        if self.blocks.iter().any(|old| old.locked == block.locked && is_kin(old)) {
            return;
        }
        if self.blocks.iter().filter(|old| is_kin(old)).count() == KEPT
            && let Some(oldest) = self.blocks.iter().position(is_kin)
        {
            self.blocks.remove(oldest);
        }
        let place = self.blocks.partition_point(|old| old.locked <= block.locked);
        self.blocks
            .insert(place, Arc::new(RawBlock { data: block.data.clone(), ..block.outline() }));
    }

    /// The latest blocks of every loader, good or not, newest first.
    pub fn blocks(&self) -> impl Iterator<Item = &RawBlock> {
        self.blocks.iter().rev().map(Arc::as_ref)
    }

    /// The header of `loader` that is still waiting for its block, if a lead-in starts at `at`.
    pub fn header(&self, loader: &str, at: f64) -> Option<&RawBlock> {
        // Another format's header may be only foreseen.
        let last =
            self.blocks().find(|block| block.role != Role::Header || block.label.loader == loader);
        last.filter(|last| last.role == Role::Header && at - last.span.end < HEADER_WAIT)
    }

    /// The latest blocks of `loader`, newest first.
    pub fn blocks_of<'a>(&'a self, loader: &'a str) -> impl Iterator<Item = &'a RawBlock> {
        self.blocks().filter(move |block| block.label.loader == loader)
    }

    /// The latest Kernal file, from its good copies if there are any.
    pub fn boot(&self) -> Option<Boot<'_>> {
        let copies = || self.blocks_of(kernal::ID);
        let is_header =
            |copy: &&RawBlock| Header::parse(&copy.data).is_some_and(|header| header.is_usual());
        let mut headers = copies().skip_while(|copy| !is_header(copy)).take_while(is_header);
        let latest = headers.next()?;
        let header =
            headers.next().filter(|first| first.is_good() && !latest.is_good()).unwrap_or(latest);
        let fields = Header::parse(&header.data)?;
        let after = copies().take_while(|copy| copy.locked > latest.locked);
        let data =
            after.filter(|copy| copy.data.len() == fields.length).max_by_key(|copy| copy.status());
        Some(Boot {
            header: &header.data,
            load: fields.load,
            data: data.map_or(&[], |copy| &copy.data),
            end: copies().next()?.span.end,
            is_sound: data.is_some_and(RawBlock::is_good),
        })
    }

    /// Whether a block ended within `seconds` before `at`.
    pub fn has_just_ended(&self, at: f64, seconds: f64) -> bool {
        self.blocks().next().is_some_and(|last| last.complete && at - last.span.end < seconds)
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
