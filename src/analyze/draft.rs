//! A layout, and the blocks that it explains, written out as a spec.

use super::Guess;
use super::layout::{Layout, PAGE, Place, counting, is_name};
use super::view::{MOST_LEFT_OVER, Opened, View};
use crate::loaders::SIGNATURE;
use crate::loaders::spec::{Algorithm, CYCLES, LONGEST_LEAD_IN, LONGEST_TRAILER, Word};

/// A layout with these odds, in bits, is no accident.
const CONVINCING: f32 = 9.0;
/// A spec asks for half of the shortest lead-in, and so many pulses are always enough.
const AMPLE_LEAD_IN: usize = 1024;

#[derive(Clone)]
pub(super) struct Draft {
    pub layout: Layout,
    pulses: [u32; 2],
    /// As it stands in the spec.
    unit: String,
    count: usize,
    pub least: usize,
    /// The least lead-in that a spec may ask for.
    pub fewest: usize,
    sync_bits: Option<String>,
    /// With the byte that any `sync_bits` stand for.
    pub sync: Vec<u8>,
    header: Vec<String>,
    length: Option<usize>,
    tail: Vec<u8>,
    trailer: Option<String>,
    /// The size of sub-blocks that each have a lead-in.
    pub joins: Option<usize>,
}

impl Draft {
    /// `blocks` is not empty. `tone` is the length of the first one's last lead-in pulses, and
    /// `speed` is the tape's.
    pub fn new(layout: Layout, blocks: &[(Opened, View)], tone: f32, speed: f32) -> Self {
        let ((first, view), grid) = (&blocks[0], layout.grid);
        let (bits, period) = (&first.burst.bits, first.burst.unit.len());
        let digits = |pulses: &[u8]| -> String {
            pulses.iter().map(|&pulse| char::from(b'0' + grid.bit(pulse))).collect()
        };
        let (origin, size) = (first.sync() - grid.back, grid.size());
        let mut sync_bits = None;
        let (unit, unit_size) = if period == 1 {
            sync_bits = Some(digits(&bits[first.sync()..origin + size]));
            let cycles = ((tone * speed).round() as usize).clamp(*CYCLES.start(), *CYCLES.end());
            let pulse = format!("pulse = {cycles}");
            let bit = format!("bits = \"{}\"", digits(&first.burst.unit));
            (if first.burst.has_tone() { pulse } else { bit }, 1)
        } else if size.is_multiple_of(period) {
            (format!("byte = {}", hex(grid.byte(&bits[origin - size..origin]))), size)
        } else {
            (format!("bits = \"{}\"", digits(&bits[origin - period..origin])), period)
        };

        let sync = sync(&layout, blocks);
        let units = || blocks.iter().map(|(block, _)| (block.lead_in_pulses() + 1) / unit_size);
        let sync_pulses = sync_bits.as_ref().map_or(size, String::len) + size * (sync.len() - 1);
        let fewest = SIGNATURE.saturating_sub(sync_pulses).div_ceil(unit_size).max(1);
        let least = (units().min().unwrap_or(0) / 2).min(AMPLE_LEAD_IN / unit_size).max(fewest);
        let mut pulses = first.burst.lengths.map(|cycles| (cycles * speed).round() as u32);
        if grid.inverted {
            pulses.reverse();
        }
        // With no header, only a pause can end a block of unstated length.
        let length = layout.length(view).filter(|&length| {
            layout.fields.is_none() && layout.end(length) < view.bytes.len() && length <= 0xffff
        });
        let (tail, trailer) = closing(&layout, blocks);
        Self {
            layout,
            pulses,
            unit,
            count: units().max().unwrap_or(0).clamp(least, LONGEST_LEAD_IN / unit_size),
            least,
            fewest,
            sync_bits,
            header: header(&layout, view, sync.len()),
            sync,
            length,
            tail,
            trailer,
            joins: None,
        }
    }

    pub fn guess(&self, id: &str) -> Guess {
        let (grid, check) = (self.layout.grid, self.layout.check);
        let algorithm = check.map(|(checksum, _)| checksum.algorithm);
        let checksum = Algorithm::NAMES.iter().find(|named| Some(named.1) == algorithm);
        let checksum = checksum.map_or("none", |named| named.0);
        let bit_order = if grid.msb_first { "msb-first" } else { "lsb-first" };
        let lead_in =
            format!("{{ {}, count = {}, least = {} }}", self.unit, self.count, self.least);
        let header = format!("[{}]", self.header.join(", "));
        let sync_bytes = &self.sync[usize::from(self.sync_bits.is_some())..];
        let sync_list = (!sync_bytes.is_empty()).then(|| list(sync_bytes));
        let quoted = |text: &str| format!("\"{text}\"");
        let framing = grid.bit(grid.framing_is_long.into()).to_string().repeat(grid.framing);
        let start = check.map(|check| check.0.start).filter(|&start| start != 0);
        let sub_blocks = match check {
            Some((_, Place::EachPage)) => Some((PAGE, "checksum")),
            _ => self.joins.map(|size| (size, "lead-in")),
        };
        let keys = [
            ("version", Some("1".into())),
            ("id", Some(quoted(id))),
            ("proof", Some(quoted("guess"))),
            ("pulses", Some(format!("[{:?}]", self.pulses))),
            ("bit-order", Some(quoted(bit_order))),
            ("framing-bits", (grid.framing > 0).then(|| quoted(&framing))),
            ("lead-in", Some(lead_in)),
            ("sync-bits", self.sync_bits.as_deref().map(quoted)),
            ("sync", sync_list),
            ("header", Some(header)),
            ("data-mark", self.layout.mark.map(|mark| hex(mark.1))),
            ("length", self.length.map(|length| length.to_string())),
            ("checksum", Some(quoted(checksum))),
            ("checksum-start", start.map(|start| format!("{start:#06X}"))),
            ("checksum-covers-header", check.filter(|c| c.0.covers_header).map(|_| "true".into())),
            (
                "sub-blocks",
                sub_blocks.map(|(n, by)| format!("{{ size = {n}, repeat = \"{by}\" }}")),
            ),
            ("tail", (!self.tail.is_empty()).then(|| list(&self.tail))),
            ("trailer", self.trailer.clone()),
        ];
        let line = |(key, value): (&str, Option<String>)| Some(format!("{key} = {}\n", value?));
        Guess {
            id: id.to_owned(),
            convincing: self.layout.score >= CONVINCING && self.layout.is_testable(),
            good_files: 0,
            damaged_files: 0,
            spec: keys.into_iter().filter_map(line).collect(),
            rival_header: self.rival_header().map(|fields| format!("[{}]", fields.join(", "))),
        }
    }

    /// The header with an XOR moved from its end to the data's, or the other way.
    fn rival_header(&self) -> Option<Vec<String>> {
        let (checksum, place) = self.layout.check?;
        let is_plain_xor = checksum.algorithm == Algorithm::Xor && !checksum.covers_header;
        (is_plain_xor && self.layout.mark.is_none() && self.layout.fields.is_some())
            .then_some(())?;
        let mut header = self.header.clone();
        match place {
            Place::After => header.push("\"checksum\"".into()),
            Place::Header(at) if at + 1 == self.layout.data => drop(header.pop()),
            _ => return None,
        }
        Some(header)
    }
}

fn hex(byte: u8) -> String {
    format!("{byte:#04X}")
}

/// Bytes as a spec lists them, with long runs shortened.
fn list(bytes: &[u8]) -> String {
    let step =
        if bytes.array_windows().filter(|[a, b]| a < b).count() > bytes.len() / 2 { 1 } else { -1 };
    let item = |run: &[u8]| match run {
        [from, _, _, .., to] => format!("{{ from = {}, to = {} }}", hex(*from), hex(*to)),
        _ => run.iter().copied().map(hex).collect::<Vec<_>>().join(", "),
    };
    let runs = bytes.chunk_by(|a, b| a.checked_add_signed(step) == Some(*b));
    format!("[{}]", runs.map(item).collect::<Vec<_>>().join(", "))
}

/// The bytes before the header that are the same in every block. Small ones are left to the
/// header, since on another tape they may turn out to be block numbers.
fn sync(layout: &Layout, blocks: &[(Opened, View)]) -> Vec<u8> {
    let bytes = &blocks[0].1.bytes;
    if let Some((at, _)) = layout.mark {
        return bytes[..at].to_vec();
    }
    let Some(fields) = layout.fields else {
        return bytes.iter().copied().take(layout.data).collect();
    };
    let limit = match layout.check {
        Some((checksum, _)) if checksum.covers_header => {
            return bytes[..fields.span().start].to_vec();
        }
        Some((_, Place::Header(at))) => at.min(fields.span().start),
        _ => fields.span().start,
    };
    let is_sync = |&at: &usize| {
        (0x20..0xff).contains(&bytes[at])
            && !is_name(&bytes[at..limit])
            && blocks.iter().all(|(_, view)| view.bytes.get(at) == Some(&bytes[at]))
    };
    let least = counting(bytes).min(limit);
    bytes[..least + (least..limit).take_while(is_sync).count()].to_vec()
}

fn header(layout: &Layout, view: &View, sync: usize) -> Vec<String> {
    let Some(fields) = layout.fields else { return Vec::new() };
    let word = |word: Word| {
        let name = Word::NAMES.iter().find(|named| named.1 == word).map_or("", |named| named.0);
        format!("\"{name}{}\"", if fields.big_endian { "-be" } else { "" })
    };
    let mut known = vec![(fields.extent, 2, word(fields.word))];
    known.extend(fields.load.map(|at| (at, 2, word(Word::Load))));
    if let Some((_, Place::Header(at))) = layout.check {
        known.push((at, 1, "\"checksum\"".into()));
    }
    if let Some((at, mark)) = layout.mark {
        let others: Vec<u8> = (0..=0xff).filter(|&byte| byte != mark).collect();
        known.push((at, 1, format!("{{ one-of = {} }}", list(&others))));
    }
    let after = fields.span().end;
    let is_free = after + 2 <= layout.data && known.iter().all(|field| field.0 < after);
    let entry = view.word(after, fields.big_endian).filter(|_| is_free && fields.load.is_some());
    if let Some((entry, (load, length))) = entry.zip(fields.stated(view))
        && entry.checked_sub(load).is_some_and(|offset| usize::from(offset) < length)
    {
        known.push((after, 2, word(Word::Entry)));
    }
    known.push((layout.data, 0, String::new()));
    known.sort();

    let (mut items, mut at, mut is_named) = (Vec::new(), sync, false);
    for (start, size, item) in known {
        let mut gap = view.bytes.get(at..start).unwrap_or_default();
        if !is_named && gap.len() > 16 && !is_name(&gap[..16]) && is_name(&gap[1..17]) {
            items.push("\"spare\"".into());
            gap = &gap[1..];
        }
        let name = [gap.len().min(16), gap.len()].into_iter().find(|&size| is_name(&gap[..size]));
        if let Some(size) = name.filter(|_| !is_named) {
            items.push(format!("{{ name = {size} }}"));
            (gap, is_named) = (&gap[size..], true);
        }
        match gap.len() {
            0 => {}
            1 => items.push("\"spare\"".into()),
            size => items.push(format!("{{ spare = {size} }}")),
        }
        items.extend((size > 0).then_some(item));
        at = start + size;
    }
    items
}

/// The tail and the trailer. A format with a checksum can do without either.
fn closing(layout: &Layout, blocks: &[(Opened, View)]) -> (Vec<u8>, Option<String>) {
    fn rest<'a>(layout: &Layout, view: &'a View) -> &'a [u8] {
        let end = layout.length(view).map(|length| layout.end(length));
        end.and_then(|end| view.bytes.get(end..)).unwrap_or_default()
    }
    let rests = || blocks.iter().map(|(_, view)| rest(layout, view));
    let first = rest(layout, &blocks[0].1);
    if layout.check.is_some() || first.len() < 2 {
        return (Vec::new(), None);
    }
    let longest = rests().map(<[u8]>::len).max().unwrap_or(0);
    let shared = |&at: &usize| rests().all(|rest| rest.get(at) == Some(&first[at]));
    let tail = &first[..(0..first.len().min(MOST_LEFT_OVER)).take_while(shared).count()];
    // One block cannot show which of its bytes are fixed, but a run is only padding.
    let changes = tail.array_windows().filter(|[a, b]| a != b).count();
    if tail.len() > 2 && 2 * changes >= tail.len() {
        return (tail.to_vec(), None);
    }
    let count = (longest * layout.grid.size()).min(LONGEST_TRAILER);
    (Vec::new(), Some(format!("{{ bits = \"{}\", count = {count} }}", first[0] & 1)))
}
