//! Biturbo, of the Italian news-stand tapes.
//!
//! Bits are highest first. The addresses are in the boot file's code, and nowhere else:
//!
//! ```text
//! lead-in of $02  $10..$00  data  XOR of the data  zeros
//! ```

use super::boot;
use super::plain::Plain;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Lock, Opening, Piece, xor};
use crate::loaders::{Format, PriorBlocks, Program, Proof, Reading};
use crate::units::Pulse;

const ID: &str = "biturbo";
const LINE_CODE: LineCode = LineCode::new([216, 312], BitOrder::MsbFirst);
/// Where the boot file has the low and high bytes of the start, and of the exclusive end.
const PLACES: [usize; 4] = [0x4b, 0x5d, 0x59, 0x52];

pub(super) fn loaders() -> [Plain; 1] {
    let sync: Vec<u8> = (0..=0x10).rev().collect();
    [Plain {
        format: Format::new(ID, "Biturbo", Proof::AnotherTool),
        openings: vec![Opening::of_bytes(LINE_CODE, 2, 512, 8, &sync)],
        read,
        write,
    }]
}

fn read(lock: Lock, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    let boot = prior.boot().filter(|boot| boot.leads_to(lock.start))?;
    let piece = boot::announced(ID, boot.data, PLACES)?;
    lock.read(Bytes { piece, boot_is_sound: boot.is_sound })
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let bytes = [&program.data[..], &[xor(&program.data)], &[0; 255]].concat();
    Ok([boot::announcing(program, 0x02a7, PLACES), opening.write(&bytes, [])].concat())
}

struct Bytes {
    piece: Piece,
    boot_is_sound: bool,
}

impl Layout for Bytes {
    fn fields(&mut self, _: &[u8], _: &mut LineCode) -> Ask {
        Ask::Payload(Piece { trailer: 1, ..std::mem::take(&mut self.piece) })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        boot::vouch(self.boot_is_sound, piece, trailer == [xor(&piece.data)])
    }
}
