//! Ctrl-C and SIGTERM end every run as if its tape had ended.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::thread;
use std::time::Duration;

use pressplay::Stop;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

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
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal keeps its usual effect, which is no reason to give up.
            let _ = flag::register_conditional_default(signal, self.raised.clone());
            let _ = flag::register(signal, self.raised.clone());
        }
        // A handler may do no more than set the flag, so a thread passes it on.
        let watcher = self.clone();
        thread::spawn(move || {
            loop {
                thread::sleep(Duration::from_millis(20));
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

    pub fn is_raised(&self) -> bool {
        self.raised.load(Ordering::Relaxed)
    }
}
