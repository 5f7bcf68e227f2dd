//! Finds the header and the checksum that explain some blocks best.
//!
//! Each layout earns bits of evidence for every block whose length or checksum it predicts, and
//! pays bits for being unusual. So a chance fit of an odd layout loses to the plain truth.

use super::view::{Grid, Opened, View};
use crate::loaders::kernal::BASIC_STARTS;
use crate::loaders::spec::{Algorithm, Checksum, Word};

/// How far behind the sync the addresses are sought, and the data behind them.
const WINDOW: usize = 24;
/// The layouts whose lengths fit best are tried with every checksum.
const FINALISTS: usize = 24;
/// A block is explained by a layout that earns so many bits from it.
const EXPLAINED: f32 = 10.0;
/// What each byte of a checksum earns by holding, what a zero one earns, and what failing costs.
pub(super) const CHECK_BYTE: f32 = 8.0;
const ZERO_CHECK: f32 = 2.0;
const FAILED_CHECK: f32 = 4.0;
/// A layout that promises fewer bits than this is not worth a closer look.
const PROMISING: f32 = 7.0;
pub(super) const PAGE: usize = 256;

/// Offsets count from the sync's first byte.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub grid: Grid,
    pub fields: Option<Fields>,
    pub data: usize,
    pub check: Option<(Checksum, Place)>,
    /// If the header has a block of its own: the offset and the value of the byte that marks the
    /// data's block. `data` is then the header's end.
    pub mark: Option<(usize, u8)>,
    /// The odds for it, in bits.
    pub score: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Fields {
    pub load: Option<usize>,
    pub extent: usize,
    pub word: Word,
    pub big_endian: bool,
}

/// Where a checksum lies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    After,
    EachPage,
    Header(usize),
}

impl Fields {
    pub fn span(self) -> std::ops::Range<usize> {
        let load = self.load.unwrap_or(self.extent);
        load.min(self.extent)..load.max(self.extent) + 2
    }

    /// The load address and the length, if `view` can hold that.
    pub fn read(self, view: &View) -> Option<(u16, usize)> {
        self.stated(view).filter(|&(_, length)| length < view.bytes.len())
    }

    pub fn stated(self, view: &View) -> Option<(u16, usize)> {
        let load = self.load.map_or(Some(0), |at| view.word(at, self.big_endian))?;
        let length = self.word.length(view.word(self.extent, self.big_endian)?, load)?;
        (usize::from(load) + length <= 0x1_0000 && length > 0).then_some((load, length))
    }

    /// How unusual the addresses in `views` are, in bits. Only this can tell a load address from
    /// the other words beside a length.
    fn address_cost(self, views: &[View]) -> f32 {
        let blocks: Vec<_> = views.iter().filter_map(|view| self.read(view)).collect();
        let cost = |(index, &(load, length)): (usize, &(u16, usize))| match load {
            _ if usize::from(load) + length == 0x1_0000 => 5.0,
            ..0x200 if self.load.is_some() => 3.0,
            _ if BASIC_STARTS.contains(&load) || load.is_multiple_of(256) => 0.0,
            // An entry address stays the same from block to block.
            _ if blocks[..index].iter().any(|other| other.0 == load) => 2.5,
            _ => 1.0,
        };
        blocks.iter().enumerate().map(cost).sum()
    }

    /// Every header whose fields begin at `from` or soon after, with its cost in bits.
    pub fn all(from: usize) -> impl Iterator<Item = (Self, f32)> {
        let words =
            [(Word::End, 0.0), (Word::Last, 2.0), (Word::Length, 1.5), (Word::NegatedLength, 2.0)];
        // How far the load address lies from the extent. With zero, there is none.
        let loads = [(-2, 0.0), (2, 2.0), (-3, 4.0), (-4, 4.5), (3, 6.0), (4, 6.0), (0, 5.0)];
        let mut all = Vec::new();
        for extent in from..from + WINDOW {
            for ((word, word_cost), (offset, load_cost)) in
                words.into_iter().flat_map(|word| loads.map(|load| (word, load)))
            {
                let load = extent.checked_add_signed(offset).filter(|&load| load >= from);
                let is_relative = matches!(word, Word::End | Word::Last);
                if load.is_none() || offset == 0 && is_relative {
                    continue;
                }
                for (big_endian, cost) in [(false, 0.0), (true, 2.0)] {
                    let load = load.filter(|_| offset != 0);
                    all.push((
                        Self { load, extent, word, big_endian },
                        cost + word_cost + load_cost,
                    ));
                }
            }
        }
        all.into_iter()
    }
}

/// The evidence, in bits, for a grid on which the sync has so many counting bytes.
pub(super) fn counting_odds(bytes: usize) -> f32 {
    2.0 * (bytes - 1).min(4) as f32
}

/// The bytes of a sync that counts up or down, or else one.
pub(super) fn counting(bytes: &[u8]) -> usize {
    let run = |step: u8| {
        1 + bytes.array_windows().take_while(|[a, b]| b.wrapping_sub(*a) == step).count()
    };
    // One that counts down stops at 1, and one that counts up at $FF.
    let first = usize::from(bytes.first().copied().unwrap_or(0));
    Some(run(0xff).min(first).max(run(1).min(256 - first))).filter(|&run| run >= 4).unwrap_or(1)
}

pub(super) fn is_name(bytes: &[u8]) -> bool {
    let is_text = |byte: &u8| matches!(byte, 0x20..=0x7e | 0xa0);
    let length = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    bytes.len() >= 8 && length >= 3 && bytes[..length].iter().all(is_text)
}

/// The cost of header bytes that have no known meaning.
fn gap_cost(view: &View, gap: std::ops::Range<usize>) -> f32 {
    let bytes = view.bytes.get(gap.clone()).unwrap_or_default();
    let is_named = |bytes: Option<&[u8]>| bytes.is_some_and(is_name);
    match gap.len() {
        16 if is_name(bytes) => 1.0,
        17.. if is_named(bytes.get(..16)) => gap.len() as f32 - 14.0,
        size if is_name(bytes) => 4.0 + size as f32 / 8.0,
        size => size as f32 + 0.5 * (size % 2) as f32,
    }
}

impl Layout {
    /// The length of the data in `view`. With no header, it runs to the first likely end.
    pub fn length(&self, view: &View) -> Option<usize> {
        if let Some(fields) = self.fields {
            return fields.read(view).map(|(_, length)| length);
        }
        let size = self.check.map_or(0, |(checksum, _)| checksum.size());
        let ends = view.ends.iter().take(4).flat_map(|end| [*end.start(), *end.end()]);
        let lengths =
            ends.filter_map(|end| end.min(view.bytes.len()).checked_sub(self.data + size));
        let mut lengths = lengths.filter(|&length| length > 8);
        match self.check {
            Some(_) => lengths.find(|&length| self.holds(view, length) == Some(true)),
            None => view.bytes.len().checked_sub(self.data),
        }
    }

    /// Where a block ends, checksum and all.
    pub fn end(&self, length: usize) -> usize {
        let checks = match self.check {
            Some((checksum, Place::After)) => checksum.size(),
            Some((checksum, Place::EachPage)) => checksum.size() * length.div_ceil(PAGE),
            _ => 0,
        };
        self.data + length + checks
    }

    fn holds(&self, view: &View, length: usize) -> Option<bool> {
        let (checksum, place) = self.check?;
        let first = self.fields.map_or(self.data, |fields| fields.span().start);
        let (header, size) = (view.bytes.get(first..self.data)?, checksum.size());
        let body = view.bytes.get(self.data..self.end(length))?;
        let closes = |part: &[u8]| {
            let (data, sum) = part.split_at(part.len() - size);
            checksum.of_block(header, data) == sum
        };
        Some(match place {
            Place::After => closes(body),
            Place::EachPage => body.chunks(PAGE + size).all(closes),
            Place::Header(at) => checksum.of(body) == view.bytes.get(at..at + size)?,
        })
    }

    /// What `view` earns it, in bits.
    fn evidence(&self, view: &View) -> f32 {
        let Some(length) = self.length(view) else { return 0.0 };
        // A run of equal bytes passes for addresses, data and checksum at once.
        let data = view.bytes.iter().skip(self.data).take(length);
        if data.clone().min() == data.max() {
            return 0.0;
        }
        let fit = if self.fields.is_some() { view.fit(self.end(length)) } else { 0.0 };
        let check = match (self.check, self.holds(view, length)) {
            (Some((_, Place::EachPage)), Some(true)) => {
                CHECK_BYTE * length.div_ceil(PAGE).min(4) as f32
            }
            // Data with its checksum behind it comes to zero, and so does many a trailer.
            (Some((_, Place::After)), Some(true)) if view.bytes[self.end(length) - 1] == 0 => {
                ZERO_CHECK
            }
            (Some((checksum, _)), Some(true)) => CHECK_BYTE * checksum.size() as f32,
            (Some(_), _) => -FAILED_CHECK,
            (None, _) => 0.0,
        };
        (fit + check).max(0.0)
    }

    /// Whether it predicts anything, so that a block could have belied it.
    pub fn is_testable(&self) -> bool {
        self.fields.is_some() || self.check.is_some()
    }

    pub fn explains(&self, view: &View) -> bool {
        self.evidence(view) >= if self.fields.is_some() { EXPLAINED } else { CHECK_BYTE }
    }

    /// This layout with the checksum that suits `views` best. Its score holds only its costs so far.
    fn with_best_check(self, views: &[View]) -> Self {
        // In the order of their names.
        let costs = [0.5, 2.0, 4.0, 4.0, 4.0];
        let mut checks = vec![(None, 1.0)];
        for ((_, algorithm), cost) in Algorithm::NAMES.into_iter().zip(costs) {
            let plain = Checksum { algorithm, start: 0, covers_header: false };
            checks.push((Some((plain, Place::After)), cost));
            if algorithm == Algorithm::Crc16 {
                checks.push((Some((Checksum { start: 0xffff, ..plain }, Place::After)), cost));
            }
            let Some(fields) = self.fields.filter(|_| plain.size() == 1) else { continue };
            checks.push((
                Some((Checksum { covers_header: true, ..plain }, Place::After)),
                cost + 4.0,
            ));
            checks.push((Some((plain, Place::EachPage)), cost + 4.0));
            let spare =
                (counting(&views[0].bytes)..self.data).filter(|at| !fields.span().contains(at));
            let places: Vec<usize> = spare.filter(|_| cost <= 2.0).collect();
            let cost = cost + 2.5 + (places.len() as f32).log2();
            checks.extend(places.into_iter().map(|at| (Some((plain, Place::Header(at))), cost)));
        }
        let scored = checks.into_iter().map(|(check, cost)| {
            let layout = Self { check, ..self };
            let evidence: f32 = views.iter().map(|view| layout.evidence(view)).sum();
            let is_idle = check.is_some() && evidence == 0.0;
            Self { score: if is_idle { f32::MIN } else { self.score + evidence - cost }, ..layout }
        });
        scored.max_by(|a, b| a.score.total_cmp(&b.score)).unwrap_or(self)
    }
}

/// A quick estimate of [`Layout::evidence`] under the best checksum.
fn promise(view: &View, data: usize, length: usize) -> f32 {
    let end = data + length;
    let Some(sums) = view.sums(data, end) else { return 0.0 };
    let bonus = |holds: bool, bits: f32| if holds { bits } else { 0.0 };
    let follows = view.bytes.get(end).is_some_and(|byte| sums.contains(byte));
    let precedes = view.bytes[data.saturating_sub(8)..data].contains(&sums[0]);
    let page_holds = view.sums(data, data + PAGE + 1).is_some_and(|sums| sums[0] == 0);
    let paged = if page_holds { view.fit(end + length.div_ceil(PAGE)) + CHECK_BYTE } else { 0.0 };
    (view.fit(end) + bonus(precedes, CHECK_BYTE / 2.0))
        .max(view.fit(end + 1) + bonus(follows, CHECK_BYTE))
        .max(view.fit(end + 2) - 0.5)
        .max(paged)
}

/// The layout that explains `blocks` best. There is at least one block.
pub(super) fn best(blocks: &[Opened]) -> Option<Layout> {
    let (mut finalists, mut bare): (Vec<(f32, Layout)>, _) = (Vec::new(), Vec::new());
    let mut best_looks = 0.0_f32;
    for grid in Grid::all(*blocks.first()?) {
        let views = View::all(blocks, grid);
        let likeness = views.iter().map(View::likeness_to_code).fold(0.0, f32::max);
        let sync = counting(&views[0].bytes);
        let looks = likeness + counting_odds(sync);
        best_looks = best_looks.max(looks);
        let score = looks - grid.cost(blocks[0]);
        let headless = |data| Layout { grid, fields: None, data, check: None, mark: None, score };
        bare.extend(
            (0..4).map(|more| Layout { score: score - 0.7 * more as f32, ..headless(sync + more) }),
        );

        for (fields, cost) in Fields::all(sync) {
            let lengths = views.iter().filter_map(|view| Some((view, fields.read(view)?.1)));
            let lengths: Vec<_> = lengths.collect();
            let (Some(&(first, _)), span) = (lengths.first(), fields.span()) else { continue };
            let score = score - cost - gap_cost(first, sync..span.start) / 2.0 - 2.0;
            let score = score - fields.address_cost(&views);
            for data in span.end..span.end + WINDOW {
                let earned: f32 = lengths.iter().map(|(view, n)| promise(view, data, *n)).sum();
                if earned >= PROMISING {
                    // No checksum shows whether a zero is data, and a header is likelier to have one.
                    let has_zero = lengths.iter().all(|it| it.0.bytes.get(data) == Some(&0));
                    let zeros = if has_zero { lengths.len() } else { 0 };
                    let score = score - gap_cost(first, span.end..data) - 1.5 * zeros as f32;
                    let layout = Layout { fields: Some(fields), score, ..headless(data) };
                    finalists.push((score + earned, layout));
                }
            }
        }
        finalists.sort_by(|a, b| b.0.total_cmp(&a.0));
        finalists.truncate(FINALISTS);
    }
    bare.sort_by(|a, b| b.score.total_cmp(&a.score));
    bare.truncate(2 * FINALISTS);
    let mut all: Vec<Layout> =
        finalists.into_iter().map(|(_, layout)| layout).chain(bare).collect();
    let mut tried = Vec::new();
    while let Some(grid) = all.first().map(|layout| layout.grid) {
        let views = View::all(blocks, grid);
        let on_grid = all.extract_if(.., |layout| layout.grid == grid);
        tried.extend(on_grid.map(|layout| layout.with_best_check(&views)));
    }
    // How the bytes look chooses the grid, but says nothing for the header.
    let best = tried.into_iter().max_by(|a, b| a.score.total_cmp(&b.score))?;
    Some(Layout { score: best.score - best_looks, ..best })
}
