//! Turns the events of one run into all its outputs.

use std::io;
use std::path::{Path, PathBuf};

use super::images::{BATCH, Disks, T64Writer, TapFiles};
use super::outputs::Outputs;
use super::record::{
    self, BlockRecord, BootRecord, FileRecord, ProblemRecord, Record, ScreenRecord, UnreadRecord,
    file_name, rounded,
};
use super::reports::{self, Picture};
use super::results::{Options, Saved, Summary};
use super::store::{Store, writing};
use super::{listing, names};
use crate::error::{Error, Result};
use crate::event::{Event, Screen, Start, Status, TapeFile};
use crate::origin::Origin;
use crate::units::{Address, Clock, Machine, Pulse, Seconds, total_cycles};

/// A full cassette of the shortest programs holds a tenth of this.
const MOST_FILES: usize = 9_999;
const MOST_SCREENS: usize = 99;
/// Bytes of one listing, and of all listings, that go into the HTML report.
const LONGEST_EXCERPT: usize = 48 << 10;
const ALL_EXCERPTS: usize = 256 << 10;

pub(crate) struct Writer {
    outputs: Outputs,
    options: Options,
    /// The name of the files that stand for the whole tape.
    stem: String,
    clock: Clock,
    /// The time at which the latest pulse ended.
    at: f64,
    taps: Option<TapFiles>,
    t64: Option<T64Writer>,
    disks: Disks,
    pub picture: Picture,
    screens: Vec<PathBuf>,
    record: Record,
    excerpt_room: usize,
    /// The first failure that no call has returned yet.
    unreported: Option<Error>,
}

impl Writer {
    /// The outputs go into `folder` of `store`, where the names `taken` are in use.
    pub fn new(store: Box<dyn Store>, folder: &Path, taken: &[String], options: Options) -> Self {
        Self {
            outputs: Outputs::new(store, folder, taken, options.force),
            stem: names::stem_of_input(options.inputs.first().map_or(Path::new(""), |input| input)),
            clock: Clock::default(),
            at: 0.0,
            taps: None,
            t64: None,
            disks: Disks::default(),
            picture: Picture::new(0.0),
            record: Record::new(
                options.inputs.iter().map(|input| file_name(input)).collect(),
                Origin::new(options.machine, options.ntsc),
            ),
            screens: Vec::new(),
            excerpt_room: ALL_EXCERPTS,
            unreported: None,
            options,
        }
    }

    /// Makes an empty file under a free name like `stem.extension`.
    pub fn reserve(&mut self, stem: &str, extension: &str) -> Result<PathBuf> {
        let extension = names::slug(extension).unwrap_or_default();
        let [path] = self.outputs.claim(&names::tape_stem(stem), [&extension]);
        self.outputs.write(&path, &[])
    }

    /// As [`Folder::feed`](crate::output::Folder::feed).
    pub fn feed(&mut self, event: &Event) -> Result<Option<Saved>> {
        self.record.coverage.take(event);
        self.record.origin.take(event);
        match event {
            Event::Start(start) => self.start(start)?,
            Event::Pulses(pulses) => self.add_pulses(pulses)?,
            Event::Reread(reread) => {
                let taps = self.taps.as_mut();
                taps.map_or(Ok(()), |taps| taps.keep_reread(reread, &self.outputs))?;
            }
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
            Event::Screen(screen) => self.save_screen(screen)?,
            Event::Boot(boot) => record::remember(&mut self.record.boots, BootRecord::new(boot)),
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
        self.taps = Some(TapFiles::new(&mut self.outputs, &self.stem, start, &self.options)?);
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
        self.taps.as_mut().map_or(Ok(()), |taps| taps.write_due(pulses, self.outputs.folder()))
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
        let [path, header, listing] = self.outputs.claim(&names::file_stem(number, file), endings);
        let bytes = with_address(file.load, &file.data);
        let path = self.outputs.write(&path, &bytes)?;

        // The file itself is safe now, so a failure below must not make it count as unsaved.
        let code = file.header.as_ref().map(|code| with_address(code.load, &code.data));
        let header = code.and_then(|code| self.write_beside(&header, &code));
        let text = listing::listing(&file.data, file.load, self.machine());
        let listing = text.as_ref().and_then(|text| self.write_beside(&listing, text.as_bytes()));
        let kept = self.keep_for_whole_tape(file);
        self.or_later(kept);
        // A disk has no way to mark a file as damaged.
        if self.options.d64 && file.status != Status::Damaged {
            let added = self.disks.add(&mut self.outputs, &self.stem, file, &bytes);
            self.or_later(added);
        }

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

    fn save_screen(&mut self, screen: &Screen) -> Result<()> {
        if self.screens.len() < MOST_SCREENS {
            let [path] = self.outputs.claim(&format!("screen-{}", self.screens.len() + 1), ["png"]);
            let png = screen.png();
            let path = self.outputs.write(&path, &png)?;
            self.record.screens.push(ScreenRecord {
                at: rounded(screen.at.0),
                path: file_name(&path),
                png,
            });
            self.screens.push(path);
        }
        Ok(())
    }

    fn keep_for_whole_tape(&mut self, file: &TapeFile) -> Result<()> {
        let folder = self.outputs.folder();
        let fits = (1..=usize::from(u16::MAX)).contains(&file.data.len());
        // A T64 has no way to mark a program as damaged.
        if let Some(load) = file.load.filter(|_| fits && file.status != Status::Damaged) {
            let t64 = match &mut self.t64 {
                Some(t64) => t64,
                none => none.insert(T64Writer::new(self.outputs.scratch()?)),
            };
            t64.add(&names::petscii_name(file), load, &file.data).map_err(writing(folder))?;
        }
        self.taps.as_mut().map_or(Ok(()), |taps| taps.keep_ideal(file, folder))
    }

    /// The computer that the latest blocks were for.
    fn machine(&self) -> Machine {
        let latest = self.record.blocks.last().map(|block| block.machine);
        latest
            .filter(|&machine| machine != Machine::C64)
            .or(self.options.machine)
            .unwrap_or(self.clock.machine)
    }

    fn or_later<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.unreported.get_or_insert(error)).ok()
    }

    /// As [`Folder::finish`](crate::output::Folder::finish).
    pub fn finish(mut self) -> (Summary, Result<()>) {
        let mut summary = Summary {
            files: self.record.files.len(),
            damaged: self.record.damaged(),
            need_clean: self.record.files.iter().filter(|file| file.needs_clean).count(),
            coverage: self.record.coverage,
            clock: self.record.settle_machine(),
            seconds: Seconds(self.record.seconds),
            screens: std::mem::take(&mut self.screens),
            ..Summary::default()
        };
        if let Some(taps) = self.taps.take() {
            let finished = taps.finish(&mut self.outputs, &self.record, self.at, &mut summary);
            self.or_later(finished);
        }
        if let Some(t64) = self.t64.take() {
            let [path] = self.outputs.claim(&self.stem, ["t64"]);
            let written = self.outputs.write_with(&path, |draft| t64.finish(&self.stem, draft));
            summary.t64 = self.or_later(written);
        }
        let closed = self.disks.close(&mut self.outputs, &self.stem);
        self.or_later(closed);
        summary.d64 = std::mem::take(&mut self.disks.written);
        self.record.list_outputs(&summary);
        let [report, page] = self.outputs.claim("report", ["json", "html"]);
        let json = serde_json::to_string_pretty(&self.record).map_err(io::Error::other);
        summary.report = self.write_report(&report, json.map(|json| json + "\n"));
        let html = reports::page(&self.record, &self.picture).map_err(io::Error::other);
        summary.html = self.write_report(&page, html);
        (summary, self.unreported.map_or(Ok(()), Err))
    }

    fn write_report(&mut self, path: &Path, text: io::Result<String>) -> Option<PathBuf> {
        let text = self.or_later(text.map_err(writing(path)))?;
        self.write_beside(path, text.as_bytes())
    }

    fn write_beside(&mut self, path: &Path, bytes: &[u8]) -> Option<PathBuf> {
        let written = self.outputs.write(path, bytes);
        self.or_later(written)
    }
}

fn with_address(load: Option<Address>, data: &[u8]) -> Vec<u8> {
    match load {
        Some(load) => [&load.0.to_le_bytes(), data].concat(),
        None => data.to_vec(),
    }
}
