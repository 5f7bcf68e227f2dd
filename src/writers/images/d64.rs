//! A D64: the 683 sectors of a 1541 disk, track after track.
//!
//! ```text
//! file       a chain of sectors: next track, next sector, 254 bytes; the last has 0 and its end
//! 18/0       the BAM (each track's count and map of free sectors), and the disk's name
//! 18/1...    a chain of eight entries each: type, first track and sector, name, sectors
//! ```

use crate::event::FileKind;

const TRACKS: u8 = 35;
const DIRECTORY_TRACK: u8 = 18;
const SECTOR: usize = 256;
const PAYLOAD: usize = SECTOR - 2;
const ENTRY: usize = 32;
const MOST_FILES: usize = 144;
const NAME: usize = 16;
const PADDING: u8 = 0xa0;
/// The drive's own steps between sectors, which let it keep up with the turning disk.
const FILE_INTERLEAVE: u8 = 10;
const DIRECTORY_INTERLEAVE: u8 = 3;

#[derive(Clone, Copy)]
struct Place {
    track: u8,
    sector: u8,
}

impl Place {
    const BAM: Self = Self { track: DIRECTORY_TRACK, sector: 0 };

    fn offset(self) -> usize {
        let before: usize = (1..self.track).map(|track| usize::from(sectors_on(track))).sum();
        (before + usize::from(self.sector)) * SECTOR
    }
}

fn sectors_on(track: u8) -> u8 {
    match track {
        ..=17 => 21,
        18..=24 => 19,
        25..=30 => 18,
        _ => 17,
    }
}

/// The tracks for files, from the directory outwards on one side and then on the other.
fn file_tracks() -> impl Iterator<Item = u8> {
    (1..DIRECTORY_TRACK).rev().chain(DIRECTORY_TRACK + 1..=TRACKS)
}

/// The sectors of `track`, each `interleave` on from the last, or else the next that is free.
fn interleaved(track: u8, interleave: u8, first: u8) -> Vec<Place> {
    let (mut free, mut wanted): (Vec<_>, _) = ((first..sectors_on(track)).collect(), first);
    let take = || {
        let index = free.iter().position(|&sector| sector >= wanted).unwrap_or(0);
        let sector = (!free.is_empty()).then(|| free.remove(index))?;
        wanted = (sector + interleave) % sectors_on(track);
        Some(Place { track, sector })
    };
    std::iter::from_fn(take).collect()
}

struct Entry {
    name: Vec<u8>,
    kind: FileKind,
    first: Place,
    sectors: u16,
}

pub(super) struct D64 {
    image: Vec<u8>,
    /// The sectors that files have not taken, in the order that they will.
    free: Vec<Place>,
    entries: Vec<Entry>,
}

impl D64 {
    pub fn new() -> Self {
        let free = file_tracks().flat_map(|track| interleaved(track, FILE_INTERLEAVE, 0)).collect();
        let image = vec![0; Place { track: TRACKS + 1, sector: 0 }.offset()];
        Self { image, free, entries: Vec::new() }
    }

    pub fn has_room_for(&self, bytes: &[u8]) -> bool {
        self.entries.len() < MOST_FILES && sectors_for(bytes) <= self.free.len()
    }

    /// Adds a file that it has room for.
    pub fn add(&mut self, name: &[u8], kind: FileKind, bytes: &[u8]) {
        let places: Vec<_> = self.free.drain(..sectors_for(bytes)).collect();
        let mut pieces = bytes.chunks(PAYLOAD);
        for (index, place) in places.iter().enumerate() {
            let piece = pieces.next().unwrap_or_default();
            let link = link_to(places.get(index + 1), piece.len() as u8 + 1);
            self.put(*place, &[&link, piece].concat());
        }
        let name = self.free_name(&loadable(name));
        self.entries.push(Entry { name, kind, first: places[0], sectors: places.len() as u16 });
    }

    /// A tape may hold one name many times, but a drive finds only the first.
    fn free_name(&self, wanted: &[u8]) -> Vec<u8> {
        let mut name = wanted.to_vec();
        for copy in 2.. {
            if self.entries.iter().all(|entry| entry.name != name) {
                break;
            }
            let number = format!("-{copy}");
            name = [&wanted[..wanted.len().min(NAME - number.len())], number.as_bytes()].concat();
        }
        name
    }

    pub fn finish(mut self, title: &[u8]) -> Vec<u8> {
        let mut directory = interleaved(DIRECTORY_TRACK, DIRECTORY_INTERLEAVE, 1);
        let entries = std::mem::take(&mut self.entries);
        let pages: Vec<_> = entries.chunks(SECTOR / ENTRY).collect();
        self.free.extend(directory.split_off(pages.len().max(1)));
        for (index, place) in directory.iter().enumerate() {
            let page = pages.get(index).copied().unwrap_or_default();
            self.put(*place, &page.iter().flat_map(Entry::bytes).collect::<Vec<_>>());
            self.put(*place, &link_to(directory.get(index + 1), u8::MAX));
        }

        let mut bam = vec![DIRECTORY_TRACK, 1, b'A', 0];
        for track in 1..=TRACKS {
            let free = self.free.iter().filter(|place| place.track == track);
            let map = free.fold(0u32, |map, place| map | 1 << place.sector);
            bam.extend((map << 8 | map.count_ones()).to_le_bytes());
        }
        bam.extend(padded(title));
        // The disk's id, and the version of its DOS.
        bam.extend(b"\xa0\xa0PP\xa02A\xa0\xa0\xa0\xa0");
        self.put(Place::BAM, &bam);
        self.image
    }

    fn put(&mut self, place: Place, bytes: &[u8]) {
        self.image[place.offset()..][..bytes.len()].copy_from_slice(bytes);
    }
}

impl Entry {
    fn bytes(&self) -> Vec<u8> {
        let kind = if self.kind == FileKind::Sequential { 0x81 } else { 0x82 };
        let start = [0, 0, kind, self.first.track, self.first.sector];
        [&start[..], &padded(&self.name), &[0; 9], &self.sectors.to_le_bytes()].concat()
    }
}

fn sectors_for(bytes: &[u8]) -> usize {
    bytes.len().div_ceil(PAYLOAD).max(1)
}

/// Without a `next` sector, the link is the offset of the last byte.
fn link_to(next: Option<&Place>, last_byte: u8) -> [u8; 2] {
    next.map_or([0, last_byte], |next| [next.track, next.sector])
}

fn padded(name: &[u8]) -> Vec<u8> {
    name.iter().copied().chain(std::iter::repeat(PADDING)).take(NAME).collect()
}

/// `name` as it can be typed after LOAD: without control codes, and with nothing that the drive
/// takes for a pattern, a separator or a command.
fn loadable(name: &[u8]) -> Vec<u8> {
    let shown = name.iter().filter(|&&code| code & 0x7f >= b' ').map(|&code| match code {
        b'*' | b'?' | b',' | b':' | b'=' | b'"' => b'-',
        PADDING => b' ',
        _ => code,
    });
    let mut name: Vec<_> = shown.skip_while(|code| b" $#@".contains(code)).take(NAME).collect();
    name.truncate(name.trim_ascii_end().len());
    if name.is_empty() { b"FILE".to_vec() } else { name }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_can_be_loaded_and_is_there_once() {
        let mut disk = D64::new();
        let long = b"SIXTEEN LETTERS!";
        for name in [&b"\x93\x05$A*B:C  "[..], b"A?B,C", b"\xa0\x0d", long, long] {
            disk.add(name, FileKind::Program, &[1, 8]);
        }
        let names: Vec<_> = disk.entries.iter().map(|entry| &entry.name[..]).collect();
        assert_eq!(names, [&b"A-B-C"[..], b"A-B-C-2", b"FILE", long, b"SIXTEEN LETTER-2"]);
    }

    #[test]
    fn a_disk_takes_664_sectors_or_144_files() {
        let mut disk = D64::new();
        assert!(
            disk.has_room_for(&vec![0; 664 * 254]) && !disk.has_room_for(&vec![0; 664 * 254 + 1])
        );
        (0..143).for_each(|_| disk.add(b"A", FileKind::Sequential, &[]));
        assert!(disk.has_room_for(&[]));
        disk.add(b"A", FileKind::Sequential, &[]);
        assert!(!disk.has_room_for(&[]));
        let image = disk.finish(b"FULL");
        assert_eq!((image.len(), &image[0x16548..0x1654c]), (174_848, &[0; 4][..]));
    }
}
