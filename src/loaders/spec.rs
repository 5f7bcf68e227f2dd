//! Formats as data: a TOML description that is both a decoder and an encoder.

use std::sync::Arc;

use serde::Deserialize;

use super::turbo::{Ask, BitOrder, Check, Layout, Opening, Piece, Wire, xor};
use super::{Cue, Earlier, Format, Label, Loader, Past, Program, Proof, Reading};
use crate::error::{Error, Result};
use crate::units::Pulse;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Spec {
    version: u32,
    id: String,
    name: String,
    #[serde(default)]
    proof: Proof,
    /// The cycles of a 0 and a 1, for each speed that the format comes in.
    pulses: Vec<[u16; 2]>,
    bit_order: BitOrder,
    lead_in: LeadIn,
    sync: Vec<u8>,
    header: Vec<Field>,
    #[serde(default)]
    trailer_bits: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LeadIn {
    byte: u8,
    count: usize,
    least: usize,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Field {
    Load,
    Last,
    NegatedLength,
    Entry,
}

pub(super) struct SpecLoader {
    format: Format,
    spec: Arc<Spec>,
    openings: Vec<Opening>,
}

impl SpecLoader {
    pub fn parse(text: &str) -> Result<Self> {
        let spec: Spec =
            toml::from_str(text).map_err(|cause| Error::Malformed(cause.to_string()))?;
        if spec.version != 1 {
            return Err(Error::Unsupported(format!("spec version {} is not 1", spec.version)));
        }
        let LeadIn { byte, count, least } = spec.lead_in;
        let wires = spec.pulses.iter().map(|&pulses| Wire::new(pulses, spec.bit_order));
        let openings =
            wires.map(|wire| Opening::of_bytes(wire, byte, count, least, &spec.sync)).collect();
        Ok(Self {
            format: Format::new(&spec.id, &spec.name, spec.proof),
            spec: Arc::new(spec),
            openings,
        })
    }
}

impl Loader for SpecLoader {
    fn format(&self) -> &Format {
        &self.format
    }

    fn cue(&self) -> Cue {
        Opening::cue(&self.openings)
    }

    fn lock(&self, past: &Past, earlier: &Earlier) -> Option<Box<dyn Reading>> {
        Opening::find(&self.openings, &self.spec.id, past, earlier)?.read(Arc::clone(&self.spec))
    }

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>> {
        let word = |field: &Field| match field {
            Field::Load => program.load.0,
            Field::Last => program.end().wrapping_sub(1),
            Field::NegatedLength => (program.data.len() as u16).wrapping_neg(),
            Field::Entry => 0,
        };
        let header: Vec<u8> =
            self.spec.header.iter().map(word).flat_map(u16::to_le_bytes).collect();
        let opening = &self.openings[0];
        let tail = self.spec.trailer_bits.chars().map(|bit| opening.wire.cycles(bit == '1'));
        Ok(opening.write(&[&header, &program.data, &[xor(&program.data)][..]].concat(), tail))
    }
}

impl Layout for Arc<Spec> {
    fn fields(&mut self, bytes: &[u8], _: &mut Wire) -> Ask {
        if bytes.is_empty() {
            return Ask::Fields(2 * self.header.len());
        }
        let mut label = Label { loader: self.id.clone(), ..Label::default() };
        let mut length = 0;
        for (field, word) in self.header.iter().zip(bytes.as_chunks().0) {
            let word = u16::from_le_bytes(*word);
            match field {
                Field::Load => label.load = Some(word),
                Field::Last => length = usize::from(word.wrapping_sub(label.load.unwrap_or(0))) + 1,
                Field::NegatedLength => length = 0x1_0000 - usize::from(word),
                Field::Entry => label.entry = Some(word).filter(|&entry| entry != 0),
            }
        }
        if usize::from(label.load.unwrap_or(0)) + length > 0x1_0000 {
            return Ask::Done;
        }
        Ask::Payload(Piece { label, length: Some(length), trailer: 1, ..Piece::default() })
    }

    fn judge(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        Check::of(trailer == [xor(&piece.data)])
    }
}
