//! The first thread: reads the input, and puts its pulses into the ring.

use super::Stop;
use super::ring::{Note, Writer};
use crate::error::Result;
use crate::event::{Problem, ProblemKind};
use crate::input::{AudioInput, Flow, PulseInput};
use crate::signal::FrontEnd;
use crate::units::{Pulse, Seconds};

/// Pulses from a file go on in groups of this size, or up to a pause, however they arrive.
const GROUP: usize = 128;

pub(super) fn from_audio(
    mut input: Box<dyn AudioInput>,
    mut front_end: FrontEnd,
    mut ring: Writer,
    stop: &Stop,
) {
    let (mut samples, may_stall) = (Vec::new(), input.duration().is_none() || ring.is_live);
    loop {
        let flow = input.read(&mut samples);
        if flow.is_ok() {
            front_end.push(&samples, &mut |pulses, signal| ring.push(pulses, Some(signal)));
        }
        if !goes_on(flow, front_end.now(), may_stall, &mut ring, stop) {
            break;
        }
    }
    drop(input);
    front_end.finish(&mut |pulses, signal| ring.push(pulses, Some(signal)));
    ring.flush();
}

pub(super) fn from_pulses(
    mut input: Box<dyn PulseInput>,
    start: Seconds,
    mut ring: Writer,
    stop: &Stop,
) {
    let (mut pulses, mut group) = (Vec::new(), Vec::with_capacity(GROUP));
    let (hertz, mut cycles) = (input.clock().hertz(), 0.0);
    let may_stall = input.duration().is_none() || ring.is_live;
    loop {
        let flow = input.read(&mut pulses);
        for &pulse in pulses.iter().filter(|_| flow.is_ok()) {
            // Pulses from memory can be of any size.
            let pulse = Pulse { cycles: pulse.cycles.clamp(1.0, 1e10), ..pulse };
            cycles += f64::from(pulse.cycles);
            group.push(pulse);
            if group.len() == GROUP || pulse.is_pause() {
                ring.push(&group, None);
                group.clear();
            }
        }
        if !goes_on(flow, Seconds(start.0 + cycles / hertz), may_stall, &mut ring, stop) {
            break;
        }
    }
    ring.push(&group, None);
    ring.flush();
}

/// If the next read `may_stall`, all that has been read is sent on first.
fn goes_on(
    flow: Result<Flow>,
    at: Seconds,
    may_stall: bool,
    ring: &mut Writer,
    stop: &Stop,
) -> bool {
    let has_more = !matches!(flow, Ok(Flow::End) | Err(_));
    let problem = match flow {
        Ok(Flow::More | Flow::End) => None,
        Ok(Flow::Warning(message)) => Some((ProblemKind::Warning, message)),
        Ok(Flow::Overrun(message)) => Some((ProblemKind::Overrun, message)),
        Err(error) => Some((ProblemKind::InputFailed, error.to_string())),
    };
    if let Some((kind, message)) = problem {
        ring.note(Note::Problem(Problem { at, kind, message }));
    }
    if may_stall {
        ring.flush();
    }
    ring.is_read && has_more && !stop.is_requested()
}
