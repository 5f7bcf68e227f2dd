//! Rack-It, of Hewson's budget label.
//!
//! The lead-in byte, the sync byte, the bit order and the checksum's start differ by title. They are
//! in the boot file's code, where every byte is XORed with one key. Words are high byte first:
//!
//! ```text
//! key (not in every title)  bank  XOR of the data  exclusive end  start  number  data ^ key
//! ```
//!
//! With no boot file the known titles' parameters are tried, and no block is better than unverified.

use super::boot::{self, ANY, AWAITS_SYNC, ROL};
use super::support::{DECISIVE, PLAUSIBLE};
use crate::error::Result;
use crate::loaders::turbo::{Ask, BitOrder, Check, Layout, LineCode, Opening, Piece, xor};
use crate::loaders::{Format, Loader, Lookback, PriorBlocks, Program, Proof, Reading, Trigger};
use crate::units::Pulse;

const ID: &str = "rack-it";
const PULSES: [u16; 2] = [232, 488];
const LEAST_LEAD_IN: usize = 24;
const BOOT: u16 = 0x0316;
/// A longer file is no boot file, and is not searched for a key.
const LONGEST_BOOT: usize = 4096;
const KNOWN: [[u8; 2]; 3] = [[0x25, 0x3d], [0xde, 0x14], [0x97, 0x1b]];
const CHECK_STARTS: [u8; 2] = [0, 0x80];

const DECIPHERS: [u16; 8] = [0xa9, ANY, 0x5d, 0xbd, 4, 0x9d, 0, 2];
const SHIFTS_BIT: [u16; 9] = [0x4e, 0x0d, 0xdd, 0xa9, 0x19, 0x8d, 0x0e, 0xdd, ANY];
const CLEARS_CHECK: [u16; 3] = [0xca, 0x86, 0xfc];
const STORES_SHORT_HEADER: [u16; 2] = [0x95, 0xf3];

#[derive(Clone, Copy)]
struct Title {
    order: BitOrder,
    opening: [u8; 2],
    has_key: bool,
    /// Unknown without the boot file.
    check_start: Option<u8>,
}

impl Title {
    fn known(opening: [u8; 2]) -> Self {
        Self { order: BitOrder::MsbFirst, opening, has_key: true, check_start: None }
    }

    fn in_boot(data: &[u8]) -> Option<Self> {
        let known = &SHIFTS_BIT[..8];
        let key = data.windows(known.len()).find_map(|here| {
            let key = here[0] ^ known[0] as u8;
            here.iter().zip(known).all(|(byte, &want)| u16::from(byte ^ key) == want).then_some(key)
        })?;
        let code: Vec<u8> = data.iter().map(|byte| byte ^ key).collect();
        Some(Self {
            order: boot::bit_order(boot::find(&code, &SHIFTS_BIT)?[8])?,
            opening: boot::awaited(&code)?,
            has_key: boot::find(&code, &STORES_SHORT_HEADER).is_none(),
            check_start: Some(
                CHECK_STARTS[usize::from(boot::find(&code, &CLEARS_CHECK).is_none())],
            ),
        })
    }

    fn opening(self) -> Opening {
        let [lead_in, sync] = self.opening;
        Opening::of_bytes(LineCode::new(PULSES, self.order), lead_in, 256, LEAST_LEAD_IN, &[sync])
    }
}

struct RackIt(Format);

pub(super) fn loaders() -> [impl Loader; 1] {
    [RackIt(Format::new(ID, "Rack-It", Proof::AnotherTool))]
}

impl Loader for RackIt {
    fn format(&self) -> &Format {
        &self.0
    }

    fn trigger(&self) -> Trigger {
        Trigger::ANY_LEAD_IN
    }

    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>> {
        lookback.has_lead_in(LEAST_LEAD_IN)?;
        let boot = prior.boot().filter(|boot| boot.load == BOOT && boot.data.len() < LONGEST_BOOT);
        let named = boot.and_then(|boot| Title::in_boot(boot.data));
        let title = named.into_iter().chain(KNOWN.map(Title::known)).find(|title| {
            Opening::is_heard(lookback, title.order, title.opening[0], title.opening[1])
        })?;
        let lock = Opening::find(&[title.opening()], ID, lookback, prior)?;
        lock.read(Bytes { title, key: 0, sum: 0 })
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        const KEY: u8 = 0xb4;
        let [lead_in, sync] = KNOWN[0];
        let code = [&SHIFTS_BIT[..], &AWAITS_SYNC, &CLEARS_CHECK].concat();
        let code = boot::filled(&code, &[ROL, lead_in, 0xf9, sync]);
        let mut data = boot::filled(&DECIPHERS, &[KEY]);
        data.extend(code.iter().chain(&[0; 8]).map(|byte| byte ^ KEY));
        let boot = boot::write(&program.padded_name(16), (0, &[]), BOOT, &data);

        let [a, b] = program.end().to_be_bytes();
        let [c, d] = program.load.0.to_be_bytes();
        let mut bytes = vec![KEY, 0x35, xor(&program.data), a, b, c, d, 0];
        bytes.extend(program.data.iter().map(|byte| byte ^ KEY));
        Ok([boot, Title::known(KNOWN[0]).opening().write(&bytes, [PULSES[1]; 8])].concat())
    }
}

struct Bytes {
    title: Title,
    key: u8,
    sum: u8,
}

impl Layout for Bytes {
    fn fields(&mut self, bytes: &[u8], _: &mut LineCode) -> Ask {
        let &[ref key @ .., _, sum, a, b, c, d, _] = bytes else {
            return Ask::Fields(7 + usize::from(self.title.has_key));
        };
        (self.key, self.sum) = (xor(key), sum);
        let is_expected = self.title.check_start.is_some();
        let support = if is_expected { DECISIVE } else { PLAUSIBLE };
        Piece::between(ID, u16::from_be_bytes([c, d]), u16::from_be_bytes([a, b]))
            .map_or(Ask::Done, |piece| Ask::Payload(Piece { is_expected, support, ..piece }))
    }

    fn check(&self, piece: &mut Piece, _: &[u8]) -> Check {
        piece.data.iter_mut().for_each(|byte| *byte ^= self.key);
        let start = xor(&piece.data) ^ self.sum;
        match self.title.check_start {
            Some(named) => Check::of(start == named),
            // With either start allowed, a wrong top bit would pass.
            None if CHECK_STARTS.contains(&start) => Check::None,
            None => Check::Fails,
        }
    }
}
