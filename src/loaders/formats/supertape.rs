//! Supertape, of the magazine Input 64 and of Magic Bytes.
//!
//! There are three pulses, and each medium one changes what the next medium one means:
//!
//! ```text
//!              short  medium  long
//! at first     0      10      11
//! otherwise    0      1       11, and back to the first
//! ```
//!
//! Bits are lowest first and words low byte first. Each of two blocks has a lead-in of $16:
//!
//! ```text
//! header  $2A or $3A  name (16)  spare  start  length  spare (4)  the number of its 1 bits
//! data    $C5  data  the number of its 1 bits
//! ```

use super::plain::Plain;
use super::support::MARKED;
use super::unplaced;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Code, Layout, LineCode, Lock, Opening, Piece};
use crate::loaders::{Format, PriorBlocks, Program, Proof, Reading, Role};
use crate::units::Pulse;

const ID: &str = "supertape";
const LINE_CODE: LineCode = LineCode::new([264, 536], BitOrder::LsbFirst);
const CODE: Code = Code {
    states: [&[(&[0], 0), (&[1, 0], 1), (&[1, 1], 0)], &[(&[0], 1), (&[1], 0), (&[1, 1], 0)]],
    bit_time: 1,
};
const LEAD_IN: u8 = 0x16;
/// The pulses of two lead-in bytes, after which the code is in its first state again.
const UNIT: usize = 13;
const HEADER_SYNC: u8 = 0x2a;
const DATA_SYNC: u8 = 0xc5;
const HEADER: usize = 25;
const NAME: usize = 16;
const GAP: Pulse = Pulse::new(200_000.0);

pub(super) fn loaders() -> [Plain; 1] {
    let unit = CODE.pulses(LINE_CODE, &[LEAD_IN; 2])[..UNIT].to_vec();
    [Plain {
        format: Format::new(ID, "Supertape", Proof::AnotherTool),
        openings: vec![Opening::new(LINE_CODE, unit, 32, 4, Vec::new())],
        read,
        write,
    }]
}

fn read(lock: Lock, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    let announced = prior.header(ID, lock.start).and_then(|header| announced(&header.data));
    lock.read_coded(&CODE, Bytes { announced })
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let words = [program.load.0, program.data.len() as u16, 0, 0].map(u16::to_le_bytes).concat();
    let header = [&program.padded_name(NAME)[..], &[0], &words].concat();
    let block = |sync: u8, bytes: &[u8]| {
        opening.write(&[], CODE.pulses(LINE_CODE, &[&[sync], bytes, &ones(bytes)].concat()))
    };
    Ok([block(HEADER_SYNC, &header), vec![GAP], block(DATA_SYNC, &program.data)].concat())
}

fn ones(bytes: &[u8]) -> [u8; 2] {
    (bytes.iter().map(|byte| byte.count_ones()).sum::<u32>() as u16).to_le_bytes()
}

fn announced(header: &[u8]) -> Option<Piece> {
    let &[ref name @ .., _, a, b, c, d, _, _, _, _] = header.first_chunk::<HEADER>()?;
    let (load, length) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
    let mut piece = Piece::between(ID, load, load.wrapping_add(length))?;
    piece.label.name = name.to_vec();
    Some(Piece { role: Role::Announced, ..piece })
}

struct Bytes {
    announced: Option<Piece>,
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let piece = match *bytes {
            [] | [LEAD_IN] => return Ask::Fields(1),
            [sync] if sync & !0x10 == HEADER_SYNC => {
                Some(Piece { role: Role::Header, length: Some(HEADER), ..unplaced(ID) })
            }
            [DATA_SYNC] => self.announced.take(),
            _ => None,
        };
        piece.map_or(Ask::Done, |piece| {
            Ask::Payload(Piece { trailer: 2, header_is_checked: true, support: MARKED, ..piece })
        })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        if trailer == ones(&piece.data) { Check::CountHolds } else { Check::Fails }
    }
}
