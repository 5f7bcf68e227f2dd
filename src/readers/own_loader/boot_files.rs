//! The Kernal blocks that may start a program.

use std::ops::Range;

use crate::loaders::RawBlock;
use crate::loaders::kernal::{BASIC_STARTS, Copies, Header, merge};
use crate::petscii;
use crate::units::Machine;

const C64_BASIC: u16 = 0x0801;

/// A block with its copies merged.
pub(super) struct KernalBlock {
    pub data: Vec<u8>,
    pub is_good: bool,
    pub span: Range<f64>,
    pub speed: f32,
    machine: Machine,
}

impl KernalBlock {
    fn new(copies: &[RawBlock]) -> Option<Self> {
        let (first, merged) = (copies.first()?, merge(copies, None));
        Some(Self {
            is_good: merged.verdict.is_good(),
            data: merged.data,
            span: first.span.start..copies.last()?.span.end,
            speed: copies.iter().max_by_key(|copy| copy.status())?.speed,
            machine: first.machine,
        })
    }

    pub fn name(&self) -> Option<String> {
        petscii::name(Header::parse(&self.data)?.name)
    }

    /// Whether it is the header of a program for a C64.
    pub fn boots_a_c64(&self) -> bool {
        Header::parse(&self.data).is_some_and(|header| {
            let is_program = matches!(header.kind, Header::RELOCATABLE | Header::ABSOLUTE);
            let is_foreign = header.load != C64_BASIC && BASIC_STARTS.contains(&header.load);
            is_program && !is_foreign && self.machine == Machine::C64
        })
    }
}

/// The copies of the blocks that no machine has had yet. They are merged only when one does.
#[derive(Default)]
pub(super) struct BootFiles {
    copies: Copies,
    pub waiting: Vec<Vec<RawBlock>>,
}

impl BootFiles {
    pub fn add(&mut self, copy: &RawBlock) {
        self.waiting.extend(self.copies.add(RawBlock { ideal: Vec::new(), ..copy.clone() }));
    }

    /// The blocks so far, unless more of the last may still come after `now`.
    pub fn take(&mut self, now: f64) -> Option<Vec<KernalBlock>> {
        self.waiting.extend(self.copies.expire(now));
        let blocks =
            || self.waiting.drain(..).filter_map(|copies| KernalBlock::new(&copies)).collect();
        self.copies.is_empty().then(blocks)
    }
}
