//! A WAV that is whole after every write, and that turns into RF64 at 4 GiB.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use hound::WavSpec;

/// A file; in tests, one that stalls or fills up.
pub(super) trait Disk: Send + 'static {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&mut self, length: u64) -> io::Result<()>;
}

impl Disk for File {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        self.write_all(bytes)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }
}

/// hound's own writer counts in 32 bits and cannot resume after an error, so it supplies only
/// the format chunk.
pub(super) struct Wav<D> {
    disk: D,
    format_chunk: Vec<u8>,
    frame_bytes: u64,
    data_bytes: u64,
}

impl<D: Disk> Wav<D> {
    pub fn new(disk: D, spec: WavSpec) -> Self {
        let header = spec.into_header_for_infinite_file();
        Self {
            disk,
            format_chunk: header[12..header.len() - 8].to_vec(),
            frame_bytes: u64::from(spec.channels) * u64::from(spec.bits_per_sample / 8),
            data_bytes: 0,
        }
    }

    pub fn frames(&self) -> u64 {
        self.data_bytes / self.frame_bytes
    }

    /// Adds whole frames. After an error the file is as it was before.
    pub fn append(&mut self, frames: &[u8]) -> io::Result<()> {
        let data_bytes = self.data_bytes + frames.len() as u64;
        let header = self.header(data_bytes);
        let start = header.len() as u64;
        // The samples go first, so that the header never claims more than there is.
        let written = self
            .disk
            .write_at(start + self.data_bytes, frames)
            .and_then(|()| self.disk.write_at(start + data_bytes, &[0][..data_bytes as usize % 2]))
            .and_then(|()| self.disk.write_at(0, &header));
        match written {
            Ok(()) => self.data_bytes = data_bytes,
            Err(_) => drop(self.disk.truncate(start + self.data_bytes.next_multiple_of(2))),
        }
        written
    }

    /// A `JUNK` chunk keeps the place of RF64's `ds64`, as EBU Tech 3306 has it.
    fn header(&self, data_bytes: u64) -> Vec<u8> {
        const DS64: usize = 28;
        let chunks = 4 + (8 + DS64) + self.format_chunk.len() + 8;
        let riff_bytes = chunks as u64 + data_bytes.next_multiple_of(2);
        let mut ds64 = Vec::new();
        let (magic, name, riff, data) = if riff_bytes < u64::from(u32::MAX) {
            (b"RIFF", b"JUNK", riff_bytes as u32, data_bytes as u32)
        } else {
            let sizes = [riff_bytes, data_bytes, data_bytes / self.frame_bytes];
            ds64 = sizes.map(u64::to_le_bytes).concat();
            (b"RF64", b"ds64", u32::MAX, u32::MAX)
        };
        ds64.resize(DS64, 0);
        let [riff, size, data] = [riff, DS64 as u32, data].map(u32::to_le_bytes);
        [&magic[..], &riff, b"WAVE", name, &size, &ds64, &self.format_chunk, b"data", &data]
            .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Source;

    const SPEC: WavSpec = WavSpec {
        channels: 2,
        sample_rate: 48_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };

    #[test]
    fn it_is_whole_after_every_write() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut wav = Wav::new(file.reopen().unwrap(), SPEC);
        for writes in 1..4 {
            wav.append(&[1, 0, 2, 0]).unwrap();
            let samples = hound::WavReader::open(file.path()).unwrap().into_samples::<i16>();
            assert_eq!(samples.map(Result::unwrap).collect::<Vec<_>>(), [1, 2].repeat(writes));
        }
    }

    /// The first 4 GiB are a hole in the file, which takes no room.
    #[test]
    #[ignore = "needs ffmpeg"]
    fn it_stays_one_recording_past_4_gib() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut wav = Wav::new(file.reopen().unwrap(), SPEC);
        wav.data_bytes = 22_368 * 192_000;
        for (seconds, magic) in [(22_369.0, b"RIFF"), (22_370.0, b"RF64"), (22_371.0, b"RF64")] {
            wav.append(&[1; 192_000]).unwrap();
            assert!(wav.header(wav.data_bytes).starts_with(magic));
            assert_eq!(Source::open(file.path()).unwrap().duration().unwrap().0, seconds);
        }
        let last_second = std::process::Command::new("ffmpeg")
            .args(["-v", "error", "-ss", "22370", "-i"])
            .arg(file.path())
            .args(["-f", "s16le", "-"])
            .output()
            .unwrap();
        assert!(last_second.stdout == [1; 192_000]);
    }
}
