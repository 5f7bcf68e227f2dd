//! TapeTool, the mastering program behind many homebrew releases.
//!
//! Bits are highest first and words low byte first. Each block has a lead-in of $FF $C3, which is
//! long before a file and short between its pages. Then comes one of these:
//!
//! ```text
//! plain   $AA $F0 $96  file  start  blocks  exclusive end     XOR   up to 256 bytes  XOR
//! packed  $AA $F0 $B7  file  start  blocks  size  unpacked-1  XOR   so many bytes    XOR
//! stage   $AA $69  more of the loader, for an address that only the boot file knows  XOR
//! ```
//!
//! A header's XOR takes in the sync. Packed bytes begin and end with an escape byte, and between
//! them "escape, count, value" is a run. Files may overlap in memory and take turns on the tape.

use super::pages::PAGE;
use super::plain::Plain;
use super::support::{DECISIVE, MARKED};
use super::unplaced;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, pulses, xor};
use crate::loaders::{Format, Program, Proof, Role};
use crate::units::Pulse;

const ID: &str = "tapetool";
const LINE_CODE: LineCode = LineCode::new([256, 512], BitOrder::MsbFirst);
const LEAD_IN: [u8; 2] = [0xff, 0xc3];
const BEFORE_A_FILE: usize = 196;
const BEFORE_A_PAGE: usize = 2;
const SYNC: u8 = 0xaa;
const PAGES: u8 = 0xf0;
const STAGE: u8 = 0x69;
const PLAIN: u8 = 0x96;
const PACKED: u8 = 0xb7;
/// A stage states no length, so it ends where so many bytes of the next lead-in have come.
const NEXT_LEAD_IN: usize = 16;

pub(super) fn loaders() -> [Plain; 2] {
    let format = Format::new(ID, "TapeTool (plain and packed)", Proof::RealTape);
    let opening = |usual, least, kind| {
        let [unit, sync] = [LEAD_IN, [SYNC, kind]].map(|bytes| LINE_CODE.bytes(&bytes).collect());
        vec![Opening::new(LINE_CODE, unit, usual, least, sync)]
    };
    [
        Plain {
            format: format.clone(),
            openings: opening(BEFORE_A_PAGE, 1, PAGES),
            read: |lock, _| lock.read(Page { unpacked: None }),
            write,
        },
        Plain {
            format,
            openings: opening(BEFORE_A_FILE, NEXT_LEAD_IN, STAGE),
            read: |lock, _| lock.read(Stage),
            write,
        },
    ]
}

fn write(opening: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let lead_in = |units| pulses(LINE_CODE.bytes(&LEAD_IN.repeat(units)));
    let (mut tape, mut start) = (lead_in(BEFORE_A_FILE - BEFORE_A_PAGE), program.load.0);
    let blocks = program.data.len().div_ceil(PAGE) as u8;
    for data in program.data.chunks(PAGE) {
        let end = start.wrapping_add(data.len() as u16);
        let ([a, b], [c, d]) = (start.to_le_bytes(), end.to_le_bytes());
        let header = [PLAIN, 0, a, b, blocks, c, d];
        let bytes = [&header[..], &[SYNC ^ PAGES ^ xor(&header)], data, &[xor(data)]].concat();
        tape.extend(opening.write(&bytes, []));
        start = end;
    }
    tape.extend(lead_in(BEFORE_A_PAGE));
    Ok(tape)
}

struct Page {
    /// The length that a packed page must come to.
    unpacked: Option<usize>,
}

impl Layout for Page {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[kind, file, low, high, _, first, second, _] = bytes else { return Ask::Fields(8) };
        let load = u16::from_le_bytes([low, high]);
        let length = match kind {
            PLAIN => usize::from(u16::from_le_bytes([first, second]).wrapping_sub(load)),
            PACKED => usize::from(first),
            _ => 0,
        };
        if xor(bytes) != SYNC ^ PAGES || !(1..=PAGE).contains(&length) {
            return Ask::Done;
        }
        self.unpacked = (kind == PACKED).then_some(usize::from(second) + 1);
        let mut piece = Piece::at(ID, load, length);
        piece.label.file = file;
        Ask::Payload(Piece {
            role: Role::SubBlock,
            trailer: 1,
            header_is_checked: true,
            support: DECISIVE,
            ..piece
        })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let holds = trailer.first() == Some(&xor(&piece.data));
        let Some(length) = self.unpacked else { return Check::of(holds) };
        piece.data = unpack(&piece.data);
        let holds = holds && piece.data.len() == length;
        piece.data.resize(length, 0);
        // One wrong count moves every byte after it.
        (piece.length, piece.doubtful) = (Some(length), vec![0..length; 1]);
        Check::of(holds)
    }
}

fn unpack(packed: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let [escape, rest @ .., _] = packed else { return bytes };
    let mut rest = rest;
    loop {
        rest = match rest {
            [first, count, value, rest @ ..] if first == escape => {
                bytes.resize(bytes.len() + usize::from(count.wrapping_sub(1)) + 1, *value);
                rest
            }
            [byte, rest @ ..] => {
                bytes.push(*byte);
                rest
            }
            [] => return bytes,
        };
    }
}

fn without_lead_in(mut bytes: &[u8]) -> &[u8] {
    while let Some(rest) = bytes.strip_suffix(&LEAD_IN) {
        bytes = rest;
    }
    bytes
}

struct Stage;

impl Layout for Stage {
    fn fields(&mut self, _: &[u8], _: &mut LineCode) -> Ask {
        let notes = vec!["this is a part of the loader; its address is in the boot file".into()];
        Ask::Payload(Piece { notes, support: MARKED, ..unplaced(ID) })
    }

    fn ends_with(&self, bytes: &[u8]) -> bool {
        let last = bytes.last_chunk::<NEXT_LEAD_IN>();
        last.is_some_and(|last| last.chunks(LEAD_IN.len()).all(|unit| unit == LEAD_IN))
    }

    fn may_end_with(&self, bytes: &[u8]) -> bool {
        xor(without_lead_in(bytes)) == 0
    }

    fn check(&self, piece: &mut Piece, _: &[u8]) -> Check {
        piece.data.truncate(without_lead_in(&piece.data).len());
        Check::of(piece.data.pop() == Some(xor(&piece.data)))
    }
}
