//! The format of the Kernal ROM, on the C64, C128, VIC-20, C16 and Plus/4.
//!
//! ```text
//! byte   long, medium, 8 bits lowest first, odd parity;  0 is short, medium;  1 is medium, short
//! copy   leader of shorts, countdown $89..$81, payload, its XOR, end mark
//! block  a copy, and then a repeat that counts down $09..$01
//! file   a header block (type, start, exclusive end, name, spare), and then its data blocks
//! ```

mod byte;
pub(super) mod copy;
mod encode;
mod gather;
mod merge;
mod reading;
mod rom;

use super::{Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Trigger};
use crate::error::Result;
use crate::units::{Machine, Pulse};
use copy::Copy;
pub(crate) use encode::block_pulses;
pub(crate) use gather::Copies;
pub(crate) use merge::{Merged, merge};
pub(crate) use rom::rom_can_load;

pub(crate) const ID: &str = "rom";
/// The usual length of a header, and of a block of a SEQ file.
pub(crate) const HEADER_LENGTH: usize = 192;
/// Where BASIC starts on one machine or another.
pub(crate) const BASIC_STARTS: [u16; 5] = [0x0401, 0x0801, 0x1001, 0x1201, 0x1c01];
const COUNTDOWN: usize = 9;

/// The short, medium and long pulse in cycles.
fn lengths(machine: Machine) -> [u16; 3] {
    if machine == Machine::C16 { [424, 848, 1700] } else { [384, 528, 688] }
}

/// The fields of a header block.
pub(crate) struct Header<'a> {
    pub kind: u8,
    pub load: u16,
    pub length: usize,
    pub name: &'a [u8],
    /// What follows the name: spaces, or a loader's code.
    pub spare: &'a [u8],
}

impl<'a> Header<'a> {
    pub const RELOCATABLE: u8 = 1;
    pub const SEQ_DATA: u8 = 2;
    pub const ABSOLUTE: u8 = 3;
    pub const SEQ: u8 = 4;
    pub const END_OF_TAPE: u8 = 5;
    /// The bytes up to the end of the name.
    pub const FIELDS: usize = 21;

    /// Any block of a likely length may be a header. Only what follows it can tell.
    pub fn parse(block: &'a [u8]) -> Option<Self> {
        let (&[kind, a, b, c, d], rest) = block.split_first_chunk()?;
        let (name, spare) = rest.split_at_checked(16).filter(|_| block.len() <= 1024)?;
        let (load, end) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
        Some(Self { kind, load, length: end.wrapping_sub(load).into(), name, spare })
    }

    /// Whether it is a header even with no block after it to say so.
    pub fn is_usual(&self) -> bool {
        let has_usual_length =
            (HEADER_LENGTH - 1..=HEADER_LENGTH).contains(&(Self::FIELDS + self.spare.len()));
        let is_program = matches!(self.kind, Self::RELOCATABLE | Self::ABSOLUTE)
            && usize::from(self.load) + self.length <= 0x1_0000;
        has_usual_length && (is_program || matches!(self.kind, Self::SEQ | Self::END_OF_TAPE))
    }
}

pub(super) struct Kernal {
    format: Format,
    machine: Machine,
}

impl Kernal {
    pub fn c64() -> Self {
        let name = "Kernal ROM (C64, C128, VIC-20, C16, Plus/4)";
        Self { format: Format::new(ID, name, Proof::RealTape), machine: Machine::C64 }
    }

    pub fn c16() -> Self {
        Self { machine: Machine::C16, ..Self::c64() }
    }
}

impl Loader for Kernal {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Trigger::ByteMarker
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        Some(Box::new(reading::KernalReading::lock(self.machine, lookback, prior)?))
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        Ok(encode::file_pulses(self.machine, program))
    }

    fn machine(&self) -> Machine {
        self.machine
    }
}
