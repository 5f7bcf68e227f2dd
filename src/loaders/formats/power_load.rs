//! Power Load.
//!
//! It looks like Turbo Tape's data with no header, as the addresses are in the boot file's code:
//!
//! ```text
//! lead-in of $02  $09..$00  data  more bytes, which are not loaded  XOR of them all  zeros
//! ```
//!
//! The bytes that are not loaded stay in the file, as the checksum covers them.

use super::boot::{self, ANY};
use super::plain::Plain;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Lock, Opening, Piece, xor};
use crate::loaders::{Format, PriorBlocks, Program, Proof, Reading};
use crate::units::Pulse;

const ID: &str = "power-load";
const LINE_CODE: LineCode = LineCode::new([224, 328], BitOrder::MsbFirst);
const BOOT: u16 = 0xce47;
/// Where the boot file has the low and high bytes of the start, and of the exclusive end.
const PLACES: [usize; 4] = [1, 3, 9, 11];
/// A later version has them after this code, which may follow a prologue.
const LATER: [u8; 3] = [0xa0, 0, 0x4c];
const LATER_PLACES: [usize; 4] = [7, 8, 0x1b, 0x1c];
const PROLOGUE: usize = 16;
const MOST_UNLOADED: usize = 464;
const ZEROS: usize = 255;

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Power Load", Proof::AnotherTool),
        openings: vec![Opening::of_bytes(LINE_CODE, 2, 1043, 8, &[9, 8, 7, 6, 5, 4, 3, 2, 1, 0])],
        read,
        write,
    }]
}

fn read(lock: Lock, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    let boot = prior.boot()?;
    let last = prior.blocks().next()?;
    let mut later = [0, PROLOGUE].into_iter().filter_map(|at| boot.data.get(at..));
    let piece = if last.label.loader == ID {
        patched_by(&last.data).or_else(|| patched_by(boot.data)).filter(|_| last.is_good())
    } else if !boot.leads_to(lock.start) || last.span.end > boot.end {
        None
    } else if let Some(code) = later.find(|code| code.starts_with(&LATER)) {
        boot::announced(ID, code, LATER_PLACES)
    } else {
        boot::announced(ID, boot.data, PLACES).filter(|_| boot.load == BOOT)
    };
    lock.read(Bytes { piece: piece?, boot_is_sound: boot.is_sound })
}

/// The second block of a game whose `code` writes new addresses into the loader.
fn patched_by(code: &[u8]) -> Option<Piece> {
    let written = |place: usize| {
        let [low, high] = (BOOT + place as u16).to_le_bytes().map(u16::from);
        boot::find(code, &[0xa9, ANY, 0x8d, low, high]).map(|found| found[1])
    };
    let bytes: Vec<u8> = PLACES.into_iter().map(written).collect::<Option<_>>()?;
    boot::announced(ID, &bytes, [0, 1, 2, 3])
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let bytes = [&program.data[..], &[xor(&program.data)], &[0; ZEROS]].concat();
    let tail = [LINE_CODE.cycles(false)];
    Ok([boot::announcing(program, BOOT, PLACES), opening.write(&bytes, tail)].concat())
}

struct Bytes {
    piece: Piece,
    boot_is_sound: bool,
}

impl Layout for Bytes {
    fn fields(&mut self, _: &[u8], _: &mut LineCode) -> Ask {
        let piece = std::mem::take(&mut self.piece);
        Ask::Payload(Piece {
            trailer: MOST_UNLOADED + 1 + ZEROS,
            trailer_is_optional: true,
            ..piece
        })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let holds = !trailer.is_empty() && xor(&piece.data) == xor(trailer);
        let zeros = trailer.iter().rev().take(ZEROS).take_while(|&&byte| byte == 0).count();
        let unloaded = trailer.len().saturating_sub(zeros + 1);
        let room = 0x1_0000 - usize::from(piece.label.load.unwrap_or(0)) - piece.data.len();
        if holds && unloaded > 0 {
            piece.notes.push(format!("the loader stops after {} bytes", piece.data.len()));
            piece.data.extend(&trailer[..unloaded.min(room)]);
        }
        boot::vouch(self.boot_is_sound, piece, holds)
    }
}
