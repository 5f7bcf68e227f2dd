//! Boot files: finding a loader's parameters in its code, and writing a file that holds them.

use crate::loaders::kernal::{HEADER_LENGTH, block_pulses};
use crate::loaders::turbo::{BitOrder, pulses};
use crate::units::{Machine, Pulse};

/// In a pattern, any byte.
pub(super) const ANY: u16 = 0x100;
/// The 6502 instructions that shift a bit into a byte.
pub(super) const ROL: u8 = 0x26;
pub(super) const ROR: u8 = 0x66;
pub(super) const PAUSE: Pulse = Pulse::new(330_000.0);

/// `code` from the first place that fits `pattern`.
pub(super) fn find<'a>(code: &'a [u8], pattern: &[u16]) -> Option<&'a [u8]> {
    let fits = |here: &[u8]| {
        here.iter().zip(pattern).all(|(&byte, &want)| want == ANY || want == u16::from(byte))
    };
    code.windows(pattern.len()).position(fits).map(|at| &code[at..])
}

/// `pattern` with `values` in its open places.
pub(super) fn filled(pattern: &[u16], values: &[u8]) -> Vec<u8> {
    let mut values = values.iter().copied();
    pattern
        .iter()
        .map(|&want| u8::try_from(want).ok().or_else(|| values.next()).unwrap_or(0))
        .collect()
}

pub(super) fn bit_order(instruction: u8) -> Option<BitOrder> {
    match instruction {
        ROL => Some(BitOrder::MsbFirst),
        ROR => Some(BitOrder::LsbFirst),
        _ => None,
    }
}

/// A Kernal file and a pause. It holds only the parameters, not a loader that would run.
/// `code` goes into the header, at that offset.
pub(super) fn write(
    name: &[u8],
    (offset, code): (usize, &[u8]),
    load: u16,
    data: &[u8],
) -> Vec<Pulse> {
    let end = load + data.len() as u16;
    let mut header = [&[3][..], &load.to_le_bytes(), &end.to_le_bytes(), name].concat();
    header.resize(HEADER_LENGTH, b' ');
    header[offset..][..code.len()].copy_from_slice(code);
    let block =
        |bytes, leader| [pulses(block_pulses(Machine::C64, bytes, leader)), vec![PAUSE]].concat();
    [block(&header, 27136), block(data, 5376)].concat()
}
