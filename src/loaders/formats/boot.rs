//! Boot files: finding a loader's parameters in its code, and writing a file that holds them.

use super::support::DECISIVE;
use crate::loaders::Program;
use crate::loaders::kernal::{HEADER_LENGTH, Header, block_pulses};
use crate::loaders::turbo::{BitOrder, Check, Piece, pulses};
use crate::units::{Machine, Pulse};

/// In a pattern, any byte.
pub(super) const ANY: u16 = 0x100;
/// The 6502 instructions that shift a bit into a byte.
pub(super) const ROL: u8 = 0x26;
pub(super) const ROR: u8 = 0x66;
const PAUSE: Pulse = Pulse::new(330_000.0);
/// The pulses that the Kernal writes before a header, and before data.
const LEADERS: [usize; 2] = [27136, 5376];

/// The code that waits for the end of a lead-in byte, and then tests the sync byte.
pub(super) const AWAITS_SYNC: [u16; 7] = [0xc9, ANY, 0xf0, ANY, 0xc9, ANY, 0xd0];

/// The lead-in and sync that `code` waits for.
pub(super) fn awaited(code: &[u8]) -> Option<[u8; 2]> {
    find(code, &AWAITS_SYNC).map(|found| [found[1], found[5]])
}

/// `code` from the first place that fits `pattern`.
pub(super) fn find<'a>(code: &'a [u8], pattern: &[u16]) -> Option<&'a [u8]> {
    let fits = |here: &[u8]| {
        here.iter().zip(pattern).all(|(&byte, &want)| want == ANY || want == u16::from(byte))
    };
    // One byte rules out nearly every place.
    let key = pattern.iter().position(|&want| want != ANY)?;
    let is_found = |here: &[u8]| u16::from(here[key]) == pattern[key] && fits(here);
    code.windows(pattern.len()).position(is_found).map(|at| &code[at..])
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
    let mut header =
        [&[Header::ABSOLUTE][..], &load.to_le_bytes(), &end.to_le_bytes(), name].concat();
    header.resize(HEADER_LENGTH, b' ');
    header[offset..][..code.len()].copy_from_slice(code);
    let block =
        |bytes, leader| [pulses(block_pulses(Machine::C64, bytes, leader)), vec![PAUSE]].concat();
    [block(&header, LEADERS[0]), block(data, LEADERS[1])].concat()
}

/// The block whose start and exclusive end, low bytes first, are at these `places` in `code`.
pub(super) fn announced(loader: &str, code: &[u8], places: [usize; 4]) -> Option<Piece> {
    let word =
        |at: usize| Some(u16::from_le_bytes([*code.get(places[at])?, *code.get(places[at + 1])?]));
    let piece = Piece::between(loader, word(0)?, word(2)?)?;
    Some(Piece { is_expected: true, support: DECISIVE, ..piece })
}

/// A boot file for `load` that has the addresses of `program` at these `places`.
pub(super) fn announcing(program: &Program, load: u16, places: [usize; 4]) -> Vec<Pulse> {
    const NOP: u8 = 0xea;
    let mut code = vec![NOP; places.into_iter().max().unwrap_or(0) + 1];
    let bytes = [program.load.0, program.end()].map(u16::to_le_bytes).concat();
    places.into_iter().zip(bytes).for_each(|(place, byte)| code[place] = byte);
    write(&program.padded_name(16), (0, &[]), load, &code)
}

/// The verdict on an announced block, whose checksum does not cover its address.
pub(super) fn vouch(boot_is_sound: bool, piece: &mut Piece, holds: bool) -> Check {
    if !boot_is_sound {
        piece.notes.push("the boot file is damaged, so the address may be wrong".into());
    }
    Check::of(holds && boot_is_sound)
}
