//! Ctrl-C, SIGTERM and closing the terminal end every run as if its tape had ended.

use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use pressplay::Stop;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

const POLL: Duration = Duration::from_millis(20);

static IS_SAVED: AtomicBool = AtomicBool::new(false);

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
        on_closing_console(self.raised.clone());
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal keeps its usual effect, which is no reason to give up.
            let _ = flag::register_conditional_default(signal, self.raised.clone());
            let _ = flag::register(signal, self.raised.clone());
        }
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

/// From now on, a console that is closed need not wait for the program.
pub fn nothing_is_left_to_save() {
    IS_SAVED.store(true, Ordering::Relaxed);
}

/// Raises `flag` when the console is closed, or on Ctrl-Break. Windows then waits five seconds.
#[cfg(windows)]
pub fn on_closing_console(flag: Arc<AtomicBool>) {
    use tokio::signal::windows::{ctrl_break, ctrl_close};

    let watch = move || -> io::Result<()> {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let (mut closed, mut broken) = (ctrl_close()?, ctrl_break()?);
            let is_closed = std::future::poll_fn(|task| match closed.poll_recv(task) {
                std::task::Poll::Pending => broken.poll_recv(task).map(|_| false),
                ready => ready.map(|_| true),
            });
            let is_closed = is_closed.await;
            flag.store(true, Ordering::Relaxed);
            while is_closed && !IS_SAVED.load(Ordering::Relaxed) {
                thread::sleep(POLL);
            }
            if is_closed { std::process::exit(0) } else { Ok(()) }
        })
    };
    // Without the watcher the console keeps its usual effect, which is no reason to give up.
    thread::spawn(watch);
}

/// Raises `flag` when the terminal is closed, unless `nohup` has moved the output away from it.
#[cfg(not(windows))]
pub fn on_closing_console(flag: Arc<AtomicBool>) {
    if io::IsTerminal::is_terminal(&io::stderr()) {
        let _ = flag::register(signal_hook::consts::SIGHUP, flag);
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
