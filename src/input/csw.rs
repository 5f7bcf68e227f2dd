//! CSW files: the run lengths of a one-bit recording. A byte is a number of samples, and a zero
//! opens a 32-bit number. Version 2 may pack them with zlib.
//!
//! | Version | After the 23-byte signature and two bytes of version |
//! |---|---|
//! | 1 | 16-bit rate, packing, flags, three spare bytes |
//! | 2 | 32-bit rate and count of runs, packing, flags, size of an extension, 16-byte tool name |
//!
//! It is played as audio, since it has all of a recording's doubts: polarity, speed and machine.

use super::archive::{Inflater, Packing};
use super::bytes::Bytes;
use super::decimate::factor;
use super::{AudioFormat, AudioInput, Flow};
use crate::error::{Error, Result};
use crate::units::Seconds;

const SIGNATURE: &[u8] = b"Compressed Square Wave\x1A";
const STARTS_HIGH: u8 = 1;
/// Five bytes can claim a day of silence. No cassette plays half this long.
const MOST_HOURS: u64 = 6;
/// Well clear of full scale, which would pass for clipping.
const AMPLITUDE: f32 = 0.5;
const SAMPLES_IN_A_READ: usize = 1 << 13;
const LONG_RUN_BYTES: usize = 5;

pub(super) fn open(mut bytes: Bytes) -> Result<Box<dyn AudioInput>> {
    let cut = || Error::Malformed("this CSW file is cut short inside its header".into());
    let [signature @ .., version, _] = bytes.array::<25>()?.ok_or_else(cut)?;
    let (rate, packing, flags) = match version {
        _ if signature != SIGNATURE => {
            return Err(Error::Malformed("this CSW file has a broken signature".into()));
        }
        1 => {
            let [low, high, packing, flags, ..] = bytes.array::<7>()?.ok_or_else(cut)?;
            (u16::from_le_bytes([low, high]).into(), packing, flags)
        }
        2 => {
            let [a, b, c, d, _, _, _, _, packing, flags, extension, ..] =
                bytes.array::<27>()?.ok_or_else(cut)?;
            bytes.skip(extension.into())?;
            (u32::from_le_bytes([a, b, c, d]), packing, flags)
        }
        _ => return Err(unsupported(&format!("is of version {version}"))),
    };
    AudioFormat::checked(rate, 1)?;
    let mut bytes = match packing {
        1 => bytes,
        2 => Bytes::from_reader(Inflater::new(bytes, Packing::Zlib)),
        _ => return Err(unsupported(&format!("is packed by method {packing}"))),
    };
    let ticks = bytes.sum_ahead(|arrived| {
        let (mut ticks, mut used) = (0, 0);
        while let Some((run, size)) = first_run(&arrived[used..]) {
            (ticks, used) = (ticks + u64::from(run), used + size);
        }
        (ticks, used)
    })?;
    let ticks_allowed = MOST_HOURS * 3600 * u64::from(rate);
    if ticks.is_some_and(|ticks| ticks > ticks_allowed) {
        return Err(too_long());
    }
    Ok(Box::new(Csw {
        bytes,
        rate,
        duration: ticks.map(|ticks| Seconds(ticks as f64 / f64::from(rate))),
        ticks_allowed,
        // Each run begins by turning the level over.
        wave: Wave {
            level: if flags & STARTS_HIGH == 0 { AMPLITUDE } else { -AMPLITUDE },
            ticks_in_a_sample: factor(rate),
            ..Wave::default()
        },
    }))
}

fn unsupported(what: &str) -> Error {
    Error::Unsupported(format!("this CSW file {what}; only 1 and 2 are known"))
}

fn too_long() -> Error {
    Error::Unsupported(format!("this CSW file plays for more than the limit of {MOST_HOURS} hours"))
}

/// Its length in ticks and in bytes, if it has all arrived.
fn first_run(bytes: &[u8]) -> Option<(u32, usize)> {
    match *bytes {
        [ticks @ 1..=u8::MAX, ..] => Some((ticks.into(), 1)),
        [0, a, b, c, d, ..] => Some((u32::from_le_bytes([a, b, c, d]), LONG_RUN_BYTES)),
        _ => None,
    }
}

/// A square wave whose samples are its mean over their time, which keeps each edge's place.
#[derive(Default)]
struct Wave {
    ticks_in_a_sample: u32,
    level: f32,
    /// What is left of the present run.
    ticks_left: u32,
    /// The part of the next sample that earlier runs have covered, and its sum.
    covered: u32,
    sum: f32,
}

impl Wave {
    /// Plays the present run until it ends or a read is full.
    fn play(&mut self, samples: &mut Vec<f32>) {
        while self.ticks_left > 0 && samples.len() < SAMPLES_IN_A_READ {
            let whole = (self.ticks_left / self.ticks_in_a_sample) as usize;
            if self.covered == 0 && whole > 0 {
                let count = whole.min(SAMPLES_IN_A_READ - samples.len());
                samples.resize(samples.len() + count, self.level);
                self.ticks_left -= count as u32 * self.ticks_in_a_sample;
                continue;
            }
            let ticks = self.ticks_left.min(self.ticks_in_a_sample - self.covered);
            self.ticks_left -= ticks;
            self.covered += ticks;
            self.sum += self.level * ticks as f32;
            if self.covered == self.ticks_in_a_sample {
                samples.push(self.sum / self.covered as f32);
                (self.covered, self.sum) = (0, 0.0);
            }
        }
    }
}

struct Csw {
    bytes: Bytes,
    rate: u32,
    duration: Option<Seconds>,
    ticks_allowed: u64,
    wave: Wave,
}

impl AudioInput for Csw {
    fn format(&self) -> AudioFormat {
        AudioFormat { rate: self.rate / self.wave.ticks_in_a_sample, channels: 1 }
    }

    fn duration(&self) -> Option<Seconds> {
        self.duration
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        samples.clear();
        if self.wave.ticks_left > 0 {
            self.wave.play(samples);
            return Ok(Flow::More);
        }
        let opens_long_run = self.bytes.peek(1)?.first() == Some(&0);
        let arrived = self.bytes.peek(if opens_long_run { LONG_RUN_BYTES } else { 1 })?;
        let mut used = 0;
        while let Some((ticks, size)) = first_run(&arrived[used..])
            && samples.len() < SAMPLES_IN_A_READ
        {
            match self.ticks_allowed.checked_sub(ticks.into()) {
                Some(left) => self.ticks_allowed = left,
                None if used == 0 => return Err(too_long()),
                None => break,
            }
            (self.wave.level, self.wave.ticks_left) = (-self.wave.level, ticks);
            self.wave.play(samples);
            used += size;
        }
        let (used, flow) = match (used, arrived.len()) {
            (0, 0) => (0, Flow::End),
            (0, stray) => (stray, Flow::Warning("the CSW file is cut short inside a pause".into())),
            _ => (used, Flow::More),
        };
        self.bytes.consume(used);
        Ok(flow)
    }
}
