//! The events that end a merge of several takes.

use std::ops::Range;

use super::settings::Settings;
use crate::event::Event;
use crate::files::Assembler;
use crate::readers::{self, Take};
use crate::units::Seconds;

/// Better blocks than the first take's, what stays unread, and every file.
pub(crate) fn merged_events(settings: &Settings, takes: &[Take]) -> Vec<Event> {
    let Some(tape) = takes.first().map(Take::span) else { return Vec::new() };
    let (findings, warnings) = readers::merge(takes);
    let mut events: Vec<Event> = warnings.into_iter().map(Event::Problem).collect();
    Assembler::new(settings.ideal_pulses, f64::MIN).take(
        findings.into_iter(),
        tape.end,
        &mut events,
    );
    events.iter_mut().for_each(|event| keep_within(event, &tape));
    events
}

/// What only a later take reaches is given the time of the first take's nearer end.
fn keep_within(event: &mut Event, tape: &Range<f64>) {
    let clamp = |time: Seconds| Seconds(time.0.min(tape.end).max(tape.start));
    let clamp_span = |span: &mut Range<Seconds>| *span = clamp(span.start)..clamp(span.end);
    match event {
        Event::Block(block) => clamp_span(&mut block.span),
        Event::Unread(unread) => clamp_span(&mut unread.span),
        Event::File(file) => {
            clamp_span(&mut file.span);
            file.damage.iter_mut().for_each(|damage| damage.at = clamp(damage.at));
        }
        _ => {}
    }
}
