//! The checksums that a spec can name.

use crate::loaders::turbo::Check;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Algorithm {
    Xor,
    Sum,
    NegatedSum,
    /// Low byte first.
    Sum16,
    /// The polynomial $1021, highest bit first; high byte first.
    Crc16,
}

impl Algorithm {
    pub const NAMES: [(&str, Self); 5] = [
        ("xor", Self::Xor),
        ("sum", Self::Sum),
        ("negated-sum", Self::NegatedSum),
        ("sum16", Self::Sum16),
        ("crc16", Self::Crc16),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Checksum {
    pub algorithm: Algorithm,
    pub start: u16,
    pub covers_header: bool,
}

impl Checksum {
    pub fn size(self) -> usize {
        if matches!(self.algorithm, Algorithm::Sum16 | Algorithm::Crc16) { 2 } else { 1 }
    }

    /// The checksum of a block, as it lies on the tape.
    pub fn of_block(self, header: &[u8], data: &[u8]) -> Vec<u8> {
        self.of(header.iter().filter(|_| self.covers_header).chain(data))
    }

    pub fn of<'a>(self, bytes: impl IntoIterator<Item = &'a u8>) -> Vec<u8> {
        let bytes = bytes.into_iter().map(|&byte| u16::from(byte));
        let value = match self.algorithm {
            Algorithm::Xor => bytes.fold(self.start, |sum, byte| sum ^ byte),
            Algorithm::Sum | Algorithm::Sum16 => bytes.fold(self.start, u16::wrapping_add),
            Algorithm::NegatedSum => bytes.fold(self.start, u16::wrapping_sub),
            Algorithm::Crc16 => bytes.fold(self.start, crc_step).swap_bytes(),
        };
        value.to_le_bytes()[..self.size()].to_vec()
    }

    pub(super) fn verdict(self, holds: bool) -> Check {
        if holds && self.algorithm == Algorithm::Crc16 { Check::CrcHolds } else { Check::of(holds) }
    }
}

fn crc_step(crc: u16, byte: u16) -> u16 {
    (0..8).fold(crc ^ byte << 8, |crc, _| crc << 1 ^ if crc >> 15 == 1 { 0x1021 } else { 0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_algorithm_gives_its_known_value() {
        let of = |algorithm, start| {
            Checksum { algorithm, start, covers_header: false }.of_block(b"head", b"123456789")
        };
        assert_eq!(of(Algorithm::Xor, 0x80), [0xb1]);
        assert_eq!(of(Algorithm::Sum, 0), [0xdd]);
        assert_eq!(of(Algorithm::NegatedSum, 0), [0x23]);
        assert_eq!(of(Algorithm::Sum16, 0), [0xdd, 0x01]);
        assert_eq!(of(Algorithm::Crc16, 0), [0x31, 0xc3]);
        assert_eq!(of(Algorithm::Crc16, 0xffff), [0x29, 0xb1]);
    }
}
