//! Wildload, also known as Wild Save.
//!
//! Bits are lowest first and words low byte first. After a lead-in of $A0 and the sync $0A..$01,
//! blocks follow one another with no gap:
//!
//! ```text
//! last address  length  flag  data  XOR of the data
//! ```
//!
//! The data runs backwards, and each byte is XORed with the low byte of its address. A length of
//! zero, or a flag of $FE or $FF, ends the chain.

use super::plain::Plain;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{Format, Program, Proof, RawBlock, Role};
use crate::units::Pulse;

const ID: &str = "wildload";
const LINE_CODE: LineCode = LineCode::new([384, 568], BitOrder::LsbFirst);
const SYNC: [u8; 10] = [10, 9, 8, 7, 6, 5, 4, 3, 2, 1];
const STOP: [u8; 6] = [0, 0, 0, 0, 0xff, 0];

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Wildload", Proof::AnotherTool),
        openings: vec![Opening::of_bytes(LINE_CODE, 0xa0, 256, 4, &SYNC)],
        read: |lock, _| lock.read(Bytes::default()),
        write,
    }]
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let last = program.end().wrapping_sub(1);
    let mut bytes = [last, program.data.len() as u16].map(u16::to_le_bytes).concat();
    bytes.push(0);
    bytes.extend(ciphered(last, program.data.iter().rev()));
    bytes.push(xor(&program.data));
    bytes.extend(STOP);
    Ok(opening.write(&bytes, []))
}

/// Enciphers or deciphers `bytes`, which run down from the address `last`.
fn ciphered<'a>(last: u16, bytes: impl Iterator<Item = &'a u8>) -> Vec<u8> {
    bytes.enumerate().map(|(at, byte)| byte ^ last.wrapping_sub(at as u16) as u8).collect()
}

#[derive(Default)]
struct Bytes {
    last: u16,
    length: usize,
    has_failed: bool,
    /// The block before failed, so it may have slipped, and then this header is none.
    follows_failure: bool,
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[a, b, c, d, flag] = bytes else { return Ask::Fields(5) };
        let (last, length) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
        let load = length.checked_sub(1).and_then(|back| last.checked_sub(back));
        let Some(load) = load.filter(|_| flag < 0xfe) else { return Ask::Done };
        (self.last, self.length, self.follows_failure) = (last, length.into(), self.has_failed);
        Ask::Payload(Piece { role: Role::SubBlock, trailer: 1, ..Piece::at(ID, load, self.length) })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        piece.data = ciphered(self.last, piece.data.iter());
        piece.data.reverse();
        Check::of(trailer == [xor(&piece.data)])
    }

    fn after(&mut self, piece: &Piece, trailer: &[u8], _: &mut LineCode) -> Ask {
        self.has_failed = trailer != [xor(&piece.data)];
        if self.has_failed && self.follows_failure { Ask::Done } else { Ask::Fields(5) }
    }

    fn hand_on(&self, mut block: RawBlock, blocks: &mut Vec<RawBlock>) {
        if let Some(flaw) = block.verdict.flaw_mut() {
            if self.follows_failure {
                return;
            }
            // What was read of a block that is cut short is its top.
            let missing = self.length - block.data.len();
            block.data.splice(..0, std::iter::repeat_n(0, missing));
            flaw.doubtful.reverse();
            for range in &mut flaw.doubtful {
                *range = self.length.saturating_sub(range.end)..self.length - range.start;
            }
        }
        blocks.push(block);
    }
}
