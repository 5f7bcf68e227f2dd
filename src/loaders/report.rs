//! What the loaders have to say as the tape plays.

use super::block::RawBlock;
use crate::event::{Block, Progress};

pub(crate) enum Report {
    Progress(Progress),
    /// A block has ended, and is the best account of its pulses so far.
    Ended(Block),
    /// No rival is left that could replace this block.
    Settled(Box<RawBlock>),
}

/// The blocks that are settled among `reports`.
pub(crate) fn settled(reports: &mut Vec<Report>) -> impl Iterator<Item = RawBlock> {
    reports
        .drain(..)
        .filter_map(|report| if let Report::Settled(block) = report { Some(*block) } else { None })
}
