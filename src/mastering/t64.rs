//! Takes the programs out of a T64 archive.

use crate::error::{Error, Result};
use crate::loaders::Program;
use crate::units::Address;
use crate::writers::t64::{ENTRY, HEADER};

/// What a well-known old converter wrote as the end of every program.
const FALSE_END: u16 = 0xc3c6;
/// An archive that lacks more than a disk sector of its last entry has been cut, and not miscounted.
const MOST_MISCOUNTED: usize = 254;
/// What transfer programs fill a file up with.
const PADDING: [u8; 2] = [0x00, 0x1a];
/// The drive's type of a closed SEQ file. Programs have all sorts of others.
const SEQ: u8 = 0x81;
/// Twenty hours of tape in the fastest format.
const MOST_BYTES: usize = 64 << 20;

/// The programs and SEQ files in a T64 archive, in the order of its directory. Many archives give
/// wrong end addresses, so sizes come from where the entries lie.
pub fn read_t64(archive: &[u8]) -> Result<Vec<Program>> {
    read_t64_with_warnings(archive, drop)
}

/// As [`read_t64`], and tells `warn` of each entry whose size is not what the directory says.
pub fn read_t64_with_warnings(
    archive: &[u8],
    mut warn: impl FnMut(String),
) -> Result<Vec<Program>> {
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
        let room = archive.get(start..next.map_or(archive.len(), |&next| next));
        let claimed =
            Some(usize::from(end.wrapping_sub(load))).filter(|&it| it > 0 && end != FALSE_END);
        let data =
            room.filter(|_| start >= HEADER).and_then(|room| mended(room, claimed, next.is_none()));
        let data = data.ok_or_else(|| broken("is cut short or its directory is broken"))?;
        // Bytes that would lie past the end of memory are no part of a program.
        let is_seq = entry[1] == SEQ;
        let length = if is_seq { data.len() } else { data.len().min(0x1_0000 - usize::from(load)) };
        if let Some(claimed) = claimed.filter(|&claimed| claimed != length) {
            let number = programs.len() + 1;
            warn(format!(
                "entry {number} claims {claimed} bytes and holds {length}, which were taken"
            ));
        }
        total += length;
        if total > MOST_BYTES {
            return Err(broken("lists more than 64 MiB of programs"));
        }
        let name = &entry[16..];
        let named = name.iter().rposition(|code| ![0, b' ', 0xa0].contains(code));
        let name = &name[..named.map_or(0, |last| last + 1)];
        programs.push(if is_seq {
            // An entry's address is the first two bytes of its file, whatever that is.
            Program::sequential(name, &[&load.to_le_bytes(), data].concat())
        } else {
            Program::new(name, Address(load), &data[..length])
        });
    }
    if programs.is_empty() { Err(broken("holds no programs")) } else { Ok(programs) }
}

/// An entry's bytes, given the `room` up to the next entry or the end of the archive.
fn mended(room: &[u8], claimed: Option<usize>, is_last: bool) -> Option<&[u8]> {
    let Some(claimed) = claimed.filter(|_| is_last) else { return Some(room) };
    match room.split_at_checked(claimed) {
        Some((data, rest)) if rest.iter().all(|byte| PADDING.contains(byte)) => Some(data),
        // So much more is some other file's.
        Some((data, rest)) if rest.len() > MOST_MISCOUNTED => Some(data),
        Some(_) => Some(room),
        None => (!room.is_empty() && claimed - room.len() <= MOST_MISCOUNTED).then_some(room),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::writers::t64::T64Writer;
    use crate::writers::{Memory, Store};

    fn programs() -> Vec<Program> {
        vec![
            Program::new(b"ONE", Address(0x0801), &[1; 300]),
            Program::new(b"TOP", Address(0xfe00), &[2; 512]),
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
    fn an_end_that_is_a_little_off_is_mended_and_told() {
        for (entry, error) in [(0, -1), (0, 40), (1, -3), (1, 1), (1, 100)] {
            let (mut archive, mut warnings) = (archive(), Vec::new());
            let end = programs()[entry].end().wrapping_add_signed(error);
            archive[HEADER + entry * ENTRY + 4..][..2].copy_from_slice(&end.to_le_bytes());
            let read = read_t64_with_warnings(&archive, |warning| warnings.push(warning));
            assert_eq!((read.unwrap(), warnings.len()), (programs(), 1), "{entry} {error}");
        }
    }

    #[test]
    fn padding_is_left_out_and_a_seq_entry_is_no_program() {
        let mut archive = [archive(), vec![0x1a; 60]].concat();
        archive[HEADER + ENTRY + 3] = 0x10;
        archive[HEADER + ENTRY + 5] = 0x12;
        archive[HEADER + 1] = SEQ;
        let read = read_t64(&archive).unwrap();
        assert_eq!(read[0], Program::sequential(b"ONE", &[&[1, 8][..], &[1; 300]].concat()));
        assert_eq!(read[1].data, [2; 512]);
    }

    #[test]
    fn a_cut_archive_is_refused_and_a_scrambled_one_yields_only_its_own_bytes() {
        let whole = archive();
        assert!(
            (0..whole.len() - MOST_MISCOUNTED).all(|length| read_t64(&whole[..length]).is_err())
        );
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let mut archive = whole.clone();
            (0..4).for_each(|_| archive[random.usize(32..128)] = random.u8(..));
            let read = read_t64(&archive).unwrap_or_default();
            assert!(read.iter().all(|program| program.data.len() <= archive.len()));
        }
    }
}
