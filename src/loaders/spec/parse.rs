//! Reads a spec's keys, and refuses whatever could not be read or written.

use std::ops::RangeInclusive;

use super::header::MEMORY;
use super::value::{self, Value, either};
use super::{Algorithm, Checksum, Field, Repeat, Spec, SubBlocks, Word};
use crate::error::{Error, Result};
use crate::loaders::turbo::{BitOrder, LineCode, Opening};
use crate::loaders::{Format, Proof, SIGNATURE};
use crate::units::Pulse;

const KEYS: &[&str] = &[
    "version",
    "id",
    "name",
    "proof",
    "pulses",
    "other-pulses",
    "bit-order",
    "framing-bits",
    "lead-in",
    "sync-bits",
    "sync",
    "header",
    "data-mark",
    "load",
    "length",
    "no-entry",
    "checksum",
    "checksum-start",
    "checksum-covers-header",
    "sub-blocks",
    "tail",
    "pad-to",
    "trailer",
    "needs-pause",
];
const PROOFS: [(&str, Proof); 4] = [
    ("real-tape", Proof::RealTape),
    ("another-tool", Proof::AnotherTool),
    ("description", Proof::Description),
    ("guess", Proof::Guess),
];
/// The lengths that a pulse may have.
pub(crate) const CYCLES: RangeInclusive<usize> = 96..=Pulse::LONGEST as usize;
/// The most pulses of a lead-in and of a trailer that are written.
pub(crate) const LONGEST_LEAD_IN: usize = 200_000;
pub(crate) const LONGEST_TRAILER: usize = 30_000;
/// The most pulses of a lead-in that can be required, as no more are remembered.
const MOST_REQUIRED: usize = 30_000;
/// The most pulses that the sub-blocks of a program that fills memory may spend on lead-ins.
const MOST_OVERHEAD: usize = 1 << 23;
/// A tail of so many bytes proves a block's length as well as a pause does.
const TELLING_TAIL: usize = 3;

pub(super) fn spec(text: &str) -> Result<Spec> {
    let document = value::document(text)?;
    let root = Value::root(text, &document);
    // A later version may have other keys, so this comes first.
    let version = root.required("version", "1")?;
    version.demand(version.is_number(), "expected a number without quotes, such as 1")?;
    if version.number(1..=1).is_err() {
        let complaint = version.wrong("this pressplay reads only `version = 1`").to_string();
        return Err(Error::Unsupported(complaint));
    }
    root.table(KEYS)?;

    let checksum = checksum(root)?;
    let fields = root.optional("header", |list| list.list(64))?.unwrap_or_default();
    let mut spec = Spec {
        format: format(root)?,
        openings: openings(root)?,
        lead_in_byte: root.required("lead-in", "")?.optional("byte", Value::byte)?,
        header: fields.iter().map(|&item| field(item, checksum)).collect::<Result<_>>()?,
        data_mark: root.optional("data-mark", Value::byte)?,
        load: root.optional("load", Value::word)?,
        length: root.optional("length", |length| length.number(1..=0xffff))?,
        no_entry: root.optional("no-entry", Value::word)?.unwrap_or(0),
        checksum,
        sub_blocks: root.optional("sub-blocks", sub_blocks)?,
        tail: root.optional("tail", Value::bytes)?.unwrap_or_default(),
        pad_to: root.optional("pad-to", |size| size.number(1..=4096))?.unwrap_or(1),
        trailer: root.optional("trailer", trailer)?.unwrap_or_default(),
        needs_pause: false,
    };
    let has_no_proof =
        checksum.is_none() && spec.tail.len() < TELLING_TAIL && spec.sub_blocks.is_none();
    spec.needs_pause = root.optional("needs-pause", Value::flag)?.unwrap_or(has_no_proof);
    check_header(&spec, &fields)?;
    check_extent(&spec, root)?;
    Ok(spec)
}

fn format(root: Value) -> Result<Format> {
    let id = root.required("id", "\"my-loader\"")?;
    let text = id.string()?;
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
    id.demand(
        (1..=32).contains(&text.len()) && text.chars().all(is_plain) && !text.starts_with('-'),
        "expected up to 32 lower-case letters, digits and hyphens, such as \"my-loader\"",
    )?;
    let name = root.get("name").unwrap_or(id);
    let is_one_line =
        name.string()?.chars().count() <= 64 && !name.string()?.contains(char::is_control);
    name.demand(is_one_line, "expected one line of at most 64 characters")?;
    let proof = root.optional("proof", |proof| proof.choice(&PROOFS))?;
    Ok(Format::new(text, name.string()?, proof.unwrap_or_default()))
}

fn cycles(value: Value) -> Result<u16> {
    let cycles = value.number(CYCLES).map_err(|_| {
        value.wrong("expected 96 to 3000 cycles; a byte in a TAP file is an eighth of that")
    })?;
    Ok(cycles as u16)
}

fn differ(a: u16, b: u16) -> bool {
    f32::from(a.max(b)) >= 1.25 * f32::from(a.min(b))
}

fn line_codes(root: Value) -> Result<Vec<LineCode>> {
    const SHAPE: &str = "expected the cycles of a 0 and a 1 for each speed, such as [[288, 528]]";
    let orders = [("msb-first", BitOrder::MsbFirst), ("lsb-first", BitOrder::LsbFirst)];
    let order = root.required("bit-order", "\"msb-first\"")?.choice(&orders)?;
    let framing = root.optional("framing-bits", |value| {
        let bits = value.bits(4)?;
        value.demand(bits.iter().all(|&bit| bit == bits[0]), "expected all 0s or all 1s")?;
        Ok((bits.len() as u8, bits[0]))
    })?;
    let (framing, framing_bit) = framing.unwrap_or_default();
    let pulses = root.required("pulses", "[[288, 528]]")?;
    let mut sets = pulses.list(16)?;
    if sets.first().is_none_or(|first| first.is_number()) {
        sets = vec![pulses];
    }
    let line_code = |set: Value| {
        let Ok(&[zero, one]) = set.list(2).as_deref() else { return Err(set.wrong(SHAPE)) };
        let pair = [cycles(zero)?, cycles(one)?];
        set.demand(differ(pair[0], pair[1]), "one pulse must be at least a quarter longer")?;
        Ok(LineCode { framing, framing_bit, ..LineCode::new(pair, order) })
    };
    sets.into_iter().map(line_code).collect()
}

fn openings(root: Value) -> Result<Vec<Opening>> {
    let line_codes = line_codes(root)?;
    let lead_in = root
        .required("lead-in", "{ byte = 0x40, count = 256 }")?
        .table(&["byte", "bits", "pulse", "count", "least"])?;
    let sync_bits = root.optional("sync-bits", |bits| bits.bits(64))?.unwrap_or_default();
    let sync_bytes = root.optional("sync", Value::bytes)?.unwrap_or_default();
    let opening = |line_code: LineCode| {
        let unit: Vec<u16> = match (lead_in.get("byte"), lead_in.get("bits"), lead_in.get("pulse"))
        {
            (Some(byte), None, None) => line_code.bytes(&[byte.byte()?]).collect(),
            (None, Some(bits), None) => {
                bits.bits(64)?.iter().map(|&b| line_code.cycles(b)).collect()
            }
            (None, None, Some(pulse)) => vec![cycles(pulse)?],
            _ => return Err(lead_in.wrong("expected exactly one of `byte`, `bits` and `pulse`")),
        };
        let bits = sync_bits.iter().map(|&bit| line_code.cycles(bit));
        let sync: Vec<u16> = bits.chain(line_code.bytes(&sync_bytes)).collect();
        let place = root.get("sync").or(root.get("sync-bits"));
        let place = place.map_or_else(|| root.required("sync", "[0x5A]"), Ok)?;
        let goes_on = sync.iter().zip(unit.iter().cycle()).all(|(a, b)| a == b);
        place.demand(!goes_on, "the sync must differ from the lead-in")?;

        let fewest = SIGNATURE.saturating_sub(sync.len()).div_ceil(unit.len()).max(1);
        let count =
            lead_in.required("count", "256")?.number(fewest..=LONGEST_LEAD_IN / unit.len())?;
        let most = count.min(MOST_REQUIRED / unit.len());
        let least = lead_in.optional("least", |least| least.number(fewest..=most))?;
        let least = least.unwrap_or((count / 4).clamp(fewest, most));
        let mut opening = Opening::new(line_code, unit, count, least, sync);
        opening.learns = root.optional("other-pulses", Value::flag)?.unwrap_or(true);
        place.demand(
            opening.signature().is_some(),
            "the last 16 pulses of the sync are all alike; move its last bytes to `header`",
        )?;
        Ok(opening)
    };
    line_codes.into_iter().map(opening).collect()
}

fn checksum(root: Value) -> Result<Option<Checksum>> {
    let named = Algorithm::NAMES.iter().map(|&(name, algorithm)| (name, Some(algorithm)));
    let choices: Vec<_> = named.chain([("none", None)]).collect();
    let Some(algorithm) = root.required("checksum", "\"xor\"")?.choice(&choices)? else {
        let idle = root.get("checksum-start").or(root.get("checksum-covers-header"));
        return idle.map_or(Ok(None), |key| Err(key.wrong("leave it out, or name a `checksum`")));
    };
    let covers_header = root.optional("checksum-covers-header", Value::flag)?.unwrap_or(false);
    let checksum = Checksum { algorithm, start: 0, covers_header };
    let largest = (1 << (8 * checksum.size())) - 1;
    let start = root.optional("checksum-start", |start| start.number(0..=largest))?;
    Ok(Some(Checksum { start: start.unwrap_or(0) as u16, ..checksum }))
}

fn field(item: Value, checksum: Option<Checksum>) -> Result<Field> {
    let check_size =
        || checksum.map(Checksum::size).ok_or_else(|| item.wrong("but `checksum` is \"none\""));
    let unknown = || {
        item.wrong(format!(
            "expected {} (with `-be` after it if the high byte comes first); {}; a constant byte; \
             or {{ name = 16 }}, {{ spare = 2 }} or {{ one-of = [0, 1] }}",
            either(Word::NAMES.map(|word| word.0)),
            either(["page", "length-byte", "spare", "checksum", "header-checksum"]),
        ))
    };
    Ok(match item.as_str() {
        Some("page") => Field::Page,
        Some("length-byte") => Field::LengthByte,
        Some("spare") => Field::Spare(1),
        Some("checksum") => Field::Checksum(check_size()?),
        Some("header-checksum") => Field::HeaderChecksum(check_size()?),
        Some(text) => {
            let name = text.strip_suffix("-be").unwrap_or(text);
            let (_, word) = Word::NAMES.into_iter().find(|w| w.0 == name).ok_or_else(unknown)?;
            Field::Word { word, big_endian: name != text }
        }
        None if item.is_number() => Field::OneOf(vec![item.byte()?]),
        None => {
            item.table(&["name", "spare", "one-of"]).map_err(|_| unknown())?;
            match (item.get("name"), item.get("spare"), item.get("one-of")) {
                (Some(size), None, None) => Field::Name(size.number(1..=256)?),
                (None, Some(size), None) => Field::Spare(size.number(1..=256)?),
                (None, None, Some(values)) => {
                    values.demand(!values.bytes()?.is_empty(), "expected at least one byte")?;
                    Field::OneOf(values.bytes()?)
                }
                _ => return Err(unknown()),
            }
        }
    })
}

fn sub_blocks(value: Value) -> Result<SubBlocks> {
    let repeats =
        [("checksum", Repeat::Checksum), ("header", Repeat::Header), ("lead-in", Repeat::LeadIn)];
    let table = value.table(&["size", "repeat"])?;
    Ok(SubBlocks {
        size: table.required("size", "256")?.number(16..=0x8000)?,
        repeat: table.required("repeat", "\"checksum\"")?.choice(&repeats)?,
    })
}

fn trailer(value: Value) -> Result<Vec<bool>> {
    let bits = value.table(&["bits", "count"])?.required("bits", "\"0\"")?.bits(64)?;
    let count = value.optional("count", |count| count.number(1..=LONGEST_TRAILER / bits.len()))?;
    Ok(bits.repeat(count.unwrap_or(1)))
}

fn check_header(spec: &Spec, items: &[Value]) -> Result<()> {
    let has_load = spec.load.is_some() || spec.header.iter().any(Field::gives_load);
    for (index, (field, item)) in spec.header.iter().zip(items).enumerate() {
        let earlier = &spec.header[..index];
        let follows = |is_kind: fn(&Field) -> bool| earlier.iter().any(is_kind);
        let remedy = match field {
            _ if field.gives_load() && (follows(Field::gives_load) || spec.load.is_some()) => {
                "the load address is given twice; keep one"
            }
            _ if field.gives_length() && spec.length.is_some() => {
                "the key `length` gives the length too; keep one"
            }
            Field::Word { word: Word::End | Word::Last, .. } if !has_load => {
                "it needs a load address, as the field \"load\" or the key `load`"
            }
            Field::Name(_) if follows(|other| matches!(other, Field::Name(_))) => {
                "a header has one name; make the other { spare = 16 }"
            }
            Field::Checksum(_) | Field::HeaderChecksum(_) if earlier.contains(field) => {
                "it is given twice; keep one"
            }
            Field::Checksum(_) if spec.repeats(Repeat::Checksum) => {
                "these sub-blocks have their checksums after them; leave it out"
            }
            Field::HeaderChecksum(_) if spec.checksum.is_some_and(|sum| sum.covers_header) => {
                "`checksum-covers-header` checks the header too; keep one"
            }
            _ => continue,
        };
        return Err(item.wrong(remedy));
    }
    Ok(())
}

/// The keys that say where a block ends must agree with one another.
fn check_extent(spec: &Spec, root: Value) -> Result<()> {
    let demand = |key, holds, remedy| root.get(key).map_or(Ok(()), |v| v.demand(holds, remedy));
    let has_length = spec.length.is_some() || spec.header.iter().any(Field::gives_length);
    for key in ["sub-blocks", "pad-to", "data-mark"] {
        demand(key, has_length, "it needs a length, as a header field or the key `length`")?;
    }
    if let Some(mark) = spec.data_mark {
        let differs =
            matches!(&spec.header[..], [Field::OneOf(all), _, ..] if !all.contains(&mark));
        demand("data-mark", differs, "the header must open with another constant byte, and go on")?;
        demand("sub-blocks", false, "it does not go with `data-mark`; leave one out")?;
    }
    let end = usize::from(spec.load.unwrap_or(0)) + spec.length.unwrap_or(0);
    demand("length", end <= MEMORY, "from `load` on, that does not fit in memory")?;
    let Some(SubBlocks { size, repeat }) = spec.sub_blocks else { return Ok(()) };
    demand("needs-pause", !spec.needs_pause, "sub-blocks have no pauses; leave it out")?;
    if repeat == Repeat::Checksum {
        return demand("sub-blocks", spec.checksum.is_some(), "but `checksum` is \"none\"");
    }
    demand("pad-to", false, "sub-blocks with headers have no padding; leave it out")?;
    demand("length", spec.length == Some(size), "expected the `size` of the sub-blocks")?;
    let has_load = spec.header.iter().any(Field::gives_load);
    demand("sub-blocks", has_load, "each header needs a field \"load\" or \"page\"")?;
    let opening = &spec.openings[0];
    let mut overhead = (spec.header_size() + spec.tail.len()) * opening.line_code.pulses_a_byte();
    if repeat == Repeat::LeadIn {
        overhead += opening.write(&[], []).len() + spec.trailer.len();
    }
    let is_sane = overhead * (MEMORY / size) <= MOST_OVERHEAD;
    demand("sub-blocks", is_sane, "that is too small for so long a lead-in and header")
}
