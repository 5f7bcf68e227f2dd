//! The scrolling plot of pulse lengths. A good tape draws thin, level lines.

use std::collections::VecDeque;
use std::ops::Range;

use crate::units::{Pulse, Seconds};

const COLUMNS_A_SECOND: f64 = 12.5;
/// Enough for a terminal 250 characters wide.
const MOST_COLUMNS: usize = 500;
const CYCLES_A_BIN: usize = 8;
const BINS: usize = 256;
const SHORTEST: usize = 96;
/// The tops of the scale: for most formats, for slow ones, and for the C16.
const TOPS: [usize; 3] = [800, 1248, BINS * CYCLES_A_BIN];
/// The scale may leave out one pulse in so many, and these clicks in a pause.
const PULSES_TO_A_STRAY: u32 = 40;
const CLICKS: u32 = 20;

/// The pulses of about one length in one column of a [`Plot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dot {
    /// Columns back from the newest. Each is 80 ms of tape.
    pub age: usize,
    /// Their length.
    pub cycles: usize,
    /// How many there are, up to 255.
    pub count: u8,
}

/// The lengths of the pulses in the last forty seconds.
#[derive(Clone, Default)]
pub struct Plot {
    /// Counts of pulses by length, newest first.
    columns: VecDeque<[u8; BINS]>,
    newest: u64,
}

impl Plot {
    pub(super) fn add(&mut self, at: Seconds, pulse: Pulse) {
        let column = (at.0 * COLUMNS_A_SECOND) as u64 + 1;
        for _ in 0..column.saturating_sub(self.newest).min(MOST_COLUMNS as u64) {
            self.columns.truncate(MOST_COLUMNS - 1);
            self.columns.push_front([0; BINS]);
        }
        self.newest = column;
        let bin = pulse.cycles() as usize / CYCLES_A_BIN;
        if let Some(count) = self.columns.front_mut().and_then(|column| column.get_mut(bin))
            && !pulse.is_pause()
        {
            *count = count.saturating_add(1);
        }
    }

    /// What to draw in the newest `columns`.
    pub fn dots(&self, columns: usize) -> impl Iterator<Item = Dot> {
        self.columns.iter().take(columns).enumerate().flat_map(|(age, column)| {
            let bins = column.iter().enumerate().filter(|&(_, &count)| count > 0);
            bins.map(move |(bin, &count)| Dot { age, cycles: bin * CYCLES_A_BIN, count })
        })
    }

    /// The shortest scale, in cycles, that leaves out no more than strays of the newest `columns`.
    pub fn scale(&self, columns: usize) -> Range<usize> {
        let above = |cycles: usize| -> u32 {
            let columns = self.columns.iter().take(columns);
            columns.flat_map(|it| &it[cycles / CYCLES_A_BIN..]).map(|&it| u32::from(it)).sum()
        };
        let strays = above(0) / PULSES_TO_A_STRAY + CLICKS;
        SHORTEST..TOPS.into_iter().find(|&top| above(top) <= strays).unwrap_or(TOPS[0])
    }
}
