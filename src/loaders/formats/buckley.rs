//! Buckley, and its ancestor on Chuckie Egg.
//!
//! A byte is a long pulse and eight bits, highest first, with long for 0. After a lead-in of $FF:
//!
//! ```text
//! Buckley      $00  balance  spare  sum   jump  length  load  data (one more in Chuckie Egg 2)
//! Chuckie Egg  id   balance  CRC-16       jump  length  load  data, and one more
//! ```
//!
//! Words are high byte first, and the nine header bytes add up to zero. With id $00 the two look
//! the same, so Buckley's reading takes both and lets the checks name the file.

use super::plain::Plain;
use super::support::CHECKED;
use crate::loaders::spec::crc16;
use crate::loaders::turbo::{
    Ask, BitOrder, Check, Ending, Layout, LineCode, Lock, Opening, Piece, sum,
};
use crate::loaders::{Format, Label, PriorBlocks, Program, Proof, Reading};
use crate::units::Pulse;

const BUCKLEY: &str = "buckley";
const CHUCKIE_EGG: &str = "chuckie-egg";
const SPEEDS: [[u16; 2]; 2] = [[544, 320], [680, 400]];
const LEAD_IN: u8 = 0xff;
/// The usual lead-ins in bytes, and a length that tells them apart though the motor takes some.
const BUCKLEY_LEAD_IN: usize = 100;
const CHUCKIE_EGG_LEAD_IN: usize = 50;
const LONG_LEAD_IN: usize = 64;
/// Chuckie Egg sets this byte to $FD before it checks the CRC of the part that holds it.
const PATCHED_ADDRESS: u16 = 0x0a76;
/// Bytes that are read past the extra one, to see whether the signal ends.
const LOOK_AHEAD: usize = 2;

pub(super) fn loaders() -> [Plain; 2] {
    let openings = |lead_in| {
        let opening = |pulses| {
            let line_code = LineCode { framing: 1, ..LineCode::new(pulses, BitOrder::MsbFirst) };
            Opening::of_bytes(line_code, LEAD_IN, lead_in, 8, &[])
        };
        SPEEDS.map(opening).to_vec()
    };
    let buckley = Plain {
        format: Format::new(BUCKLEY, "Buckley", Proof::Description),
        openings: openings(BUCKLEY_LEAD_IN),
        read: |lock, prior| read(lock, prior, true),
        write: |opening, it| Ok(write(opening, it, sum(&it.data).into(), it.data.len())),
    };
    let chuckie_egg = Plain {
        format: Format::new(CHUCKIE_EGG, "Chuckie Egg", Proof::AnotherTool),
        openings: openings(CHUCKIE_EGG_LEAD_IN),
        read: |lock, prior| read(lock, prior, false),
        write: |opening, it| Ok(write(opening, it, crc16(0, &it.data), it.data.len() - 1)),
    };
    [buckley, chuckie_egg]
}

fn read(lock: Lock, prior: &PriorBlocks, takes_id_zero: bool) -> Option<Box<dyn Reading>> {
    let has_held = prior.has_proven(BUCKLEY) || prior.has_proven(CHUCKIE_EGG);
    let (lead_in, loads_extra) = (lock.lead_in_units, loads_extra_byte(prior));
    lock.read(Bytes { takes_id_zero, lead_in, has_held, loads_extra, header: [0; 9] })
}

fn write(opening: &Opening, program: &Program, check: u16, stated_length: usize) -> Vec<Pulse> {
    let words = [check, program.load.0, stated_length as u16, program.load.0];
    let fields = words.map(u16::to_be_bytes).concat();
    let bytes = [&[0, sum(&fields).wrapping_neg()], &fields[..], &program.data].concat();
    opening.write(&bytes, [opening.line_code.cycles(false)])
}

/// Whether this game's loader takes a byte more than its headers say, if a block has shown it.
fn loads_extra_byte(prior: &PriorBlocks) -> Option<bool> {
    let own = prior.blocks().take_while(|block| block.label.loader == BUCKLEY);
    own.filter(|block| block.is_verified()).find_map(|block| {
        match block.data.get(block.length?..)? {
            [0] => None,
            extra => Some(!extra.is_empty()),
        }
    })
}

struct Bytes {
    takes_id_zero: bool,
    lead_in: usize,
    /// A check has held on this tape, so its sums were made rightly.
    has_held: bool,
    loads_extra: Option<bool>,
    header: [u8; 9],
}

impl Bytes {
    fn word(&self, at: usize) -> u16 {
        u16::from_be_bytes([self.header[at], self.header[at + 1]])
    }

    /// Buckley's lead-in is twice as long, and its spare byte tends to be zero.
    fn seems_buckley(&self) -> bool {
        self.takes_id_zero && (self.lead_in > LONG_LEAD_IN || self.header[1] == 0)
    }

    fn check_as_chuckie_egg(&self, piece: &mut Piece) -> bool {
        if crc16(0, &piece.data) == self.word(1) {
            return true;
        }
        let mut patched = piece.data.clone();
        let Some(byte) = patched.get_mut(usize::from(PATCHED_ADDRESS.wrapping_sub(self.word(7))))
        else {
            return false;
        };
        *byte = 0xfd;
        let holds = crc16(0, &patched) == self.word(1);
        if holds {
            piece.notes.push(
                "the CRC holds with $FD at $0A76, which the game writes before it checks; the byte \
                 is kept as read"
                    .into(),
            );
        }
        holds
    }
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        match *bytes {
            [] | [LEAD_IN] => {
                self.lead_in += bytes.len();
                Ask::Fields(1)
            }
            [id] if (id == 0) == self.takes_id_zero => Ask::Fields(9),
            _ => {
                let Ok(header) = bytes.try_into() else { return Ask::Done };
                self.header = header;
                let (load, length) = (self.word(7), usize::from(self.word(5)));
                if sum(bytes) != 0 || header == [0; 9] {
                    return Ask::Done;
                }
                let loader = if self.seems_buckley() { BUCKLEY } else { CHUCKIE_EGG }.to_owned();
                Ask::Payload(Piece {
                    label: Label {
                        loader,
                        load: Some(load),
                        entry: Some(self.word(3)),
                        ..Label::default()
                    },
                    length: Some(length),
                    trailer: if self.takes_id_zero { 1 + LOOK_AHEAD } else { 1 },
                    trailer_is_optional: self.takes_id_zero,
                    header_is_checked: true,
                    support: CHECKED,
                    ..Piece::default()
                })
            }
        }
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let (extra, beyond) = trailer.split_at(trailer.len().min(1));
        piece.unused = beyond.len();
        let stated_sum = sum(&piece.data);
        piece.data.extend(extra);
        if !extra.is_empty() && self.check_as_chuckie_egg(piece) {
            piece.label.loader = CHUCKIE_EGG.into();
            return Check::CrcHolds;
        }
        let sum_fits = |sum| self.takes_id_zero && sum == self.header[2];
        let is_trailer = extra == [0] && self.loads_extra == Some(false);
        if sum_fits(stated_sum) && (is_trailer || !sum_fits(sum(&piece.data))) {
            piece.data.truncate(piece.data.len() - extra.len());
            piece.unused = trailer.len();
        } else if sum_fits(stated_sum) && extra == [0] && self.loads_extra.is_none() {
            piece.notes.push(
                "the last byte, $00, is either a trailer or the extra byte that Chuckie Egg 2 \
                 loads; only the boot file can tell"
                    .into(),
            );
        }
        let holds = sum_fits(sum(&piece.data));
        let is_whole = piece.length == Some(piece.data.len());
        // A failed CRC gets no second chance from an 8-bit sum.
        if !(self.seems_buckley() || self.takes_id_zero && is_whole && extra.is_empty()) {
            return Check::Fails;
        }
        piece.label.loader = BUCKLEY.into();
        if holds {
            return Check::Holds;
        }
        let is_clean = piece.tail.is_some_and(|tail| tail.is_sharp && tail.pulses <= 2);
        let ends_exactly = piece.data.len() >= piece.length.unwrap_or(0)
            && (beyond.is_empty() && is_clean || beyond == [LEAD_IN; LOOK_AHEAD]);
        if self.has_held || !ends_exactly {
            return Check::Fails;
        }
        piece.ending = Some(Ending::Counted);
        Check::Disputed
    }
}
