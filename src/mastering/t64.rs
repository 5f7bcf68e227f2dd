//! Takes the programs out of a T64 archive.

use crate::error::{Error, Result};
use crate::loaders::Program;
use crate::units::Address;
use crate::writers::t64::{ENTRY, HEADER};

/// What a well-known old converter wrote as the end of every program.
const FALSE_END: u16 = 0xc3c6;
/// Twenty hours of tape in the fastest format.
const MOST_BYTES: usize = 64 << 20;

/// The programs in a T64 archive, in the order of its directory.
pub fn read_t64(archive: &[u8]) -> Result<Vec<Program>> {
    let broken = |what: &str| Error::Malformed(format!("this T64 archive {what}"));
    let Some((header, directory)) = archive.split_first_chunk::<HEADER>() else {
        return Err(broken("is cut short inside its header"));
    };
    if !header.starts_with(b"C64") {
        return Err(Error::Unsupported("this is not a T64 archive".to_owned()));
    }
    let word = |bytes: &[u8], at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
    let offset = |entry: &[u8]| usize::from(word(entry, 8)) | usize::from(word(entry, 10)) << 16;
    // The count of used slots is often wrong, and the data may begin before the last slot.
    let (mut entries, mut data_start) = (Vec::new(), archive.len());
    let slots = usize::from(word(header, 34).max(1));
    for (slot, entry) in directory.chunks_exact(ENTRY).take(slots).enumerate() {
        if HEADER + ENTRY * (slot + 1) > data_start {
            break;
        }
        if entry[0] != 0 {
            data_start = data_start.min(offset(entry));
            entries.push(entry);
        }
    }
    let mut starts: Vec<_> = entries.iter().map(|entry| offset(entry)).collect();
    starts.sort_unstable();

    let (mut programs, mut total) = (Vec::new(), 0);
    // Other kinds of entry are snapshots of an emulator.
    for entry in entries.into_iter().filter(|entry| entry[0] == 1) {
        let (load, end, start) = (word(entry, 2), word(entry, 4), offset(entry));
        let next = starts.get(starts.partition_point(|&other| other <= start));
        let room = next.map_or(archive.len(), |&next| next).saturating_sub(start);
        let length = match usize::from(end.wrapping_sub(load)) {
            claimed if end == FALSE_END || claimed == 0 => room,
            claimed if next.is_some() => claimed.min(room),
            // Old tools counted the two bytes of the load address.
            claimed if claimed <= room + 2 => claimed.min(room),
            claimed => claimed,
        };
        let data = archive.get(start..).and_then(|rest| rest.get(..length));
        let data = data
            .filter(|_| start >= HEADER)
            .ok_or_else(|| broken("is cut short or its directory is broken"))?;
        total += length;
        if total > MOST_BYTES {
            return Err(broken("lists more than 64 MiB of programs"));
        }
        let name = &entry[16..];
        let named = name.iter().rposition(|code| ![0, b' ', 0xa0].contains(code));
        programs.push(Program::new(&name[..named.map_or(0, |last| last + 1)], Address(load), data));
    }
    if programs.is_empty() { Err(broken("holds no programs")) } else { Ok(programs) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::writers::t64::T64Writer;
    use crate::writers::{Memory, Store};

    fn programs() -> Vec<Program> {
        vec![
            Program::new(b"ONE", Address(0x0801), &[1; 300]),
            Program::new(b"TOP", Address(0xff00), &[2; 256]),
        ]
    }

    fn archive() -> Vec<u8> {
        let mut writer = T64Writer::new(Memory::default().scratch().unwrap());
        programs().iter().for_each(|p| writer.add(&p.name, p.load, &p.data).unwrap());
        let mut draft = Memory::default().draft().unwrap();
        writer.finish("title", draft.as_mut()).unwrap();
        draft.read_at(0..u64::MAX).unwrap()
    }

    #[test]
    fn programs_come_back_also_when_every_end_is_false() {
        let mut archive = archive();
        assert_eq!(read_t64(&archive).unwrap(), programs());
        for entry in [HEADER, HEADER + ENTRY] {
            archive[entry + 4..][..2].copy_from_slice(&FALSE_END.to_le_bytes());
        }
        assert_eq!(read_t64(&archive).unwrap(), programs());
    }

    #[test]
    fn a_cut_archive_is_refused_and_a_scrambled_one_yields_only_its_own_bytes() {
        let whole = archive();
        assert!((0..whole.len() - 2).all(|length| read_t64(&whole[..length]).is_err()));
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let mut archive = whole.clone();
            (0..4).for_each(|_| archive[random.usize(32..128)] = random.u8(..));
            let read = read_t64(&archive).unwrap_or_default();
            assert!(read.iter().all(|program| program.data.len() <= archive.len()));
        }
    }
}
