//! Turns events into the files of one output folder.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::picture::Picture;
use super::record::{
    self, BlockRecord, FileRecord, ProblemRecord, Record, UnreadRecord, file_name, rounded,
};
use super::reel::BATCH;
use super::store::{Store, writing};
use super::t64::T64Writer;
use super::taps::Taps;
use super::{basic, html, names};
use crate::error::{Error, Result};
use crate::event::{Event, Start, Status, TapeFile};
use crate::units::{Address, Clock, Machine, Pulse, Seconds, total_cycles};

/// A full cassette of the shortest programs holds a tenth of this.
const MOST_FILES: usize = 9_999;
/// Bytes of one listing, and of all listings, that go into the HTML report.
const LONGEST_EXCERPT: usize = 48 << 10;
const ALL_EXCERPTS: usize = 256 << 10;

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
    /// Its listing, if it is a BASIC program.
    pub listing: Option<PathBuf>,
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
    /// Whether the deck's speed error and wow were taken out of that TAP.
    pub speed_corrected: bool,
    /// The index of that TAP.
    pub idx: Option<PathBuf>,
    /// The archive of the programs that are not damaged.
    pub t64: Option<PathBuf>,
    /// The TAP with ideal pulses.
    pub clean: Option<PathBuf>,
    /// The TAP of each program.
    pub split: Vec<PathBuf>,
    /// The report for programs, in JSON.
    pub report: Option<PathBuf>,
    /// The report for people, in HTML.
    pub html: Option<PathBuf>,
}

/// Writes a decoder's results into one folder.
pub struct Folder {
    store: Store,
    options: Options,
    /// The name of the files that stand for the whole tape.
    stem: String,
    clock: Clock,
    /// The time at which the latest pulse ended.
    at: f64,
    taps: Option<Taps>,
    t64: Option<T64Writer>,
    picture: Picture,
    record: Record,
    excerpt_room: usize,
    /// The first failure that no call has returned yet.
    unreported: Option<Error>,
}

impl Folder {
    /// Makes the folder at `path`, unless it exists.
    pub fn create(path: &Path, options: Options) -> Result<Self> {
        let input = options.inputs.first().and_then(|input| input.file_stem());
        Ok(Self {
            store: Store::create(path, options.force, options.live, &options.inputs)?,
            stem: names::tape_stem(&input.unwrap_or_default().to_string_lossy()),
            clock: Clock::default(),
            at: 0.0,
            taps: None,
            t64: None,
            picture: Picture::new(0.0),
            record: Record::new(options.inputs.iter().map(|input| file_name(input)).collect()),
            excerpt_room: ALL_EXCERPTS,
            unreported: None,
            options,
        })
    }

    /// Creates an empty file of the caller's own, under a free name like `stem.extension`.
    #[doc(hidden)]
    pub fn reserve(&mut self, stem: &str, extension: &str) -> Result<(File, PathBuf)> {
        let extension = names::slug(extension).unwrap_or_default();
        let [path] = self.store.claim(&names::tape_stem(stem), [&extension]);
        let draft = self.store.draft(&path)?;
        self.store.publish(draft, &path)
    }

    /// Takes the next event. For a file, it says where that now lies.
    ///
    /// The folder stays usable after an error. A file that gave one is not on disk and may be fed
    /// again; any other event has been taken.
    pub fn feed(&mut self, event: &Event) -> Result<Option<Saved>> {
        match event {
            Event::Start(start) => self.start(start)?,
            Event::Pulses(pulses) => self.add_pulses(pulses)?,
            Event::Signal(signal) => self.picture.add_signal(signal),
            Event::Progress(_) => {}
            Event::Block(block) => {
                record::remember(&mut self.record.blocks, BlockRecord::new(block, self.clock))
            }
            Event::File(file) => return self.save(file).map(Some),
            Event::Unread(unread) => {
                let (start, end) = (rounded(unread.span.start.0), rounded(unread.span.end.0));
                record::remember(
                    &mut self.record.unread,
                    UnreadRecord { start, end, pulses: unread.pulses },
                );
            }
            Event::Problem(problem) => {
                let (at, message) = (rounded(problem.at.0), problem.message.clone());
                record::remember(&mut self.record.problems, ProblemRecord { at, message });
            }
            Event::End(at) => self.record.seconds = rounded(at.0),
        }
        self.unreported.take().map_or(Ok(None), Err)
    }

    fn start(&mut self, start: &Start) -> Result<()> {
        (self.clock, self.at, self.record.start) = (start.clock, start.at.0, rounded(start.at.0));
        self.picture = Picture::new(self.at);
        self.taps = Some(Taps::new(&mut self.store, &self.stem, start, &self.options)?);
        Ok(())
    }

    fn add_pulses(&mut self, pulses: &[Pulse]) -> Result<()> {
        let hertz = self.clock.hertz();
        for batch in pulses.chunks(BATCH) {
            let end = self.at + total_cycles(batch) / hertz;
            self.picture.add_pulses(self.at..end, batch, hertz);
            if let Some(taps) = &mut self.taps {
                taps.push(self.at, batch);
            }
            self.at = end;
        }
        self.taps.as_mut().map_or(Ok(()), |taps| taps.store(pulses, self.store.folder()))
    }

    fn save(&mut self, file: &TapeFile) -> Result<Saved> {
        let number = self.record.files.len() + 1;
        if number > MOST_FILES {
            return Err(Error::Unsupported(format!("the tape holds more than {MOST_FILES} files")));
        }
        let code_ending = if file.header.as_ref().is_some_and(|code| code.load.is_none()) {
            "header.bin"
        } else {
            "header.prg"
        };
        let endings = [names::extension(file), code_ending, "bas.txt"];
        let [path, header, listing] = self.store.claim(&names::file_stem(number, file), endings);
        let bytes = with_address(file.load, &file.data);
        let path = self.store.write(&path, &bytes)?;

        // The file itself is safe now, so a failure below must not make it count as unsaved.
        let code = file.header.as_ref().map(|code| with_address(code.load, &code.data));
        let header = code.and_then(|code| self.write_beside(&header, &code));
        let text = basic::listing(&file.data, file.load, self.machine());
        let listing = text.as_ref().and_then(|text| self.write_beside(&listing, text.as_bytes()));
        let kept = self.keep_for_whole_tape(file);
        self.or_later(kept);

        let saved = Saved { number, path, header, listing };
        let mut record = FileRecord::new(file, &saved, &bytes);
        if let Some(text) = text {
            let room = &text[..text.floor_char_boundary(self.excerpt_room.min(LONGEST_EXCERPT))];
            record.excerpt = room[..room.rfind('\n').map_or(0, |end| end + 1)].to_owned();
            record.excerpt_is_whole = record.excerpt.len() == text.len();
            self.excerpt_room -= record.excerpt.len();
        }
        self.record.files.push(record);
        Ok(saved)
    }

    fn keep_for_whole_tape(&mut self, file: &TapeFile) -> Result<()> {
        let folder = self.store.folder();
        let fits = (1..=usize::from(u16::MAX)).contains(&file.data.len());
        // A T64 has no way to mark a program as damaged.
        if let Some(load) = file.load.filter(|_| fits && file.status != Status::Damaged) {
            let t64 = match &mut self.t64 {
                Some(t64) => t64,
                none => none.insert(T64Writer::new(folder).map_err(writing(folder))?),
            };
            let label = names::label(None, &file.loader, None);
            let unnamed = format!("{label:.11} {:04X}", load.0);
            let name = if file.name.is_some() { &file.raw_name } else { unnamed.as_bytes() };
            t64.add(name, load, &file.data).map_err(writing(folder))?;
        }
        self.taps.as_mut().map_or(Ok(()), |taps| taps.keep_ideal(file, folder))
    }

    /// The computer that the latest blocks were for.
    fn machine(&self) -> Machine {
        let latest = self.record.blocks.last().map(|block| block.machine);
        latest.filter(|&machine| machine != Machine::C64).unwrap_or(self.clock.machine)
    }

    fn or_later<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.unreported.get_or_insert(error)).ok()
    }

    /// Writes what describes the whole tape. One failed output does not stop the others, so the
    /// summary lists what is on disk even when the result is an error.
    pub fn finish(mut self) -> (Summary, Result<()>) {
        let mut summary = Summary {
            files: self.record.files.len(),
            damaged: self.record.damaged(),
            seconds: Seconds(self.record.seconds),
            ..Summary::default()
        };
        if let Some(taps) = self.taps.take() {
            let finished = taps.finish(&mut self.store, &self.record, self.at, &mut summary);
            self.or_later(finished);
        }
        if let Some(t64) = self.t64.take() {
            let [path] = self.store.claim(&self.stem, ["t64"]);
            let written = self.store.write_with(&path, |file| t64.finish(&self.stem, file));
            summary.t64 = self.or_later(written);
        }
        self.record.list_outputs(&summary);
        let [report, page] = self.store.claim("report", ["json", "html"]);
        let json = serde_json::to_string_pretty(&self.record).map_err(io::Error::other);
        summary.report = self.write_report(&report, json.map(|json| json + "\n"));
        let html = html::page(&self.record, &self.picture).map_err(io::Error::other);
        summary.html = self.write_report(&page, html);
        (summary, self.unreported.map_or(Ok(()), Err))
    }

    fn write_report(&mut self, path: &Path, text: io::Result<String>) -> Option<PathBuf> {
        let text = self.or_later(text.map_err(writing(path)))?;
        self.write_beside(path, text.as_bytes())
    }

    fn write_beside(&mut self, path: &Path, bytes: &[u8]) -> Option<PathBuf> {
        let written = self.store.write(path, bytes);
        self.or_later(written)
    }
}

fn with_address(load: Option<Address>, data: &[u8]) -> Vec<u8> {
    match load {
        Some(load) => [&load.0.to_le_bytes(), data].concat(),
        None => data.to_vec(),
    }
}
