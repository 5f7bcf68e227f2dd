//! Reads and unpacks a file on a thread of its own, a little ahead of the front end.

use std::thread;

use crossbeam_channel::{Receiver, Sender};

use crate::error::Result;
use crate::input::{AudioFormat, AudioInput, Flow};
use crate::units::Seconds;

/// Waking a thread is slow, so it gets so many samples at a time. All the batches fit in the
/// processor's shared cache.
const SAMPLES_A_BATCH: usize = 1 << 17;
const BATCHES: usize = 3;

/// A read, and what it had to say.
type Read = (Vec<f32>, Result<Flow>);

pub(super) struct ReadAhead {
    format: AudioFormat,
    duration: Option<Seconds>,
    batches: Receiver<Vec<Read>>,
    batch: std::vec::IntoIter<Read>,
    spent: Sender<Vec<f32>>,
}

impl ReadAhead {
    /// To pass samples between cores costs more than to read them from a plain file.
    pub fn pays(input: &dyn AudioInput, cores: usize) -> bool {
        cores > 1 && !input.is_plain()
    }

    pub fn new(input: Box<dyn AudioInput>) -> Self {
        let (format, duration) = (input.format(), input.duration());
        let (sender, batches) = crossbeam_channel::bounded(BATCHES);
        let (spent, spare) = crossbeam_channel::unbounded();
        thread::spawn(move || read_all(input, &sender, &spare));
        Self { format, duration, batches, batch: Vec::new().into_iter(), spent }
    }
}

fn read_all(
    mut input: Box<dyn AudioInput>,
    batches: &Sender<Vec<Read>>,
    spare: &Receiver<Vec<f32>>,
) {
    let (mut batch, mut count) = (Vec::new(), 0);
    loop {
        let mut samples = spare.try_recv().unwrap_or_default();
        let flow = input.read(&mut samples);
        let is_last = matches!(flow, Ok(Flow::End) | Err(_));
        // A read that gives nothing counts too, so that the run can be stopped meanwhile.
        count += if samples.is_empty() { SAMPLES_A_BATCH / 16 } else { samples.len() };
        batch.push((samples, flow));
        if is_last || count >= SAMPLES_A_BATCH {
            count = 0;
            if batches.send(std::mem::take(&mut batch)).is_err() || is_last {
                return;
            }
        }
    }
}

impl AudioInput for ReadAhead {
    fn format(&self) -> AudioFormat {
        self.format
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        if self.batch.len() == 0 {
            self.batch = self.batches.recv().unwrap_or_default().into_iter();
        }
        let (read, flow) = self.batch.next().unwrap_or((Vec::new(), Ok(Flow::End)));
        drop(self.spent.send(std::mem::replace(samples, read)));
        flow
    }

    fn duration(&self) -> Option<Seconds> {
        self.duration
    }
}
