//! Burner, and its Mastertronic variant.
//!
//! The lead-in byte, the sync byte and the bit order differ by title. They are in the code in the
//! Kernal header, where every byte is XORed with $59. Nothing has a checksum.
//!
//! ```text
//! lead-in  sync  start  exclusive end  data  (in the variant: marker  entry)
//! ```
//!
//! Words are low byte first. With no boot file the commonest parameters are tried, and a block
//! counts only if it ends where the signal does.

use super::boot::{self, ANY, ROR};
use super::support::{DECISIVE, only_if};
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece};
use crate::loaders::{Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Trigger};
use crate::units::Pulse;

const ID: &str = "burner";
const PULSES: [u16; 2] = [272, 528];
const LEAST_LEAD_IN: usize = 12;
const KEY: u8 = 0x59;
/// The code that shifts a bit in, and then waits for the lead-in and for the sync.
const CODE: [u16; 18] = [
    ANY, 0xbd, 0xa5, 0xbd, 0xc9, ANY, 0xd0, 0xf5, 0x20, 0xd3, 3, 0xc9, ANY, 0xf0, 0xf9, 0xc9, ANY,
    0xd0,
];
/// Its offset in the header, and those in the variant.
const PLAIN: usize = 0x83;
const OFFSETS: [usize; 3] = [PLAIN, 0x82, 0x84];
const USUAL: Title = Title { order: BitOrder::LsbFirst, lead_in: 0xe3, sync: 0xed, offset: None };
/// More bytes than ever follow the data.
const BEYOND: usize = 8;

#[derive(Clone, Copy)]
struct Title {
    order: BitOrder,
    lead_in: u8,
    sync: u8,
    /// Where the boot file has these.
    offset: Option<usize>,
}

impl Title {
    fn in_header(header: &[u8], offset: usize) -> Option<Self> {
        let code = header.get(offset..)?.first_chunk::<17>()?.map(|byte| byte ^ KEY);
        Some(Self {
            order: boot::bit_order(code[0])?,
            lead_in: code[5],
            sync: code[16],
            offset: Some(offset),
        })
    }

    fn opening(self) -> Opening {
        let line_code = LineCode::new(PULSES, self.order);
        Opening::of_bytes(line_code, self.lead_in, 96, LEAST_LEAD_IN, &[self.sync])
    }
}

struct Burner(Format);

pub(super) fn loaders() -> [impl Loader; 1] {
    [Burner(Format::new(ID, "Burner (and its Mastertronic variant)", Proof::RealTape))]
}

impl Loader for Burner {
    fn format(&self) -> &Format {
        &self.0
    }

    fn trigger(&self) -> Trigger {
        Trigger::ANY_LEAD_IN
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        lookback.has_lead_in(LEAST_LEAD_IN)?;
        let header = prior.boot().map_or(&[][..], |boot| boot.header);
        let named = OFFSETS.into_iter().filter_map(|offset| Title::in_header(header, offset));
        let title = named
            .chain([USUAL])
            .find(|title| Opening::is_heard(lookback, title.order, title.lead_in, title.sync))?;
        let is_expected = title.offset.is_some()
            || prior.blocks().next().is_some_and(|last| last.label.loader == ID);
        Opening::find(&[title.opening()], ID, lookback, prior)?.read(Bytes { title, is_expected })
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let code = boot::filled(&CODE, &[ROR, USUAL.lead_in, USUAL.lead_in, USUAL.sync]);
        let code: Vec<u8> = code.iter().map(|byte| byte ^ KEY).collect();
        let boot = boot::write(&program.padded_name(16), (PLAIN, &code), 0x02a7, &[0; 101]);
        let addresses = [program.load.0, program.end()].map(u16::to_le_bytes).concat();
        Ok([boot, USUAL.opening().write(&[&addresses[..], &program.data].concat(), [PULSES[0]])]
            .concat())
    }
}

struct Bytes {
    title: Title,
    is_expected: bool,
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[a, b, c, d] = bytes else { return Ask::Fields(4) };
        let Some(piece) =
            Piece::between(ID, u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]))
        else {
            return Ask::Done;
        };
        let (is_expected, support) = (self.is_expected, only_if(self.is_expected, DECISIVE));
        Ask::Payload(Piece {
            trailer: BEYOND,
            trailer_is_optional: true,
            is_expected,
            support,
            ..piece
        })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let is_variant = self.title.offset.is_some_and(|offset| offset != PLAIN);
        if is_variant && let &[_, low, high, ..] = trailer {
            piece.label.entry = Some(u16::from_le_bytes([low, high])).filter(|&entry| entry != 0);
        }
        // Signal that goes on means a wrong length, unless it is the next lead-in.
        let is_lead_in = |rest: &[u8]| rest[0] != 0 && rest.iter().all(|&byte| byte == rest[0]);
        if trailer.len() < BEYOND || is_lead_in(&trailer[5..]) { Check::None } else { Check::Fails }
    }
}
