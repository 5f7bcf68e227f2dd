//! The TAP files of a run: the tape as read, the cleaned one, and the programs cut from it.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::clean::{Patches, PulseSpool};
use super::folder::{Options, Summary};
use super::index;
use super::record::{BlockRecord, FileRecord, Record};
use super::reel::{Reel, Timed};
use super::retime::Retimer;
use super::store::{Store, writing};
use crate::error::Result;
use crate::event::{Start, TapeFile};
use crate::units::{Clock, Machine, Pulse};

const SYNC_EVERY: Duration = Duration::from_millis(400);

/// A TAP, and the place that it has or will have.
struct Target {
    reel: Reel,
    /// Present until the file has its name.
    draft: Option<NamedTempFile>,
    path: PathBuf,
}

impl Target {
    fn new(store: &Store, path: &Path, clock: Clock) -> Result<Self> {
        let draft = store.draft(path)?;
        let reel = Reel::new(draft.as_file().try_clone().map_err(writing(path))?, clock);
        Ok(Self { reel, draft: Some(draft), path: path.to_owned() })
    }

    fn publish(&mut self, store: &mut Store) -> Result<PathBuf> {
        if let Some(draft) = self.draft.take() {
            self.path = store.publish(draft, &self.path)?.1;
        }
        Ok(self.path.clone())
    }

    fn write_idx(
        &self,
        store: &mut Store,
        path: &Path,
        files: &[&FileRecord],
    ) -> Result<Option<PathBuf>> {
        let text = index::idx(&self.reel, files).map_err(writing(path))?;
        (!text.is_empty()).then(|| store.write(path, text.as_bytes())).transpose()
    }
}

pub(super) struct Taps {
    start: Start,
    stem: String,
    split: bool,
    /// The tape as read. Without a path for an IDX, it serves only to be split.
    as_read: Option<(Target, Option<PathBuf>)>,
    clean: Option<(PulseSpool, Patches)>,
    /// When a live run's TAP was last made safe.
    synced: Option<Instant>,
}

impl Taps {
    pub fn new(store: &mut Store, stem: &str, start: &Start, options: &Options) -> Result<Self> {
        let (wanted, mut as_read, mut clean) = (start.audio || options.tap, None, None);
        if wanted || options.split && !options.clean {
            let [path, idx] = store.claim(stem, ["tap", "idx"]);
            let mut target = Target::new(store, &path, start.clock)?;
            target.reel.writer.flush().map_err(writing(&path))?;
            if options.live && wanted {
                target.publish(store)?;
            }
            as_read = Some((target, wanted.then_some(idx)));
        }
        if options.clean {
            let folder = store.folder();
            let spools =
                PulseSpool::new(folder).and_then(|pulses| Ok((pulses, Patches::new(folder)?)));
            clean = Some(spools.map_err(writing(folder))?);
        }
        let (start, stem, synced) =
            (start.clone(), stem.to_owned(), options.live.then(Instant::now));
        Ok(Self { start, stem, split: options.split, as_read, clean, synced })
    }

    /// Appends a batch of pulses in memory. The first began at `at`.
    pub fn push(&mut self, at: f64, pulses: &[Pulse]) {
        if let Some((target, _)) = &mut self.as_read {
            target.reel.push(at, pulses);
        }
    }

    /// Moves what is due to the disk, after `pulses` have been pushed.
    pub fn store(&mut self, pulses: &[Pulse], folder: &Path) -> Result<()> {
        let spooled = self.spool(folder, |spool, _| spool.push(pulses));
        let Some((Target { reel, path, .. }, _)) = &mut self.as_read else { return spooled };
        let written = match &mut self.synced {
            None => reel.writer.flush_if_full(),
            Some(synced) if synced.elapsed() < SYNC_EVERY => reel.writer.flush(),
            Some(synced) => {
                let result = reel.writer.flush().and_then(|()| reel.writer.file().sync_data());
                // Counted from the end, so that a slow disk is not kept busy all the time.
                *synced = Instant::now();
                result
            }
        };
        written.map_err(writing(path)).and(spooled)
    }

    pub fn keep_ideal(&mut self, file: &TapeFile, folder: &Path) -> Result<()> {
        self.spool(folder, |_, patches| file.ideal.iter().try_for_each(|ideal| patches.add(ideal)))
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
        store: &mut Store,
        record: &Record,
        end: f64,
        summary: &mut Summary,
    ) -> Result<()> {
        let mut files: Vec<_> = record.files.iter().collect();
        files.sort_by(|a, b| a.start.total_cmp(&b.start));
        let rewrite = Rewrite::new(&self.start, &record.blocks, end);
        let mut best = None;

        if let Some((mut target, idx)) = self.as_read.take() {
            let mut result = target.reel.close(end).map_err(writing(&target.path));
            if result.is_ok() && rewrite.changes_anything() {
                result = rewrite.in_place(store, &mut target);
                summary.speed_corrected = result.is_ok() && rewrite.retimer.is_some();
            }
            if idx.is_some() {
                // Even after a failure, this is a whole TAP of what the disk had room for.
                summary.tap = Some(target.publish(store)?);
            }
            result?;
            if let Some(idx) = idx {
                summary.idx = target.write_idx(store, &idx, &files)?;
            }
            best = Some(target);
        }
        if let Some((pulses, patches)) = self.clean.take() {
            let [path, idx] = store.claim(&format!("{}-clean", self.stem), ["tap", "idx"]);
            let mut target = Target::new(store, &path, rewrite.clock)?;
            let batches = pulses.read(self.start.at.0, self.start.clock).map_err(writing(&path))?;
            rewrite.run(batches, Some(patches), &mut target.reel).map_err(writing(&path))?;
            summary.clean = Some(target.publish(store)?);
            target.write_idx(store, &idx, &files)?;
            best = Some(target);
        }
        if let Some(Target { reel, path, .. }) = best.filter(|_| self.split) {
            for (first, offsets) in index::programs(&reel, &files).map_err(writing(&path))? {
                let [path] = store.claim(first.path.split('.').next().unwrap_or_default(), ["tap"]);
                summary.split.push(store.write_with(&path, |file| reel.excerpt(offsets, file))?);
            }
        }
        Ok(())
    }
}

/// What the blocks have shown to be wrong with the pulses that were cut from audio.
struct Rewrite {
    retimer: Option<Retimer>,
    read_on: Clock,
    clock: Clock,
    end: f64,
}

impl Rewrite {
    fn new(start: &Start, blocks: &[BlockRecord], end: f64) -> Self {
        let mut rewrite = Self { retimer: None, read_on: start.clock, clock: start.clock, end };
        if start.audio {
            rewrite.retimer = Retimer::if_needed(blocks);
            let seconds = |machine: &Machine| -> f64 {
                let own =
                    blocks.iter().filter(|block| block.is_good() && block.machine == *machine);
                own.map(BlockRecord::seconds).sum()
            };
            // A TAP has one machine. On a tie the last of these wins.
            let machines = [Machine::C16, start.clock.machine];
            let most = machines.into_iter().max_by(|a, b| seconds(a).total_cmp(&seconds(b)));
            rewrite.clock.machine = most.unwrap_or_default();
        }
        rewrite
    }

    fn changes_anything(&self) -> bool {
        self.retimer.is_some() || self.clock != self.read_on
    }

    /// Replaces `target` in one step, or leaves it as it is.
    fn in_place(&self, store: &Store, target: &mut Target) -> Result<()> {
        let mut new = Target::new(store, &target.path, self.clock)?;
        let batches = target.reel.read(f64::MIN..f64::MAX);
        let batches = batches.map(|batch| Ok(batch?.iter().map(|stored| stored.timed).collect()));
        self.run(batches, None, &mut new.reel).map_err(writing(&target.path))?;
        if let Some(draft) = new.draft.take_if(|_| target.draft.is_none()) {
            store.replace(draft, &target.path)?;
        }
        *target = new;
        Ok(())
    }

    fn run(
        &self,
        mut batches: impl Iterator<Item = io::Result<Vec<Timed>>>,
        mut patches: Option<Patches>,
        reel: &mut Reel,
    ) -> io::Result<()> {
        let mut retimer = self.retimer.clone();
        let to_clock = (self.clock.hertz() / self.read_on.hertz()) as f32;
        loop {
            let batch = batches.next().transpose()?;
            let last = batch.is_none();
            let mut pulses = match &mut retimer {
                Some(retimer) => retimer.apply(batch.as_deref()),
                None => batch.unwrap_or_default(),
            };
            pulses.iter_mut().for_each(|timed| timed.pulse.cycles *= to_clock);
            if let Some(patches) = &mut patches {
                pulses = patches.apply(Some(&pulses))?;
                if last {
                    pulses.extend(patches.apply(None)?);
                }
            }
            reel.push_timed(&pulses)?;
            if last {
                return reel.close(self.end);
            }
        }
    }
}
