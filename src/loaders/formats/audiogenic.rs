//! Audiogenic.
//!
//! Bits are highest first. Each page has a short lead-in of its own, and no pause before it:
//!
//! ```text
//! $F0 (4)  $AA  page  256 bytes  their XOR  $01
//! ```
//!
//! Pages 0 to 2 only steer the loader, which throws their bytes away.

use super::pages;
use super::plain::Plain;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{Format, Program, Proof};
use crate::units::Pulse;

const ID: &str = "audiogenic";
const LINE_CODE: LineCode = LineCode::new([208, 432], BitOrder::MsbFirst);
const LOWEST_PAGE: u8 = 3;

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Audiogenic", Proof::AnotherTool),
        openings: vec![Opening::of_bytes(LINE_CODE, 0xf0, 4, 2, &[0xaa])],
        read: |lock, prior| lock.read(Page { is_expected: prior.has_proven(ID) }),
        write,
    }]
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let block = |(page, data): (u8, Vec<u8>)| {
        opening.write(&[&[page], &data[..], &[xor(&data), 1]].concat(), [])
    };
    Ok(pages::of(program, LOWEST_PAGE)?.into_iter().flat_map(block).collect())
}

struct Page {
    is_expected: bool,
}

impl Layout for Page {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[page] = bytes else { return Ask::Fields(1) };
        let mut piece = pages::piece(ID, page);
        if page < LOWEST_PAGE {
            piece.notes.push("pages 0 to 2 only steer the loader, and never reach memory".into());
        }
        let is_expected = self.is_expected;
        Ask::Payload(Piece { trailer: 2, trailer_is_optional: true, is_expected, ..piece })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        // So short an opening needs the closing byte as well, until the format is proven.
        let closes = self.is_expected || matches!(trailer, [_] | [_, 0 | 1]);
        Check::of(closes && trailer.first() == Some(&xor(&piece.data)))
    }
}
