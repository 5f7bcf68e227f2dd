//! The ring between the audio callback and the rest, and what the callbacks have to report.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cpal::ErrorKind;
use crossbeam_channel::Receiver;
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::super::TICK;
use super::devices::reason;

/// Gaps that wait to be reported. Any more are marked late, once there is room.
const MOST_GAPS: usize = 256;
/// A dead sound server repeats its error without end, so only so many are looked at in a tick.
const MOST_ERRORS: usize = 16;

/// The callback's end. It takes no lock, allocates nothing and never waits.
pub(super) struct Inlet {
    bytes: HeapProd<u8>,
    gaps: HeapProd<u64>,
    pushed: u64,
    xruns: Arc<AtomicU32>,
    after_gap: bool,
}

pub(super) struct Outlet {
    bytes: HeapCons<u8>,
    /// The places in the stream before which samples are missing.
    gaps: HeapCons<u64>,
    popped: u64,
}

/// A ring of `capacity` bytes. A count in `xruns` marks a gap before the next push.
pub(super) fn ring(capacity: usize, xruns: Arc<AtomicU32>) -> (Inlet, Outlet) {
    let (bytes, gaps) = (HeapRb::new(capacity).split(), HeapRb::new(MOST_GAPS).split());
    (
        Inlet { bytes: bytes.0, gaps: gaps.0, pushed: 0, xruns, after_gap: false },
        Outlet { bytes: bytes.1, gaps: gaps.1, popped: 0 },
    )
}

impl Inlet {
    /// Takes all of `frames` or none, so that the channels never slip.
    pub fn push(&mut self, frames: &[u8]) {
        let fits = self.bytes.vacant_len() >= frames.len();
        self.after_gap |= self.xruns.swap(0, Relaxed) > 0 || !fits;
        if fits {
            // Nothing is lost before the first sample, where some systems report a glitch.
            if self.after_gap && (self.pushed == 0 || self.gaps.try_push(self.pushed).is_ok()) {
                self.after_gap = false;
            }
            self.pushed += self.bytes.push_slice(frames) as u64;
        }
    }
}

impl Outlet {
    /// Replaces `frames` with what has come, up to the next gap, and says if it stopped at one.
    pub fn pop(&mut self, frames: &mut Vec<u8>) -> bool {
        // Counted first: a gap is marked before the samples that follow it.
        let ready = self.bytes.occupied_len() as u64;
        let gap = self.gaps.try_peek().map(|gap| gap - self.popped).filter(|&gap| gap <= ready);
        frames.resize(gap.unwrap_or(ready) as usize, 0);
        self.popped += self.bytes.pop_slice(frames) as u64;
        gap.is_some() && self.gaps.try_pop().is_some()
    }
}

/// Judges from a stream's errors and progress whether its device is still there.
///
/// cpal recovers from an xrun by itself. Most other errors may be passing, such as a wait that a
/// signal has interrupted, or may repeat for ever, as when a sound server has died. Only the
/// samples can tell.
pub(super) struct Health {
    pub xruns: Arc<AtomicU32>,
    errors: Receiver<cpal::Error>,
    error: Option<cpal::Error>,
    /// Counted in ticks, so that time for which the process was suspended does not count.
    idle_ticks: u32,
}

impl Health {
    /// Also gives the stream's error callback.
    pub fn new() -> (Self, impl FnMut(cpal::Error) + Send + 'static) {
        let (sender, errors) = crossbeam_channel::bounded(MOST_ERRORS);
        let xruns = Arc::new(AtomicU32::new(0));
        let health = Self { xruns: xruns.clone(), errors, error: None, idle_ticks: 0 };
        (health, move |error: cpal::Error| match error.kind() {
            // A change of route leaves a gap too.
            ErrorKind::Xrun | ErrorKind::DeviceChanged => drop(xruns.fetch_add(1, Relaxed)),
            ErrorKind::RealtimeDenied => {}
            _ => drop(sender.try_send(error)),
        })
    }

    /// To be called every tick. The error is the reason why the device is given up.
    pub fn check(&mut self, samples_moved: bool) -> Result<(), String> {
        if samples_moved {
            (self.error, self.idle_ticks) = (None, 0);
        }
        self.error = self.error.take().or(self.errors.try_iter().take(MOST_ERRORS).last());
        self.idle_ticks += 1;
        match (&self.error, (TICK * self.idle_ticks).as_secs()) {
            (Some(error), 1..) => Err(reason(error)),
            (None, 10..) => Err("it has not answered for ten seconds".into()),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_reported_where_it_is() {
        let (health, mut report) = Health::new();
        let (mut inlet, mut outlet) = ring(6, health.xruns.clone());
        let mut pop = || {
            let mut frames = Vec::new();
            (outlet.pop(&mut frames), frames)
        };
        inlet.push(&[1, 2]);
        report(ErrorKind::Xrun.into());
        inlet.push(&[3, 4]);
        inlet.push(&[5, 6, 7, 8]);
        assert_eq!([pop(), pop()], [(true, vec![1, 2]), (false, vec![3, 4])]);
        inlet.push(&[9, 10]);
        assert_eq!([pop(), pop()], [(true, vec![]), (false, vec![9, 10])]);
    }

    #[test]
    fn an_error_is_final_only_if_the_samples_stop() {
        let (mut health, mut report) = Health::new();
        report(ErrorKind::BackendError.into());
        assert!((0..1000).all(|tick| health.check(tick % 5 == 4).is_ok()));
        report(ErrorKind::DeviceNotAvailable.into());
        let failure = (0..60).find_map(|_| health.check(false).err());
        assert_eq!(failure.as_deref(), Some("it is not connected"));
    }
}
