//! Super Pavloda, in two speeds.
//!
//! There are three pulses, and each medium one changes what they all mean:
//!
//! ```text
//!              short  medium  long
//! at first     1      00      01
//! otherwise    0      1       00
//! ```
//!
//! Bits are highest first. Each sub-block has a lead-in of shorts, a medium and the sync $66 $1B:
//!
//! ```text
//! first   file  0  base (low byte first)  pages to come  offset  check  256 - offset bytes  check
//! others  file  number  256 bytes  check
//! ```
//!
//! The data begins at base + offset. The checks are Pavloda's, each over all since the last one.
//! The file's number serves as its name.

use super::pages::PAGE;
use super::pavloda::checksum;
use super::plain::Plain;
use super::support::CONSTRAINED;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Code, Layout, LineCode, Lock, Opening, Piece};
use crate::loaders::{Format, Label, PriorBlocks, Program, Proof, RawBlock, Reading, Role};
use crate::units::Pulse;

const ID: &str = "super-pavloda";
const SHORTS: [u16; 2] = [368, 496];
const CODE: Code = Code {
    states: [&[(&[1], 0), (&[0, 0], 1), (&[0, 1], 0)], &[(&[0], 1), (&[1], 0), (&[0, 0], 1)]],
    bit_time: 1,
};
/// The medium pulse and the sync, in halves of a short pulse.
const SYNC: [u16; 13] = [3, 4, 2, 3, 3, 2, 3, 2, 2, 3, 2, 4, 2];
const FIRST_LEAD_IN: usize = 2068;
const LEAD_IN: usize = 40;
/// More seconds than a sub-block and its gap ever take.
const LONGEST_SUB_BLOCK: f64 = 2.0;

fn opening(short: u16, usual: usize) -> Opening {
    let line_code = LineCode::new([short, 2 * short], BitOrder::MsbFirst);
    Opening::new(line_code, vec![short], usual, 12, SYNC.map(|halves| halves * short / 2).to_vec())
}

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Super Pavloda", Proof::AnotherTool),
        openings: SHORTS.map(|short| opening(short, LEAD_IN)).to_vec(),
        read,
        write,
    }]
}

fn read(lock: Lock, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    let first = prior.blocks_of(ID).find(|block| !block.label.name.is_empty());
    let file = first.and_then(|first| {
        let end = usize::from(first.label.load?) + first.length?;
        Some(File { name: first.label.name.clone(), end, age: lock.start - first.span.end })
    });
    lock.read_coded(&CODE, Bytes { file, header: Vec::new() })
}

fn write(later: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let (first, pages) = program.data.split_at((program.data.len() - 1) % PAGE + 1);
    let offset = (PAGE - first.len()) as u8;
    let [low, high] = program.load.0.wrapping_sub(offset.into()).to_le_bytes();
    let header = [0, 0, low, high, (pages.len() / PAGE) as u8, offset];
    let checked = |bytes: &[u8]| [bytes, &[checksum(bytes)]].concat();
    let block =
        |opening: &Opening, bytes: &[u8]| opening.write(&[], CODE.pulses(later.line_code, bytes));
    let first = [checked(&header), checked(first)].concat();
    let mut tape = block(&opening(SHORTS[0], FIRST_LEAD_IN), &first);
    for (number, data) in (1..=0xff).zip(pages.chunks(PAGE)) {
        tape.extend(block(later, &checked(&[&[0, number], data].concat())));
    }
    Ok(tape)
}

/// What the latest first sub-block said.
struct File {
    name: Vec<u8>,
    /// The address after its own bytes.
    end: usize,
    /// Seconds since then.
    age: f64,
}

struct Bytes {
    file: Option<File>,
    header: Vec<u8>,
}

fn name(file: u8) -> Vec<u8> {
    file.to_string().into_bytes()
}

impl Bytes {
    fn page(&self, file: u8, number: u8) -> Piece {
        let is_its_own = |known: &&File| {
            known.name == name(file) && known.age < LONGEST_SUB_BLOCK * f64::from(number)
        };
        let load = self.file.as_ref().filter(is_its_own).and_then(|known| {
            let load = known.end + PAGE * usize::from(number - 1);
            (load + PAGE <= 0x1_0000).then_some(load as u16)
        });
        Piece {
            label: Label { loader: ID.into(), load, ..Label::default() },
            role: if load.is_some() { Role::SubBlock } else { Role::Orphan },
            length: Some(PAGE),
            ..Piece::default()
        }
    }
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        self.header.extend(bytes);
        let piece = match self.header[..] {
            [] => return Ask::Fields(2),
            [_, 0] => return Ask::Fields(5),
            [file, number] => self.page(file, number),
            [file, _, low, high, _, offset, check] if check == checksum(&self.header[..6]) => {
                let base = u16::from_le_bytes([low, high]);
                let (load, end) = (base.wrapping_add(offset.into()), base.wrapping_add(0x100));
                let Some(mut piece) = Piece::between(ID, load, end) else { return Ask::Done };
                (piece.label.name, piece.role, self.header) =
                    (name(file), Role::SubBlock, Vec::new());
                piece
            }
            _ => return Ask::Done,
        };
        Ask::Payload(Piece { trailer: 1, header_is_checked: true, support: CONSTRAINED, ..piece })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let holds = trailer == [checksum(&self.header).wrapping_add(checksum(&piece.data))];
        // So that a second reading, which may find its address, can better it.
        if holds && piece.role == Role::Orphan { Check::None } else { Check::of(holds) }
    }

    fn hand_on(&self, block: RawBlock, blocks: &mut Vec<RawBlock>) {
        blocks.extend(Some(block).filter(|block| block.role != Role::Orphan || block.is_good()));
    }
}
