//! The checksums that a spec can name.

use crate::loaders::turbo::Check;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Algorithm {
    Xor,
    Sum,
    NegatedSum,
    /// Low byte first.
    Sum16,
    /// High byte first.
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
        let (bytes, wide) = (bytes.into_iter(), |&byte: &u8| u16::from(byte));
        let value = match self.algorithm {
            Algorithm::Xor => bytes.map(wide).fold(self.start, |sum, byte| sum ^ byte),
            Algorithm::Sum | Algorithm::Sum16 => {
                bytes.map(wide).fold(self.start, u16::wrapping_add)
            }
            Algorithm::NegatedSum => bytes.map(wide).fold(self.start, u16::wrapping_sub),
            Algorithm::Crc16 => crc16(self.start, bytes).swap_bytes(),
        };
        value.to_le_bytes()[..self.size()].to_vec()
    }

    pub(super) fn verdict(self, holds: bool) -> Check {
        if holds && self.algorithm == Algorithm::Crc16 { Check::CrcHolds } else { Check::of(holds) }
    }
}

/// The polynomial $1021, highest bit first. With a `start` of zero it is XMODEM's.
pub(crate) fn crc16<'a>(start: u16, bytes: impl IntoIterator<Item = &'a u8>) -> u16 {
    let shift = |crc: u16, _| crc << 1 ^ if crc >> 15 == 1 { 0x1021 } else { 0 };
    bytes.into_iter().fold(start, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift))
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
