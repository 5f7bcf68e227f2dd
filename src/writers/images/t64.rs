//! T64 archives: a 64-byte header, a directory of 32-byte entries, then the programs' bytes.

use std::io;

use crate::units::Address;
use crate::writers::store::Draft;

pub(crate) const HEADER: usize = 64;
pub(crate) const ENTRY: usize = 32;

/// A T64 in the making. The directory comes first, so the bytes wait aside.
pub(crate) struct T64Writer {
    spool: Box<dyn Draft>,
    entries: Vec<Entry>,
    spooled: u32,
}

struct Entry {
    name: Vec<u8>,
    load: Address,
    length: u32,
}

impl T64Writer {
    pub fn new(spool: Box<dyn Draft>) -> Self {
        Self { spool, entries: Vec::new(), spooled: 0 }
    }

    /// Adds a program of less than 64 KiB.
    pub fn add(&mut self, name: &[u8], load: Address, data: &[u8]) -> io::Result<()> {
        self.spool.write_at(self.spooled.into(), data)?;
        self.entries.push(Entry { name: padded(name, 16), load, length: data.len() as u32 });
        self.spooled += data.len() as u32;
        Ok(())
    }

    pub fn finish(self, title: &str, out: &mut dyn Draft) -> io::Result<()> {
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
        out.write_at(0, &head)?;
        self.spool.copy_to(0..self.spooled.into(), out, head.len() as u64)
    }
}

fn padded(name: &[u8], length: usize) -> Vec<u8> {
    name.iter().copied().chain(std::iter::repeat(b' ')).take(length).collect()
}
