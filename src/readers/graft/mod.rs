//! Makes the TAP the best reading of each stretch. Wherever a block came from other pulses than the
//! first reading's, those are grafted in, with no pulse lost or doubled at the joints.

mod doubt;
pub(super) mod joint;
mod plan;
mod steady;

use std::ops::Range;
use std::sync::Arc;

use super::context::Context;
use crate::event::Reread;
use crate::loaders::RawBlock;
use crate::pulse_store::PulseStore;
use crate::units::{Pulse, Seconds, Timed};
use joint::{SEARCH, joint};
pub(super) use steady::steady;

/// Grafts that are fewer seconds apart than this leave no pulse of the first reading between them.
const TOUCHING: f64 = 1e-4;
/// Cycles of a pause that may lie past a joint at its end, by rounding alone.
const LEAST_PIECE: f32 = 100.0;

/// A piece of a further reading, and its place on the tape.
struct Graft {
    store: Arc<PulseStore>,
    /// The tape's time is `offset + scale *` the store's.
    offset: f64,
    scale: f64,
    /// What it is to cover, on the tape's time.
    span: Range<f64>,
    /// Whether a good block bears its pulses out.
    is_vouched_for: bool,
}

/// What is to replace the first reading within `span`. Of `blocks` that are as good and share a
/// place, the first gets it.
pub(super) fn best_pulses<'a>(
    context: &Context,
    span: &Range<f64>,
    blocks: impl Iterator<Item = &'a RawBlock>,
) -> Vec<Reread> {
    let grafts = plan::grafts(context, span, blocks);
    let (history, hertz) = (&context.history, context.hertz);
    let around = |at: f64| at - SEARCH..at + SEARCH;
    // Where a graft meets the first reading: on its own time, and on that reading's.
    let with_first = |graft: &Graft, at: f64| {
        let first: Vec<Timed> = history.timed(&around(at)).collect();
        let [own, on_tape] =
            joint(&graft.during(&around(at), hertz).collect::<Vec<_>>(), &first, at);
        (own, on_tape, history.edge_number(on_tape))
    };
    let mut next_start = None;
    let mut rereads = Vec::new();
    for (index, graft) in grafts.iter().enumerate() {
        let start = next_start.take().unwrap_or_else(|| with_first(graft, graft.span.start));
        let at = graft.span.end;
        let end = match grafts.get(index + 1).filter(|next| next.span.start < at + TOUCHING) {
            Some(next) => {
                let [own, other] =
                    [graft, next].map(|it| it.during(&around(at), hertz).collect::<Vec<_>>());
                let [own, other] = joint(&own, &other, at);
                next_start = Some((other, at, None));
                (own, at, None)
            }
            None => with_first(graft, at),
        };
        rereads.push(Reread {
            span: Seconds(start.1)..Seconds(end.1.max(start.1)),
            edges: [start.2, end.2],
            store: PulseStore::new(start.1, hertz, graft.cut(&(start.0..end.0), hertz)),
        });
    }
    rereads
}

impl Graft {
    /// The store's pulses on the tape's time and clock.
    fn during(&self, span: &Range<f64>, hertz: f64) -> impl Iterator<Item = Timed> + use<'_> {
        let own = |time: f64| (time - self.offset) / self.scale;
        let factor = (self.scale * hertz / self.store.hertz()) as f32;
        self.store.during(&(own(span.start)..own(span.end))).map(move |Timed { at, pulse }| Timed {
            at: self.offset + self.scale * at,
            pulse: Pulse { cycles: pulse.cycles * factor, ..pulse },
        })
    }

    /// The pulses from one joint to the next. A joint in a pause cuts it short.
    fn cut(&self, span: &Range<f64>, hertz: f64) -> Vec<Pulse> {
        let mut pulses: Vec<Pulse> = Vec::new();
        for Timed { at, pulse } in self.during(span, hertz) {
            let end = at + f64::from(pulse.cycles) / hertz;
            let inside = ((end.min(span.end) - at.max(span.start)) * hertz) as f32;
            match pulses.last_mut() {
                Some(last) if pulse.continues_pause => last.cycles += inside,
                _ if pulse.is_pause() && inside > LEAST_PIECE => {
                    pulses.push(Pulse { cycles: inside, continues_pause: false, ..pulse });
                }
                _ if !pulse.is_pause() && 2.0 * inside > pulse.cycles => pulses.push(pulse),
                _ => {}
            }
        }
        if !self.is_vouched_for {
            doubt::show(&mut pulses);
        }
        pulses
    }
}
