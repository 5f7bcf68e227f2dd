//! A block's bits as bytes, under one guess at where bytes begin and how they are ordered.

use std::ops::RangeInclusive;

use super::burst::Burst;

/// All of memory with a checksum for each page, and a header.
const MOST_BYTES: usize = 0x1_0400;
/// The bytes that may lie unexplained between a block's data and its end.
pub(super) const MOST_LEFT_OVER: usize = 300;
/// The evidence, in bits, of a length that is exactly right.
const EXACT_FIT: f32 = 16.0;
/// Framing is sought in at most so many bytes, and believed in no fewer than so many.
const MOST_FRAMES: usize = 600;
const LEAST_FRAMES: usize = 32;
/// So many bytes that repeat or count are a trailer, and so many that close every block are a tail.
const LEAST_TRAILER: usize = 6;
const LEAST_TAIL: usize = 3;
/// The bytes of noise that may come between either and the pause.
const MOST_NOISE: usize = 3;

/// A lead-in and what follows it.
#[derive(Clone, Copy)]
pub(super) struct Opened<'a> {
    /// Which stretch it is in.
    pub stretch: usize,
    pub burst: &'a Burst,
    /// Which of the burst's runs.
    pub run: usize,
}

impl<'a> Opened<'a> {
    /// The first pulse that differs from the lead-in.
    pub fn sync(self) -> usize {
        self.burst.runs[self.run].end
    }

    pub fn bits(self) -> &'a [u8] {
        &self.burst.bits[self.sync()..]
    }

    /// The pulses from the sync to the lead-in of `next`, or to the pause if that comes first.
    pub fn pulses_before(self, next: Self) -> usize {
        if std::ptr::eq(self.burst, next.burst) {
            next.burst.runs[next.run].start.saturating_sub(self.sync())
        } else {
            self.bits().len()
        }
    }

    pub fn lead_in_pulses(self) -> usize {
        self.burst.runs[self.run].len()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Grid {
    /// The pulses of the sync's first byte that still look like lead-in.
    pub back: usize,
    pub msb_first: bool,
    /// Whether a 0 is the long pulse.
    pub inverted: bool,
    /// The pulses before each byte that carry no data, and whether they are long.
    pub framing: usize,
    pub framing_is_long: bool,
}

impl Grid {
    /// Every grid that `block` allows.
    pub fn all(block: Opened) -> Vec<Self> {
        let plain = |back| Self {
            back,
            msb_first: true,
            inverted: false,
            framing: 0,
            framing_is_long: false,
        };
        let framed = (1..=4).find_map(|framing| {
            let (first, framing_is_long) = framing_column(block.bits(), framing)?;
            Some(Self { framing, framing_is_long, ..plain((8 + framing - first) % (8 + framing)) })
        });
        let variants = |grid| {
            [(true, false), (false, false), (true, true), (false, true)]
                .map(|(msb_first, inverted)| Self { msb_first, inverted, ..grid })
        };
        framed.into_iter().chain((0..8).map(plain)).flat_map(variants).collect()
    }

    pub fn size(self) -> usize {
        8 + self.framing
    }

    pub fn bit(self, pulse: u8) -> u8 {
        u8::from((pulse != 0) != self.inverted)
    }

    pub fn byte(self, pulses: &[u8]) -> u8 {
        let byte = pulses.iter().fold(0_u8, |byte, &pulse| byte << 1 | self.bit(pulse));
        if self.msb_first { byte } else { byte.reverse_bits() }
    }

    /// The bytes of `block` from its sync on.
    pub fn bytes(self, block: Opened) -> impl Iterator<Item = u8> {
        let pulses = &block.burst.bits[block.sync() - self.back..];
        pulses.chunks_exact(self.size()).map(move |pulses| self.byte(pulses))
    }

    /// How unusual it is, in bits.
    pub fn cost(self, block: Opened) -> f32 {
        let is_odd_sync = block.burst.unit.len() == 1 && self.back + 1 != self.size();
        let cost = |applies: bool, bits: f32| if applies { bits } else { 0.0 };
        cost(self.inverted, 6.0)
            + cost(!self.msb_first, 0.3)
            + cost(is_odd_sync, 4.0)
            + cost(self.framing == 0, 3.0)
            - cost(self.framing > 0, 8.0)
    }
}

/// Where `framing` pulses in a row never change while those between them do, and their length.
fn framing_column(bits: &[u8], framing: usize) -> Option<(usize, bool)> {
    let size = 8 + framing;
    let frames = || bits.chunks_exact(size).take(MOST_FRAMES);
    let count = frames().count();
    let longs = |column: usize| frames().filter(|frame| frame[column % size] == 1).count();
    let steady = |column: usize| match longs(column) * 100 / count.max(1) {
        0 => Some(false),
        99.. => Some(true),
        _ => None,
    };
    let first = (0..size).find(|&first| {
        (0..size).all(|at| steady(first + at) == steady(first).filter(|_| at < framing))
            && steady(first).is_some()
    })?;
    steady(first).filter(|_| count >= LEAST_FRAMES).map(|is_long| (first, is_long))
}

pub(super) struct View {
    /// From the sync to the end of the burst.
    pub bytes: Vec<u8>,
    /// The XOR and the sum of the bytes before each place.
    running: Vec<(u8, u8)>,
    /// Where the block may end: at a later lead-in or, last, at the trailer or the pause.
    pub ends: Vec<RangeInclusive<usize>>,
    /// Where the bytes begin that close the other blocks too.
    tail: Option<usize>,
}

impl View {
    fn new(block: Opened, grid: Grid) -> Self {
        let bytes: Vec<u8> = grid.bytes(block).take(MOST_BYTES).collect();
        let step = |state: &mut (u8, u8), byte: &u8| {
            *state = (state.0 ^ byte, state.1.wrapping_add(*byte));
            Some(*state)
        };
        let running = std::iter::once((0, 0)).chain(bytes.iter().scan((0, 0), step)).collect();
        let origin = block.sync() - grid.back;
        let place = |pulse: usize| pulse.saturating_sub(origin).div_ceil(grid.size());
        let later = block.burst.runs[block.run + 1..].iter();
        let mut ends: Vec<_> = later.map(|run| place(run.start)..=place(run.start) + 1).collect();
        let trailer = regular_from(&bytes);
        ends.retain(|end| *end.end() < trailer);
        // The last pulse may have merged with the pause.
        let whole = (block.burst.bits.len() + 1 - origin) / grid.size();
        ends.push(trailer..=whole.min(MOST_BYTES));
        Self { bytes, running, ends, tail: None }
    }

    /// The views of `blocks`. Bytes that close every one of them are a tail, where the data may end.
    pub fn all(blocks: &[Opened], grid: Grid) -> Vec<Self> {
        let mut views: Vec<_> = blocks.iter().map(|&block| Self::new(block, grid)).collect();
        let tails = (0..=MOST_NOISE).find_map(|noise| tails(&views, noise)).unwrap_or_default();
        views.iter_mut().zip(tails).for_each(|(view, tail)| view.tail = Some(tail));
        views
    }

    pub fn word(&self, at: usize, big_endian: bool) -> Option<u16> {
        let word = u16::from_le_bytes(*self.bytes.get(at..)?.first_chunk()?);
        Some(if big_endian { word.swap_bytes() } else { word })
    }

    /// The XOR and the sum of some bytes.
    pub fn sums(&self, from: usize, to: usize) -> Option<[u8; 2]> {
        let (from, to) = (self.running.get(from)?, self.running.get(to)?);
        Some([from.0 ^ to.0, to.1.wrapping_sub(from.1)])
    }

    /// The evidence, in bits, that a header's length is right if its block ends `at`.
    pub fn fit(&self, at: usize) -> f32 {
        if self.tail == Some(at) {
            return EXACT_FIT;
        }
        let rank = self.ends.partition_point(|end| *end.end() < at);
        let Some(end) = self.ends.get(rank) else { return 0.0 };
        let is_last = rank + 1 == self.ends.len();
        let doubt = match end.start().checked_sub(at) {
            Some(0) => 0.0,
            Some(left) if left > MOST_LEFT_OVER => return 0.0,
            Some(left) => 5.0 + (left as f32).log2(),
            None if is_last && at >= self.bytes.len() => 0.0,
            None => 2.0 + ((at - end.start()) as f32).log2(),
        };
        let skipped = if is_last { 0.0 } else { 2.0 * (rank as f32 + 1.5).log2() };
        (EXACT_FIT - doubt - skipped).max(0.0)
    }

    /// The evidence, in bits, that these are the right bytes because they look like 6502 code.
    pub fn likeness_to_code(&self) -> f32 {
        // The commonest opcodes, and by how much likelier or less likely a byte is in code.
        const COMMON: [u8; 13] =
            [0xa9, 0x8d, 0x85, 0xa5, 0xad, 0xd0, 0x4c, 0xa2, 0xbd, 0x9d, 0xc9, 0xca, 0xe8];
        let odds = |byte: &u8| match byte {
            0 | 0xff => 0.0,
            _ if COMMON.contains(byte) => 2.3,
            _ => -0.35,
        };
        let total: f32 = self.bytes.iter().take(1024).map(odds).sum();
        2.0 * total.max(0.0).ln_1p()
    }
}

/// Where the bytes that close all of `views` begin in each, if so many bytes of `noise` follow them
/// in the first. In audio, each block dies away in its own manner.
fn tails(views: &[View], noise: usize) -> Option<Vec<usize>> {
    let (first, others) = views.split_first()?;
    let end = first.bytes.len().checked_sub(noise)?;
    let best_end = |other: &View| {
        let shared = |own_end: usize| {
            let pairs = first.bytes[..end].iter().rev().zip(other.bytes[..own_end].iter().rev());
            (pairs.take_while(|(a, b)| a == b).count(), own_end)
        };
        (other.bytes.len().saturating_sub(MOST_NOISE)..=other.bytes.len()).map(shared).max()
    };
    let (shared, ends): (Vec<_>, Vec<_>) = others.iter().filter_map(best_end).unzip();
    let tail =
        shared.into_iter().min().filter(|tail| (LEAST_TAIL..MOST_LEFT_OVER).contains(tail))?;
    Some([end].into_iter().chain(ends).map(|end| end - tail).collect())
}

/// Where `bytes` begin to repeat, or to count up or down, until they end.
fn regular_from(bytes: &[u8]) -> usize {
    let suffix = |skip: usize| {
        let bytes = &bytes[..bytes.len().saturating_sub(skip)];
        let run = |step: u8| {
            let steps = bytes.array_windows().rev();
            1 + steps.take_while(|[a, b]| b.wrapping_sub(*a) == step).count()
        };
        let length = run(0).max(run(1)).max(run(0xff));
        let is_filler = skip == 0 && matches!(bytes.last(), Some(0 | 0xff)) && length == run(0);
        (length >= LEAST_TRAILER || is_filler).then(|| bytes.len() - length)
    };
    (0..=MOST_NOISE).filter_map(suffix).min().unwrap_or(bytes.len())
}
