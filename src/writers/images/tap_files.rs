//! The TAP files of a run: the tape as read, the cleaned one, and the programs cut from it.

use std::io;
use std::path::{Path, PathBuf};

use super::idx;
use super::indexed::{IndexedTap, Stored};
use super::patches::Patches;
use super::rewrite::Rewrite;
use super::spool::PulseSpool;
use crate::error::Result;
use crate::event::{Reread, Start, TapeFile};
use crate::units::{Clock, Pulse};
use crate::writers::outputs::Outputs;
use crate::writers::record::{FileRecord, Record};
use crate::writers::results::{Options, Summary};
use crate::writers::store::writing;

/// A TAP, and the place that it has or will have.
struct Target {
    tape: IndexedTap,
    path: PathBuf,
    is_published: bool,
}

impl Target {
    fn new(outputs: &Outputs, path: &Path, clock: Clock) -> Result<Self> {
        let tape = IndexedTap::new(outputs.draft(path)?, clock);
        Ok(Self { tape, path: path.to_owned(), is_published: false })
    }

    fn publish(&mut self, outputs: &mut Outputs) -> Result<PathBuf> {
        if !self.is_published {
            self.path = outputs.publish(self.tape.writer.draft.as_mut(), &self.path)?;
            self.is_published = true;
        }
        Ok(self.path.clone())
    }

    /// Replaces the TAP with its `rewrite` in one step, or leaves it as it is.
    fn rewrite(
        &mut self,
        outputs: &Outputs,
        rewrite: &Rewrite,
        better: Option<&Patches>,
    ) -> Result<()> {
        let mut new = IndexedTap::new(outputs.draft(&self.path)?, rewrite.clock);
        let better = better.map(|better| better.placed(|edge| self.tape.time_of_edge(edge)));
        let better = better.transpose().map_err(writing(&self.path))?;
        match better {
            Some(better) if !rewrite.changes_anything() => self.tape.copy_patched(better, &mut new),
            better => {
                let timed = |batch: Vec<Stored>| batch.iter().map(|stored| stored.timed).collect();
                let batches = self.tape.read(f64::MIN..f64::MAX).map(|batch| batch.map(timed));
                rewrite.run(batches, better, None, &mut new)
            }
        }
        .map_err(writing(&self.path))?;
        // Windows replaces no file that is open, so the old TAP is closed first.
        self.tape = new;
        // If an emulator has it open too, the new one is left to get a name of its own.
        self.is_published =
            self.is_published && self.tape.writer.draft.publish(&self.path, true).is_ok();
        Ok(())
    }

    fn write_idx(
        &self,
        outputs: &mut Outputs,
        path: &Path,
        files: &[&FileRecord],
    ) -> Result<Option<PathBuf>> {
        let text = idx::idx(&self.tape, files).map_err(writing(path))?;
        (!text.is_empty()).then(|| outputs.write(path, text.as_bytes())).transpose()
    }
}

pub(in crate::writers) struct TapFiles {
    start: Start,
    stem: String,
    split: bool,
    /// The tape as read. Without a path for an IDX, it serves only to be split.
    as_read: Option<(Target, Option<PathBuf>)>,
    /// Better readings, once there are any. A clean tape has none, and is written only once.
    better: Option<Patches>,
    clean: Option<(PulseSpool, Patches)>,
    /// The TAP is kept whole and safe all the time.
    live: bool,
}

impl TapFiles {
    pub fn new(
        outputs: &mut Outputs,
        stem: &str,
        start: &Start,
        options: &Options,
    ) -> Result<Self> {
        let (wanted, mut as_read, mut clean) = (start.audio || options.tap, None, None);
        if wanted || options.split && !options.clean {
            let [path, idx] = outputs.claim(stem, ["tap", "idx"]);
            let mut target = Target::new(outputs, &path, start.clock)?;
            target.tape.writer.flush().map_err(writing(&path))?;
            if options.live && wanted {
                target.publish(outputs)?;
            }
            as_read = Some((target, wanted.then_some(idx)));
        }
        if options.clean {
            clean = Some((PulseSpool::new(outputs.scratch()?), Patches::new(outputs.scratch()?)));
        }
        let (start, stem) = (start.clone(), stem.to_owned());
        Ok(Self {
            start,
            stem,
            split: options.split,
            as_read,
            better: None,
            clean,
            live: options.live,
        })
    }

    /// Appends a batch of pulses in memory. The first began at `at`.
    pub fn push(&mut self, at: f64, pulses: &[Pulse]) {
        if let Some((target, _)) = &mut self.as_read {
            target.tape.push(at, pulses);
        }
    }

    /// Stores what is due, after `pulses` have been pushed.
    pub fn write_due(&mut self, pulses: &[Pulse], folder: &Path) -> Result<()> {
        let spooled = self.spool(folder, |spool, _| spool.push(pulses));
        let Some((Target { tape, path, .. }, _)) = &mut self.as_read else { return spooled };
        let written = if self.live {
            tape.writer.flush().and_then(|()| tape.writer.draft.secure())
        } else {
            tape.writer.flush_if_full()
        };
        written.map_err(writing(path)).and(spooled)
    }

    /// The TAP gets these pulses when the run ends, in one step, so that it is whole at all times.
    pub fn keep_reread(&mut self, reread: &Reread, outputs: &Outputs) -> Result<()> {
        if self.as_read.is_none() && self.clean.is_none() {
            return Ok(());
        }
        let better = match &mut self.better {
            Some(better) => better,
            none => none.insert(Patches::new(outputs.scratch()?)),
        };
        better.add_reread(reread).map_err(writing(outputs.folder()))
    }

    pub fn keep_ideal(&mut self, file: &TapeFile, folder: &Path) -> Result<()> {
        self.spool(folder, |_, patches| {
            file.ideal.iter().try_for_each(|ideal| patches.add_ideal(ideal))
        })
    }

    /// A spool with a hole would make a wrong tape, so one failure gives up the cleaned TAP.
    fn spool(
        &mut self,
        folder: &Path,
        write: impl FnOnce(&mut PulseSpool, &mut Patches) -> io::Result<()>,
    ) -> Result<()> {
        let Some((pulses, patches)) = &mut self.clean else { return Ok(()) };
        write(pulses, patches).inspect_err(|_| self.clean = None).map_err(writing(folder))
    }

    /// Completes every TAP. The last pulse ended at `end`.
    pub fn finish(
        mut self,
        outputs: &mut Outputs,
        record: &Record,
        end: f64,
        summary: &mut Summary,
    ) -> Result<()> {
        let mut files: Vec<_> = record.files.iter().collect();
        files.sort_by(|a, b| a.start.total_cmp(&b.start));
        let rewrite = Rewrite::new(&self.start, record, end);
        let mut best = None;

        if let Some((mut target, idx)) = self.as_read.take() {
            let mut result = target.tape.close(end).map_err(writing(&target.path));
            if result.is_ok() && (rewrite.changes_anything() || self.better.is_some()) {
                result = target.rewrite(outputs, &rewrite, self.better.as_ref());
                summary.speed_corrected = result.is_ok() && rewrite.corrects_speed();
            }
            if idx.is_some() {
                // Even after a failure, this is a whole TAP of what the disk had room for.
                summary.tap = Some(target.publish(outputs)?);
            }
            result?;
            if let Some(idx) = idx {
                summary.idx = target.write_idx(outputs, &idx, &files)?;
            }
            best = Some(target);
        }
        if let Some((pulses, patches)) = self.clean.take() {
            let [path, idx] = outputs.claim(&format!("{}-clean", self.stem), ["tap", "idx"]);
            let mut target = Target::new(outputs, &path, rewrite.clock)?;
            let batches = pulses.read(self.start.at.0, self.start.clock).map_err(writing(&path))?;
            let (better, ideal) = (self.better.as_ref().map(Patches::patcher), patches.patcher());
            rewrite.run(batches, better, Some(ideal), &mut target.tape).map_err(writing(&path))?;
            summary.clean = Some(target.publish(outputs)?);
            target.write_idx(outputs, &idx, &files)?;
            best = Some(target);
        }
        if let Some(Target { tape, path, .. }) = best.filter(|_| self.split) {
            for (first, offsets) in idx::programs(&tape, &files).map_err(writing(&path))? {
                let [path] =
                    outputs.claim(first.path.split('.').next().unwrap_or_default(), ["tap"]);
                summary
                    .split
                    .push(outputs.write_with(&path, |draft| tape.excerpt(offsets, draft))?);
            }
        }
        Ok(())
    }
}
