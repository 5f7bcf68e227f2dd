//! Files as the Kernal saves them.

use super::{BASIC_STARTS, COUNTDOWN, HEADER_LENGTH, Header, lengths};
use crate::event::FileKind;
use crate::loaders::Program;
use crate::loaders::turbo::xor;
use crate::units::{Machine, Pulse};

/// The addresses in the header of a SEQ file: those of the C64's cassette buffer.
const BUFFER: [u16; 2] = [0x033c, 0x03fc];
/// The cycles that the motor takes to get up to speed before each block.
const PAUSE: f32 = 330_000.0;

pub(super) fn file_pulses(machine: Machine, file: &Program) -> Vec<Pulse> {
    let (kind, addresses, blocks) = if file.kind == FileKind::Sequential {
        (Header::SEQ, BUFFER, sequential_blocks(&file.data))
    } else {
        let is_basic = BASIC_STARTS.contains(&file.load.0);
        let kind = if is_basic { Header::RELOCATABLE } else { Header::ABSOLUTE };
        (kind, [file.load.0, file.end()], vec![file.data.clone()])
    };
    let mut header = vec![kind];
    header.extend(addresses.map(u16::to_le_bytes).concat());
    header.extend(file.padded_name(16));
    header.resize(HEADER_LENGTH, b' ');

    let leaders = if machine == Machine::C16 { [16384, 16384] } else { [27136, 5376] };
    let block = |payload, leader| {
        block_pulses(machine, payload, leader).into_iter().map(|cycles| Pulse::new(cycles.into()))
    };
    let data = blocks
        .iter()
        .flat_map(|data| [Pulse::new(PAUSE)].into_iter().chain(block(data, leaders[1])));
    block(&header, leaders[0]).chain(data).collect()
}

/// A zero closes the file, and what follows it in the buffer is left from the block before.
fn sequential_blocks(data: &[u8]) -> Vec<Vec<u8>> {
    let mut buffer = vec![b' '; HEADER_LENGTH];
    buffer[0] = Header::SEQ_DATA;
    let fill = |piece: &[u8]| {
        buffer[1..=piece.len()].copy_from_slice(piece);
        buffer.clone()
    };
    [data, &[0]].concat().chunks(HEADER_LENGTH - 1).map(fill).collect()
}

/// Both copies of `payload` behind a leader of so many pulses, in cycles.
pub(crate) fn block_pulses(machine: Machine, payload: &[u8], leader: usize) -> Vec<u16> {
    let [short, medium, long] = lengths(machine);
    let (end_mark, between, trailer) =
        if machine == Machine::C16 { (medium, 450, 194) } else { (long, 80, 79) };
    let mut pulses = vec![short; leader];
    for (first_count, shorts) in [(0x89, between), (0x09, trailer)] {
        let countdown = (0..COUNTDOWN as u8).map(|step| first_count - step);
        for byte in countdown.chain(payload.iter().copied()).chain([xor(payload)]) {
            let bits = u16::from(byte) | u16::from(byte.count_ones() % 2 == 0) << 8;
            pulses.extend([long, medium]);
            for place in 0..9 {
                pulses.extend(if bits >> place & 1 == 1 {
                    [medium, short]
                } else {
                    [short, medium]
                });
            }
        }
        pulses.push(end_mark);
        pulses.extend(std::iter::repeat_n(short, shorts));
    }
    pulses
}
