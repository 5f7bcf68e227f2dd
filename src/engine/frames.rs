//! Pulses go through the engine in frames that do not depend on how the input arrived.

use crate::event::{Problem, Signal};
use crate::signal::Heard;
use crate::units::{Clock, Pulse, Seconds};

/// The pulses of a frame that is not cut from audio: about a twentieth of a second, as audio's is.
const FRAME: usize = 128;
/// Pulses from memory can be of any size. These cycles, three hours' worth, keep all sums finite.
const LONGEST_PAUSE: f32 = 1e10;

/// Where frames go: on to the loaders, or into a ring on the way there.
pub(crate) trait Outlet {
    /// Takes a frame, and the state of the audio that it was cut from.
    fn frame(&mut self, pulses: &[Pulse], signal: Option<Signal>);

    fn problem(&mut self, problem: Problem);

    /// Takes what the front end has to give.
    fn take(&mut self, heard: Heard) {
        match heard {
            Heard::Frame(pulses, signal) => self.frame(pulses, Some(signal)),
            Heard::Problem(problem) => self.problem(problem),
        }
    }
}

/// Makes frames of ready pulses. A pause ends a frame.
pub(crate) struct Framer {
    frame: Vec<Pulse>,
    start: Seconds,
    hertz: f64,
    cycles: f64,
}

impl Framer {
    pub fn new(clock: Clock, start: Seconds) -> Self {
        Self { frame: Vec::with_capacity(FRAME), start, hertz: clock.hertz(), cycles: 0.0 }
    }

    /// The time on the tape of the next pulse.
    pub fn now(&self) -> Seconds {
        Seconds(self.start.0 + self.cycles / self.hertz)
    }

    pub fn push(&mut self, pulses: &[Pulse], outlet: &mut impl Outlet) {
        for &pulse in pulses {
            let pulse = Pulse { cycles: pulse.cycles.clamp(1.0, LONGEST_PAUSE), ..pulse };
            self.cycles += f64::from(pulse.cycles);
            self.frame.push(pulse);
            if self.frame.len() == FRAME || pulse.is_pause() {
                self.flush(outlet);
            }
        }
    }

    /// Sends on the frame under way, however short.
    pub fn flush(&mut self, outlet: &mut impl Outlet) {
        outlet.frame(&self.frame, None);
        self.frame.clear();
    }
}
