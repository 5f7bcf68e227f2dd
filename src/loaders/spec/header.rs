//! The fields of a header, read and written.

use super::Spec;
use crate::loaders::{Label, Program};

pub(super) const MEMORY: usize = 0x1_0000;

/// What two bytes of a header mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Word {
    Load,
    End,
    Last,
    Length,
    NegatedLength,
    Entry,
}

impl Word {
    pub const NAMES: [(&str, Self); 6] = [
        ("load", Self::Load),
        ("end", Self::End),
        ("last", Self::Last),
        ("length", Self::Length),
        ("negated-length", Self::NegatedLength),
        ("entry", Self::Entry),
    ];

    /// The length of a block at `load` whose field of this kind holds `value`.
    pub fn length(self, value: u16, load: u16) -> Option<usize> {
        let length = match self {
            Self::End => value.wrapping_sub(load),
            Self::Last => value.wrapping_sub(load).wrapping_add(1),
            Self::Length => value,
            Self::NegatedLength => value.wrapping_neg(),
            Self::Load | Self::Entry => return None,
        };
        Some(length.into())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    Word {
        word: Word,
        big_endian: bool,
    },
    /// The high byte of the load address.
    Page,
    /// A length of 1 to 256, which is written as 0.
    LengthByte,
    Name(usize),
    Spare(usize),
    /// A byte with one of these values. The first is written.
    OneOf(Vec<u8>),
    /// The data's checksum, of so many bytes.
    Checksum(usize),
    /// The checksum of the header up to here.
    HeaderChecksum(usize),
}

impl Field {
    pub fn size(&self) -> usize {
        match *self {
            Self::Word { .. } => 2,
            Self::Page | Self::LengthByte | Self::OneOf(_) => 1,
            Self::Name(size)
            | Self::Spare(size)
            | Self::Checksum(size)
            | Self::HeaderChecksum(size) => size,
        }
    }

    pub fn gives_load(&self) -> bool {
        matches!(self, Self::Page | Self::Word { word: Word::Load, .. })
    }

    pub fn gives_length(&self) -> bool {
        match self {
            Self::Word { word, .. } => word.length(0, 0).is_some(),
            other => *other == Self::LengthByte,
        }
    }
}

/// What a header says.
#[derive(Default)]
pub(super) struct Header {
    pub label: Label,
    pub length: Option<usize>,
    pub checksum: Option<Vec<u8>>,
    /// Whether its own checksum holds, if it has one.
    pub holds: Option<bool>,
    /// Its bytes, but for the data's checksum.
    pub covered: Vec<u8>,
}

/// None if these bytes cannot be a header of this format.
pub(super) fn read(spec: &Spec, bytes: &[u8]) -> Option<Header> {
    let label = Label { loader: spec.format.id.clone(), load: spec.load, ..Label::default() };
    let mut header = Header { label, ..Header::default() };
    let (mut rest, mut extents) = (bytes, Vec::new());
    for field in &spec.header {
        let before = &bytes[..bytes.len() - rest.len()];
        let own = rest.split_off(..field.size())?;
        match *field {
            Field::Word { word, big_endian } => {
                let value = u16::from_le_bytes(*own.first_chunk()?);
                let value = if big_endian { value.swap_bytes() } else { value };
                match word {
                    Word::Load => header.label.load = Some(value),
                    Word::Entry => header.label.entry = (value != spec.no_entry).then_some(value),
                    _ => extents.push((word, value)),
                }
            }
            Field::Page => header.label.load = Some(u16::from(own[0]) << 8),
            Field::LengthByte => {
                extents.push((Word::Length, u16::from(own[0].wrapping_sub(1)) + 1));
            }
            Field::Name(_) => header.label.name = own.to_vec(),
            Field::OneOf(ref values) if !values.contains(&own[0]) => return None,
            Field::OneOf(_) | Field::Spare(_) => {}
            Field::HeaderChecksum(_) => header.holds = Some(spec.checksum?.of(before) == own),
            Field::Checksum(_) => {
                header.checksum = Some(own.to_vec());
                continue;
            }
        }
        header.covered.extend(own);
    }
    let load = header.label.load.unwrap_or(0);
    let mut lengths = extents.iter().filter_map(|(word, value)| word.length(*value, load));
    header.length = lengths.next().or(spec.length);
    // A loader's pointer wraps past $FFFF, but it takes a checksum to believe in such a block.
    let room = if spec.checksum.is_some() { MEMORY } else { MEMORY - usize::from(load) };
    let is_sound = |length| (1..=room).contains(&length) && lengths.all(|other| other == length);
    header.length.is_none_or(is_sound).then_some(header)
}

/// The header of `program`, and the data's checksum if that follows the data.
pub(super) fn write(spec: &Spec, program: &Program, checked: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let fields = |checksum: &[u8]| {
        let mut bytes = Vec::new();
        for field in &spec.header {
            bytes.extend(match field {
                Field::Word { word, big_endian } => {
                    let value = value_of(*word, spec, program);
                    if *big_endian { value.to_be_bytes() } else { value.to_le_bytes() }.to_vec()
                }
                Field::Page => vec![program.load.0.to_be_bytes()[0]],
                Field::LengthByte => vec![program.data.len() as u8],
                Field::Name(size) => program.padded_name(*size),
                Field::Spare(size) => vec![0; *size],
                Field::OneOf(values) => values[..1].to_vec(),
                Field::Checksum(_) => checksum.to_vec(),
                Field::HeaderChecksum(_) => spec.checksum.map_or(Vec::new(), |sum| sum.of(&bytes)),
            });
        }
        bytes
    };
    let sum = spec.checksum.map_or(Vec::new(), |sum| sum.of_block(&fields(&[]), checked));
    (fields(&sum), sum[..spec.check_size()].to_vec())
}

fn value_of(word: Word, spec: &Spec, program: &Program) -> u16 {
    match word {
        Word::Load => program.load.0,
        Word::End => program.end(),
        Word::Last => program.end().wrapping_sub(1),
        Word::Length => program.data.len() as u16,
        Word::NegatedLength => (program.data.len() as u16).wrapping_neg(),
        Word::Entry => spec.no_entry,
    }
}

/// By how many nats its fields with few allowed values make a header unlikely by chance.
pub(super) fn rarity(spec: &Spec) -> f32 {
    let nats = |field: &Field| match field {
        Field::OneOf(values) => (256.0 / values.len() as f32).ln(),
        _ => 0.0,
    };
    spec.header.iter().map(nats).sum()
}
