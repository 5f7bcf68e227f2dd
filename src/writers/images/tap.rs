//! Writes a TAP.

use std::io;

use crate::units::{Clock, Machine, Pulse};
use crate::writers::store::Draft;

/// Pulses are handled in batches of at most this many, which stay in the processor's cache.
pub(in crate::writers) const BATCH: usize = 512;
pub(super) const HEADER: u64 = 20;
/// The most cycles that one entry holds.
const LONGEST_ENTRY: u64 = 0xFF_FFFF;
/// The fewest cycles that are left for the last entry of a long pause, lest it pass for a pulse.
const SHORTEST_REMAINDER: u64 = 20_000;
/// An entry of at least so many cycles may be only a piece of a pause.
pub(super) const FULL_ENTRY: f32 = (LONGEST_ENTRY - SHORTEST_REMAINDER) as f32;
/// Anything below this rounds to a single byte.
const LONGEST_BYTE: f32 = 255.5 * 8.0;
/// Bytes that are gathered for one write.
const BUFFER: usize = 1 << 16;

/// A TAP that is being written: version 1, or for the C16 version 2 in half waves.
pub(super) struct TapWriter {
    pub draft: Box<dyn Draft>,
    clock: Clock,
    /// Entries that are final but not yet in the file.
    buffer: Vec<u8>,
    /// Final bytes in the file, after the header.
    written: u64,
    /// The last pulse, in cycles. It stays open because silence may yet lengthen it.
    open: Option<f64>,
    /// The pulses so far, not counting the pieces that only lengthen a pause.
    pub edges: u64,
}

impl TapWriter {
    pub fn new(draft: Box<dyn Draft>, clock: Clock) -> Self {
        Self { draft, clock, buffer: Vec::new(), written: 0, open: None, edges: 0 }
    }

    pub fn half_waves(&self) -> bool {
        self.clock.machine == Machine::C16
    }

    /// Appends `pulses` in memory.
    pub fn push(&mut self, pulses: &[Pulse]) {
        let Some(last) = pulses.last() else { return };
        // Nearly every batch is all single bytes, so that is tried first, in one pass.
        let (before, open) = (self.buffer.len(), self.open);
        let mut plain = !self.half_waves();
        if plain {
            self.close_pulse();
            let start = self.buffer.len();
            self.buffer.resize(start + pulses.len(), 0);
            let mut odd = 0;
            for (entry, pulse) in self.buffer[start..].iter_mut().zip(pulses) {
                *entry = byte(pulse.cycles);
                odd |= u32::from(pulse.cycles >= LONGEST_BYTE) | u32::from(pulse.continues_pause);
            }
            plain = odd == 0;
        }
        if plain {
            self.buffer.pop();
            self.edges += pulses.len() as u64;
            self.open = Some(f64::from(last.cycles));
        } else {
            self.buffer.truncate(before);
            self.open = open;
            for pulse in pulses {
                if !pulse.continues_pause {
                    self.close_pulse();
                    self.edges += 1;
                }
                *self.open.get_or_insert(0.0) += f64::from(pulse.cycles);
            }
        }
    }

    /// Appends entries from another TAP on the same clock. Their edges are not counted.
    pub fn append(&mut self, entries: &[u8]) -> io::Result<()> {
        self.close_pulse();
        self.buffer.extend(entries);
        self.flush_if_full()
    }

    pub fn flush_if_full(&mut self) -> io::Result<()> {
        if self.buffer.len() >= BUFFER { self.flush() } else { Ok(()) }
    }

    /// Ends the last pulse for good, and gives the offset in the file of the one that comes next.
    pub fn next_offset(&mut self) -> u64 {
        self.close_pulse();
        HEADER + self.written + self.buffer.len() as u64
    }

    fn close_pulse(&mut self) {
        if let Some(cycles) = self.open.take() {
            encode(cycles, self.half_waves(), &mut self.buffer);
        }
    }

    /// Makes the file a whole TAP of all that has been written, the open pulse included. After an
    /// error the pulses are still held, and the next flush tries again.
    pub fn flush(&mut self) -> io::Result<()> {
        let closed = self.buffer.len();
        if let Some(cycles) = self.open {
            encode(cycles, self.half_waves(), &mut self.buffer);
        }
        let length = self.written + self.buffer.len() as u64;
        let appended = self.draft.write_at(HEADER + self.written, &self.buffer);
        self.buffer.truncate(closed);
        if let Err(error) = appended.and_then(|()| self.write_header(length)) {
            // What fitted on the disk should still open.
            let _ = self.draft.truncate(HEADER + self.written);
            let _ = self.write_header(self.written);
            return Err(error);
        }
        self.written += closed as u64;
        self.buffer.clear();
        Ok(())
    }

    fn write_header(&mut self, length: u64) -> io::Result<()> {
        self.draft.write_at(0, &header(self.clock, length)?)
    }
}

/// The header of a TAP with `length` bytes of entries.
pub(super) fn header(clock: Clock, length: u64) -> io::Result<Vec<u8>> {
    let length = u32::try_from(length)
        .map_err(|_| io::Error::new(io::ErrorKind::FileTooLarge, "a TAP ends at 4 GiB"))?;
    let (signature, version, machine) = match clock.machine {
        Machine::C64 => (b"C64-TAPE-RAW", 1, 0),
        Machine::Vic20 => (b"C64-TAPE-RAW", 1, 1),
        Machine::C16 => (b"C16-TAPE-RAW", 2, 2),
        Machine::Pet => (b"C64-TAPE-RAW", 1, 3),
    };
    let video = clock.rare_video.filter(|_| clock.ntsc).unwrap_or(clock.ntsc.into());
    Ok([&signature[..], &[version, machine, video, 0], &length.to_le_bytes()].concat())
}

/// Makes `draft` a whole TAP of `pulses`, and gives it back.
pub(crate) fn write_tap(
    draft: Box<dyn Draft>,
    pulses: &[Pulse],
    clock: Clock,
) -> io::Result<Box<dyn Draft>> {
    let mut writer = TapWriter::new(draft, clock);
    for batch in pulses.chunks(BATCH) {
        writer.push(batch);
        writer.flush_if_full()?;
    }
    writer.flush()?;
    Ok(writer.draft)
}

/// Rounds by adding 2^23, which leaves the whole number in the low bits. Unlike a cast, this
/// compiles to vector instructions.
pub(in crate::writers) fn byte(cycles: f32) -> u8 {
    let eighths = cycles * 0.125;
    (if eighths > 1.0 { eighths } else { 1.0 } + 8_388_608.0).to_bits() as u8
}

fn encode(cycles: f64, half_waves: bool, out: &mut Vec<u8>) {
    let parts = 1 + u64::from(half_waves);
    let eighths = ((cycles / 8.0).round_ties_even() as u64).max(parts);
    if eighths <= 255 * parts {
        out.extend((0..parts).map(|part| ((eighths + part) / parts) as u8));
        return;
    }
    let mut left = cycles.round() as u64;
    while left > 0 {
        let mut piece = left.min(LONGEST_ENTRY * parts);
        if (1..SHORTEST_REMAINDER).contains(&(left - piece)) {
            piece -= SHORTEST_REMAINDER;
        }
        out.extend(
            (0..parts).flat_map(|part| ((((piece + part) / parts) as u32) << 8).to_le_bytes()),
        );
        left -= piece;
    }
}
