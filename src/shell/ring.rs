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
const BATCHES: usize = 4;
/// Waking a thread costs as much as cutting a frame, and so does touching the ring while another
/// core does. Both are done seldom.
const NOTES_A_BATCH: usize = 160;
const PULSES_A_BATCH: usize = PULSES / 8;

pub(super) enum Note {
    /// So many pulses, and the audio that they came from.
    Pulses(usize, Option<Signal>),
    Problem(Problem),
}

pub(super) struct Writer {
    ring: HeapProd<Pulse>,
    batches: Sender<Vec<Note>>,
    /// The batch that is being gathered.
    notes: Vec<Note>,
    pulses: Vec<Pulse>,
    /// Whether the reader is still there.
    pub is_read: bool,
}

pub(super) struct Reader {
    ring: HeapCons<Pulse>,
    popped: Vec<Pulse>,
    batches: Receiver<Vec<Note>>,
}

pub(super) fn ring(live: bool) -> (Writer, Reader) {
    let (producer, consumer) = HeapRb::new(PULSES).split();
    let (sender, batches) =
        if live { crossbeam_channel::unbounded() } else { crossbeam_channel::bounded(BATCHES) };
    (
        Writer {
            ring: producer,
            batches: sender,
            notes: Vec::new(),
            pulses: Vec::new(),
            is_read: true,
        },
        Reader { ring: consumer, popped: Vec::new(), batches },
    )
}

impl Outlet for Writer {
    fn frame(&mut self, pulses: &[Pulse], signal: Option<Signal>) {
        self.pulses.extend_from_slice(pulses);
        self.note(Note::Pulses(pulses.len(), signal));
    }

    fn problem(&mut self, problem: Problem) {
        self.note(Note::Problem(problem));
    }
}

impl Writer {
    fn note(&mut self, note: Note) {
        self.notes.push(note);
        if self.notes.len() >= NOTES_A_BATCH || self.pulses.len() >= PULSES_A_BATCH {
            self.flush();
        }
    }

    /// Wakes the reader.
    pub fn flush(&mut self) {
        while self.ring.vacant_len() < self.pulses.len() && self.ring.read_is_held() {
            std::thread::sleep(FULL_RING_WAIT);
        }
        self.ring.push_slice(&self.pulses);
        self.pulses.clear();
        if !self.notes.is_empty() {
            self.is_read = self.batches.send(self.notes.split_off(0)).is_ok();
        }
    }
}

impl Reader {
    /// Waits for a batch, and gives its notes and all their pulses. None once the writer has gone.
    pub fn receive(&mut self) -> Option<(Vec<Note>, &[Pulse])> {
        let notes = self.batches.recv().ok()?;
        let count = |note: &Note| if let Note::Pulses(count, _) = note { *count } else { 0 };
        self.popped.resize(notes.iter().map(count).sum(), Pulse::default());
        self.ring.pop_slice(&mut self.popped);
        Some((notes, &self.popped))
    }
}
