//! DC2N DMP files: 16-bit counts of a fast timer, where all ones adds to the next count.

use std::ops::RangeInclusive;

use super::bytes::Bytes;
use super::halves::Halves;
use super::{Flow, PULSES_IN_A_READ, PulseInput, tap};
use crate::error::{Error, Result};
use crate::units::{Clock, Pulse, Seconds};

const HALF_WAVES: u8 = 1 << 5;
/// The DC2N counts at 2 MHz. Within these rates, a count that overflows is always a pause.
const RATES: RangeInclusive<u32> = 100_000..=16_000_000;

pub(super) fn open(mut bytes: Bytes) -> Result<Box<dyn PulseInput>> {
    let Some([.., version, machine, video, bits, a, b, c, d]) = bytes.array::<20>()? else {
        return Err(Error::Malformed("this DMP file is cut short inside its header".into()));
    };
    let rate = u32::from_le_bytes([a, b, c, d]);
    if version > 1 || bits != 16 || !RATES.contains(&rate) {
        return Err(Error::Unsupported(format!(
            "this DMP file is of version {version} with {bits}-bit counts at {rate} Hz, but \
             pressplay reads versions 0 and 1 with 16-bit counts at 0.1 to 16 MHz"
        )));
    }
    let clock = tap::clock(machine & 0x0F, video);
    let ticks = bytes.sum_ahead(|arrived| {
        let counts = arrived.as_chunks().0;
        (counts.iter().map(|&raw| u64::from(u16::from_le_bytes(raw))).sum(), 2 * counts.len())
    })?;
    let dmp = Box::new(Dmp {
        bytes,
        clock,
        cycles_in_a_tick: (clock.hertz() / f64::from(rate)) as f32,
        duration: ticks.map(|ticks| Seconds(ticks as f64 / f64::from(rate))),
        pause_goes_on: false,
    });
    Ok(if version == 1 && machine & HALF_WAVES != 0 { Box::new(Halves::new(dmp)) } else { dmp })
}

struct Dmp {
    bytes: Bytes,
    clock: Clock,
    cycles_in_a_tick: f32,
    duration: Option<Seconds>,
    pause_goes_on: bool,
}

impl PulseInput for Dmp {
    fn clock(&self) -> Clock {
        self.clock
    }

    fn duration(&self) -> Option<Seconds> {
        self.duration
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        pulses.clear();
        let arrived = self.bytes.peek(2)?;
        let used = arrived.len().min(2 * PULSES_IN_A_READ);
        for &raw in arrived[..used].as_chunks().0 {
            let ticks = u16::from_le_bytes(raw);
            if ticks > 0 {
                let pulse = Pulse::new(f32::from(ticks) * self.cycles_in_a_tick);
                pulses.push(Pulse { continues_pause: self.pause_goes_on, ..pulse });
            }
            self.pause_goes_on = ticks == u16::MAX;
        }
        self.bytes.consume(if used == 1 { 1 } else { used / 2 * 2 });
        Ok(match used {
            0 => Flow::End,
            1 => Flow::Warning("the DMP file is cut short inside its last pulse".into()),
            _ => Flow::More,
        })
    }
}
