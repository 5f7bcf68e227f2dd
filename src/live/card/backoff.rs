//! Keeps cpal from spinning on ALSA's PulseAudio plugin.
//!
//! The plugin counts the part of a packet that has been read as still ready. cpal finds less than
//! a period and polls again at once, until the next packet comes, which takes a tenth of a core or
//! more. A thread that stays about a period behind always finds a whole one. That is safe with this
//! plugin alone, whose server holds seconds of audio; a real card holds two periods.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{fs, thread};

/// The share of a period that is slept: a little short, so that the thread falls no further behind.
const SLEPT: f32 = 0.99;
/// A thread that is so many periods behind has a backlog to catch up on.
const MOST_BEHIND: u32 = 3;

#[derive(Clone, Default)]
pub(super) struct Backoff {
    needed: Arc<AtomicBool>,
}

impl Backoff {
    /// To be called once the stream is open: the plugin's thread lives only as long as that.
    pub fn enable_for_pulse_plugin(&self) {
        let is_plugin = |task: fs::DirEntry| {
            fs::read(task.path().join("comm")).is_ok_and(|name| name == b"threaded-ml\n")
        };
        let found = cfg!(target_os = "linux")
            && fs::read_dir("/proc/self/task").is_ok_and(|tasks| tasks.flatten().any(is_plugin));
        self.needed.store(found, Relaxed);
    }

    /// Follows a callback that has brought `period` of audio, the first of it `behind` ago.
    pub fn wait(&self, period: Duration, behind: Duration) {
        if self.needed.load(Relaxed) && behind < period * MOST_BEHIND {
            thread::sleep(period.mul_f32(SLEPT));
        }
    }
}
