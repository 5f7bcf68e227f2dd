//! Visiload, in its seven speeds.
//!
//! Every byte has some 1 bits in front, and nothing has a checksum. After a lead-in of $00 and the
//! sync $16, blocks follow one another with no gap:
//!
//! ```text
//! junk bytes  exclusive end  start  data (one byte if the end is the start)
//! ```
//!
//! Words are high byte first. Blocks for page 3 patch the running loader with their first byte:
//!
//! ```text
//! $0347  the bit order      $034B  8 + the 1 bits before a byte
//! $03A4  3 + the junk bytes $03BB  a lead-in and a sync come next
//! ```
//!
//! Each lead-in shows the order and the 1 bits, and the first header shows the junk, so nothing
//! is needed from the boot file.

use std::ops::Range;

use super::boot::{self, ANY, ROL};
use super::pages::{self, PAGE};
use crate::error::{Error, Result};
use crate::loaders::turbo::{
    Ahead, Ask, BitOrder, Check, Layout, LineCode, Link, Opening, Piece, Sighting, resume,
};
use crate::loaders::{
    Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Role, Trigger,
};
use crate::units::Pulse;

const ID: &str = "visiload";
/// The first is the one that is written.
const SPEEDS: [[u16; 2]; 7] =
    [[384, 744], [296, 576], [296, 600], [296, 672], [440, 856], [224, 440], [360, 720]];
const THRESHOLD: u16 = 0x243;
const ORDERS: [BitOrder; 2] = [BitOrder::MsbFirst, BitOrder::LsbFirst];
const MOST_FRAMING: u8 = 3;
const MOST_JUNK: usize = 3;
const SYNC: u8 = 0x16;
/// The least lead-in bytes that open a chain. It sees to its own short lead-ins.
const OPENING_LEAD_IN: usize = 24;
/// The evidence for a block from each header that is what it should be.
const EACH_SIGN: f32 = 12.0;

const LOADER: Range<usize> = 0x0300..0x0400;
const VECTORS: u16 = 0x0300;
const ORDER: u16 = 0x0347;
const FRAMING: u16 = 0x034b;
const JUNK: u16 = 0x03a4;
const RESYNC: u16 = 0x03bb;
const BOOT: u16 = 0x029f;

const fn line_code(pulses: [u16; 2], order: BitOrder, framing: u8) -> LineCode {
    LineCode { framing, framing_bit: true, ..LineCode::new(pulses, order) }
}

/// Every form that bytes of these pulses can take.
fn line_codes(pulses: [u16; 2]) -> impl Iterator<Item = LineCode> {
    (1..=MOST_FRAMING)
        .flat_map(move |framing| ORDERS.map(|order| line_code(pulses, order, framing)))
}

struct Visiload {
    format: Format,
    openings: Vec<Opening>,
}

pub(super) fn loaders() -> [impl Loader; 1] {
    let line_codes = SPEEDS.into_iter().flat_map(line_codes);
    [Visiload {
        format: Format::new(ID, "Visiload", Proof::RealTape),
        openings: line_codes
            .map(|line_code| Opening::of_bytes(line_code, 0, 256, 3, &[SYNC]))
            .collect(),
    }]
}

impl Loader for Visiload {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(&self.openings)
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        if lookback.is_empty() {
            return resume::<Blocks>(ID, lookback, prior, |one| {
                let nearest =
                    SPEEDS.into_iter().min_by_key(|pulses| pulses[1].abs_diff(one as u16));
                line_code(nearest.unwrap_or(SPEEDS[0]), BitOrder::MsbFirst, 1)
            });
        }
        let has_lead_in = |size: usize| lookback.repeating(size, size) >= OPENING_LEAD_IN * size;
        (9..=8 + usize::from(MOST_FRAMING)).any(has_lead_in).then_some(())?;
        Opening::find(&self.openings, ID, lookback, prior)?.read_chain(Blocks::default(), false)
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let load = usize::from(program.load.0);
        if load < LOADER.end {
            return Err(Error::Invalid("Visiload cannot load below $0400, where it runs".into()));
        }
        let block = |start: usize, data: &[u8]| {
            [&((start + data.len()) as u16).to_be_bytes(), &(start as u16).to_be_bytes(), data]
                .concat()
        };
        let pages = (load..).step_by(PAGE).zip(program.data.chunks(PAGE));
        let mut bytes: Vec<u8> = pages.flat_map(|(start, data)| block(start, data)).collect();
        bytes.extend(block(RESYNC.into(), &[0xea; 32]));
        let boot = boot::write(&program.padded_name(16), (0, &[]), BOOT, &boot_data());
        Ok([boot, self.openings[0].write(&bytes, [SPEEDS[0][0]])].concat())
    }
}

/// Other tools take the first state and the speed from these pieces of the loader.
fn boot_data() -> Vec<u8> {
    let parts: [(u16, &[u16], &[u8]); 3] = [
        (
            ORDER - 7,
            &[0xad, 0x0d, 0xdd, 0x4a, 0x2c, 0x0d, 0xdc, ANY, 0xfc, 0x60, 0xa2, ANY],
            &[ROL, 9],
        ),
        (0x0378, &[0xa9, ANY, 0x8d, 4, 0xdd, 0xa9, ANY, 0x8d, 5, 0xdd], &THRESHOLD.to_le_bytes()),
        (JUNK - 1, &[0xa0, ANY, 0x20, ANY, 3, 0x99, 0xac, 0, 0x88, 0x10, 0xf7], &[3, 0x4a]),
    ];
    let mut data = vec![0; 289];
    for (address, pattern, values) in parts {
        data[usize::from(address - BOOT)..][..pattern.len()]
            .copy_from_slice(&boot::filled(pattern, values));
    }
    data
}

/// The addresses that a header gives.
fn addresses([a, b, c, d]: [u8; 4]) -> Option<Range<usize>> {
    let (end, start) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
    let last = if end == start { start } else { end.wrapping_sub(1) };
    (start <= last).then(|| start.into()..usize::from(last) + 1)
}

fn is_patch(block: &Range<usize>) -> bool {
    LOADER.contains(&block.start) && block.end <= LOADER.end
}

/// Whether it is what nearly every block is: a patch, a page, or the rest of the last page's file.
fn is_familiar(block: &Range<usize>, last_end: usize) -> bool {
    is_patch(block) || block.len() == PAGE || block.start == last_end && block.len() < PAGE
}

#[derive(Default)]
struct Blocks {
    /// Unknown until a header has shown it.
    junk: Option<usize>,
    header: Vec<u8>,
    awaits_sync: bool,
    last_end: usize,
}

impl Layout for Blocks {
    const DAWDLES: bool = true;

    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        if self.awaits_sync {
            self.awaits_sync = bytes != [SYNC];
            return if matches!(bytes, [0 | SYNC]) { Ask::Fields(1) } else { Ask::Done };
        }
        self.header.extend(bytes);
        let junk = self.header.len().checked_sub(4).filter(|&junk| junk >= self.junk.unwrap_or(0));
        let (Some(junk), Some(&header)) = (junk, self.header.last_chunk()) else {
            return Ask::Fields(1);
        };
        let is_likely = |block: &Range<usize>| {
            self.junk.is_some()
                || is_familiar(block, self.last_end)
                || block.start >= LOADER.end && block.len() < PAGE
        };
        let Some(block) = addresses(header).filter(is_likely) else {
            return if self.junk.is_none() && junk < MOST_JUNK {
                Ask::Fields(1)
            } else {
                Ask::Done
            };
        };
        let is_expected = is_familiar(&block, self.last_end) || self.junk.is_none();
        (self.junk, self.header) = (Some(junk), Vec::new());
        let role = if is_patch(&block) { Role::Control } else { Role::SubBlock };
        if role == Role::SubBlock {
            self.last_end = block.end;
        }
        Ask::Payload(Piece { role, is_expected, ..Piece::at(ID, block.start as u16, block.len()) })
    }

    fn check(&self, _: &mut Piece, _: &[u8]) -> Check {
        Check::None
    }

    fn after(&mut self, piece: &Piece, _: &[u8], line_code: &mut LineCode) -> Ask {
        match (piece.label.load, piece.data.first()) {
            (Some(ORDER), Some(&shift)) => {
                line_code.order = boot::bit_order(shift).unwrap_or(line_code.order)
            }
            (Some(FRAMING), Some(bits @ 8..=12)) => line_code.framing = bits - 8,
            (Some(JUNK), Some(&last @ 3..)) => self.junk = Some(usize::from(last) - 3),
            (Some(RESYNC), _) => self.awaits_sync = true,
            _ => {}
        }
        Ask::Fields(1)
    }
}

impl Link for Blocks {
    const PERIOD: usize = 0;

    fn sight(ahead: Ahead, line_code: LineCode, known: &[Range<usize>]) -> Option<Sighting<Self>> {
        line_codes(line_code.pulses).find_map(|line_code| {
            let header = |at: usize| addresses(ahead.bytes(line_code, at)?);
            let block = header(0)?;
            let is_due = pages::is_due(block.start, known) && block.len() <= PAGE;
            let steers = is_patch(&block)
                && [VECTORS, ORDER, FRAMING, JUNK, RESYNC].contains(&(block.start as u16));
            // A patch may change the framing of all that follows it.
            let is_framed =
                || (4..4 + block.len().min(32)).all(|at| ahead.byte(line_code, at).is_some());
            if !(is_due || steers || block.len() == PAGE) || !is_framed() {
                return None;
            }
            let leads_on = (0..=MOST_JUNK)
                .filter_map(|junk| header(4 + block.len() + junk))
                .any(|next| is_familiar(&next, block.end));
            let evidence = EACH_SIGN * f32::from(u8::from(is_due || steers) + u8::from(leads_on));
            Some(Sighting { evidence, layout: Self::default(), line_code })
        })
    }

    fn has_ended(&self) -> bool {
        self.awaits_sync
    }
}
