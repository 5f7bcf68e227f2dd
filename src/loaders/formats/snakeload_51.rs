//! Snakeload 5.1.
//!
//! Bits and words are highest first. After a lead-in of 0 bits, a 1 bit and one of three tags:
//!
//! ```text
//! number  exclusive end  start  data  check
//! ```
//!
//! The check is an XOR that also counts up by one at the end of each page of memory.

use super::plain::Plain;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece};
use crate::loaders::{Format, Proof};

const ID: &str = "snakeload-51";
const LINE_CODE: LineCode = LineCode::new([320, 576], BitOrder::MsbFirst);
/// On the tape they run backwards, with the top bits set. The second is in screen codes.
const TAGS: [&[u8; 8]; 3] = [b"ELDRITCH", b"\x0d\x09\x03\x08\x05\x0c\x0c\x05", b"FRONT242"];

pub(super) fn loaders() -> [Plain; 1] {
    let opening = |tag: &[u8; 8]| {
        let tag: Vec<u8> = tag.iter().rev().map(|letter| letter | 0x80).collect();
        let sync = std::iter::once(LINE_CODE.cycles(true)).chain(LINE_CODE.bytes(&tag)).collect();
        Opening::new(LINE_CODE, vec![LINE_CODE.cycles(false)], 2055, 16, sync)
    };
    [Plain {
        format: Format::new(ID, "Snakeload 5.1", Proof::AnotherTool),
        openings: TAGS.map(opening).to_vec(),
        read: |lock, _| lock.read(Bytes),
        write: |opening, program| {
            let words = [program.end(), program.load.0].map(u16::to_be_bytes).concat();
            let check = check(program.load.0, &program.data);
            let bytes = [&[0], &words[..], &program.data, &[check]].concat();
            Ok(opening.write(&bytes, [LINE_CODE.cycles(false); 256]))
        },
    }]
}

fn check(load: u16, data: &[u8]) -> u8 {
    let addresses = usize::from(load)..;
    addresses.zip(data).fold(0, |check: u8, (address, byte)| {
        (check ^ byte).wrapping_add((address & 0xff == 0xff).into())
    })
}

struct Bytes;

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[_, a, b, c, d] = bytes else { return Ask::Fields(5) };
        Piece::between(ID, u16::from_be_bytes([c, d]), u16::from_be_bytes([a, b]))
            .map_or(Ask::Done, |piece| Ask::Payload(Piece { trailer: 1, ..piece }))
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        Check::of(trailer == [check(piece.label.load.unwrap_or(0), &piece.data)])
    }
}
