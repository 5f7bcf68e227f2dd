//! Keeps pulses aside that are to replace some of a tape's own, and puts them in.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;

use crate::event::{Ideal, Reread};
use crate::units::{Pulse, Timed};
use crate::writers::store::Draft;

#[derive(Clone)]
struct Patch {
    time: Range<f64>,
    /// As in a [`Reread`].
    edges: [Option<u64>; 2],
    bytes: Range<u64>,
}

/// Better readings, or the ideal pulses of every good block.
pub(super) struct Patches {
    spool: Box<dyn Draft>,
    spooled: u64,
    /// In order of time.
    all: Vec<Patch>,
}

impl Patches {
    pub fn new(spool: Box<dyn Draft>) -> Self {
        Self { spool, spooled: 0, all: Vec::new() }
    }

    pub fn add_ideal(&mut self, ideal: &Ideal) -> io::Result<()> {
        let lengths = ideal.cycles.iter().copied().map(f32::from);
        self.add(ideal.span.start.0..ideal.span.end.0, [None; 2], lengths)
    }

    pub fn add_reread(&mut self, reread: &Reread) -> io::Result<()> {
        let lengths = reread.pulses().map(Pulse::cycles);
        self.add(reread.span.start.0..reread.span.end.0, reread.edges, lengths)
    }

    fn add(
        &mut self,
        time: Range<f64>,
        edges: [Option<u64>; 2],
        lengths: impl Iterator<Item = f32>,
    ) -> io::Result<()> {
        let bytes: Vec<_> = lengths.flat_map(f32::to_le_bytes).collect();
        let offset = self.spooled;
        self.spool.write_at(offset, &bytes)?;
        self.spooled += bytes.len() as u64;
        let place = self.all.partition_point(|patch| patch.time.start <= time.start);
        self.all.insert(place, Patch { time, edges, bytes: offset..self.spooled });
        Ok(())
    }

    /// The same patches for a tape in which each edge is at the time that `time_of` its number gives.
    pub fn placed(
        &self,
        time_of: impl Fn(u64) -> io::Result<Option<f64>>,
    ) -> io::Result<Patcher<'_>> {
        let place = |patch: &Patch| {
            let [start, end] = patch.edges.map(|edge| edge.map_or(Ok(None), &time_of));
            let time = start?.unwrap_or(patch.time.start)..end?.unwrap_or(patch.time.end);
            Ok(Patch { time, ..patch.clone() })
        };
        Ok(Patcher {
            waiting: self.all.iter().map(place).collect::<io::Result<_>>()?,
            ..self.patcher()
        })
    }

    pub fn patcher(&self) -> Patcher<'_> {
        Patcher {
            spool: self.spool.as_ref(),
            waiting: self.all.iter().cloned().collect(),
            covered_until: f64::MIN,
            is_pausing: false,
            held: None,
        }
    }
}

/// Puts patches into one pass over a tape.
pub(super) struct Patcher<'a> {
    spool: &'a dyn Draft,
    waiting: VecDeque<Patch>,
    /// The end of the patch that was put in last.
    covered_until: f64,
    /// Whether the last pulse given out was a pause, which the rest of that pause may lengthen.
    is_pausing: bool,
    /// The pulse that waits for the next one to tell where it ends.
    held: Option<Timed>,
}

impl Patcher<'_> {
    /// The tape's next pulses, with the patches put in. `None` ends the tape.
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

    /// If no patch touches `time`, which comes next, the caller may pass its pulses on by itself.
    /// Then this gives those that must go before them.
    pub fn pass_over(&mut self, time: Range<f64>) -> io::Result<Option<Vec<Timed>>> {
        let is_due = self.waiting.front().is_some_and(|patch| patch.time.start <= time.end);
        if is_due || self.covered_until >= time.start {
            return Ok(None);
        }
        let mut out = Vec::new();
        if let Some(held) = self.held.take() {
            self.place(held, time.start, &mut out)?;
        }
        self.is_pausing = false;
        Ok(Some(out))
    }

    fn place(&mut self, mut timed: Timed, end: f64, out: &mut Vec<Timed>) -> io::Result<()> {
        if !timed.pulse.is_pause() {
            // A patch's ends are true to half a pulse, so the middle tells on which side one lies.
            let middle = timed.at.midpoint(end);
            self.put_in_before(middle, out)?;
            if middle >= self.covered_until {
                out.push(timed);
                self.is_pausing = false;
            }
            return Ok(());
        }
        // Of a pause, what lies outside every patch is kept: a dropout goes, and a gap stays.
        let began = timed.at;
        let cycles_a_second = f64::from(timed.pulse.cycles) / (end - timed.at).max(1e-9);
        loop {
            let from = timed.at.max(self.covered_until);
            let to = self.waiting.front().map_or(end, |patch| patch.time.start.min(end));
            let cycles = ((to - from) * cycles_a_second) as f32;
            let whole = from == timed.at && to == end;
            if whole || cycles > Pulse::LONGEST {
                let continues_pause =
                    self.is_pausing && (timed.pulse.continues_pause || from > began);
                self.is_pausing = true;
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
            let lengths = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
            let start = patch.time.start.max(self.covered_until);
            let cycle =
                (patch.time.end - start) / lengths.clone().map(f64::from).sum::<f64>().max(1.0);
            let mut at = start;
            for (index, cycles) in lengths.enumerate() {
                let is_pause = Pulse::new(cycles).is_pause();
                let continues_pause = index == 0 && is_pause && self.is_pausing;
                out.push(Timed { at, pulse: Pulse { continues_pause, ..Pulse::new(cycles) } });
                self.is_pausing = is_pause;
                at += f64::from(cycles) * cycle;
            }
            self.covered_until = patch.time.end;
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
            patches.add_ideal(&Ideal { span, cycles: cycles.to_vec() }).unwrap();
        }
        let (mut patches, mut at, mut out) = (patches.patcher(), 0.0, Vec::new());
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
