//! Cyberload, F1 to F3.
//!
//! Bits are highest first and words low byte first. The boot file names the lead-in and the sync
//! of F1; the code that F1 loads names those of F2, and its two keys; F2's code names those of F3.
//!
//! ```text
//! F1  records of: offset, (byte, 1) for each byte, (spare byte, 0), a bit for "more follow"
//! F2  start ^ key 1  length ^ key 1  data ^ key 2  0
//! F3  start  length (0 is 256)  check  flags  spare  entry  data
//! ```
//!
//! F1's address begins at $FFD5, and each offset is added to it. Only F3 has a checksum: the XOR
//! of its header and data is zero. Each of its sub-blocks has a lead-in of its own.

mod records;

use super::boot::{self, ANY, AWAITS_SYNC, awaited};
use super::pages::PAGE;
use super::support::{CHECKED, DECISIVE, only_if};
use super::unplaced;
use crate::error::Result;
use crate::judge::Objection;
use crate::loaders::kernal::{HEADER_LENGTH, Header};
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{
    Format, Loader, Lookback, PriorBlocks, Program, Proof, RawBlock, Reading, Role, Trigger,
};
use crate::units::Pulse;
use records::{divide, records};

const ID: &str = "cyberload";
pub(super) const SPEEDS: [[u16; 2]; 4] = [[384, 720], [472, 912], [288, 512], [680, 1320]];
/// The usual lead-in and sync.
pub(super) const F1: [u8; 2] = [0x0f, 0xf0];
const F3: [u8; 2] = [0x0f, 0xcc];
/// F1's first offset, which leads to the address of its first record.
const FIRST_OFFSET: u8 = 0x2d;
const FIRST_RECORD: u16 = 2;
/// The least lead-in of F1 and F2, in bytes.
const STAGE_LEAD_IN: usize = 12;
/// F1 is a few hundred bytes, and walking it again for each of them must stay cheap.
const LONGEST_F1: usize = 2048;
/// After a slip the flags are data bits, and the first record would end within so many bytes.
const SHORTEST_CODE: usize = 32;
const BOOT: u16 = 0x029f;
/// The key of F1's code is the Kernal's vectors as the boot file leaves them. These are the usual.
const VECTORS: [u8; 16] =
    [0xa6, 2, 0x6b, 0x8e, 0xc1, 0xfe, 0xbc, 0x8d, 0x8b, 0x49, 0x7f, 0x8d, 0x60, 0xd1, 0x8d, 0xe1];

const DECIPHERS: [u16; 15] =
    [ANY, ANY, ANY, ANY, ANY, ANY, ANY, ANY, 0x59, 0x14, 3, 0x88, 0x10, 0xfa, 0x9d];
const SETS_TIMER: [u16; 10] = [0xa9, ANY, 0x8d, 4, 0xdc, 0xa9, ANY, 0x8d, 5, 0xdc];

fn openings([lead_in, sync]: [u8; 2], usual: usize, least: usize) -> [Opening; 4] {
    SPEEDS.map(|pulses| {
        Opening::of_bytes(LineCode::new(pulses, BitOrder::MsbFirst), lead_in, usual, least, &[sync])
    })
}

struct Cyberload(Format);

pub(super) fn loaders() -> [impl Loader; 1] {
    [Cyberload(Format::new(ID, "Cyberload (F1 to F3)", Proof::RealTape))]
}

impl Loader for Cyberload {
    fn format(&self) -> &Format {
        &self.0
    }

    fn trigger(&self) -> Trigger {
        Trigger::ANY_LEAD_IN
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        lock_on_stage(lookback, prior).or_else(|| lock_on_sub_block(lookback, prior))
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let [opening, ..] = openings(F3, 8, 4);
        let starts = (usize::from(program.load.0)..).step_by(PAGE);
        let blocks = starts.zip(program.data.chunks(PAGE)).flat_map(|(start, data)| {
            let [low, high] = (start as u16).to_le_bytes();
            let mut header = [low, high, data.len() as u8, 0, 4, 0, 0, 0];
            header[3] = xor(&header) ^ xor(data);
            opening.write(&[&header, data].concat(), [SPEEDS[0][0], 3700])
        });
        Ok(boot_file(program, F3).into_iter().chain(blocks).collect())
    }
}

fn is_heard(lookback: &Lookback, &[lead_in, sync]: &[u8; 2]) -> bool {
    Opening::is_heard(lookback, BitOrder::MsbFirst, lead_in, sync)
}

/// The blocks of F1 and F2, which hold the code of later stages. Another game's boot ends them.
fn stages(prior: &PriorBlocks) -> impl Iterator<Item = &RawBlock> {
    let since_boot = prior.blocks().take_while(|block| block.copy().is_none() || !block.is_good());
    since_boot.filter(|block| block.role == Role::Whole && block.label.loader == ID)
}

fn lock_on_stage(lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    lookback.has_lead_in(STAGE_LEAD_IN)?;
    let is_heard = |opening: &[u8; 2]| is_heard(lookback, opening);
    let first = stages(prior).find(|block| block.label.load == Some(FIRST_RECORD));
    let second = first
        .and_then(|first| Second::named_by(first, prior))
        .filter(|second| is_heard(&second.opening));
    let named = prior.boot().and_then(|boot| named_by_header(boot.header)).filter(is_heard);
    let opening = second.map(|second| second.opening).or(named).or(Some(F1).filter(is_heard))?;
    let lock = Opening::find(&openings(opening, 128, STAGE_LEAD_IN), ID, lookback, prior)?;
    // F3 may open in the same way, but with fewer bytes.
    (lock.lead_in_units >= STAGE_LEAD_IN).then_some(())?;
    lock.read(Stage { second, header: Vec::new(), is_named: named.is_some() })
}

fn lock_on_sub_block(lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
    let is_heard = |opening: &[u8; 2]| is_heard(lookback, opening);
    let code = stages(prior).filter(|block| block.label.load != Some(FIRST_RECORD));
    let named = code.filter_map(|block| awaited(&block.data)).find(is_heard);
    let opening = named.or(Some(F3).filter(is_heard))?;
    let is_expected = named.is_some() || prior.has_proven(ID);
    let lock = Opening::find(&openings(opening, 8, 4), ID, lookback, prior)?;
    lock.read(SubBlock { is_expected, header: [0; 8] })
}

/// The lead-in and sync of F1. Each byte of the Kernal header is XORed with the next.
fn named_by_header(header: &[u8]) -> Option<[u8; 2]> {
    let plain = |at: usize| Some(3 ^ xor(header.get(at..HEADER_LENGTH)?));
    (plain(46)? == 0xc9 && plain(57)? == 0xc9).then_some([plain(47)?, plain(58)?])
}

/// A boot file from which other tools learn the loader, its speed and this `opening`.
pub(super) fn boot_file(program: &Program, [lead_in, sync]: [u8; 2]) -> Vec<Pulse> {
    /// "CYBER" in screen codes.
    const MARK: [u8; 5] = [3, 0x19, 2, 5, 0x12];
    let mut plain = [0; HEADER_LENGTH + 1];
    plain[27..37].copy_from_slice(&boot::filled(&SETS_TIMER, &[0x08, 0x02]));
    plain[46..48].copy_from_slice(&[0xc9, lead_in]);
    plain[57..59].copy_from_slice(&[0xc9, sync]);
    plain[HEADER_LENGTH] = 3;
    let code: Vec<u8> =
        plain[Header::FIELDS..].array_windows().map(|[byte, next]| byte ^ next).collect();
    boot::write(
        &program.padded_name(16),
        (Header::FIELDS, &code),
        BOOT,
        &[&[0; 8][..], &MARK, &[0; 8]].concat(),
    )
}

/// Whether its boot file or one of its blocks came earlier.
pub(super) fn is_on_tape(prior: &PriorBlocks) -> bool {
    prior.blocks_of(ID).next().is_some()
        || prior.boot().is_some_and(|boot| named_by_header(boot.header).is_some())
}

/// The parameters of F2.
#[derive(Clone, Copy)]
struct Second {
    opening: [u8; 2],
    keys: [u8; 2],
    /// They come from code that may have been misread.
    is_in_doubt: bool,
}

impl Second {
    fn named_by(first: &RawBlock, prior: &PriorBlocks) -> Option<Self> {
        let boot = prior.boot().filter(|boot| boot.load == BOOT);
        // The Kernal puts the first vector back from the start of the boot file.
        let own = boot.and_then(|boot| {
            let rest = boot.data.get(usize::from(0x0316 - BOOT)..)?.get(..14)?;
            [&boot.data[..2], rest].concat().try_into().ok()
        });
        let mut second = own
            .into_iter()
            .chain([VECTORS])
            .find_map(|vectors| Self::in_code(&deciphered(&first.data, vectors)))?;
        second.is_in_doubt = !first.is_good();
        Some(second)
    }

    fn in_code(code: &[u8]) -> Option<Self> {
        let waits = boot::find(code, &AWAITS_SYNC)?;
        let keys = if waits.get(25) == Some(&0xa0) {
            [waits[14], 0]
        } else {
            let timer = boot::find(code, &SETS_TIMER)?;
            [*timer.get(39)?, *timer.get(51)?]
        };
        Some(Self { opening: awaited(code)?, keys, is_in_doubt: false })
    }
}

fn deciphered(code: &[u8], vectors: [u8; 16]) -> Vec<u8> {
    let mut plain = code.to_vec();
    if let Some(found) = boot::find(code, &DECIPHERS) {
        let (count, start) = (usize::from(found[0]), usize::from(found[6].wrapping_sub(2)));
        for (step, byte) in (1..=count).zip(plain.iter_mut().skip(start + 1)) {
            *byte ^= (step % 16) as u8 ^ xor(&vectors[..=step % 16]);
        }
    }
    plain
}

/// F1 or F2, which often open in the same way.
struct Stage {
    second: Option<Second>,
    /// Empty in F1.
    header: Vec<u8>,
    is_named: bool,
}

impl Layout for Stage {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        self.header.extend(bytes);
        match (&self.header[..], self.second) {
            ([], _) => Ask::Fields(1),
            ([FIRST_OFFSET], _) => {
                self.header.clear();
                Ask::Payload(Piece { support: CHECKED, ..unplaced(ID) })
            }
            ([_], Some(_)) => Ask::Fields(3),
            (&[a, b, c, d], Some(Second { keys: [key, _], .. })) => {
                let (load, length) = (
                    u16::from_le_bytes([a ^ key, b ^ key]),
                    u16::from_le_bytes([c ^ key, d ^ key]),
                );
                let piece =
                    Piece::between(ID, load, load.wrapping_add(length)).filter(|_| length > 0);
                piece.map_or(Ask::Done, |piece| {
                    Ask::Payload(Piece {
                        trailer: 1,
                        trailer_is_optional: true,
                        is_expected: true,
                        support: DECISIVE,
                        ..piece
                    })
                })
            }
            _ => Ask::Done,
        }
    }

    fn ends_with(&self, bytes: &[u8]) -> bool {
        bytes.len() > LONGEST_F1 || records(bytes).1
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        let Some(second) = self.second.filter(|_| !self.header.is_empty()) else {
            return if records(&piece.data).1 { Check::None } else { Check::Fails };
        };
        piece.data.iter_mut().for_each(|byte| *byte ^= second.keys[1]);
        if matches!(trailer, [] | [0]) { Check::None } else { Check::Fails }
    }

    fn hand_on(&self, mut block: RawBlock, blocks: &mut Vec<RawBlock>) {
        if !self.header.is_empty() {
            // Wrong keys would not leave the code that F3 needs.
            if self.second.is_some_and(|second| second.is_in_doubt)
                && awaited(&block.data).is_none()
            {
                block.object(Objection::MissingBlock, block.locked);
            }
            return blocks.push(block);
        }
        let (records, _) = records(&block.data);
        if records.first().is_none_or(|first| first.data.len() < SHORTEST_CODE) && !self.is_named {
            return;
        }
        if !block.ideal.is_empty() {
            divide(&block, records, blocks);
        }
    }
}

/// One of F3's.
struct SubBlock {
    is_expected: bool,
    header: [u8; 8],
}

impl Layout for SubBlock {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let Ok(header @ [low, high, length, _, flags, _, a, b]) = <[u8; 8]>::try_from(bytes) else {
            return Ask::Fields(8);
        };
        self.header = header;
        let load = u16::from_le_bytes([low, high]);
        let end = load.wrapping_add(u16::from(length.wrapping_sub(1)) + 1);
        let Some(mut piece) = Piece::between(ID, load, end) else { return Ask::Done };
        piece.label.entry = (flags >> 7 == 1).then(|| u16::from_le_bytes([a, b]));
        let (is_expected, support) = (self.is_expected, only_if(self.is_expected, CHECKED));
        Ask::Payload(Piece {
            role: Role::SubBlock,
            header_is_checked: true,
            is_expected,
            support,
            ..piece
        })
    }

    fn check(&self, piece: &mut Piece, _: &[u8]) -> Check {
        let error = xor(&self.header) ^ xor(&piece.data);
        if error == 4 {
            piece.notes.push(
                "the checksum is out by 4, as it is on some tapes that were mastered wrongly"
                    .into(),
            );
        }
        Check::of(error == 0)
    }
}
