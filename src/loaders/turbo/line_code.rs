//! How bits and bytes become pulses.

use serde::Deserialize;

use crate::units::Pulse;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum BitOrder {
    MsbFirst,
    LsbFirst,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LineCode {
    /// The cycles of a 0 bit and of a 1 bit.
    pub pulses: [u16; 2],
    pub order: BitOrder,
    /// The number of pulses before each byte that carry no data.
    pub framing: u8,
    /// The bit that those pulses are.
    pub framing_bit: bool,
}

impl LineCode {
    pub const fn new(pulses: [u16; 2], order: BitOrder) -> Self {
        Self { pulses, order, framing: 0, framing_bit: false }
    }

    pub fn pulses_a_byte(self) -> usize {
        8 + usize::from(self.framing)
    }

    pub fn cycles(self, bit: bool) -> u16 {
        self.pulses[usize::from(bit)]
    }

    /// The byte whose bits came in the order of `bits`, highest first; and the reverse.
    pub fn ordered(self, bits: u8) -> u8 {
        if self.order == BitOrder::MsbFirst { bits } else { bits.reverse_bits() }
    }

    /// The pulses of `bytes`, in cycles.
    pub fn bytes(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        bytes.iter().flat_map(move |&byte| {
            let framing = std::iter::repeat_n(self.framing_bit, self.framing.into());
            let bits = (0..8).rev().map(move |place| self.ordered(byte) >> place & 1 == 1);
            framing.chain(bits).map(move |bit| self.cycles(bit))
        })
    }
}

pub(crate) fn pulses(cycles: impl IntoIterator<Item = u16>) -> Vec<Pulse> {
    cycles.into_iter().map(|cycles| Pulse::new(cycles.into())).collect()
}
