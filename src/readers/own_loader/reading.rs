//! The pulses that a loader is played: the first reading, or the best of all.
//!
//! Only the loader knows where its blocks lie, so each burst of signal comes from one second
//! reading, and readings are joined where they are seen to be in step.

use std::ops::Range;

use crate::readers::context::Context;
use crate::readers::graft::joint::{SEARCH, joint, lag};
use crate::readers::train::Rereading;
use crate::units::{Pulse, Timed};

/// Seconds of silence that part two bursts, and those of it that go with each.
const BURST_GAP: f64 = 0.25;
const MARGIN: f64 = 0.1;
/// Seconds kept from the ends of a span, so that it begins and ends on the first reading's time.
const CLEARANCE: f64 = 0.005;

pub(super) fn first(context: &Context, span: &Range<f64>) -> Vec<Timed> {
    context.history.timed(span).filter(|it| span.contains(&it.at)).collect()
}

/// From `until` on, it is the first reading.
pub(super) fn best(context: &Context, span: &Range<f64>, until: f64) -> Vec<Timed> {
    let (mut pulses, mut from) = (Vec::new(), span.start);
    for burst in context.history.stretches(span, BURST_GAP) {
        let (start, end) = (from + CLEARANCE, until - CLEARANCE);
        let wanted = start.max(burst.start - MARGIN)..end.min(burst.end + MARGIN);
        let part = |it: &Rereading| wanted.start.max(it.span.start)..wanted.end.min(it.span.end);
        let worth = |it: &&Rereading| (part(it).end - part(it).start) * f64::from(it.merit);
        let best =
            context.rereadings.touching(&wanted).max_by(|a, b| worth(a).total_cmp(&worth(b)));
        let Some(best) = best.filter(|it| worth(it) > SEARCH) else { continue };
        let join = |at: f64| {
            let around = at - SEARCH..at + SEARCH;
            let own: Vec<_> = best.store.during(&around).collect();
            let first = first(context, &around);
            (joint(&own, &first, at), lag(&own, &first, at).is_some())
        };
        let ([own_start, leaves], begins_in_step) = join(part(best).start);
        let ([own_end, returns], ends_in_step) = join(part(best).end);
        pulses.extend(first(context, &(from..leaves)));
        doubt_last(&mut pulses, begins_in_step);
        let own = own_start..own_end;
        pulses.extend(best.store.during(&own).filter(|it| own.contains(&it.at)));
        doubt_last(&mut pulses, ends_in_step);
        from = returns;
    }
    pulses.extend(first(context, &(from..span.end)));
    pulses
}

fn doubt_last(pulses: &mut [Timed], is_in_step: bool) {
    if let Some(last) = pulses.last_mut().filter(|_| !is_in_step) {
        last.pulse.trust = Pulse::HOLE;
    }
}
