//! TAP files: a byte is cycles / 8, and a zero is a pause or opens an exact 24-bit count.
//! Version 2 holds half waves.

use super::bytes::Bytes;
use super::halves::Halves;
use super::{Flow, PULSES_IN_A_READ, PulseInput};
use crate::error::{Error, Result};
use crate::units::{Clock, Machine, Pulse, Seconds};

const HEADER_BYTES: usize = 20;
/// Version 0 does not say how long a pause is.
const UNMEASURED_PAUSE: u32 = 20_000;
/// A pause that is longer goes on in the next count.
const LONGEST_COUNT: u32 = 0xFF_FFFF;

pub(super) fn open(mut bytes: Bytes) -> Result<Box<dyn PulseInput>> {
    let Some(header) = bytes.array::<HEADER_BYTES>()? else {
        return Err(Error::Malformed("this TAP file is cut short inside its header".into()));
    };
    let [.., version, machine, video, _, a, b, c, d] = header;
    if version > 2 {
        let message = format!("this is a TAP file of version {version}; only 0 to 2 are known");
        return Err(Error::Unsupported(message));
    }
    let clock = clock(if header.starts_with(b"C16") { 2 } else { machine }, video);
    let exact_pauses = version > 0;
    let cycles = bytes.sum_ahead(|arrived| {
        let mut cycles = 0;
        let used = parse(arrived, exact_pauses, |plain, count| {
            let eighths: u32 = plain.iter().map(|&byte| u32::from(byte)).sum();
            cycles += u64::from(8 * eighths + count.unwrap_or(0));
        });
        (cycles, used)
    })?;
    let tap = Box::new(Tap {
        bytes,
        clock,
        exact_pauses,
        claimed_bytes: u32::from_le_bytes([a, b, c, d]).into(),
        duration: cycles.map(|cycles| Seconds(cycles as f64 / clock.hertz())),
        pause_goes_on: false,
        finished: false,
    });
    Ok(if version == 2 { Box::new(Halves::new(tap)) } else { tap })
}

/// The clock that the machine and video bytes of a TAP or DMP name. Any other machine gets the
/// C64's; PAL-N is within 0.1 % of NTSC.
pub(super) fn clock(machine: u8, video: u8) -> Clock {
    let machine = match machine {
        1 => Machine::Vic20,
        2 => Machine::C16,
        3 => Machine::Pet,
        _ => Machine::C64,
    };
    Clock {
        machine,
        ntsc: matches!(video, 1..=3),
        rare_video: matches!(video, 2 | 3).then_some(video),
    }
}

struct Tap {
    bytes: Bytes,
    clock: Clock,
    exact_pauses: bool,
    claimed_bytes: u64,
    duration: Option<Seconds>,
    pause_goes_on: bool,
    finished: bool,
}

impl Tap {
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

/// Calls `take` with each run of plain bytes and the count of cycles that follows it, and says how
/// many bytes those were. A count that has not all arrived is left.
fn parse(bytes: &[u8], exact_pauses: bool, mut take: impl FnMut(&[u8], Option<u32>)) -> usize {
    let mut rest = bytes;
    loop {
        let (plain, escape) = rest.split_at(before_zero(rest));
        let (count, after) = match *escape {
            [_, ref after @ ..] if !exact_pauses => (UNMEASURED_PAUSE, after),
            [_, a, b, c, ref after @ ..] => (u32::from_le_bytes([a, b, c, 0]), after),
            _ => {
                take(plain, None);
                return bytes.len() - escape.len();
            }
        };
        take(plain, Some(count));
        rest = after;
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

    fn duration(&self) -> Option<Seconds> {
        self.duration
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
        let arrived = self.bytes.peek(if opens_count { 4 } else { 1 })?;
        let batch = &arrived[..arrived.len().min(PULSES_IN_A_READ)];
        let used = parse(batch, self.exact_pauses, |plain, count| {
            pulses.extend(plain.iter().map(|&byte| Pulse::new(f32::from(byte) * 8.0)));
            self.pause_goes_on &= plain.is_empty();
            if let Some(count) = count {
                let continues_pause = self.pause_goes_on;
                pulses.extend(
                    (count > 0).then(|| Pulse { continues_pause, ..Pulse::new(count as f32) }),
                );
                self.pause_goes_on = count == LONGEST_COUNT;
            }
        });
        self.bytes.consume(used);
        if used == 0 { self.reach_end_of_file() } else { Ok(Flow::More) }
    }
}
