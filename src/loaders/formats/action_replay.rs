//! The backups of the Action Replay cartridge, turbo and superturbo.
//!
//! Bits are lowest first and words high byte first. After a lead-in of 1 bits, a 0 bit and "RB":
//!
//! ```text
//! negated length  start  XOR of the data  spare  threshold  spare  data
//! ```
//!
//! The threshold byte chooses the pulses of the data.

use super::plain::Plain;
use super::support::CONSTRAINED;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{Format, Proof};

const ID: &str = "action-replay";
const LINE_CODE: LineCode = LineCode::new([280, 664], BitOrder::LsbFirst);
const TURBO: u8 = 0xd0;
const SUPERTURBO: u8 = 0x11;
const SUPERTURBO_PULSES: [u16; 2] = [152, 344];

pub(super) fn loaders() -> [Plain; 1] {
    let sync = std::iter::once(LINE_CODE.cycles(false)).chain(LINE_CODE.bytes(b"RB")).collect();
    [Plain {
        format: Format::new(ID, "Action Replay (turbo and superturbo)", Proof::AnotherTool),
        openings: vec![Opening::new(LINE_CODE, vec![LINE_CODE.cycles(true)], 2048, 100, sync)],
        read: |lock, _| lock.read(Bytes { checksum: 0 }),
        write: |opening, program| {
            let words = [(program.data.len() as u16).wrapping_neg(), program.load.0];
            let rest = [xor(&program.data), 0, TURBO, 0];
            let bytes = [&words.map(u16::to_be_bytes).concat(), &rest[..], &program.data].concat();
            Ok(opening.write(&bytes, LINE_CODE.bytes(&[0])))
        },
    }]
}

struct Bytes {
    checksum: u8,
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], line_code: &mut LineCode) -> Ask {
        let &[a, b, c, d, checksum, _, threshold, _] = bytes else { return Ask::Fields(8) };
        self.checksum = checksum;
        match threshold {
            TURBO => {}
            SUPERTURBO => line_code.pulses = SUPERTURBO_PULSES,
            _ => return Ask::Done,
        }
        let load = u16::from_be_bytes([c, d]);
        Piece::between(ID, load, load.wrapping_sub(u16::from_be_bytes([a, b])))
            .map_or(Ask::Done, |piece| Ask::Payload(Piece { support: CONSTRAINED, ..piece }))
    }

    fn check(&self, piece: &mut Piece, _: &[u8]) -> Check {
        Check::of(xor(&piece.data) == self.checksum)
    }
}
