//! A tape to be written or played, and its audio.

use std::sync::Arc;

use super::adapter::with_time_for_found;
use crate::units::{Clock, Pulse, Seconds, total_cycles};

/// Leaves room for the overshoot that a card's filter adds to a square wave.
const AMPLITUDE: f64 = 0.7;
/// Silence before and after the audio, in seconds.
const MARGIN: f64 = 0.25;
/// A pause opens with one period of this many seconds, whose edge ends the pulse before it.
const PAUSE_EDGE: f64 = 500e-6;

/// Pulses that are ready to be saved or played.
#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) pulses: Arc<[Pulse]>,
    pub(crate) clock: Clock,
    gain: f64,
}

impl Tape {
    /// A tape of `pulses`, measured on `clock`. Any without a finite, positive length is left out.
    pub fn new(mut pulses: Vec<Pulse>, clock: Clock) -> Self {
        pulses.retain(|pulse| pulse.has_length());
        Self { pulses: pulses.into(), clock, gain: AMPLITUDE }
    }

    /// The same tape with its audio upside down.
    #[must_use]
    pub fn inverted(self) -> Self {
        Self { gain: -self.gain, ..self }
    }

    /// The same tape for a cassette adapter, which the computer cannot stop: the leader after each
    /// Kernal header outlasts the wait that follows FOUND.
    #[must_use]
    pub fn for_adapter(self) -> Self {
        Self { pulses: with_time_for_found(&self.pulses, self.clock).into(), ..self }
    }

    /// How long its audio plays.
    pub fn seconds(&self) -> Seconds {
        let cycles = total_cycles(&self.pulses);
        Seconds(cycles / self.clock.hertz() + 2.0 * MARGIN)
    }

    /// Mono audio at `rate` hertz: a square wave, high half first, with full scale at 1.
    pub fn samples(&self, rate: u32) -> impl ExactSizeIterator<Item = f32> + Send + use<> {
        let (pulses, gain, rate) = (self.pulses.clone(), self.gain, f64::from(rate));
        let (cycle, edge) = (rate / self.clock.hertz(), PAUSE_EDGE * rate / 2.0);
        let pause = move |length: f64| [(edge, 1.0), (edge, -1.0), (length - 2.0 * edge, 0.0)];
        // Each is a length in samples and a level.
        let levels = (0..pulses.len()).flat_map(move |index| {
            let (pulse, length) = (pulses[index], f64::from(pulses[index].cycles) * cycle);
            match (pulse.continues_pause, pulse.is_pause()) {
                (true, _) => [(length, 0.0), (0.0, 0.0), (0.0, 0.0)],
                (_, true) => pause(length),
                _ => [(length / 2.0, 1.0), (length / 2.0, -1.0), (0.0, 0.0)],
            }
        });
        let unfinished = self.pulses.last().is_some_and(|pulse| !pulse.is_pause());
        let mut levels = levels.chain(pause(MARGIN * rate).into_iter().filter(move |_| unfinished));
        let (mut left, mut level) = (MARGIN * rate, 0.0);
        // A sample is the wave's mean over its time, which places each edge between two samples.
        (0..(self.seconds().0 * rate).ceil() as usize).map(move |_| {
            let (mut wanted, mut sum) = (1.0, 0.0);
            while left < wanted {
                sum += left * level;
                wanted -= left;
                (left, level) = levels.next().unwrap_or((f64::INFINITY, 0.0));
            }
            left -= wanted;
            ((sum + wanted * level) * gain) as f32
        })
    }
}
