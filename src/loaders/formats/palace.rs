//! Palace, F1 and F2.
//!
//! Bits are highest first. After a lead-in of $01 and a tag of three letters and $29, blocks follow
//! one another until the signal ends:
//!
//! ```text
//! "JPG" or "BLK"  $10  number  256 bytes  their XOR  (in F1: a spare byte)
//! ```
//!
//! The address is in the game's own code, so a file comes out without one.

use super::pages::{self, PAGE};
use super::plain::Plain;
use super::support::MARKED;
use super::unplaced;
use crate::error::{Error, Result};
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{Format, Program, Proof};
use crate::units::Pulse;

const ID: &str = "palace";
const LINE_CODE: LineCode = LineCode::new([384, 696], BitOrder::MsbFirst);
const LEAD_IN: u8 = 1;
const FILE_TAG: &[u8] = b"JPG\x29";
const BLOCK_TAGS: [&[u8]; 2] = [b"JPG\x10", b"BLK\x10"];
const HEADER: usize = 5;
const F2: usize = HEADER + PAGE + 1;
const F1: usize = F2 + 1;
/// The bytes of junk that may follow the last block.
const JUNK: usize = 3;
/// A reading takes no more than 64 KB, tags and all.
const MOST_BLOCKS: usize = 0xffff / F1;

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Palace (F1 and F2)", Proof::AnotherTool),
        openings: vec![Opening::of_bytes(LINE_CODE, LEAD_IN, 100, 12, &[])],
        read: |lock, _| lock.read(Bytes),
        write,
    }]
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    if program.data.len() > MOST_BLOCKS * PAGE {
        return Err(Error::Invalid(format!("Palace cannot hold more than {MOST_BLOCKS} pages")));
    }
    let mut bytes = FILE_TAG.to_vec();
    for (number, data) in (0..=0xff).zip(pages::padded(&program.data)) {
        bytes.extend([BLOCK_TAGS[0], &[number], &data, &[xor(&data), 0]].concat());
    }
    Ok(opening.write(&bytes, [LINE_CODE.cycles(false)]))
}

fn is_tagged(bytes: &[u8]) -> bool {
    BLOCK_TAGS.iter().any(|tag| bytes.starts_with(tag))
}

/// The size of a block, which the place of the second one shows.
fn stride(bytes: &[u8]) -> usize {
    if bytes.get(F2..).is_some_and(is_tagged) { F2 } else { F1 }
}

struct Bytes;

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        match bytes {
            [] | [LEAD_IN] => Ask::Fields(1),
            [_] => Ask::Fields(3),
            b"PG\x29" | b"ED\x29" => {
                Ask::Payload(Piece { header_is_checked: true, support: MARKED, ..unplaced(ID) })
            }
            _ => Ask::Done,
        }
    }

    fn may_end_with(&self, bytes: &[u8]) -> bool {
        bytes.len().checked_sub(F2).is_some_and(|rest| rest % stride(bytes) <= 1 + JUNK)
    }

    fn check(&self, piece: &mut Piece, _: &[u8]) -> Check {
        let bytes = std::mem::take(&mut piece.data);
        let blocks = bytes.chunks(stride(&bytes)).filter(|block| block.len() >= HEADER);
        for (number, block) in (0..=0xff).zip(blocks) {
            let (start, data) = (piece.data.len(), &block[HEADER..block.len().min(F2 - 1)]);
            piece.data.extend(data);
            if !is_tagged(block) || block[4] != number || block.get(F2 - 1) != Some(&xor(data)) {
                piece.doubtful.push(start..start + PAGE);
            }
        }
        Check::of(piece.doubtful.is_empty() && !piece.data.is_empty())
    }
}
