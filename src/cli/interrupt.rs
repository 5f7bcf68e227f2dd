//! Ctrl-C, SIGTERM and closing the terminal end every run as if its tape had ended.

use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use pressplay::Stop;

use crate::signals::{self, Repeat};

const POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Default)]
pub struct Interrupt {
    raised: Arc<AtomicBool>,
    runs: Arc<Mutex<Vec<Stop>>>,
}

impl Interrupt {
    /// Catches the first signal. A second one ends the program at once.
    pub fn catch(&self) {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| self.install());
    }

    fn install(&self) {
        signals::raise(&self.raised, Repeat::EndsProgram);
        // A handler may do no more than set the flag, so a thread passes it on.
        let watcher = self.clone();
        thread::spawn(move || {
            loop {
                thread::sleep(POLL);
                if watcher.is_raised() {
                    let mut runs = watcher.runs.lock().unwrap_or_else(PoisonError::into_inner);
                    runs.drain(..).for_each(|run| run.request());
                }
            }
        });
    }

    pub fn watch(&self, run: Stop) {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner).push(run);
    }

    /// `pipe`, made to end on the signal. A read of a stalled pipe would otherwise never return.
    pub fn ending<R: Read + Send + 'static>(&self, mut pipe: R) -> impl Read + Send + use<R> {
        let (sender, chunks) = crossbeam_channel::bounded(4);
        thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Ok(0) => break,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                if sender.send(chunk).is_err() {
                    break;
                }
            }
        });
        Pipe { chunks, chunk: Cursor::default(), interrupt: self.clone() }
    }

    pub fn is_raised(&self) -> bool {
        self.raised.load(Ordering::Relaxed)
    }
}

struct Pipe {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    interrupt: Interrupt,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) if !self.interrupt.is_raised() => {}
                Err(_) => break,
            }
        }
        self.chunk.read(buffer)
    }
}
