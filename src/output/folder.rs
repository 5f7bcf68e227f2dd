//! Turns events into the files of one output folder.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::names;
use super::store::{Store, writing};
use super::tap::TapWriter;
use crate::error::Result;
use crate::event::{Event, Start, Status, TapeFile};
use crate::units::{Address, Seconds};

const SYNC_EVERY: Duration = Duration::from_millis(400);

/// What a [`Folder`] writes, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What is being read. The first names the TAP and the T64, and none is ever overwritten.
    pub inputs: Vec<PathBuf>,
    /// Replace files of the same name, instead of picking free names.
    pub force: bool,
    /// Keep the TAP and the files safe on disk as they come, in case the run is cut off.
    pub live: bool,
    /// Write a TAP even if the input is not audio.
    pub tap: bool,
    /// Add a TAP with ideal pulses for the good blocks. The decoder must be made
    /// [`with_ideal_pulses`](crate::Decoder::with_ideal_pulses).
    pub clean: bool,
    /// Add a TAP for each program.
    pub split: bool,
}

/// Where a file from the tape now lies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Saved {
    /// Its place among the files of the run, from 1.
    pub number: usize,
    /// The file: a PRG if it has a load address, and otherwise the bare bytes.
    pub path: PathBuf,
    /// The boot code from its header.
    pub header: Option<PathBuf>,
}

/// What a run has left on disk.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// How many files were saved.
    pub files: usize,
    /// How many of them are damaged.
    pub damaged: usize,
    /// The time at which the tape ended.
    pub seconds: Seconds,
    /// The TAP of all the pulses.
    pub tap: Option<PathBuf>,
}

/// Writes a decoder's results into one folder.
pub struct Folder {
    store: Store,
    options: Options,
    tap: Option<(TapWriter, Option<NamedTempFile>, PathBuf)>,
    synced: Instant,
    summary: Summary,
}

impl Folder {
    /// Makes the folder at `path`, unless it exists.
    pub fn create(path: &Path, options: Options) -> Result<Self> {
        let store = Store::create(path, options.force, options.live, &options.inputs)?;
        Ok(Self { store, options, tap: None, synced: Instant::now(), summary: Summary::default() })
    }

    /// Creates an empty file of the caller's own, under a free name like `stem.extension`.
    pub fn reserve(&mut self, stem: &str, extension: &str) -> Result<(File, PathBuf)> {
        let extension = names::slug(extension).unwrap_or_default();
        let [path] = self.store.claim(&names::tape_stem(stem), [&extension]);
        let draft = self.store.draft(&path)?;
        self.store.publish(draft, &path)
    }

    /// Takes the next event. For a file, it says where that now lies.
    pub fn feed(&mut self, event: &Event) -> Result<Option<Saved>> {
        match event {
            Event::Start(start) if start.audio || self.options.tap => self.start(start)?,
            Event::Pulses(pulses) => {
                if let Some((tap, _, path)) = &mut self.tap {
                    tap.write(pulses).map_err(writing(path))?;
                    if self.options.live && self.synced.elapsed() >= SYNC_EVERY {
                        tap.flush().and_then(|()| tap.sync()).map_err(writing(path))?;
                        self.synced = Instant::now();
                    }
                }
            }
            Event::File(file) => return self.save(file).map(Some),
            Event::End(at) => self.summary.seconds = *at,
            _ => {}
        }
        Ok(None)
    }

    fn start(&mut self, start: &Start) -> Result<()> {
        let input = self.options.inputs.first().and_then(|input| input.file_stem());
        let stem = names::tape_stem(&input.unwrap_or_default().to_string_lossy());
        let [path] = self.store.claim(&stem, ["tap"]);
        let draft = self.store.draft(&path)?;
        let mut tap =
            TapWriter::new(draft.as_file().try_clone().map_err(writing(&path))?, start.clock);
        tap.flush().map_err(writing(&path))?;
        self.tap = Some(if self.options.live {
            (tap, None, self.store.publish(draft, &path)?.1)
        } else {
            (tap, Some(draft), path)
        });
        Ok(())
    }

    fn save(&mut self, file: &TapeFile) -> Result<Saved> {
        let number = self.summary.files + 1;
        let stem = names::file_stem(number, file);
        let [path, header] = self.store.claim(&stem, [names::extension(file), "header.prg"]);
        let address =
            |load: Option<Address>| load.map_or(vec![], |load| load.0.to_le_bytes().to_vec());
        let path = self.store.write(&path, &[&address(file.load), &file.data])?;
        let header = match &file.header {
            Some(code) => Some(self.store.write(&header, &[&address(code.load), &code.data])?),
            None => None,
        };
        self.summary.files += 1;
        self.summary.damaged += usize::from(file.status == Status::Damaged);
        Ok(Saved { number, path, header })
    }

    /// Writes what describes the whole tape. One failed output does not stop the others, so the
    /// summary lists what is on disk even when the result is an error.
    pub fn finish(mut self) -> (Summary, Result<()>) {
        let Some((mut tap, draft, path)) = self.tap else { return (self.summary, Ok(())) };
        let flushed = tap.flush().map_err(writing(&path));
        let published =
            draft.map_or(Ok(path.clone()), |draft| Ok(self.store.publish(draft, &path)?.1));
        let published = published.map(|path| self.summary.tap = Some(path));
        (self.summary, flushed.and(published))
    }
}
