//! Turbo Tape 64, and its many copies such as Turbo 250.
//!
//! Bits are highest first. Each of two blocks has a lead-in of $02 and the sync $09..$01:
//!
//! ```text
//! header  id (1, 2 or $61)  start  exclusive end  spare  name (16)  padding
//! data    0  data  XOR of the data  zeros
//! ```
//!
//! Words are low byte first. The header has no checksum, and its padding, usually 171 spaces, runs
//! straight into the next lead-in.

use super::plain::Plain;
use super::support::DECISIVE;
use super::{cycles_in, unplaced};
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Lock, Opening, Piece, xor};
use crate::loaders::{Format, PriorBlocks, Program, Proof, RawBlock, Reading, Role};
use crate::units::Pulse;

const ID: &str = "turbo-tape";
/// The usual pulses, and those of the slower copies such as Turbo Tape 526.
const SPEEDS: [[u16; 2]; 2] = [[208, 320], [392, 600]];
const LEAD_IN: u8 = 2;
const SYNC: [u8; 9] = [9, 8, 7, 6, 5, 4, 3, 2, 1];
/// The bytes after a header's id, up to the end of the name.
const FIELDS: usize = 21;
/// So many spaces after them are padding.
const PADDING: usize = 8;
const USUAL_HEADER: usize = 192;
/// A header no longer than this is the tape buffer and the start of the next lead-in.
const SHORT_HEADER: usize = USUAL_HEADER + 64;
const LONGEST_HEADER: usize = 1024;
/// So much lead-in ends a header, and so many zeros end data whose header is lost.
const NEXT_LEAD_IN: [u8; 16] = [LEAD_IN; 16];
const TRAILER: [u8; 255] = [0; 255];
/// The usual lead-in bytes before a header, and before data.
const BEFORE_HEADER: usize = 1271;
const BEFORE_DATA: usize = 503;

fn opening(pulses: [u16; 2], usual: usize) -> Opening {
    Opening::of_bytes(LineCode::new(pulses, BitOrder::MsbFirst), LEAD_IN, usual, 8, &SYNC)
}

pub(super) fn loaders() -> [Plain; 1] {
    [Plain {
        format: Format::new(ID, "Turbo Tape 64 / 250", Proof::RealTape),
        openings: SPEEDS.map(|pulses| opening(pulses, BEFORE_DATA)).to_vec(),
        read,
        write,
    }]
}

fn read(lock: Lock, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    let announced = prior.header(ID, lock.start).and_then(|header| announced(&header.data[1..]));
    lock.read(Bytes { announced, id: 0 })
}

fn write(before_data: &Opening, program: &Program) -> Result<Vec<Pulse>> {
    let id = if program.load.0 == 0x0801 { 1 } else { 2 };
    let addresses = [program.load.0, program.end()].map(u16::to_le_bytes).concat();
    let mut header = [&[id], &addresses[..], &[0], &program.padded_name(16)].concat();
    header.resize(1 + USUAL_HEADER, b' ');
    let data = [&[0], &program.data[..], &[xor(&program.data)], &TRAILER].concat();
    Ok([opening(SPEEDS[0], BEFORE_HEADER).write(&header, []), before_data.write(&data, [])]
        .concat())
}

/// What the bytes after a header's id say of the data.
fn announced(header: &[u8]) -> Option<Piece> {
    let &[a, b, c, d, _, ref name @ ..] = header.first_chunk::<FIELDS>()?;
    let mut piece = Piece::between(ID, u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]))?;
    piece.label.name = name.to_vec();
    Some(Piece { role: Role::Announced, trailer: 1, support: DECISIVE, ..piece })
}

fn is_padded(header: &[u8]) -> bool {
    header.iter().skip(FIELDS).take(PADDING).all(|&byte| byte == b' ')
}

struct Bytes {
    announced: Option<Piece>,
    id: u8,
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[id] = bytes else { return Ask::Fields(1) };
        self.id = id;
        let unbounded = |role| Piece { role, ..unplaced(ID) };
        match id {
            0 => Ask::Payload(self.announced.take().unwrap_or_else(|| unbounded(Role::Orphan))),
            1 | 2 | 0x61 => Ask::Payload(Piece { support: DECISIVE, ..unbounded(Role::Header) }),
            _ => Ask::Done,
        }
    }

    fn ends_with(&self, bytes: &[u8]) -> bool {
        self.id != 0
            && (bytes.len() >= LONGEST_HEADER
                || bytes.get(FIELDS..).is_some_and(|rest| rest.ends_with(&NEXT_LEAD_IN)))
    }

    fn may_end_with(&self, bytes: &[u8]) -> bool {
        if self.id == 0 {
            bytes.ends_with(&TRAILER[..NEXT_LEAD_IN.len()])
        } else {
            bytes.len() >= FIELDS
        }
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        match piece.role {
            Role::Announced => Check::of(trailer == [xor(&piece.data)]),
            Role::Header => {
                // Padding that is in its place shows that the fields are. The rest does not matter.
                if is_padded(&piece.data) {
                    piece.unused = piece.data.len().saturating_sub(FIELDS + PADDING);
                }
                Check::None
            }
            _ => {
                let holds = xor(&piece.data) == 0;
                // The trailer is usually of one length; failing that, the XOR is hardly zero.
                let zeros = piece.data.iter().rev().take_while(|&&byte| byte == 0).count();
                piece.data.truncate(piece.data.len().saturating_sub(zeros.min(TRAILER.len()) + 1));
                piece.notes.push("the length is a guess".into());
                if holds { Check::None } else { Check::Fails }
            }
        }
    }

    fn hand_on(&self, mut block: RawBlock, blocks: &mut Vec<RawBlock>) {
        if block.role == Role::Header {
            // Anirog's blocks begin in the same way, but are not padded.
            let Some(data) = announced(&block.data) else { return };
            let has_lead_in = block.data.ends_with(&NEXT_LEAD_IN);
            let is_short = block.data.len() <= SHORT_HEADER;
            let is_padded = is_padded(&block.data);
            let is_text = data.label.name.iter().all(|byte| byte & 0x7f >= b' ');
            let fills_buffer = is_short && block.data.len() >= USUAL_HEADER - 1;
            if !(has_lead_in && (is_short || is_text) || is_padded && (is_text || fills_buffer)) {
                return;
            }
            if has_lead_in {
                give_back_lead_in(&mut block);
            }
            block.label.name = data.label.name;
            block.data.insert(0, self.id);
        }
        blocks.push(block);
    }
}

/// Takes from a header the piece of the next lead-in that showed where it ends.
fn give_back_lead_in(header: &mut RawBlock) {
    let kept = header.ideal.len().saturating_sub(8 * NEXT_LEAD_IN.len());
    // A header with a hole in its unused part has no ideal pulses.
    let share = cycles_in(&header.ideal[kept..]) / cycles_in(&header.ideal).max(1.0);
    header.span.end -= share * (header.span.end - header.span.start);
    header.ideal.truncate(kept);
    header.data.truncate(header.data.len() - NEXT_LEAD_IN.len());
}
