//! The lock-free ring that carries pulses from the front end to the loaders. Notes on a channel
//! beside it say how the pulses are grouped, and wake the reader.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use crate::engine::Outlet;
use crate::event::{Problem, Signal};
use crate::loaders::{Call, Triggers};
use crate::units::Pulse;

/// A small part of the time that the loaders take to empty a full ring.
const FULL_RING_WAIT: Duration = Duration::from_micros(200);
/// A batch or two of their work. It spares them the cost of waking the front end.
const FULL_CHANNEL_WAIT: Duration = Duration::from_micros(800);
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

/// What goes with the pulses that are put into the ring at one time.
pub(super) struct Batch {
    pub notes: Vec<Note>,
    /// Of all those pulses, if the writer scans them.
    pub calls: Option<Vec<Call>>,
}

pub(super) struct Writer {
    ring: HeapProd<Pulse>,
    batches: Sender<Batch>,
    /// The front end has time to spare for these, and the loaders have none.
    triggers: Option<Triggers>,
    /// The batch that is being gathered.
    notes: Vec<Note>,
    pulses: Vec<Pulse>,
    /// Whether the reader is still there.
    pub is_read: bool,
}

pub(super) struct Reader {
    ring: HeapCons<Pulse>,
    popped: Vec<Pulse>,
    batches: Receiver<Batch>,
}

pub(super) fn ring(live: bool, triggers: Option<Triggers>) -> (Writer, Reader) {
    let (producer, consumer) = HeapRb::new(PULSES).split();
    let (sender, batches) =
        if live { crossbeam_channel::unbounded() } else { crossbeam_channel::bounded(BATCHES) };
    (
        Writer {
            ring: producer,
            batches: sender,
            triggers,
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
        if self.notes.is_empty() {
            return;
        }
        while self.ring.vacant_len() < self.pulses.len() && self.ring.read_is_held() {
            std::thread::sleep(FULL_RING_WAIT);
        }
        self.ring.push_slice(&self.pulses);
        let calls = self.triggers.as_mut().map(|triggers| {
            let mut calls = Vec::new();
            triggers.scan(&self.pulses, &mut calls);
            calls
        });
        self.pulses.clear();
        if self.batches.is_full() {
            std::thread::sleep(FULL_CHANNEL_WAIT);
        }
        self.is_read = self.batches.send(Batch { notes: self.notes.split_off(0), calls }).is_ok();
    }
}

impl Reader {
    /// Waits for a batch, and gives it with its pulses. None once the writer has gone.
    pub fn receive(&mut self) -> Option<(Batch, &[Pulse])> {
        let batch = self.batches.recv().ok()?;
        let count = |note: &Note| if let Note::Pulses(count, _) = note { *count } else { 0 };
        self.popped.resize(batch.notes.iter().map(count).sum(), Pulse::default());
        self.ring.pop_slice(&mut self.popped);
        Some((batch, &self.popped))
    }
}
