//! Pavloda.
//!
//! A 0 bit is a long pulse, and a 1 bit is two short ones. Bits are highest first and words low
//! byte first. After a lead-in of 0 bits and a 1 bit:
//!
//! ```text
//! start  exclusive end  data  the sum of the data and its length
//! ```

use super::plain::Plain;
use crate::loaders::turbo::{Ask, BitOrder, Check, Code, Layout, LineCode, Opening, Piece, sum};
use crate::loaders::{Format, Proof};

const ID: &str = "pavloda";
const SHORT: u16 = 248;
const LONG: u16 = 504;
const LINE_CODE: LineCode = LineCode::new([LONG, SHORT], BitOrder::MsbFirst);
/// Under hiss a tone has up to so many 1 bits in 36 bytes, and so it can spell addresses.
const STRAY_ONES: u32 = 12;
const CODE: Code = Code { states: [&[(&[1], 1), (&[0], 0)], &[(&[], 0)]], bit_time: 2 };

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Pavloda", Proof::AnotherTool),
        openings: vec![Opening::new(LINE_CODE, vec![LONG], 2063, 400, vec![SHORT; 2])],
        read: |lock, _| lock.read_coded(&CODE, Bytes),
        write: |opening, program| {
            let header = [program.load.0, program.end()].map(u16::to_le_bytes).concat();
            let bytes = [&header[..], &program.data, &[checksum(&program.data)]].concat();
            Ok(opening.write(&[], CODE.pulses(LINE_CODE, &bytes)))
        },
    }]
}

/// Each byte adds one more than itself.
pub(super) fn checksum(bytes: &[u8]) -> u8 {
    sum(bytes).wrapping_add(bytes.len() as u8)
}

struct Bytes;

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[a, b, c, d] = bytes else { return Ask::Fields(4) };
        // Any tone in which one pulse has split looks like a sync and a header of zeros.
        Piece::between(ID, u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]))
            .filter(|_| [a, b] != [0, 0])
            .map_or(Ask::Done, |piece| Ask::Payload(Piece { trailer: 1, ..piece }))
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let check = Check::of(trailer == [checksum(&piece.data)]);
        let load = piece.label.load.unwrap_or(0);
        let end = load.wrapping_add(piece.length.unwrap_or(0) as u16);
        let first: u32 = piece.data.iter().take(32).map(|byte| byte.count_ones()).sum();
        piece.is_noise = load.count_ones() + end.count_ones() + first < STRAY_ONES;
        check
    }
}
