//! Gremlin's GBH.
//!
//! Bits are highest first, and nothing has a checksum. A short header block and a data block each
//! follow a lead-in of extra long pulses and one 0. The header is one of:
//!
//! ```text
//! load, exclusive end, code   48 bytes
//! name, size at $12           the address is in the game's own code
//! name                        and so is the size: the data ends with the signal
//! ```

use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece};
use crate::loaders::{
    Format, Label, Loader, Lookback, PriorBlocks, Program, Proof, RawBlock, Reading, Role, Trigger,
};
use crate::units::Pulse;

const ID: &str = "gremlin-gbh";
const LINE_CODE: LineCode = LineCode::new([376, 584], BitOrder::MsbFirst);
const LEAD_IN: u16 = 1024;
const ADDRESS_HEADER: usize = 48;
const LONGEST_HEADER: usize = 64;
const NAME: usize = 16;

struct GremlinGbh {
    format: Format,
    openings: [Opening; 2],
}

pub(super) fn loaders() -> [impl Loader; 1] {
    // The loader takes either bit as the end of the lead-in.
    let opening =
        |bit| Opening::new(LINE_CODE, vec![LEAD_IN], 2400, 300, vec![LINE_CODE.cycles(bit)]);
    [GremlinGbh {
        format: Format::new(ID, "Gremlin GBH", Proof::AnotherTool),
        openings: [opening(false), opening(true)],
    }]
}

impl Loader for GremlinGbh {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(&self.openings)
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        let lock = Opening::find(&self.openings, ID, lookback, prior)?;
        let mut piece = prior.header(ID, lock.start).map(announced).unwrap_or_default();
        piece.label.loader = ID.into();
        let lead_in = lock.measured[1] * f32::from(LEAD_IN) / f32::from(LINE_CODE.cycles(true));
        lock.read(Bytes { piece, lead_in })
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let mut header = [program.load.0, program.end()].map(u16::to_le_bytes).concat();
        header.resize(ADDRESS_HEADER, 0xea);
        let block = |bytes: &[u8]| self.openings[0].write(bytes, [LINE_CODE.cycles(false)]);
        Ok([block(&header), block(&program.data)].concat())
    }
}

/// What a header says of the block after it.
fn announced(header: &RawBlock) -> Piece {
    let bytes = &header.data;
    let word = |at: usize| bytes.get(at..)?.first_chunk().map(|word| u16::from_le_bytes(*word));
    let is_text = bytes.iter().take(6).all(|byte| matches!(byte, 0 | 0x20..0x60));
    let (mut label, mut piece) = (Label::default(), Piece::default());
    if bytes.len() == ADDRESS_HEADER && !(is_text && bytes[6..NAME].iter().all(u8::is_ascii)) {
        label.load = word(0);
        piece.length = word(2).zip(word(0)).map(|(end, load)| end.wrapping_sub(load).into());
    } else {
        label.name = bytes.iter().copied().take(NAME).collect();
        piece.length = word(0x12).filter(|&size| size != 0x2020).map(usize::from);
    }
    let length = piece.length.filter(|&length| length > 0);
    Piece { label, length, role: Role::Announced, may_end_early: true, support: 3.0, ..piece }
}

struct Bytes {
    piece: Piece,
    /// The cycles of a lead-in pulse as it played.
    lead_in: f32,
}

impl Layout for Bytes {
    fn fields(&mut self, _: &[u8], _: &mut LineCode) -> Ask {
        Ask::Payload(std::mem::take(&mut self.piece))
    }

    fn judge(&self, piece: &mut Piece, _: &[u8]) -> Check {
        if piece.role != Role::Announced {
            piece.role =
                if piece.data.len() > LONGEST_HEADER { Role::Orphan } else { Role::Header };
        }
        Check::None
    }

    /// Other formats have a lead-in of long pulses too, but those come again in their data.
    fn hand_on(&self, block: RawBlock, blocks: &mut Vec<RawBlock>) {
        let is_its_own = block.role == Role::Announced || block.alphabet[1] < 0.75 * self.lead_in;
        blocks.extend(is_its_own.then_some(block));
    }
}
