//! Several takes of one tape.
use super::Context;
use crate::event::{Event, Unread};
use crate::loaders::RawBlock;
use crate::pipeline::Decoder;
use crate::units::Pulse;

#[derive(Default)]
pub(crate) struct Take {
    pub(super) blocks: Vec<RawBlock>,
    pub(super) unread: Vec<Unread>,
}
impl Take {
    pub(super) fn keep_pulses(&mut self, _: &Context, _: Vec<(f64, Vec<Pulse>)>) {}
}
pub(crate) fn merge(decoder: &Decoder, takes: Vec<Take>, end: f64) -> Vec<Event> {
    let mut assembler = crate::files::Assembler::new(decoder.ideal_pulses);
    takes.into_iter().take(1).flat_map(|take| take.blocks).for_each(|block| assembler.block(block));
    assembler.finish();
    assembler.take_files(end).map(|file| Event::File(Box::new(file))).collect()
}
pub(super) fn mend_from_twins(_: &Context, _: &[RawBlock]) -> Vec<RawBlock> {
    Vec::new()
}
