//! What the readers hand on to become files.

use crate::event::{Block, Event, Reread, Unread};
use crate::loaders::RawBlock;

/// They come in the order of the tape.
pub(crate) enum Finding {
    /// The best reading of a block. No other will follow.
    Block(Box<RawBlock>),
    /// All the copies of one Kernal block, from several takes.
    Copies(Vec<RawBlock>),
    /// A further reading has made a block good.
    Improved(Block),
    /// Better pulses for the TAP.
    Reread(Reread),
    /// A reader's own event, which goes out as it is.
    Told(Event),
    Unread(Unread),
    /// The sound card lost samples at this time.
    Overrun(f64),
    /// No block is under way at this time, and none before it is still to come.
    Idle(f64),
    /// The signal has gone on to this time without a block, though a reader may yet find some.
    Unsure(f64),
    End,
}
