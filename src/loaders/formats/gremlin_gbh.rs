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
//!
//! Nothing marks which it is, so both blocks are read to the end of their signal, and the length of
//! the data decides. Both have the same trailer, which tells a true end from a stopped tape.

use super::unplaced;
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Ending, Layout, LineCode, Opening, Piece, Tone};
use crate::loaders::{
    Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Role, Tail, Trigger,
};
use crate::units::Pulse;

const ID: &str = "gremlin-gbh";
const LINE_CODE: LineCode = LineCode::new([376, 584], BitOrder::MsbFirst);
const LEAD_IN: u16 = 1024;
const ADDRESS_HEADER: usize = 48;
/// With its trailer. A longer block is data whose header is lost.
const LONGEST_HEADER: usize = 320;
const NAME: usize = 16;
const SIZE: usize = 0x12;
/// So many bytes more, or fewer, than a header says are no trailer and no slip.
const FAR: usize = 64;
/// The last pulses before silence may be only the signal dying away.
const DYING_PULSES: usize = 2;
/// The support from three pulse lengths in this order, which no other format has.
const THREE_LENGTHS: f32 = 5.0;
/// That takes so many bytes among a header's fields in which the bit changes more than once.
const TELLING_BYTES: usize = 2;

struct GremlinGbh {
    format: Format,
    tone: Tone,
}

pub(super) fn loaders() -> [impl Loader; 1] {
    let opening = Opening::new(LINE_CODE, vec![LEAD_IN], 2400, 300, vec![LINE_CODE.cycles(false)]);
    [GremlinGbh {
        format: Format::new(ID, "Gremlin GBH", Proof::AnotherTool),
        tone: Tone { opening, threshold: 768.0 },
    }]
}

impl Loader for GremlinGbh {
    fn format(&self) -> &Format {
        &self.format
    }

    fn trigger(&self) -> Trigger {
        Opening::trigger(std::slice::from_ref(&self.tone.opening))
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        let last = prior.blocks_of(ID).next();
        let known = last.and_then(|last| last.alphabet.first_chunk().copied());
        self.tone.lock(ID, (lookback, prior), known, |lock| {
            let header = prior.header(ID, lock.start);
            Bytes(header.and_then(|it| Some(Header { bytes: it.data.clone(), tail: it.tail? })))
        })
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let mut header = [program.load.0, program.end()].map(u16::to_le_bytes).concat();
        header.resize(ADDRESS_HEADER, 0xea);
        let block = |bytes: &[u8]| self.tone.opening.write(bytes, [LINE_CODE.cycles(false)]);
        Ok([block(&header), block(&program.data)].concat())
    }
}

struct Header {
    bytes: Vec<u8>,
    tail: Tail,
}

/// One way to read a header.
#[derive(Clone, Copy)]
struct Claim {
    load: Option<u16>,
    length: Option<usize>,
}

impl Header {
    fn word(&self, at: usize) -> Option<u16> {
        self.bytes.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
    }

    fn as_addresses(&self) -> Option<Claim> {
        let (load, end) = (self.word(0)?, self.word(2)?);
        let length = Some(end.wrapping_sub(load).into());
        (self.bytes.len() >= ADDRESS_HEADER && end != load)
            .then_some(Claim { load: Some(load), length })
    }

    fn as_name(&self) -> Claim {
        let size = self.word(SIZE).filter(|size| ![0, 0x2020].contains(size));
        Claim { load: None, length: size.map(usize::from) }
    }

    /// What it says by its looks alone.
    fn claim(&self) -> Claim {
        let is_letter = |byte: &u8| matches!(byte, 0 | 0x20..0x80 | 0xa0 | 0xc1..=0xda);
        let is_name = self.bytes.iter().take(NAME).all(is_letter);
        self.as_addresses().filter(|_| !is_name).unwrap_or(self.as_name())
    }

    /// What it says, given that so many bytes follow it.
    fn claim_for(&self, count: usize) -> Claim {
        let fits = |claim: &Claim| claim.length.is_some_and(|it| (it..it + FAR).contains(&count));
        let is_exact =
            |claim: &Claim| claim.length == Some(count - self.trailer_bytes().min(count));
        let others = [self.as_addresses().filter(is_exact), Some(self.as_name()).filter(is_exact)];
        [Some(self.claim()).filter(fits)]
            .into_iter()
            .chain(others)
            .flatten()
            .next()
            .unwrap_or(self.claim())
    }

    /// The whole bytes of the trailer, if this holds addresses.
    fn trailer_bytes(&self) -> usize {
        self.bytes.len().saturating_sub(ADDRESS_HEADER)
    }

    /// Whether `tail` is this block's own. Before silence, a last pulse may lack its closing edge.
    fn ends_like(&self, tail: Tail) -> bool {
        let own = self.tail;
        let lacks_one = |all: Tail, rest: Tail| {
            rest.falls_silent
                && !all.falls_silent
                && (rest.pulses + 1) % 8 == all.pulses
                && (all.pulses == 0 && rest.bits == 0 || rest.bits == all.bits >> 1)
        };
        (own.pulses, own.bits) == (tail.pulses, tail.bits)
            || lacks_one(own, tail)
            || lacks_one(tail, own)
    }
}

/// Whether `bytes` and then `tail` are all one bit, as a trailer is and data seldom is.
fn is_run(bytes: &[u8], tail: Tail) -> bool {
    let last = |bits: u8, count: usize| (0..count).rev().map(move |place| bits >> place & 1);
    let whole = bytes.iter().flat_map(|&byte| last(byte, 8));
    let bits: Vec<u8> = whole.chain(last(tail.bits, tail.pulses)).collect();
    let junk = if tail.falls_silent { DYING_PULSES } else { 0 };
    bits[..bits.len().saturating_sub(junk)].array_windows().all(|[a, b]| a == b)
}

/// The header that is waiting for this block, if one is.
struct Bytes(Option<Header>);

impl Layout for Bytes {
    fn fields(&mut self, _: &[u8], _: &mut LineCode) -> Ask {
        let mut piece = Piece { support: THREE_LENGTHS, ..unplaced(ID) };
        if let Some(header) = &self.0 {
            piece.role = Role::Announced;
            describe(&mut piece, header, header.claim());
        }
        Ask::Payload(piece)
    }

    fn check(&self, piece: &mut Piece, _: &[u8]) -> Check {
        let Some(tail) = piece.tail else { return Check::None };
        // Music has two lengths too, but no note lasts for less than a byte.
        let is_telling = |byte: &&u8| ((**byte ^ **byte >> 1) & 0x7f).count_ones() > 1;
        if piece.data.iter().take(SIZE + 2).filter(is_telling).count() < TELLING_BYTES {
            piece.support = 0.0;
        }
        match &self.0 {
            Some(header) => end_data(piece, header, tail),
            None if piece.data.len() > LONGEST_HEADER => piece.role = Role::Orphan,
            None => {
                (piece.role, piece.unused) =
                    (Role::Header, piece.data.len().saturating_sub(ADDRESS_HEADER));
                piece.ending = (tail.is_sharp || piece.unused > 0).then_some(Ending::WithSignal);
            }
        }
        Check::None
    }
}

fn describe(piece: &mut Piece, header: &Header, claim: Claim) {
    let name = header.bytes.iter().copied().take(if claim.load.is_none() { NAME } else { 0 });
    (piece.label.load, piece.label.name) = (claim.load, name.collect());
    piece.likely_length = claim.length;
}

/// Finds how far the data goes, and how it ended.
fn end_data(piece: &mut Piece, header: &Header, tail: Tail) {
    let count = piece.data.len();
    let claim = header.claim_for(count);
    describe(piece, header, claim);
    let is_true_end = tail.is_sharp && header.ends_like(tail);
    let with_signal = if is_true_end { Ending::WithSignal } else { Ending::CutShort };
    // What follows a name need not be a size, unless the header ends with it.
    let may_be_no_size = claim.load.is_none() && header.bytes.len() != SIZE + 2;
    piece.ending = Some(match claim.length {
        Some(stated) if (stated..stated + FAR).contains(&count) => {
            let surplus = &piece.data[stated..];
            let known = claim.load.map(|_| header.trailer_bytes());
            let ending = if is_true_end && known.unwrap_or(0) == surplus.len() {
                Ending::Counted
            } else if is_run(surplus, tail) {
                Ending::Stated
            } else {
                // These bytes may be data, so they stay.
                return piece.ending = Some(Ending::Displaced);
            };
            (piece.length, piece.unused) = (Some(stated), surplus.len());
            piece.data.truncate(stated);
            ending
        }
        Some(stated) if count > stated => {
            piece.notes.push(format!("the header seems to say {stated} bytes, but {count} follow"));
            with_signal
        }
        Some(stated)
            if may_be_no_size
                && is_true_end
                && (FAR..stated.saturating_sub(FAR)).contains(&count) =>
        {
            let note = format!("the block ends cleanly after {count} of its stated {stated} bytes");
            piece.notes.push(note);
            piece.length = Some(stated);
            Ending::WithSignal
        }
        Some(stated) => {
            piece.length = Some(stated);
            Ending::CutShort
        }
        None => with_signal,
    });
}
