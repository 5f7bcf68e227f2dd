//! Accolade, and Cyberload F4, which loads the later parts of Cyberload's games.
//!
//! Bits are highest first and words low byte first. After a lead-in of $0F and a sync byte comes
//! one of three headers, of which Accolade has only the first:
//!
//! ```text
//!       name (16)  start  length             XOR
//!       name (16)  start  length  threshold  XOR  0
//! flag  name (16)  start  length  threshold  XOR  0
//! and then for each 256 bytes:  data  XOR
//! ```

use super::pages::{self, PAGE};
use super::plain::Plain;
use super::{cyberload, support};
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{Format, Program, Proof};
use crate::units::Pulse;

const ACCOLADE: &str = "accolade";
const F4: &str = "cyberload-f4";
const LEAD_IN: u8 = 0x0f;
const SYNCS: [u8; 4] = [0xaa, 0x96, 0x99, 0x55];
const NAME: usize = 16;
const SHORTEST_HEADER: usize = 21;
/// The support for F4 with no Cyberload before it, which leaves the block to Accolade.
const STRAY_F4: f32 = -support::PLAUSIBLE;

pub(super) fn loaders() -> [Plain; 2] {
    let opening = |pulses, sync| {
        Opening::of_bytes(LineCode::new(pulses, BitOrder::MsbFirst), LEAD_IN, 8, 4, &[sync])
    };
    let accolade = Plain {
        format: Format::new(ACCOLADE, "Accolade", Proof::AnotherTool),
        openings: vec![opening([328, 592], SYNCS[0])],
        read: |lock, _| lock.read(Bytes::new(ACCOLADE, 0.0)),
        write: |opening, program| Ok(write(opening, program)),
    };
    let f4 = Plain {
        format: Format::new(F4, "Cyberload F4", Proof::AnotherTool),
        openings: cyberload::SPEEDS.map(|pulses| SYNCS.map(|sync| opening(pulses, sync))).concat(),
        read: |lock, prior| {
            let support = if cyberload::is_on_tape(prior) { support::MARKED } else { STRAY_F4 };
            lock.read(Bytes::new(F4, support))
        },
        write: |opening, program| {
            Ok([cyberload::boot_file(program, cyberload::F1), write(opening, program)].concat())
        },
    };
    [accolade, f4]
}

fn write(opening: &Opening, program: &Program) -> Vec<Pulse> {
    let words = [program.load.0, program.data.len() as u16].map(u16::to_le_bytes).concat();
    let header = [program.padded_name(NAME), words].concat();
    let parts = std::iter::once(&header[..]).chain(program.data.chunks(PAGE));
    let bytes: Vec<u8> = parts.flat_map(|part| [part, &[xor(part)]].concat()).collect();
    opening.write(&bytes, opening.line_code.bytes(&[0]))
}

struct Bytes {
    id: &'static str,
    support: f32,
    header: Vec<u8>,
    length: usize,
}

impl Bytes {
    fn new(id: &'static str, support: f32) -> Self {
        Self { id, support, header: Vec::new(), length: 0 }
    }
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        self.header.extend(bytes);
        let holds = |fields: &[u8]| xor(fields) == 0 && fields.ends_with(&[0]);
        let fields = match self.header.len() {
            0 => return Ask::Fields(SHORTEST_HEADER),
            SHORTEST_HEADER if xor(&self.header) == 0 => &self.header[..],
            SHORTEST_HEADER if self.id == F4 => return Ask::Fields(3),
            24 if holds(&self.header) => &self.header[..],
            24 => return Ask::Fields(1),
            25 if holds(&self.header[1..]) => &self.header[1..],
            _ => return Ask::Done,
        };
        let word = |at: usize| u16::from_le_bytes([fields[at], fields[at + 1]]);
        let load = word(NAME);
        self.length = word(NAME + 2).into();
        if self.length == 0 || usize::from(load) + self.length > 0x1_0000 {
            return Ask::Done;
        }
        let mut piece = Piece::at(self.id, load, self.length + self.length.div_ceil(PAGE) - 1);
        piece.label.name = fields[..NAME].to_vec();
        Ask::Payload(Piece { trailer: 1, header_is_checked: true, support: self.support, ..piece })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        pages::unweave(piece, trailer, self.length, |data, _| xor(data))
    }
}
