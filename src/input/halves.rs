//! Joins half waves into periods. Nothing in a file says which half opens a period, but the two
//! halves of one are alike, so a run of unlike pairs shows that the pairing has slipped.

use super::{Flow, PulseInput};
use crate::error::Result;
use crate::units::{Clock, Pulse, Seconds};

/// The halves that are weighed before the pairing is changed.
const LOOKAHEAD: usize = 17;
/// The [`mismatch`] of two halves when one is a quarter longer than the other.
const UNLIKE: f32 = 1.0 / 81.0;

pub(super) struct Halves {
    input: Box<dyn PulseInput>,
    waiting: Vec<Pulse>,
    /// Cycles that were added to lone halves, and that the next pause gives back.
    borrowed: f32,
}

impl Halves {
    pub fn new(input: Box<dyn PulseInput>) -> Self {
        Self { input, waiting: Vec::new(), borrowed: 0.0 }
    }

    /// The pulse that begins at `waiting[at]` and the halves that it takes, if that is known yet.
    fn period(&mut self, at: usize, more_to_come: bool) -> Option<(Pulse, usize)> {
        let ahead = &self.waiting[at..];
        let first = *ahead.first()?;
        if first.is_pause() {
            let repaid = self.borrowed.min((first.cycles - 2.0 * Pulse::LONGEST).max(0.0));
            self.borrowed -= repaid;
            return Some((Pulse { cycles: first.cycles - repaid, ..first }, 1));
        }
        let is_alone = match ahead.get(1) {
            Some(&next) if !next.is_pause() && mismatch(first, next) < UNLIKE => false,
            _ => {
                let run = ahead.iter().take(LOOKAHEAD).take_while(|half| !half.is_pause()).count();
                if more_to_come && run == ahead.len() && run < LOOKAHEAD {
                    return None;
                }
                run == 1 || has_slipped(&ahead[..run])
            }
        };
        if is_alone {
            // Its partner was lost in a pause or a glitch, and was most likely as long.
            self.borrowed += first.cycles;
            return Some((Pulse::new(2.0 * first.cycles), 1));
        }
        Some((Pulse::new(first.cycles + ahead[1].cycles), 2))
    }
}

fn mismatch(one: Pulse, other: Pulse) -> f32 {
    ((one.cycles - other.cycles) / (one.cycles + other.cycles)).powi(2)
}

/// Whether `run` pairs up far better without its first half. A lopsided wave pairs up badly
/// either way, and is left as it is.
fn has_slipped(run: &[Pulse]) -> bool {
    let (mut as_is, mut shifted) = (0.0, 0.0);
    for halves in run.windows(3).step_by(2) {
        as_is += mismatch(halves[0], halves[1]);
        shifted += mismatch(halves[1], halves[2]);
    }
    2.0 * shifted < as_is && mismatch(run[1], run[2]) < mismatch(run[0], run[1])
}

impl PulseInput for Halves {
    fn clock(&self) -> Clock {
        self.input.clock()
    }

    fn duration(&self) -> Option<Seconds> {
        self.input.duration()
    }

    fn is_tap(&self) -> bool {
        self.input.is_tap()
    }

    fn read(&mut self, pulses: &mut Vec<Pulse>) -> Result<Flow> {
        let flow = self.input.read(pulses)?;
        self.waiting.append(pulses);
        let mut at = 0;
        while let Some((pulse, halves)) = self.period(at, flow != Flow::End) {
            pulses.push(pulse);
            at += halves;
        }
        self.waiting.drain(..at);
        Ok(flow)
    }
}
