//! Says what a loader's runs are to a file: where their bytes come to rest, and which are patches.

use super::runs::Run;

/// A run shorter than a page is a patch if so many like it land on one address.
const PAGE: usize = 256;
const REPEATS: usize = 3;
/// The earlier runs that are kept to compare with.
const REMEMBERED: usize = 64;
/// A run that touches one of so many before or after it is a page of a file, and in no buffer.
const NEAR: usize = 8;

pub(super) struct Placed<'a> {
    pub run: &'a Run,
    pub load: u16,
    pub data: Vec<u8>,
    pub is_moved: bool,
    pub is_patch: bool,
}

impl<'a> Placed<'a> {
    pub fn as_loaded(run: &'a Run) -> Self {
        Self { run, load: run.load(), data: run.data(), is_moved: false, is_patch: run.is_patch() }
    }

    pub fn end(&self) -> usize {
        usize::from(self.load) + self.data.len()
    }
}

#[derive(Clone, Default)]
pub(super) struct Placement {
    /// Where runs have lain that were then moved.
    buffers: Vec<u16>,
    short_runs: Vec<(u16, Vec<u8>)>,
}

impl Placement {
    pub fn place<'a>(&mut self, runs: &[&'a Run]) -> Vec<Placed<'a>> {
        self.buffers.drain(..self.buffers.len().saturating_sub(REMEMBERED));
        self.short_runs.drain(..self.short_runs.len().saturating_sub(REMEMBERED));
        let mut all: Vec<_> = runs.iter().map(|run| Placed::as_loaded(run)).collect();
        self.follow_moves(&mut all);
        let is_short = |it: &Placed| it.data.len() < PAGE && !it.is_moved && !it.is_patch;
        let short = all.iter().filter(|it| is_short(it));
        self.short_runs.extend(short.map(|it| (it.load, it.data.clone())));
        for placed in all.iter_mut().filter(|it| is_short(it)) {
            let is_alike = |(load, data): &&(u16, Vec<u8>)| {
                let same = || data.iter().zip(&placed.data).filter(|(a, b)| a == b).count();
                *load == placed.load && (placed.run.hits_code || 2 * same() > placed.data.len())
            };
            placed.is_patch = self.short_runs.iter().filter(is_alike).nth(REPEATS - 1).is_some();
        }
        all
    }

    /// A program moves what it likes once it runs. A loader does so to free its buffer for the next
    /// page, or to put a page beside the others.
    fn follow_moves(&mut self, all: &mut [Placed]) {
        let moves: Vec<_> = all.iter().map(|it| it.run.moved()).collect();
        let sources = all.iter().zip(&moves).filter(|(_, moved)| moved.is_some());
        self.buffers.extend(sources.map(|(it, _)| it.load));
        let loaded: Vec<_> = all.iter().map(|it| usize::from(it.load)..it.end()).collect();
        for (index, moved) in moves.into_iter().enumerate() {
            let (own, near) =
                (&loaded[index], loaded.iter().skip(index.saturating_sub(NEAR)).take(2 * NEAR));
            let is_in_place = near.clone().any(|it| it.end == own.start || it.start == own.end);
            let Some((load, data)) = moved.filter(|_| !is_in_place) else { continue };
            let is_buffer = self.buffers.iter().filter(|&&it| it == all[index].load).count() > 1;
            let [last, next] = [index.wrapping_sub(1), index + 1].map(|at| all.get(at));
            let moved = Placed { run: all[index].run, load, data, is_moved: true, is_patch: false };
            if is_buffer
                || last.is_some_and(|last| last.end() == usize::from(load))
                || next.is_some_and(|next| moved.end() == usize::from(next.load))
            {
                all[index] = moved;
            }
        }
    }
}
