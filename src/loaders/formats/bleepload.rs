//! Bleepload, and Bleepload special.
//!
//! Bits are highest first and words low byte first. A chain begins with a tone of 1 bits. Each of
//! its blocks opens with ten of a lead-in byte, that byte inverted, and the byte once more:
//!
//! ```text
//! plain    next lead-in byte  number  start  data  count  so many dummies  XOR  jump
//! special  number  start  end of the chain  jump  256 bytes  XOR
//! ```
//!
//! A plain chain begins with the lead-in $0F. Its block 0 has 64 bytes, and the others have 256.
//! A special chain keeps one lead-in byte throughout.

use std::sync::LazyLock;

use super::pages::{self, PAGE};
use super::support::{MARKED, PLAUSIBLE};
use crate::error::{Error, Result};
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, pulses, xor};
use crate::loaders::{
    Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Role, Trigger,
};
use crate::units::Pulse;

const PLAIN: &str = "bleepload";
const SPECIAL: &str = "bleepload-special";
const LINE_CODE: LineCode = LineCode::new([384, 720], BitOrder::MsbFirst);
const FIRST_LEAD_IN: u8 = 0x0f;
const SPECIAL_LEAD_IN: u8 = 0x34;
/// Of the ten lead-in bytes, so many show that a block is no chance pattern in other data.
const FULL_LEAD_IN: usize = 8;
const FIRST_BLOCK: usize = 64;
const TONE: [u16; 2040] = [LINE_CODE.pulses[1]; 2040];
const GAP: u16 = 25_000;
/// Seconds within which a block is taken to go on with the chain before it.
const SAME_CHAIN: f64 = 6.0;

struct Bleepload {
    format: Format,
    /// A lead-in of $FF is a steady tone, so it needs a trigger of its own.
    is_for_tone: bool,
}

pub(super) fn loaders() -> [impl Loader; 4] {
    let (plain, special) = ((PLAIN, "Bleepload"), (SPECIAL, "Bleepload special"));
    [(plain, false), (plain, true), (special, false), (special, true)].map(
        |((id, name), is_for_tone)| Bleepload {
            format: Format::new(id, name, Proof::AnotherTool),
            is_for_tone,
        },
    )
}

fn opening(lead_in: u8) -> &'static Opening {
    static ALL: LazyLock<Vec<Opening>> = LazyLock::new(|| {
        (0..=0xff)
            .map(|lead_in| Opening::of_bytes(LINE_CODE, lead_in, 10, 4, &[!lead_in]))
            .collect()
    });
    &ALL[usize::from(lead_in)]
}

impl Loader for Bleepload {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        if self.is_for_tone { Trigger::Signatures(vec![0xff00]) } else { Trigger::ANY_LEAD_IN }
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        let [lead_in, sync] = lookback.signature(0)?.to_be_bytes();
        (lead_in == !sync).then_some(())?;
        let openings = std::slice::from_ref(opening(lead_in));
        let lock = Opening::find(openings, &self.format.id, lookback, prior)?;
        let last = prior
            .blocks()
            .find(|block| [PLAIN, SPECIAL].contains(&&*block.label.loader))
            .filter(|last| lock.start - last.span.end < SAME_CHAIN);
        let special = last.filter(|last| last.label.loader == SPECIAL);
        let bytes = Bytes {
            is_special: self.format.id == SPECIAL,
            lead_in,
            special_due: special.and_then(|last| Some(usize::from(last.label.load?) + PAGE)),
            has_full_lead_in: lock.lead_in_units >= FULL_LEAD_IN,
            is_expected: last.is_some(),
            header: Vec::new(),
            length: PAGE,
        };
        lock.read(bytes)
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let is_special = self.format.id == SPECIAL;
        let first = if is_special { PAGE } else { FIRST_BLOCK };
        let mut data = program.data.clone();
        data.resize(first + data.len().saturating_sub(first).next_multiple_of(PAGE), 0);
        let (mut start, end) = (program.load.0, usize::from(program.load.0) + data.len());
        if end > 0x1_0000 {
            return Err(Error::Invalid("Bleepload's last block would not fit in memory".into()));
        }
        // Other tools cannot follow a lead-in of 0 or 1.
        let lead_in = |number: usize| ((usize::from(FIRST_LEAD_IN) - 2 + number) % 254 + 2) as u8;
        let mut tape = pulses(TONE);
        let blocks = std::iter::once(&data[..first]).chain(data[first..].chunks(PAGE));
        for (number, data) in blocks.enumerate() {
            let ([a, b], [c, d]) = (start.to_le_bytes(), (end as u16).to_le_bytes());
            tape.extend(if is_special {
                let header = [SPECIAL_LEAD_IN, number as u8, a, b, c, d, 0, 0];
                opening(SPECIAL_LEAD_IN).write(&[&header, data, &[xor(data)]].concat(), [])
            } else {
                let header = [lead_in(number), lead_in(number + 1), number as u8, a, b];
                let bytes = [&header, data, &[1, 0, xor(data), 0, 0]].concat();
                opening(lead_in(number)).write(&bytes, [GAP])
            });
            start = start.wrapping_add(data.len() as u16);
        }
        tape.extend(pulses(TONE));
        Ok(tape)
    }
}

struct Bytes {
    is_special: bool,
    lead_in: u8,
    /// Where the special chain just before would go on.
    special_due: Option<usize>,
    has_full_lead_in: bool,
    is_expected: bool,
    header: Vec<u8>,
    length: usize,
}

impl Bytes {
    /// Whether a header that begins so is a special one.
    fn shows_special(&self, [first, low, high]: [u8; 3]) -> bool {
        let load = usize::from(u16::from_le_bytes([low, high]));
        // As a plain header it would name the lead-in 0, or be block 0 with the wrong lead-in.
        first == 0
            || low == 0 && self.lead_in != FIRST_LEAD_IN
            || self.special_due.is_some_and(|due| pages::is_due(load, &[due..due; 1]))
    }
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        self.header.extend(bytes);
        let (number, load) = match self.header[..] {
            [] => return Ask::Fields(1),
            [again] => return if again == self.lead_in { Ask::Fields(4) } else { Ask::Done },
            [_, a, b, c, _] if self.shows_special([a, b, c]) != self.is_special => {
                return Ask::Done;
            }
            [_, _, _, _, _] if self.is_special => return Ask::Fields(3),
            [_, _, number, low, high] => (number, [low, high]),
            [_, number, low, high, _, end, _, _] if end > high || end == 0 => (number, [low, high]),
            _ => return Ask::Done,
        };
        if number == 0 && !self.is_special {
            self.length = FIRST_BLOCK;
        }
        let load = u16::from_le_bytes(load);
        let id = if self.is_special { SPECIAL } else { PLAIN };
        let Some(piece) = Piece::between(id, load, load.wrapping_add(self.length as u16)) else {
            return Ask::Done;
        };
        let opens_a_chain = number == 0 && self.has_full_lead_in;
        Ask::Payload(Piece {
            role: Role::SubBlock,
            // A plain block says only after its data how far off the checksum is.
            length: piece.length.filter(|_| self.is_special),
            trailer: self.is_special.into(),
            is_expected: self.is_expected,
            support: if opens_a_chain { MARKED } else { PLAUSIBLE },
            ..piece
        })
    }

    fn ends_with(&self, bytes: &[u8]) -> bool {
        bytes.get(self.length).is_some_and(|&n| bytes.len() == self.length + usize::from(n) + 2)
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let is_whole = !self.is_special && self.ends_with(&piece.data);
        let check = if is_whole { piece.data.last() } else { trailer.first() }.copied();
        piece.data.truncate(self.length);
        piece.length = Some(self.length);
        Check::of(check == Some(xor(&piece.data)))
    }
}
