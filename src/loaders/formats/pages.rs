//! What the formats that load whole pages of memory share.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::loaders::turbo::{Check, Piece};
use crate::loaders::{Program, Role};

pub(super) const PAGE: usize = 256;

pub(super) fn piece(loader: &str, page: u8) -> Piece {
    Piece { role: Role::SubBlock, ..Piece::at(loader, u16::from(page) << 8, PAGE) }
}

/// Whether `address` begins one of the next few pages after any of the `known` blocks.
pub(super) fn is_due(address: usize, known: &[Range<usize>]) -> bool {
    known.iter().any(|block| (0..3).any(|pages| block.end + pages * PAGE == address))
}

/// The pages that `program` touches, filled out with zeros. None may lie below `lowest`.
pub(super) fn of(program: &Program, lowest: u8) -> Result<Vec<(u8, Vec<u8>)>> {
    let [first, offset] = program.load.0.to_be_bytes();
    if first < lowest {
        return Err(Error::Invalid(format!("this format cannot load below ${lowest:02X}00")));
    }
    let bytes = [&vec![0; offset.into()], &program.data[..]].concat();
    Ok((first..=0xff).zip(padded(&bytes)).collect())
}

/// `bytes` in pieces of a page, the last filled out with zeros.
pub(super) fn padded(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    bytes.chunks(PAGE).map(|page| [page, &vec![0; PAGE - page.len()]].concat())
}

/// Takes the check byte that follows each page out of a payload of `length` bytes, and blames the
/// pages that fail. `check_of` gets a page and the check before it.
pub(super) fn unweave(
    piece: &mut Piece,
    trailer: &[u8],
    length: usize,
    check_of: impl Fn(&[u8], Option<u8>) -> u8,
) -> Check {
    let bytes = [&std::mem::take(&mut piece.data)[..], trailer].concat();
    let mut last = None;
    for part in bytes.chunks(PAGE + 1) {
        let start = piece.data.len();
        let (data, check) = part.split_at(part.len().min(PAGE).min(length - start));
        piece.data.extend(data);
        if check != [check_of(data, last)] {
            piece.doubtful.push(start..piece.data.len());
        }
        last = check.first().copied();
    }
    piece.doubtful.extend(Some(piece.data.len()..length).filter(|rest| !rest.is_empty()));
    piece.length = Some(length);
    Check::of(piece.doubtful.is_empty())
}
