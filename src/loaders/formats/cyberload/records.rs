//! The records of F1, whose bytes have nine bits.

use super::FIRST_RECORD;
use crate::judge::{Objection, Verdict};
use crate::loaders::formats::cycles_in;
use crate::loaders::{Label, RawBlock, Role};

pub(super) struct Record {
    load: u16,
    pub data: Vec<u8>,
    /// The number of bits up to its end.
    end: usize,
}

/// The records in the bits that follow F1's first offset, and whether the last says that it is.
pub(super) fn records(bytes: &[u8]) -> (Vec<Record>, bool) {
    let bits = |at: usize, count: usize| -> Option<u16> {
        (at..at + count).try_fold(0, |bits: u16, at: usize| {
            Some(bits << 1 | u16::from(*bytes.get(at / 8)? >> (7 - at % 8) & 1))
        })
    };
    let (mut records, mut record) =
        (Vec::new(), Record { load: FIRST_RECORD, data: Vec::new(), end: 0 });
    loop {
        while let Some(group) = bits(record.end, 9).filter(|group| group & 1 == 1) {
            record.data.push((group >> 1) as u8);
            record.end += 9;
        }
        let (has_more, offset) = (bits(record.end + 9, 1), bits(record.end + 10, 8));
        let (next, end) = (record.load.wrapping_add(record.data.len() as u16), record.end + 18);
        records.push(record);
        let (Some(1), Some(offset)) = (has_more, offset) else {
            return (records, has_more == Some(0));
        };
        record = Record { load: next.wrapping_add(offset), data: Vec::new(), end };
    }
}

/// Makes a block of each record, with its share of the tape. They stand or fall together.
pub(super) fn divide(whole: &RawBlock, mut records: Vec<Record>, blocks: &mut Vec<RawBlock>) {
    records.retain(|record| !record.data.is_empty());
    let (count, bits) = (records.len(), 8 * whole.data.len());
    let opening = whole.ideal.len().saturating_sub(bits);
    let seconds_a_cycle =
        (whole.span.end - whole.locked) / cycles_in(&whole.ideal[opening..]).max(1.0);
    let (mut from, mut start) = (0, whole.span.start);
    for (index, record) in records.into_iter().enumerate() {
        let to =
            whole.ideal.len().min(opening + if index + 1 == count { bits } else { record.end });
        let end = whole.span.end - seconds_a_cycle * cycles_in(&whole.ideal[to..]);
        let mut block = RawBlock {
            label: Label { load: Some(record.load), ..whole.label.clone() },
            role: if index == 0 { Role::Whole } else { Role::SubBlock },
            length: Some(record.data.len()),
            data: record.data,
            span: start..end,
            locked: start.max(whole.locked),
            ideal: whole.ideal[from..to].to_vec(),
            open_ended: false,
            ..whole.clone()
        };
        if let Some(flaw) = whole.verdict.flaw() {
            block.verdict = Verdict::against(Objection::PartOf(flaw.cause), flaw.at, Vec::new());
            block.object(Objection::PartOf(flaw.cause), flaw.at);
        }
        blocks.push(block);
        (from, start) = (to, end);
    }
}
