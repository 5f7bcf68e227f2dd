//! The lock-free ring that carries pulses from the front end to the loaders. Notes on a channel
//! beside it say how the pulses are grouped, and wake the reader.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use crate::engine::Outlet;
use crate::event::{Problem, Signal};
use crate::units::Pulse;

/// A small part of the time that the loaders take to empty a full ring.
const FULL_RING_WAIT: Duration = Duration::from_micros(200);
/// More than the batches below hold, even in the fastest format.
const PULSES: usize = 1 << 18;
/// With the size of a batch, this keeps the front end within a minute of tape of the loaders.
const BATCHES: usize = 6;
/// Waking a thread costs as much as cutting a frame, so it is done seldom.
const NOTES_A_BATCH: usize = 96;

pub(super) enum Note {
    /// So many pulses, and the audio that they came from.
    Pulses(usize, Option<Signal>),
    Problem(Problem),
}

pub(super) struct Writer {
    ring: HeapProd<Pulse>,
    batches: Sender<Vec<Note>>,
    notes: Vec<Note>,
    /// Whether the reader is still there.
    pub is_read: bool,
}

pub(super) struct Reader {
    ring: HeapCons<Pulse>,
    popped: Vec<Pulse>,
    pub batches: Receiver<Vec<Note>>,
}

pub(super) fn ring(live: bool) -> (Writer, Reader) {
    let (producer, consumer) = HeapRb::new(PULSES).split();
    let (sender, batches) =
        if live { crossbeam_channel::unbounded() } else { crossbeam_channel::bounded(BATCHES) };
    (
        Writer { ring: producer, batches: sender, notes: Vec::new(), is_read: true },
        Reader { ring: consumer, popped: Vec::new(), batches },
    )
}

impl Outlet for Writer {
    fn frame(&mut self, pulses: &[Pulse], signal: Option<Signal>) {
        while self.ring.vacant_len() < pulses.len() && self.ring.read_is_held() {
            self.flush();
            std::thread::sleep(FULL_RING_WAIT);
        }
        let pushed = self.ring.push_slice(pulses);
        self.note(Note::Pulses(pushed, signal));
    }

    fn problem(&mut self, problem: Problem) {
        self.note(Note::Problem(problem));
    }
}

impl Writer {
    fn note(&mut self, note: Note) {
        self.notes.push(note);
        if self.notes.len() >= NOTES_A_BATCH {
            self.flush();
        }
    }

    /// Wakes the reader.
    pub fn flush(&mut self) {
        if !self.notes.is_empty() {
            self.is_read = self.batches.send(self.notes.split_off(0)).is_ok();
        }
    }
}

impl Reader {
    pub fn pop(&mut self, count: usize) -> &[Pulse] {
        if self.popped.len() < count {
            self.popped.resize(count, Pulse::default());
        }
        let count = self.ring.pop_slice(&mut self.popped[..count]);
        &self.popped[..count]
    }
}
