//! Just enough of a computer to run a tape's own loader. It reaches nothing but its own memory.
//!
//! The processor, the timer chip and the tracing of values know no particular computer. A folder
//! such as [`c64`] wires them together, and stands in for that computer's ROMs.

pub(crate) mod c64;
mod cia;
mod cpu;
mod execute;
mod opcodes;
mod taint;

pub(crate) use taint::{Checked, Tag, Taint};

/// What a program did that may be a part of loading.
#[derive(Clone, Copy)]
pub(crate) enum Trace {
    Store(Store),
    /// It ran code from the tape, in a page where none had run since that was loaded.
    Entered(u16, Tag),
}

#[derive(Clone, Copy)]
pub(crate) struct Store {
    /// The address of the instruction.
    pub site: u16,
    pub address: u16,
    pub value: u8,
    pub tag: Tag,
}
