//! Saves a [`Tape`] as one file.

use std::io::{self, BufWriter};
use std::path::Path;

use super::disk::{Disk, DiskDraft};
use crate::error::{Error, Result};
use crate::mastering::Tape;
use crate::writers::{Draft, write_tap, writing};

/// The bytes before a plain WAV's samples.
const WAV_HEADER: u32 = 44;

impl Tape {
    /// Saves it as a TAP: version 1, or version 2 for the C16. Only `force` replaces a file.
    pub fn write_tap(&self, path: &Path, force: bool) -> Result<()> {
        write_whole(path, force, |draft| write_tap(Box::new(draft), &self.pulses, self.clock))
    }

    /// Saves it as a mono WAV of 8 or 16 `bits`. Only `force` replaces a file.
    pub fn write_wav(&self, path: &Path, rate: u32, bits: u16, force: bool) -> Result<()> {
        let mut samples = self.samples(rate);
        if !matches!((bits, rate), (8 | 16, 1..=768_000)) {
            return Err(Error::Invalid(format!("cannot make a WAV of {bits} bits at {rate} Hz")));
        }
        if samples.len() as u64 > u64::from(u32::MAX - WAV_HEADER) / u64::from(bits / 8) {
            return Err(Error::Invalid(format!(
                "{} of tape is too long for a WAV",
                self.seconds()
            )));
        }
        let sample_format = hound::SampleFormat::Int;
        let spec =
            hound::WavSpec { channels: 1, sample_rate: rate, bits_per_sample: bits, sample_format };
        let full_scale = f32::from(i16::MAX >> (16 - bits));
        write_whole(path, force, |draft| {
            let written =
                hound::WavWriter::new(BufWriter::new(&draft.file), spec).and_then(|mut wav| {
                    samples.try_for_each(|sample| {
                        wav.write_sample((sample * full_scale).round() as i16)
                    })?;
                    wav.finalize()
                });
            written.map_err(|error| match error {
                hound::Error::IoError(error) => error,
                other => io::Error::other(other),
            })?;
            Ok(Box::new(draft))
        })
    }
}

fn write_whole(
    path: &Path,
    force: bool,
    write: impl FnOnce(DiskDraft) -> io::Result<Box<dyn Draft>>,
) -> Result<()> {
    let attempt = || {
        if !force && path.symlink_metadata().is_ok() {
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it exists already"));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let disk = Disk { folder: folder.unwrap_or(Path::new(".")).to_owned(), durable: false };
        write(disk.hidden_file()?)?.publish(path, force)
    };
    attempt().map_err(writing(path))
}
