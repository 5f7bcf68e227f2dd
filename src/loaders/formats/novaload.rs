//! Novaload, standard and special.
//!
//! Bits are lowest first. After a lead-in of 0 bits, a 1 bit and $AA:
//!
//! ```text
//! standard  name length  name  start - 256  exclusive end  length + 256  check
//!           and for each 256 bytes:  data  check
//! special   $55, and for each page:  page  256 bytes  their sum with the page
//! ```
//!
//! Words are low byte first. In the standard form one sum runs through everything, the checks
//! included. In the special form pages come in any order, and page 0 ends the chain.

use std::ops::Range;

use super::pages::{self, PAGE};
use super::support::CHECKED;
use crate::error::{Error, Result};
use crate::loaders::turbo::{
    Ahead, Ask, BitOrder, Check, Layout, LineCode, Link, Opening, Piece, Sighting, resume, sum,
};
use crate::loaders::{Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Trigger};
use crate::units::Pulse;

const ID: &str = "novaload";
const LINE_CODE: LineCode = LineCode::new([288, 688], BitOrder::LsbFirst);
const SYNC: u8 = 0xaa;
pub(super) const SPECIAL: u8 = 0x55;
const LONGEST_NAME: usize = 16;
/// The bytes of a special sub-block.
const LINK: usize = PAGE + 2;
/// A lead-in of more pulses, about half the usual, is proof enough of a special chain.
const TELLING_LEAD_IN: usize = 1000;
/// The evidence for a sub-block from each byte that has the value that it should.
const EACH_SIGN: f32 = 6.0;

struct Novaload {
    format: Format,
    openings: [Opening; 1],
    is_special: bool,
}

pub(super) fn loaders() -> [impl Loader; 2] {
    [Novaload::new(&[SYNC]), Novaload::new(&[SYNC, SPECIAL])]
}

impl Novaload {
    fn new(sync: &[u8]) -> Self {
        let pulses = std::iter::once(LINE_CODE.cycles(true)).chain(LINE_CODE.bytes(sync)).collect();
        Self {
            format: Format::new(ID, "Novaload (standard and special)", Proof::RealTape),
            openings: [Opening::new(LINE_CODE, vec![LINE_CODE.cycles(false)], 2060, 100, pulses)],
            is_special: sync.ends_with(&[SPECIAL]),
        }
    }
}

impl Loader for Novaload {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(&self.openings)
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        if lookback.is_empty() && self.is_special {
            return resume::<Special>(ID, lookback, prior, |_| LINE_CODE);
        }
        let lock = Opening::find(&self.openings, ID, lookback, prior)?;
        if self.is_special {
            let is_proven = lock.lead_in_units > TELLING_LEAD_IN;
            lock.read_chain(Special::default(), is_proven)
        } else {
            lock.read(Standard::default())
        }
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let Ok(length) = u16::try_from(program.data.len() + PAGE) else {
            return Err(Error::Invalid("Novaload cannot hold more than 65279 bytes".into()));
        };
        let name = &program.name[..program.name.len().min(LONGEST_NAME)];
        let words = [program.load.0.wrapping_sub(0x100), program.end(), length];
        let header = [&[name.len() as u8], name, &words.map(u16::to_le_bytes).concat()].concat();
        let (mut bytes, mut check) = (Vec::new(), 0);
        for part in std::iter::once(&header[..]).chain(program.data.chunks(PAGE)) {
            check = next_check(check, part);
            bytes.extend(part.iter().chain([&check]));
        }
        Ok(self.openings[0].write(&bytes, [LINE_CODE.cycles(false); 2000]))
    }
}

/// The last check was added to the sum that it equals.
fn next_check(last: u8, bytes: &[u8]) -> u8 {
    last.wrapping_mul(2).wrapping_add(sum(bytes))
}

/// The address and the length, if `bytes` begin with a sound header of the standard form.
fn extent(bytes: &[u8]) -> Option<(u16, usize)> {
    let header = bytes.get(..usize::from(*bytes.first()?) + 8)?;
    // The loader itself ignores the end, and so do some tapes.
    let &[.., a, b, _, _, c, d, check] = header else { return None };
    let load = u16::from_le_bytes([a, b]).wrapping_add(0x100);
    let length = usize::from(u16::from_le_bytes([c, d])).saturating_sub(PAGE);
    let fits = length > 0 && usize::from(load) + length <= 0x1_0000;
    (fits && sum(&header[..header.len() - 1]) == check).then_some((load, length))
}

/// Whether `bytes`, which follow the sync, are beyond doubt a standard header.
pub(super) fn opens(bytes: &[u8]) -> bool {
    extent(bytes).is_some_and(|(load, length)| {
        bytes[usize::from(bytes[0]) + 3..]
            .starts_with(&load.wrapping_add(length as u16).to_le_bytes())
    })
}

#[derive(Default)]
struct Standard {
    name_length: u8,
    header_check: u8,
    length: usize,
}

impl Layout for Standard {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        match *bytes {
            [] => Ask::Fields(1),
            [length] if length != SPECIAL => {
                self.name_length = length;
                Ask::Fields(usize::from(length) + 7)
            }
            [ref name @ .., _, _, _, _, _, _, check] => {
                let Some((load, length)) = extent(&[&[self.name_length], bytes].concat()) else {
                    return Ask::Done;
                };
                (self.length, self.header_check) = (length, check);
                let mut piece = Piece::at(ID, load, self.length + self.length.div_ceil(PAGE) - 1);
                piece.label.name = name.to_vec();
                Ask::Payload(Piece {
                    trailer: 1,
                    header_is_checked: true,
                    support: CHECKED,
                    ..piece
                })
            }
            _ => Ask::Done,
        }
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        pages::unweave(piece, trailer, self.length, |data, last| {
            next_check(last.unwrap_or(self.header_check), data)
        })
    }
}

#[derive(Default)]
struct Special {
    page: Option<u8>,
}

impl Layout for Special {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[page] = bytes else { return Ask::Fields(1) };
        let is_expected = self.page.replace(page) == page.checked_sub(1);
        if page == 0 {
            return Ask::Done;
        }
        // The sum covers the page, which is the whole header.
        Ask::Payload(Piece {
            trailer: 1,
            header_is_checked: true,
            is_expected,
            ..pages::piece(ID, page)
        })
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        Check::of(trailer == [sum(&piece.data).wrapping_add(self.page.unwrap_or(0))])
    }

    fn after(&mut self, _: &Piece, _: &[u8], _: &mut LineCode) -> Ask {
        Ask::Fields(1)
    }
}

impl Link for Special {
    const PERIOD: usize = 8 * LINK;

    fn sight(ahead: Ahead, line_code: LineCode, known: &[Range<usize>]) -> Option<Sighting<Self>> {
        let page = |nth: usize| ahead.byte(line_code, nth * LINK);
        // A run of one byte would pass as page after page.
        let holds = |nth: usize| {
            let bytes = ahead.bytes::<LINK>(line_code, nth * LINK);
            bytes.is_some_and(|[page, ref data @ .., check]| {
                sum(data).wrapping_add(page) == check
                    && (page != check || data.iter().any(|&byte| byte != page))
            })
        };
        let leads_on = |nth| {
            page(nth).zip(page(nth + 1)).is_some_and(|(page, next)| next == page.wrapping_add(1))
        };
        let is_due = pages::is_due(usize::from(page(0).filter(|&page| page != 0)?) << 8, known);
        if !holds(0) {
            return None;
        }
        let signs = [
            true,
            is_due,
            leads_on(0) || page(1) == Some(0),
            page(1) != Some(0) && holds(1),
            leads_on(1),
        ];
        let evidence = EACH_SIGN * signs.iter().filter(|&&sign| sign).count() as f32;
        Some(Sighting { evidence, layout: Self::default(), line_code })
    }

    fn has_ended(&self) -> bool {
        self.page == Some(0)
    }
}
