//! Keeps a tape's exact pulses aside, for the cleaned TAP.

use std::io;

use crate::units::{Clock, Pulse, Timed};
use crate::writers::store::Draft;

/// Bytes that are gathered for one write, and that make one batch when they are read back.
const WRITE_BYTES: usize = 1 << 16;
const READ_BYTES: u64 = 1 << 14;

/// The pulses as they came. A TAP's rounding would blur the times at which the blocks begin.
pub(super) struct PulseSpool {
    spool: Box<dyn Draft>,
    written: u64,
    buffer: Vec<u8>,
}

impl PulseSpool {
    pub fn new(spool: Box<dyn Draft>) -> Self {
        Self { spool, written: 0, buffer: Vec::new() }
    }

    pub fn push(&mut self, pulses: &[Pulse]) -> io::Result<()> {
        let signed =
            |pulse: &Pulse| if pulse.continues_pause { -pulse.cycles } else { pulse.cycles };
        self.buffer.extend(pulses.iter().flat_map(|pulse| signed(pulse).to_le_bytes()));
        if self.buffer.len() >= WRITE_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.spool.write_at(self.written, &self.buffer)?;
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    /// All the pulses in batches. The first began at `start`.
    pub fn read(
        mut self,
        start: f64,
        clock: Clock,
    ) -> io::Result<impl Iterator<Item = io::Result<Vec<Timed>>>> {
        self.flush()?;
        let mut cycles_before = 0.0;
        let mut time = move |bytes: &[u8; 4]| {
            let signed = f32::from_le_bytes(*bytes);
            let at = start + cycles_before / clock.hertz();
            cycles_before += f64::from(signed.abs());
            let continues_pause = signed.is_sign_negative();
            Timed { at, pulse: Pulse { continues_pause, ..Pulse::new(signed.abs()) } }
        };
        Ok((0..self.written).step_by(READ_BYTES as usize).map(move |offset| {
            let bytes = self.spool.read_at(offset..offset + READ_BYTES)?;
            Ok(bytes.as_chunks().0.iter().map(&mut time).collect())
        }))
    }
}
