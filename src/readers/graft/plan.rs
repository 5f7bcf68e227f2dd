//! Which reading gets which part of a stretch: good blocks first, then damaged ones, and then the
//! signal that no loader took.

use std::ops::Range;
use std::sync::Arc;

use super::Graft;
use crate::loaders::RawBlock;
use crate::readers::context::Context;
use crate::readers::history::remainder;
use crate::readers::train::{Rereading, SURE};
use crate::units::{Pulse, Timed};

/// Seconds on each side of a block that go with it, if nothing else lies there: its trailer, the
/// pauses, and any lead-in that its loader did not count.
const SURROUNDINGS: f64 = 3.0;
/// Seconds that go with a block that has ended with its signal. More might be an echo, which the
/// first reading has muted, and which would pass for the rest of the block.
const CLOSING_PAUSE: f64 = 0.05;
/// Seconds at each end of a reading in which it has not found its path.
const UNSETTLED: f64 = 0.03;
/// Seconds by which good blocks that are neighbours may overlap, when they are from two takes.
const NEIGHBOURS: f64 = 0.05;
/// Seconds of silence that part two bursts of unread signal.
const BURST_GAP: f64 = 0.25;
/// Two readings of one pulse differ by less than this ratio.
const SAME_PULSE: f32 = 1.2;
/// Where no checksum can tell, a second reading must put right so many pulses for each of its own
/// that is in doubt. It knows only a few lengths, and would misread a format's rare ones.
const GAIN_OVER_DOUBT: usize = 4;

/// A part of the tape, and the reading that gets it unless that is the first.
struct Claim {
    span: Range<f64>,
    graft: Option<Graft>,
}

/// The grafts in order of time. None overlaps another.
pub(super) fn grafts<'a>(
    context: &Context,
    span: &Range<f64>,
    blocks: impl Iterator<Item = &'a RawBlock>,
) -> Vec<Graft> {
    let (good, damaged): (Vec<_>, Vec<_>) = blocks.partition(|block| block.is_good());
    let mut claims = Claims(Vec::new());
    for block in good {
        // What is left of a block is of no use, but it can do with less of its lead-in.
        let core = block.locked + NEIGHBOURS..block.span.end - NEIGHBOURS;
        if core.is_empty() || claims.free(&core) == [core] {
            claims.claim_for(block, span);
        }
    }
    damaged.into_iter().for_each(|block| claims.claim_for(block, span));
    if claims.0.iter().all(|claim| claim.graft.is_none()) && !context.rereadings.touch(span) {
        return Vec::new();
    }
    for unread in claims.free(span).iter().flat_map(|gap| context.history.unread(gap)) {
        let unread = unread.span.start.0..unread.span.end.0;
        for burst in context.history.stretches(&unread, BURST_GAP) {
            claims.claim(&burst, |part| surer_reading(context, part));
        }
    }
    claims.widened(span)
}

/// In order of time.
struct Claims(Vec<Claim>);

impl Claims {
    fn free(&self, span: &Range<f64>) -> Vec<Range<f64>> {
        let later = &self.0[self.0.partition_point(|claim| claim.span.end <= span.start)..];
        let taken = later.iter().map(|claim| claim.span.clone());
        remainder(span, taken.take_while(|taken| taken.start < span.end))
    }

    /// Takes what is free of `span`. Each `graft` says how far it could reach.
    fn claim(&mut self, span: &Range<f64>, graft: impl Fn(&Range<f64>) -> Option<Graft>) {
        for span in self.free(span) {
            let place = self.0.partition_point(|claim| claim.span.start < span.start);
            self.0.insert(place, Claim { graft: graft(&span), span });
        }
    }

    fn claim_for(&mut self, block: &RawBlock, stretch: &Range<f64>) {
        self.claim(&(block.span.start.max(stretch.start)..block.span.end), |_| graft_of(block));
    }

    /// Each graft with its share of the gaps beside it.
    fn widened(self, stretch: &Range<f64>) -> Vec<Graft> {
        let (mut grafts, mut claims) = (Vec::<Graft>::new(), self.0.into_iter().peekable());
        let mut free_from = stretch.start;
        while let Some(Claim { span, graft }) = claims.next() {
            let free_to = claims.peek().map_or(stretch.end.max(span.end), |next| next.span.start);
            if let Some(mut graft) = graft {
                graft.span = graft.span.start.max(free_from)..graft.span.end.min(free_to);
                if let Some(last) = grafts.last_mut().filter(|it| it.span.end > graft.span.start) {
                    last.span.end = last.span.end.midpoint(graft.span.start);
                    graft.span.start = last.span.end;
                }
                grafts.extend((!graft.span.is_empty()).then_some(graft));
            }
            free_from = span.end;
        }
        grafts
    }
}

fn graft_of(block: &RawBlock) -> Option<Graft> {
    let own = block.provenance.as_ref()?;
    // Takes are matched by their data, so that is where their times are known to fit.
    let scale = (block.span.end - block.locked) / (own.span.end - own.locked);
    let scale = if scale.is_normal() && scale > 0.0 { scale } else { 1.0 };
    let (offset, stored) = (block.locked - scale * own.locked, own.store.span());
    let start = (own.span.start - SURROUNDINGS).max(stored.start + UNSETTLED).min(own.span.start);
    let after = if block.open_ended { CLOSING_PAUSE } else { SURROUNDINGS };
    let end = (own.span.end + after).min(stored.end - UNSETTLED).max(own.span.end);
    Some(Graft {
        store: Arc::clone(&own.store),
        offset,
        scale,
        span: offset + scale * start..offset + scale * end,
        is_vouched_for: block.is_good(),
    })
}

/// The second reading that does most for `burst`, if any is clearly better than the first.
fn surer_reading(context: &Context, burst: &Range<f64>) -> Option<Graft> {
    let weighed = context.rereadings.touching(burst).map(|Rereading { span, store, .. }| {
        let span = span.start.max(burst.start)..span.end.min(burst.end);
        // It takes some pulses to find its path, and may lose the last, so the first reading keeps those.
        let mut heard = store.during(&span).filter(|it| !it.pulse.is_pause()).map(|it| it.at);
        let start = heard.next().unwrap_or(span.end);
        let span = start + UNSETTLED..heard.last().unwrap_or(start) - UNSETTLED;
        let graft = Graft {
            store: Arc::clone(store),
            offset: 0.0,
            scale: 1.0,
            span,
            is_vouched_for: false,
        };
        (gain(context, &graft), graft)
    });
    weighed.filter(|(gain, _)| *gain > 0).max_by_key(|(gain, _)| *gain).map(|(_, graft)| graft)
}

/// The first reading's pulses that `graft` contradicts, beyond those that its doubts excuse.
fn gain(context: &Context, graft: &Graft) -> usize {
    let span = &graft.span;
    let mut first = context.history.timed(span).filter(|it| span.contains(&it.at)).peekable();
    let (mut contradicted, mut doubts) = (0, 0);
    // Their edges may be half a pulse apart, so a pulse is compared with three.
    let mut latest = [Pulse::default(); 3];
    for Timed { at, pulse } in graft.during(span, context.hertz) {
        let middle = at - f64::from(latest[2].cycles) / 2.0 / context.hertz;
        latest = [latest[1], latest[2], pulse];
        doubts += usize::from(pulse.trust <= SURE && !pulse.is_pause());
        while let Some(Timed { pulse: old, .. }) = first.next_if(|old| old.at < middle) {
            let is_like = |new: &Pulse| {
                old.cycles < SAME_PULSE * new.cycles && new.cycles < SAME_PULSE * old.cycles
            };
            if !old.is_pause() && !latest.iter().any(is_like) {
                // Signal that it took for silence may be faint, or of a length that it lacks.
                let is_unheard = latest.iter().any(|new| new.is_pause());
                *if is_unheard { &mut doubts } else { &mut contradicted } += 1;
            }
        }
    }
    usize::saturating_sub(contradicted, GAIN_OVER_DOUBT * (doubts + 1))
}
