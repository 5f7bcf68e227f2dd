//! TAP files: a byte is cycles / 8, and a zero is a pause or opens an exact 24-bit count.

use super::bytes::Bytes;
use super::{Flow, PULSES_IN_A_READ, PulseInput};
use crate::error::{Error, Result};
use crate::units::{Clock, Machine, Pulse};

const HEADER_BYTES: usize = 20;
/// Version 0 does not say how long a pause is.
const UNMEASURED_PAUSE: f32 = 20_000.0;
/// A pause that is longer goes on in the next count.
const LONGEST_COUNT: u32 = 0xFF_FFFF;

pub(super) fn open(mut bytes: Bytes) -> Result<Box<dyn PulseInput>> {
    let Some(header) = bytes.array::<HEADER_BYTES>()? else {
        return Err(Error::Malformed("this TAP file is cut short inside its header".into()));
    };
    let [.., version, machine, video, _, a, b, c, d] = header;
    if version > 1 {
        let message = format!("this is a TAP file of version {version}; only 0 to 2 are known");
        return Err(Error::Unsupported(message));
    }
    let tap = Tap {
        bytes,
        clock: clock(if header.starts_with(b"C16") { 2 } else { machine }, video),
        exact_pauses: version > 0,
        claimed_bytes: u32::from_le_bytes([a, b, c, d]).into(),
        pause_goes_on: false,
        finished: false,
    };
    Ok(Box::new(tap))
}

/// The clock that the machine and video bytes of a TAP or DMP name. A PET, and a byte that means
/// nothing, get the C64's; PAL-N is within 0.1 % of NTSC.
pub(super) fn clock(machine: u8, video: u8) -> Clock {
    let machine = match machine {
        1 => Machine::Vic20,
        2 => Machine::C16,
        _ => Machine::C64,
    };
    Clock::new(machine, matches!(video, 1..=3))
}

struct Tap {
    bytes: Bytes,
    clock: Clock,
    exact_pauses: bool,
    claimed_bytes: u64,
    pause_goes_on: bool,
    finished: bool,
}

impl Tap {
    /// Parses the whole entries that have arrived, and says how many bytes they took.
    fn parse(&mut self, least: usize, pulses: &mut Vec<Pulse>) -> Result<usize> {
        let arrived = self.bytes.peek(least)?;
        let batch = &arrived[..arrived.len().min(PULSES_IN_A_READ)];
        let mut rest = batch;
        loop {
            let (plain, escape) = rest.split_at(before_zero(rest));
            pulses.extend(plain.iter().map(|&byte| Pulse::new(f32::from(byte) * 8.0)));
            self.pause_goes_on &= plain.is_empty();
            rest = match *escape {
                [_, ref after @ ..] if !self.exact_pauses => {
                    pulses.push(Pulse::new(UNMEASURED_PAUSE));
                    after
                }
                [_, a, b, c, ref after @ ..] => {
                    let count = u32::from_le_bytes([a, b, c, 0]);
                    if count > 0 {
                        let continues_pause = self.pause_goes_on;
                        pulses.push(Pulse { continues_pause, ..Pulse::new(count as f32) });
                    }
                    self.pause_goes_on = count == LONGEST_COUNT;
                    after
                }
                _ => return Ok(batch.len() - escape.len()),
            };
        }
    }

    fn reach_end_of_file(&mut self) -> Result<Flow> {
        self.finished = true;
        let stray = self.bytes.peek(1)?.len() as u64;
        let found = self.bytes.position() + stray - HEADER_BYTES as u64;
        let claimed = self.claimed_bytes;
        Ok(Flow::Warning(if found < claimed {
            format!("the TAP file is cut short: it holds {found} of {claimed} bytes")
        } else if found > claimed {
            format!("the TAP header claims {claimed} bytes, but there are {found}; all were read")
        } else if stray > 0 {
            "the TAP file is cut short inside its last pause".into()
        } else {
            return Ok(Flow::End);
        }))
    }
}

/// How many bytes come before the first zero. `contains` is vectorised, and `position` is not.
fn before_zero(bytes: &[u8]) -> usize {
    let clear: usize = bytes.chunks(64).take_while(|run| !run.contains(&0)).map(<[u8]>::len).sum();
    clear + bytes[clear..].iter().take_while(|&&byte| byte != 0).count()
}

impl PulseInput for Tap {
    fn clock(&self) -> Clock {
        self.clock
    }

    fn is_tap(&self) -> bool {
        true
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        pulses.clear();
        if self.finished {
            return Ok(Flow::End);
        }
        let opens_count = self.exact_pauses && self.bytes.peek(1)?.first() == Some(&0);
        match self.parse(if opens_count { 4 } else { 1 }, pulses)? {
            0 => self.reach_end_of_file(),
            used => {
                self.bytes.consume(used);
                Ok(Flow::More)
            }
        }
    }
}
