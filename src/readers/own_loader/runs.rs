//! Finds what a loader loads among all that it stores: runs of neighbouring addresses that are
//! written at the pace of the tape.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use crate::machine::c64::C64;
use crate::machine::{Store, Tag};

/// The pulses from one byte to the next.
const PACE: RangeInclusive<u32> = 2..=40;
/// A loader has listened to the tape within so many cycles of each store.
const ATTENTIVE: u64 = 20_000;
/// One run of so many bytes shows that its instruction loads, and then its short runs count too.
pub(super) const TELLING: usize = 32;
/// After so many bytes, a step that is this much longer than any before it begins another block.
const SHORTEST_PAGE: usize = 64;
const BETWEEN_PAGES: u32 = 6;
/// A run no longer than this may lie in a buffer, and is followed for so many runs to where it goes.
const LARGEST_BUFFER: usize = 512;
const FOLLOWED: usize = 3;
const MOST_COPIES: usize = 1 << 13;
/// The runs that are followed at once, and that are kept, whatever a program does.
const MOST_OPEN: usize = 32;
const MOST_RUNS: usize = 1 << 14;

#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub value: u8,
    pub tag: Tag,
    /// The pulses that had ended by then.
    pub pulse: u32,
}

#[derive(Clone)]
pub(super) struct Run {
    pub site: u16,
    first: u16,
    pub is_downward: bool,
    /// In the order of the tape.
    pub bytes: Vec<Stored>,
    /// Its steps that were at the pace of the tape, and the pulses of the longest.
    paced: usize,
    pub step: u32,
    /// It goes straight on from the run before it.
    is_sequel: bool,
    was_listening: bool,
    /// Its page's number came from the tape, just before it.
    pub is_addressed: bool,
    /// It lies on code that has run, or on pointers that were used.
    pub hits_code: bool,
    /// What was first made of its bytes elsewhere in memory, and in which order.
    copies: BTreeMap<u16, (usize, u8)>,
}

impl Run {
    fn last_address(&self) -> u16 {
        let steps = (self.bytes.len() - 1) as u16;
        if self.is_downward { self.first - steps } else { self.first + steps }
    }

    pub fn load(&self) -> u16 {
        self.first.min(self.last_address())
    }

    /// In the order of memory.
    pub fn data(&self) -> Vec<u8> {
        let values = self.bytes.iter().map(|byte| byte.value);
        if self.is_downward { values.rev().collect() } else { values.collect() }
    }

    fn last_pulse(&self) -> u32 {
        self.bytes[self.bytes.len() - 1].pulse
    }

    /// The numbers of the pulses that hold it.
    pub fn pulses(&self) -> Range<u32> {
        let step = if self.paced == 0 { 8 } else { self.step };
        self.bytes[0].pulse.saturating_sub(step)..self.last_pulse()
    }

    fn leads_to(&self, address: u16) -> bool {
        let (last, is_new) = (self.last_address(), self.bytes.len() == 1);
        (is_new || !self.is_downward) && last.checked_add(1) == Some(address)
            || (is_new || self.is_downward) && last.checked_sub(1) == Some(address)
    }

    /// Whether it only changes a few bytes of the loader.
    pub fn is_patch(&self) -> bool {
        self.hits_code && self.bytes.len() < TELLING && !self.is_sequel
    }

    /// Where all of it was first moved or unpacked to, and what lies there.
    pub fn moved(&self) -> Option<(u16, Vec<u8>)> {
        let copies: Vec<_> = self.copies.iter().collect();
        // A packer's own marks make up the difference.
        let least = (3 * self.bytes.len() / 4).max(3);
        let whole = copies.chunk_by(|a, b| b.0 - a.0 == 1).filter(|run| run.len() >= least);
        let first = whole.min_by_key(|run| run[0].1.0)?;
        Some((*first[0].0, first.iter().map(|(_, (_, value))| *value).collect()))
    }
}

/// What the store instruction at one address has done.
#[derive(Clone, Copy, Default)]
struct Site {
    last_address: Option<u16>,
    last_pulse: u32,
    /// Until it has, it only keeps a variable.
    has_moved: bool,
    loads: bool,
}

#[derive(Clone)]
pub(super) struct Runs {
    sites: Vec<Site>,
    open: Vec<Run>,
    closed: Vec<Run>,
    /// When each value was last stored as a field of a header may be.
    fields: [u32; 256],
    /// The latest instruction that was found to load, and the pulse at which it began to.
    pub loader: Option<(u16, u32)>,
    /// When any such instruction last stored.
    pub last_load: u32,
}

impl Runs {
    pub fn new() -> Self {
        let sites = vec![Site::default(); 1 << 16];
        Self {
            sites,
            open: Vec::new(),
            closed: Vec::new(),
            fields: [0; 256],
            loader: None,
            last_load: 0,
        }
    }

    #[inline]
    pub fn take(&mut self, store: Store, c64: &mut C64) {
        let Store { address, value, tag, .. } = store;
        let site = &mut self.sites[usize::from(store.site)];
        let last = site.last_address.replace(address);
        site.has_moved |= last.is_some_and(|last| last != address);
        let (now, stamp) = (c64.taint().now(), c64.taint().stamp(tag));
        let is_fresh = tag != Tag::NONE && now - stamp <= *PACE.end();
        let is_whole_byte = now - std::mem::replace(&mut site.last_pulse, now) >= *PACE.start();
        // A program may put other code where its loader was.
        let site = Site { loads: site.loads && c64.deaf_for() < ATTENTIVE, ..*site };
        if is_fresh && is_whole_byte && stamp > self.last_load && !site.loads {
            self.fields[usize::from(value)] = now;
        }
        if last == Some(address) && !(site.loads && now - self.last_load > *PACE.end()) {
            return;
        }
        // A byte of zeros may be made without a trace of the tape.
        let goes_on = tag == Tag::NONE && last.is_some_and(|last| last.abs_diff(address) == 1);
        if is_fresh || goes_on || site.loads {
            self.add(store, site, Stored { value, tag, pulse: now }, c64);
        }
        if tag != Tag::NONE && !site.loads {
            self.note_copy(store, stamp);
        }
    }

    fn add(&mut self, store: Store, site: Site, byte: Stored, c64: &mut C64) {
        let is_addressed = self.fields[usize::from(store.address >> 8)] > self.last_load;
        if site.loads {
            self.last_load = byte.pulse;
            c64.note_loaded(store.address);
        }
        let own = self.open.iter().position(|run| run.site == store.site);
        // A loader that unpacks as it goes has one instruction for runs, and one for the rest.
        let is_shared = |run: &Run| run.paced > 1 && site.has_moved && run.leads_to(store.address);
        let next = own.filter(|&own| self.open[own].leads_to(store.address));
        let next = next.or_else(|| self.open.iter().position(is_shared));
        let mut is_sequel = false;
        if let Some(run) = next.map(|next| &mut self.open[next]) {
            let step = byte.pulse - run.last_pulse();
            let has_ended = run.paced >= SHORTEST_PAGE && step >= run.step + BETWEEN_PAGES;
            is_sequel = has_ended && !run.is_downward || step > *PACE.end();
            if !is_sequel {
                run.is_downward = store.address < run.first;
                run.bytes.push(byte);
                if PACE.contains(&step) {
                    (run.paced, run.step) = (run.paced + 1, run.step.max(step));
                }
                let site = &mut self.sites[usize::from(run.site)];
                if run.paced + 1 >= TELLING && !std::mem::replace(&mut site.loads, true) {
                    self.loader = Some((run.site, run.bytes[0].pulse));
                }
                return;
            }
        }
        if let Some(own) = own {
            self.close(own, c64);
        }
        if site.loads || byte.tag != Tag::NONE && self.open.len() < MOST_OPEN {
            self.open.push(Run {
                site: store.site,
                first: store.address,
                is_downward: false,
                bytes: vec![byte],
                paced: 0,
                step: 0,
                is_sequel,
                was_listening: c64.deaf_for() < ATTENTIVE,
                is_addressed,
                hits_code: false,
                copies: BTreeMap::new(),
            });
        }
    }

    fn note_copy(&mut self, store: Store, stamp: u32) {
        let latest = self.closed.iter_mut().rev().take(FOLLOWED).chain(&mut self.open);
        let is_source = |run: &&mut Run| {
            run.paced > 0
                && run.bytes.len() <= LARGEST_BUFFER
                && run.site != store.site
                && (run.pulses().start + 1..=run.last_pulse()).contains(&stamp)
        };
        for run in latest.filter(is_source) {
            let is_within = usize::from(store.address.wrapping_sub(run.load())) < run.bytes.len();
            if !is_within && run.copies.len() < MOST_COPIES {
                let order = run.copies.len();
                run.copies.entry(store.address).or_insert((order, store.value));
            }
        }
    }

    fn close(&mut self, index: usize, c64: &mut C64) {
        let mut run = self.open.swap_remove(index);
        let is_paced = run.paced > 0 && run.paced + 1 == run.bytes.len();
        if !self.loads(&run) && !is_paced || self.closed.len() == MOST_RUNS {
            return;
        }
        let addresses = usize::from(run.load())..usize::from(run.load()) + run.bytes.len();
        run.hits_code = c64.code()[addresses.clone()].contains(&true);
        if run.bytes.len() >= TELLING {
            c64.code()[addresses].fill(false);
        }
        let place = self.closed.partition_point(|other| other.last_pulse() <= run.last_pulse());
        self.closed.insert(place, run);
    }

    /// Closes the runs that nothing has been added to in time, or `all` of them.
    pub fn close_stale(&mut self, all: bool, c64: &mut C64) {
        let now = c64.taint().now();
        let is_stale = |run: &Run| all || now - run.last_pulse() > *PACE.end();
        while let Some(stale) = self.open.iter().position(is_stale) {
            self.close(stale, c64);
        }
    }

    fn loads(&self, run: &Run) -> bool {
        self.sites[usize::from(run.site)].loads && run.was_listening
    }

    /// The loader's runs that have ended, in the order of the tape.
    pub fn ended(&self) -> impl Iterator<Item = &Run> {
        self.closed.iter().filter(|run| self.loads(run))
    }

    pub fn under_way(&self) -> Option<&Run> {
        self.open.iter().filter(|run| self.loads(run)).max_by_key(|run| run.last_pulse())
    }

    /// Forgets the runs that begin before `pulse`; with `all`, even those that are under way.
    pub fn forget_before(&mut self, pulse: u32, all: bool) {
        self.closed.retain(|run| run.pulses().start >= pulse);
        self.open.retain(|run| !all || run.pulses().start >= pulse);
    }
}
