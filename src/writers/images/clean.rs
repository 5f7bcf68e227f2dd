//! Keeps a tape's exact pulses and its blocks' ideal ones aside, and puts the two together.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use crate::event::Ideal;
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

struct Patch {
    time: Range<f64>,
    bytes: Range<u64>,
}

/// The ideal pulses of every good block.
pub(super) struct Patches {
    spool: Box<dyn Draft>,
    spooled: u64,
    waiting: VecDeque<Patch>,
    /// The end of the patch that was put in last.
    covered_until: f64,
    /// Whether the last pulse given out was ideal, and so must not be lengthened.
    after_patch: bool,
    /// The pulse that waits for the next one to tell where it ends.
    held: Option<Timed>,
}

impl Patches {
    pub fn new(spool: Box<dyn Draft>) -> Self {
        let waiting = VecDeque::new();
        Self { spool, spooled: 0, waiting, covered_until: f64::MIN, after_patch: false, held: None }
    }

    pub fn add(&mut self, ideal: &Ideal) -> io::Result<()> {
        let bytes: Vec<_> = ideal.cycles.iter().flat_map(|cycles| cycles.to_le_bytes()).collect();
        let offset = self.spooled;
        self.spool.write_at(offset, &bytes)?;
        self.spooled += bytes.len() as u64;
        let time = ideal.span.start.0..ideal.span.end.0;
        let place = self.waiting.partition_point(|patch| patch.time.start <= time.start);
        self.waiting.insert(place, Patch { time, bytes: offset..self.spooled });
        Ok(())
    }

    /// The tape's next pulses, with those of good blocks replaced. `None` ends the tape.
    pub fn apply(&mut self, batch: Option<&[Timed]>) -> io::Result<Vec<Timed>> {
        let mut out = Vec::new();
        for &next in batch.unwrap_or_default() {
            if let Some(held) = self.held.replace(next) {
                self.place(held, next.at, &mut out)?;
            }
        }
        if batch.is_none()
            && let Some(held) = self.held.take()
        {
            // Near enough for every machine: it only has to be inside the last pulse.
            self.place(held, held.at + f64::from(held.pulse.cycles) * 1e-6, &mut out)?;
            // A block that was mended from its other copy may lie past the last pulse.
            self.put_in_before(f64::MAX, &mut out)?;
        }
        Ok(out)
    }

    fn place(&mut self, mut timed: Timed, end: f64, out: &mut Vec<Timed>) -> io::Result<()> {
        if !timed.pulse.is_pause() {
            // A patch's ends are true to half a pulse, so the middle tells on which side one lies.
            let middle = timed.at.midpoint(end);
            self.put_in_before(middle, out)?;
            if middle >= self.covered_until {
                out.push(timed);
                self.after_patch = false;
            }
            return Ok(());
        }
        // Of a pause, what lies outside every patch is kept: a dropout goes, and a gap stays.
        let cycles_a_second = f64::from(timed.pulse.cycles) / (end - timed.at).max(1e-9);
        loop {
            let from = timed.at.max(self.covered_until);
            let to = self.waiting.front().map_or(end, |patch| patch.time.start.min(end));
            let cycles = ((to - from) * cycles_a_second) as f32;
            let whole = from == timed.at && to == end;
            if whole || cycles > Pulse::LONGEST {
                let continues_pause = timed.pulse.continues_pause && !self.after_patch;
                self.after_patch = false;
                out.push(Timed {
                    at: from,
                    pulse: Pulse { continues_pause, ..Pulse::new(cycles) },
                });
            }
            if to >= end {
                return Ok(());
            }
            self.put_in_before(to.next_up(), out)?;
            timed.at = to.max(from);
        }
    }

    fn put_in_before(&mut self, time: f64, out: &mut Vec<Timed>) -> io::Result<()> {
        while let Some(patch) = self.waiting.pop_front_if(|patch| patch.time.start < time) {
            // Two readings of one stretch: the first stands.
            if patch.time.start.midpoint(patch.time.end) < self.covered_until {
                continue;
            }
            let bytes = self.spool.read_at(patch.bytes)?;
            let lengths =
                bytes.as_chunks().0.iter().map(|&pair| f32::from(u16::from_le_bytes(pair)));
            let start = patch.time.start.max(self.covered_until);
            let cycle =
                (patch.time.end - start) / lengths.clone().map(f64::from).sum::<f64>().max(1.0);
            let mut at = start;
            for cycles in lengths {
                out.push(Timed { at, pulse: Pulse::new(cycles) });
                at += f64::from(cycles) * cycle;
            }
            (self.covered_until, self.after_patch) = (patch.time.end, true);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Seconds;
    use crate::writers::store::{Memory, Store};

    /// Cleans pulses on a clock of 1 MHz, with patches given in cycles from the start.
    fn cleaned(pulses: &[f32], ideals: &[(Range<f64>, &[u16])]) -> Vec<f32> {
        let mut patches = Patches::new(Memory::default().scratch().unwrap());
        for (span, cycles) in ideals {
            let span = Seconds(span.start / 1e6)..Seconds(span.end / 1e6);
            patches.add(&Ideal { span, cycles: cycles.to_vec() }).unwrap();
        }
        let (mut at, mut out) = (0.0, Vec::new());
        for &cycles in pulses {
            out.extend(patches.apply(Some(&[Timed { at, pulse: Pulse::new(cycles) }])).unwrap());
            at += f64::from(cycles) / 1e6;
        }
        out.extend(patches.apply(None).unwrap());
        out.iter().map(|timed| timed.pulse.cycles.round()).collect()
    }

    #[test]
    fn a_patch_snaps_to_the_nearest_edges() {
        for error in [-150.0, 0.0, 150.0] {
            let patch = (400.0 + error..1200.0 + error, &[384, 528][..]);
            assert_eq!(
                cleaned(&[400.0, 390.0, 410.0, 420.0], &[patch]),
                [400.0, 384.0, 528.0, 420.0]
            );
        }
    }

    #[test]
    fn a_dropout_inside_a_patch_goes_and_the_gaps_around_it_stay() {
        let pulses = [90_000.0, 400.0, 9_200.0, 400.0, 50_000.0];
        let patch = (80_000.0..110_000.0, &[384, 528][..]);
        assert_eq!(cleaned(&pulses, &[patch]), [80_000.0, 384.0, 528.0, 40_000.0]);
    }
}
