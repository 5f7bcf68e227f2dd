//! The lock-free ring that carries pulses from the front end to the loaders. Notes on a channel
//! beside it say how the pulses are grouped, and wake the reader.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use crate::event::{Problem, Signal};
use crate::units::Pulse;

const PULSES: usize = 1 << 17;
/// With the size of a batch, this keeps the front end within a minute of tape of the loaders.
const BATCHES: usize = 24;
const NOTES_A_BATCH: usize = 32;

pub(super) enum Note {
    /// So many pulses, and the audio that they came from.
    Pulses(usize, Option<Signal>),
    Problem(Problem),
}

pub(super) struct Writer {
    ring: HeapProd<Pulse>,
    batches: Sender<Vec<Note>>,
    notes: Vec<Note>,
    is_read: bool,
}

pub(super) struct Reader {
    ring: HeapCons<Pulse>,
    pub batches: Receiver<Vec<Note>>,
}

pub(super) fn ring(live: bool) -> (Writer, Reader) {
    let (producer, consumer) = HeapRb::new(PULSES).split();
    let (sender, batches) =
        if live { crossbeam_channel::unbounded() } else { crossbeam_channel::bounded(BATCHES) };
    (
        Writer { ring: producer, batches: sender, notes: Vec::new(), is_read: true },
        Reader { ring: consumer, batches },
    )
}

impl Writer {
    pub fn push(&mut self, pulses: &[Pulse], signal: Option<Signal>) {
        while self.ring.vacant_len() < pulses.len() && self.ring.read_is_held() {
            self.flush();
            std::thread::sleep(Duration::from_micros(200));
        }
        let pushed = self.ring.push_slice(pulses);
        self.note(Note::Pulses(pushed, signal));
    }

    pub fn note(&mut self, note: Note) {
        self.notes.push(note);
        if self.notes.len() >= NOTES_A_BATCH {
            self.flush();
        }
    }

    /// Wakes the reader, and says whether it is still there.
    pub fn flush(&mut self) -> bool {
        if !self.notes.is_empty() {
            self.is_read = self.batches.send(std::mem::take(&mut self.notes)).is_ok();
        }
        self.is_read
    }
}

impl Reader {
    pub fn pop(&mut self, count: usize) -> Vec<Pulse> {
        let mut pulses = vec![Pulse::default(); count];
        self.ring.pop_slice(&mut pulses);
        pulses
    }
}
