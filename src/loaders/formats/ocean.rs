//! Ocean / Imagine, F1 to F3.
//!
//! Bits are lowest first, and nothing has a checksum. After a lead-in of 0 bits and a 1 bit, and
//! in F2 and F3 an $AA, pages follow one another with no gap:
//!
//! ```text
//! flag  page  256 bytes
//! ```
//!
//! The flag chooses the memory bank, and stays the same through a run of pages. The trailer ends
//! the chain: it is zeros, or in F3 $02 bytes.

use std::ops::Range;

use super::novaload;
use super::pages::{self, PAGE};
use crate::error::Result;
use crate::loaders::turbo::{
    Ahead, Ask, BitOrder, Check, Layout, LineCode, Link, Opening, Piece, Sighting, resume,
};
use crate::loaders::{
    Format, Loader, Lookback, PriorBlocks, Program, Proof, RawBlock, Reading, Trigger,
};
use crate::units::Pulse;

const ID: &str = "ocean";
const LINE_CODE: LineCode = LineCode::new([288, 688], BitOrder::LsbFirst);
const SYNC: u8 = 0xaa;
const F3_TRAILER: [u8; 2] = [2, 2];
const LINK: usize = 2 + PAGE;
/// The evidence for a sub-block. A due page is only one byte, so it counts for little away from its
/// very place. The next header is two, and a trailer is a run, as much data is.
const DUE_PAGE: f32 = 11.0;
const NEXT_HEADER: f32 = 13.0;
const CHAIN_ENDS: f32 = 3.0;

struct Ocean {
    format: Format,
    openings: [Opening; 1],
}

pub(super) fn loaders() -> [impl Loader; 1] {
    let [zero, one] = LINE_CODE.pulses;
    [Ocean {
        format: Format::new(ID, "Ocean / Imagine (F1 to F3)", Proof::RealTape),
        openings: [Opening::new(LINE_CODE, vec![zero], 4112, 1000, vec![one])],
    }]
}

impl Loader for Ocean {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(&self.openings)
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        if lookback.is_empty() {
            return resume::<Pages>(ID, lookback, prior, |_| LINE_CODE);
        }
        Opening::find(&self.openings, ID, lookback, prior)?.read_chain(Pages::AtSync, false)
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let pages = pages::of(program, 1)?.into_iter();
        let bytes: Vec<u8> =
            pages.flat_map(|(page, data)| [vec![0, page], data].concat()).collect();
        Ok(self.openings[0].write(&bytes, [LINE_CODE.cycles(false); 2055]))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Pages {
    AtSync,
    /// The first flag of F1 has been read.
    Flagged(u8),
    /// A first header is next.
    Synced,
    /// The first header of a chain came last.
    First([u8; 2]),
    /// This header came last.
    After([u8; 2]),
    Ended,
    /// It is Novaload, which opens as F2 does.
    Foreign,
}

fn leads_to([flag, page]: [u8; 2], next: [u8; 2]) -> bool {
    page.checked_add(1).is_some_and(|page| next == [flag, page])
}

fn is_end(header: [u8; 2]) -> bool {
    header[1] == 0 || header == F3_TRAILER
}

impl Layout for Pages {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let (header, is_expected) = match (*self, bytes) {
            (Self::AtSync, []) => return Ask::Fields(1),
            (Self::AtSync, &[flag @ (0 | 1)]) => {
                *self = Self::Flagged(flag);
                return Ask::Fields(1);
            }
            (Self::AtSync, [SYNC]) | (Self::Synced, []) => {
                *self = Self::Synced;
                return Ask::Fields(2);
            }
            (Self::Flagged(flag), &[page]) => ([flag, page], false),
            (Self::Synced, &[flag, page]) if flag != novaload::SPECIAL => ([flag, page], false),
            (Self::First(last) | Self::After(last), &[flag, page]) => {
                ([flag, page], leads_to(last, [flag, page]))
            }
            _ => {
                *self = Self::Ended;
                return Ask::Done;
            }
        };
        if is_end(header) {
            *self = Self::Ended;
            return Ask::Done;
        }
        *self = if *self == Self::Synced { Self::First(header) } else { Self::After(header) };
        Ask::Payload(Piece { is_expected, ..pages::piece(ID, header[1]) })
    }

    fn check(&self, _: &mut Piece, _: &[u8]) -> Check {
        Check::None
    }

    fn after(&mut self, piece: &Piece, _: &[u8], _: &mut LineCode) -> Ask {
        if matches!(self, Self::First(header) if novaload::opens(&[&header[..], &piece.data].concat()))
        {
            *self = Self::Foreign;
            return Ask::Done;
        }
        Ask::Fields(2)
    }

    fn hand_on(&self, block: RawBlock, blocks: &mut Vec<RawBlock>) {
        blocks.extend((*self != Self::Foreign).then_some(block));
    }
}

impl Link for Pages {
    const PERIOD: usize = 8 * LINK;

    fn sight(ahead: Ahead, line_code: LineCode, known: &[Range<usize>]) -> Option<Sighting<Self>> {
        let header = |nth: usize| ahead.bytes::<2>(line_code, nth * LINK);
        let first = header(0).filter(|&first| !is_end(first))?;
        let leads_on =
            |nth| header(nth).zip(header(nth + 1)).is_some_and(|(this, next)| leads_to(this, next));
        let is_last = |nth: usize| {
            ahead
                .bytes::<16>(line_code, (nth + 1) * LINK)
                .is_some_and(|rest| rest == [0; 16] || rest == [2; 16])
        };
        let signs = [
            (pages::is_due(usize::from(first[1]) << 8, known), DUE_PAGE),
            (leads_on(0), NEXT_HEADER),
            (leads_on(0) && leads_on(1), NEXT_HEADER),
            (is_last(0) || leads_on(0) && is_last(1), CHAIN_ENDS),
        ];
        let evidence = signs.iter().filter(|sign| sign.0).map(|sign| sign.1).sum();
        Some(Sighting { evidence, layout: Self::Synced, line_code })
    }

    fn has_ended(&self) -> bool {
        matches!(self, Self::Ended | Self::Foreign)
    }
}
