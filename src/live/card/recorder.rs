//! Writes the recording on its own thread. What the disk cannot take yet waits in memory.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use hound::WavSpec;

use super::wav::{Disk, Wav};
use crate::error::{Error, Result};
use crate::sync::SYNC_EVERY;
use crate::units::Seconds;

/// Each try on a full disk takes the spare room back for a moment.
const RETRY_EVERY: Duration = Duration::from_secs(5);
/// 46 minutes of 48 kHz stereo in floats.
const MOST_WAITING: usize = 1 << 30;
/// Room for the files and the TAP of one side of a cassette.
const SPARE_ROOM: u64 = 16 << 20;

#[derive(Default)]
struct Shared {
    waiting: AtomicUsize,
    trouble: Mutex<Option<String>>,
}

impl Shared {
    fn set_trouble(&self, trouble: Option<String>) {
        *self.trouble.lock().unwrap_or_else(PoisonError::into_inner) = trouble;
    }
}

/// The way in. The recording ends when this is dropped.
pub(super) struct Feed {
    sender: Option<Sender<Arc<[u8]>>>,
    shared: Arc<Shared>,
    gave_up: Sender<()>,
}

impl Feed {
    /// Never waits.
    pub fn send(&mut self, frames: Arc<[u8]>) {
        let Some(sender) = &self.sender else { return };
        if self.shared.waiting.fetch_add(frames.len(), Relaxed) < MOST_WAITING {
            let _ = sender.send(frames);
        } else {
            // A recording that ends is better than one with a gap that nobody knows of.
            let _ = self.gave_up.send(());
            self.sender = None;
        }
    }
}

pub(super) struct Recorder {
    thread: JoinHandle<Result<()>>,
    shared: Arc<Shared>,
}

impl Recorder {
    pub fn start(file: File, path: &Path, spec: WavSpec) -> Result<(Self, Feed)> {
        let failed = |source| Error::Write { path: path.to_owned(), source };
        let synced = file.try_clone().map_err(failed)?;
        Self::on(file, move || crate::sync::sync(&synced), path, spec).map_err(failed)
    }

    fn on<D: Disk>(
        disk: D,
        sync: impl Fn() -> io::Result<()> + Send + 'static,
        path: &Path,
        spec: WavSpec,
    ) -> io::Result<(Self, Feed)> {
        let mut wav = Wav::new(disk, spec);
        wav.append(&[])?;
        let shared = Arc::new(Shared::default());
        let (sender, receiver) = crossbeam_channel::unbounded();
        let (gave_up, given_up) = crossbeam_channel::bounded(1);
        let mut writer = Writer {
            wav,
            rate: spec.sample_rate,
            path: path.to_owned(),
            backlog: VecDeque::new(),
            spare: Spare::set_aside(path.parent().unwrap_or(path)),
            shared: shared.clone(),
        };
        let thread = thread::spawn(move || {
            let (running, ended) = crossbeam_channel::bounded::<()>(0);
            let syncer = thread::spawn(move || keep_synced(sync, &ended));
            let mut written = writer.run(&receiver);
            drop(running);
            if given_up.try_recv().is_ok() {
                written = written.and(Err(io::Error::other("the disk cannot keep up")));
            }
            let synced = syncer.join().unwrap_or(Ok(()));
            written.map_err(|error| writer.ended_by(&error)).and(synced).map_err(|source| {
                let error = Error::Write { path: writer.path, source };
                writer.shared.set_trouble(Some(error.to_string()));
                error
            })
        });
        let feed = Feed { sender: Some(sender), shared: shared.clone(), gave_up };
        Ok((Self { thread, shared }, feed))
    }

    pub fn trouble(&self) -> Option<String> {
        self.shared.trouble.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Waits until the [`Feed`] is gone and all that it sent is on disk.
    pub fn finish(self) -> Result<()> {
        self.thread.join().unwrap_or_else(|_| Err(Error::Device("the recorder crashed".into())))
    }
}

/// A sync can take seconds, and meanwhile the samples must still reach the system's cache, where
/// they outlive this process.
fn keep_synced(sync: impl Fn() -> io::Result<()>, ended: &Receiver<()>) -> io::Result<()> {
    let mut result = Ok(());
    while ended.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout) {
        result = result.and(sync());
    }
    result.and(sync())
}

struct Writer<D> {
    wav: Wav<D>,
    rate: u32,
    path: PathBuf,
    backlog: VecDeque<Arc<[u8]>>,
    spare: Spare,
    shared: Arc<Shared>,
}

impl<D: Disk> Writer<D> {
    fn run(&mut self, receiver: &Receiver<Arc<[u8]>>) -> io::Result<()> {
        let mut failed: Option<Instant> = None;
        for frames in receiver {
            self.backlog.push_back(frames);
            if failed.is_none_or(|failed| failed.elapsed() >= RETRY_EVERY) {
                let error = self.catch_up().err();
                failed = error.as_ref().map(|_| Instant::now());
                self.shared.set_trouble(error.map(|error| {
                    format!(
                        "cannot write the recording: {error}. Make room now: the audio waits in \
                         memory, and decoding goes on."
                    )
                }));
            }
        }
        let result = self.catch_up();
        self.spare.give_up();
        result
    }

    fn catch_up(&mut self) -> io::Result<()> {
        while let Some(frames) = self.backlog.front() {
            if let Err(error) = self.spare.regain().and_then(|()| self.wav.append(frames)) {
                self.spare.give_up();
                return Err(error);
            }
            self.shared.waiting.fetch_sub(frames.len(), Relaxed);
            self.backlog.pop_front();
        }
        Ok(())
    }

    fn ended_by(&self, error: &io::Error) -> io::Error {
        let end = Seconds(self.wav.frames() as f64 / f64::from(self.rate));
        io::Error::new(error.kind(), format!("{error}; the recording ends at {end}"))
    }
}

/// Room that the recording may not take, so that a disk which it fills still has some for the
/// decoded files. It is a file without a name, which goes when the process does.
struct Spare {
    folder: PathBuf,
    bytes: u64,
    file: Option<File>,
}

impl Spare {
    /// Takes half of a disk that is nearly full, and nothing if it can take nothing.
    fn set_aside(folder: &Path) -> Self {
        let mut spare = Self { folder: folder.to_owned(), bytes: SPARE_ROOM, file: None };
        if spare.regain().is_err() {
            let half = |file: &File| {
                let half = file.metadata()?.len() / 2;
                file.set_len(half).map(|()| half)
            };
            spare.bytes = spare.file.as_ref().and_then(|file| half(file).ok()).unwrap_or(0);
        }
        spare
    }

    fn regain(&mut self) -> io::Result<()> {
        if self.file.is_none() && self.bytes > 0 {
            // Random, since a file system may compress.
            let mut noise = vec![0; self.bytes as usize];
            fastrand::fill(&mut noise);
            self.file.insert(tempfile::tempfile_in(&self.folder)?).write_all(&noise)?;
        }
        Ok(())
    }

    fn give_up(&mut self) {
        self.file = None;
    }
}

#[cfg(test)]
mod tests;
