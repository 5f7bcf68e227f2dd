//! Formats as data: a TOML description that is both a decoder and an encoder.
//! `docs/loader-specs.md` is the reference.

mod checksum;
mod encode;
mod header;
mod layout;
mod parse;
mod two_blocks;
mod value;

use std::sync::Arc;

use super::turbo::Opening;
use super::{Format, Loader, Lookback, PriorBlocks, Program, Reading, Trigger};
use crate::error::Result;
use crate::units::Pulse;
pub(crate) use checksum::{Algorithm, Checksum, crc16};
pub(crate) use header::{Field, Word};
pub(crate) use parse::{CYCLES, LONGEST_LEAD_IN, LONGEST_TRAILER};

/// A format whose description has been found sound.
struct Spec {
    format: Format,
    /// One for each set of pulses. The first is the one that is written.
    openings: Vec<Opening>,
    lead_in_byte: Option<u8>,
    header: Vec<Field>,
    /// With this, the header has a block of its own, and the data's block opens with this byte.
    data_mark: Option<u8>,
    /// What the loader knows without the tape saying so.
    load: Option<u16>,
    length: Option<usize>,
    /// The entry address that means "do not run".
    no_entry: u16,
    checksum: Option<Checksum>,
    sub_blocks: Option<SubBlocks>,
    tail: Vec<u8>,
    pad_to: usize,
    trailer: Vec<bool>,
    /// A block is this format's only if the signal stops where the block does.
    needs_pause: bool,
}

#[derive(Clone, Copy)]
struct SubBlocks {
    size: usize,
    repeat: Repeat,
}

/// How much of a block's structure comes again with each sub-block.
#[derive(Clone, Copy, PartialEq)]
enum Repeat {
    Checksum,
    Header,
    LeadIn,
}

impl Spec {
    fn header_size(&self) -> usize {
        self.header.iter().map(Field::size).sum()
    }

    /// The size of the checksum that follows the data, if one does.
    fn check_size(&self) -> usize {
        let in_header = self.header.iter().any(|field| matches!(field, Field::Checksum(_)));
        self.checksum.filter(|_| !in_header).map_or(0, Checksum::size)
    }

    fn repeats(&self, repeat: Repeat) -> bool {
        self.sub_blocks.is_some_and(|sub_blocks| sub_blocks.repeat == repeat)
    }

    /// The bytes that may follow the checksum and the tail of `length` bytes of data.
    fn padding(&self, length: usize) -> usize {
        length.next_multiple_of(self.pad_to) - length
    }
}

pub(super) struct SpecLoader(Arc<Spec>);

impl SpecLoader {
    /// Reads a spec in UTF-8 or UTF-16.
    pub fn parse(file: impl AsRef<[u8]>) -> Result<Self> {
        Ok(Self(Arc::new(parse::spec(&value::text(file.as_ref())?)?)))
    }
}

impl Loader for SpecLoader {
    fn format(&self) -> &Format {
        &self.0.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(&self.0.openings)
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        let lock = Opening::find(&self.0.openings, &self.0.format.id, lookback, prior)?;
        let spec = Arc::clone(&self.0);
        if spec.data_mark.is_none() {
            return lock.read(layout::Bytes::new(spec));
        }
        let header = prior.header(&spec.format.id, lock.start);
        lock.read(two_blocks::Either::new(spec, header))
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        encode::program(&self.0, program)
    }
}
