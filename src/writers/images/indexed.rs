//! A TAP that remembers where each moment of the tape lies in it.

use std::io;
use std::ops::Range;

use super::patches::Patcher;
use super::tap::{self, BATCH, TapWriter};
use crate::units::{Clock, Pulse, Timed};
use crate::writers::store::Draft;

/// Bytes between two marks: about a second of tape.
const MARK_SPACING: usize = 2048;
/// A copy reads the bytes of so many marks at once, since a read costs more than its bytes.
const MARKS_IN_A_READ: usize = 32;

/// A pulse as it lies in the file.
pub(super) struct Stored {
    pub timed: Timed,
    pub bytes: Range<u64>,
}

#[derive(Clone, Copy)]
struct Mark {
    at: f64,
    offset: u64,
    edges: u64,
}

pub(super) struct IndexedTap {
    pub writer: TapWriter,
    clock: Clock,
    marks: Vec<Mark>,
    unmarked: usize,
}

impl IndexedTap {
    pub fn new(draft: Box<dyn Draft>, clock: Clock) -> Self {
        Self { writer: TapWriter::new(draft, clock), clock, marks: Vec::new(), unmarked: 0 }
    }

    /// Appends a batch of pulses, the first of which began at `at`.
    pub fn push(&mut self, at: f64, pulses: &[Pulse]) {
        let due = self.marks.is_empty() || self.unmarked >= MARK_SPACING;
        if due
            && pulses.first().is_some_and(|first| self.marks.is_empty() || !first.continues_pause)
        {
            self.mark(at);
        }
        self.unmarked += pulses.len();
        self.writer.push(pulses);
    }

    pub fn push_timed(&mut self, timed: &[Timed]) -> io::Result<()> {
        for batch in timed.chunks(BATCH) {
            self.push(batch[0].at, &batch.iter().map(|timed| timed.pulse).collect::<Vec<_>>());
        }
        self.writer.flush_if_full()
    }

    fn mark(&mut self, at: f64) {
        self.marks.push(Mark { at, offset: self.writer.next_offset(), edges: self.writer.edges });
        self.unmarked = 0;
    }

    /// Completes the file, which can then be read back. The tape ended at `at`.
    pub fn close(&mut self, at: f64) -> io::Result<()> {
        // A merge may have put in pulses from past the first take's end.
        self.mark(self.marks.last().map_or(at, |last| last.at.max(at)));
        self.writer.flush()
    }

    /// The offsets of all the entries.
    pub fn extent(&self) -> Range<u64> {
        let offset = |mark: Option<&Mark>| mark.map_or(0, |mark| mark.offset);
        offset(self.marks.first())..offset(self.marks.last())
    }

    /// The pulses of `time` and a few around it, in batches.
    pub fn read(&self, time: Range<f64>) -> impl Iterator<Item = io::Result<Vec<Stored>>> {
        let first = self.marks.partition_point(|mark| mark.at <= time.start).saturating_sub(1);
        let pairs = self.marks[first..].windows(2).enumerate();
        pairs
            .take_while(move |(index, pair)| *index == 0 || pair[0].at <= time.end)
            .map(|(_, pair)| self.between(pair[0], pair[1]))
    }

    /// Writes all of this into `copy`, with the patches of `patcher` put in. Where there are none,
    /// the bytes are not even read as pulses.
    pub fn copy_patched(&self, mut patcher: Patcher, copy: &mut Self) -> io::Result<()> {
        for first in (0..self.marks.len()).step_by(MARKS_IN_A_READ) {
            let marks = &self.marks[first..self.marks.len().min(first + MARKS_IN_A_READ + 1)];
            let read = self.writer.draft.read_at(marks[0].offset..marks[marks.len() - 1].offset)?;
            let mut rest = &read[..];
            for &[from, to] in marks.array_windows() {
                let bytes = rest.split_off(..(to.offset - from.offset) as usize);
                let bytes = bytes.ok_or(io::ErrorKind::UnexpectedEof)?;
                if let Some(held) = patcher.pass_over(from.at..to.at)? {
                    copy.push_timed(&held)?;
                    copy.mark(from.at);
                    copy.writer.append(bytes)?;
                    copy.unmarked = MARK_SPACING;
                } else {
                    let stored = self.parse(bytes, from, to);
                    let pulses: Vec<_> = stored.iter().map(|it| it.timed).collect();
                    copy.push_timed(&patcher.apply(Some(&pulses))?)?;
                }
            }
        }
        copy.push_timed(&patcher.apply(None)?)?;
        copy.close(self.marks.last().map_or(0.0, |last| last.at))
    }

    fn between(&self, from: Mark, to: Mark) -> io::Result<Vec<Stored>> {
        Ok(self.parse(&self.writer.draft.read_at(from.offset..to.offset)?, from, to))
    }

    /// The pulses in the `bytes` between two marks.
    fn parse(&self, bytes: &[u8], from: Mark, to: Mark) -> Vec<Stored> {
        let (mut rest, mut cycles_before) = (bytes, 0.0);
        let mut pulses = Vec::with_capacity(bytes.len());
        while !rest.is_empty() {
            let start = to.offset - rest.len() as u64;
            let mut cycles = take_entry(&mut rest);
            if self.writer.half_waves() {
                cycles += take_entry(&mut rest);
            }
            let timed = Timed { at: cycles_before, pulse: Pulse::new(cycles as f32) };
            pulses.push(Stored { timed, bytes: start..to.offset - rest.len() as u64 });
            cycles_before += f64::from(cycles);
        }
        // Sharing out the time between the marks undoes rounding and any change of speed.
        let cycle = (to.at - from.at) / f64::max(cycles_before, 1.0);
        pulses.iter_mut().for_each(|pulse| pulse.timed.at = from.at + pulse.timed.at * cycle);
        pulses
    }

    /// The time that [`Self::read`] gives the edge that has `number` edges before it.
    pub fn time_of_edge(&self, number: u64) -> io::Result<Option<f64>> {
        let next = self.marks.partition_point(|mark| mark.edges <= number);
        let Some(&[from, to]) = self.marks.get(next.wrapping_sub(1)..=next) else {
            return Ok(None);
        };
        let entries = self.between(from, to)?;
        let mut pieces = (entries.len() as u64).saturating_sub(to.edges - from.edges);
        let mut goes_on = false;
        let mut edges = entries.into_iter().map(|entry| entry.timed).filter(|timed| {
            let is_edge = !goes_on;
            goes_on = pieces > 0 && timed.pulse.cycles >= tap::FULL_ENTRY;
            pieces -= u64::from(goes_on);
            is_edge
        });
        Ok(edges.nth((number - from.edges) as usize).map(|edge| edge.at))
    }

    /// The offset of the pulse that begins nearest to `at`.
    pub fn offset_at(&self, at: f64) -> io::Result<u64> {
        let near = self.read(at..at).next().transpose()?.unwrap_or_default();
        let later = near.partition_point(|pulse| pulse.timed.at < at);
        let nearest = near[later.saturating_sub(1)..].iter().take(2);
        let nearest =
            nearest.min_by(|a, b| (a.timed.at - at).abs().total_cmp(&(b.timed.at - at).abs()));
        Ok(nearest.map_or(self.extent().end, |pulse| {
            if pulse.timed.pulse.is_pause() { pulse.bytes.end } else { pulse.bytes.start }
        }))
    }

    /// Writes the entries at `offsets` as a TAP of their own.
    pub fn excerpt(&self, offsets: Range<u64>, out: &mut dyn Draft) -> io::Result<()> {
        out.write_at(0, &tap::header(self.clock, offsets.end.saturating_sub(offsets.start))?)?;
        self.writer.draft.copy_to(offsets, out, tap::HEADER)
    }
}

fn take_entry(bytes: &mut &[u8]) -> u32 {
    let (cycles, rest) = match **bytes {
        [0, a, b, c, ref rest @ ..] => (u32::from_le_bytes([a, b, c, 0]), rest),
        [byte, ref rest @ ..] => (u32::from(byte) * 8, rest),
        [] => (0, *bytes),
    };
    *bytes = rest;
    cycles
}
