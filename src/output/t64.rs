//! T64 archives: a 64-byte header, a directory of 32-byte entries, then the programs' bytes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::loaders::Program;
use crate::units::Address;

const HEADER: usize = 64;
const ENTRY: usize = 32;
/// What a well-known old converter wrote as the end of every program.
const FALSE_END: u16 = 0xc3c6;
/// Twenty hours of tape in the fastest format.
const MOST_BYTES: usize = 64 << 20;

/// A T64 in the making. The directory comes first, so the bytes wait in a file without a name.
pub(super) struct T64Writer {
    spool: File,
    entries: Vec<Entry>,
    spooled: u32,
}

struct Entry {
    name: Vec<u8>,
    load: Address,
    length: u32,
}

impl T64Writer {
    pub fn new(folder: &Path) -> io::Result<Self> {
        Ok(Self { spool: tempfile::tempfile_in(folder)?, entries: Vec::new(), spooled: 0 })
    }

    /// Adds a program of less than 64 KiB.
    pub fn add(&mut self, name: &[u8], load: Address, data: &[u8]) -> io::Result<()> {
        self.spool.seek(SeekFrom::Start(self.spooled.into()))?;
        self.spool.write_all(data)?;
        self.entries.push(Entry { name: padded(name, 16), load, length: data.len() as u32 });
        self.spooled += data.len() as u32;
        Ok(())
    }

    pub fn finish(mut self, title: &str, out: &mut File) -> io::Result<()> {
        let count = (self.entries.len() as u16).to_le_bytes();
        let mut head = b"C64S tape image file".to_vec();
        head.resize(32, 0);
        head.extend([[0x01, 0x01], count, count, [0, 0]].concat());
        head.extend(padded(title.to_ascii_uppercase().as_bytes(), 24));
        let mut offset = (HEADER + ENTRY * self.entries.len()) as u32;
        for Entry { name, load, length } in &self.entries {
            let end = load.0.wrapping_add(*length as u16);
            head.extend([[1, 0x82], load.0.to_le_bytes(), end.to_le_bytes(), [0, 0]].concat());
            head.extend([&offset.to_le_bytes()[..], &[0; 4], name].concat());
            offset += length;
        }
        out.write_all(&head)?;
        self.spool.rewind()?;
        io::copy(&mut self.spool.take(self.spooled.into()), out).map(drop)
    }
}

fn padded(name: &[u8], length: usize) -> Vec<u8> {
    name.iter().copied().chain(std::iter::repeat(b' ')).take(length).collect()
}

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

    fn programs() -> Vec<Program> {
        vec![
            Program::new(b"ONE", Address(0x0801), &[1; 300]),
            Program::new(b"TOP", Address(0xff00), &[2; 256]),
        ]
    }

    fn archive() -> Vec<u8> {
        let mut writer = T64Writer::new(&std::env::temp_dir()).unwrap();
        programs().iter().for_each(|p| writer.add(&p.name, p.load, &p.data).unwrap());
        let mut file = tempfile::NamedTempFile::new().unwrap();
        writer.finish("title", file.as_file_mut()).unwrap();
        std::fs::read(file.path()).unwrap()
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
