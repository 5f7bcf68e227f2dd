//! One program's loader at work: it follows the tape as that plays, and goes over a stretch again
//! where there are better pulses or a likelier speed.

use std::ops::Range;

use super::ID;
use super::attempt::{Attempt, LOOK_AHEAD};
use super::deck::Deck;
use super::placement::Placed;
use super::reading;
use super::runs::{Run, TELLING};
use super::testimony::Witness;
use crate::event::{Event, Progress, Status};
use crate::judge::Ending;
use crate::loaders::{RawBlock, Role};
use crate::readers::context::Context;
use crate::readers::history::remainder;
use crate::readers::preference::{prefer, trusted_bytes};
use crate::units::{Address, Seconds};

/// A boot file shows the speed only to within these ratios, as its own pulses vary by mastering.
const OTHER_SPEEDS: [f32; 2] = [1.06, 0.94];
/// The pulses after a block within which a loader has tested its checksum.
const CHECKED_BY: u32 = 48;

pub(super) struct Session {
    /// As it stood when blocks were last handed on, and as it has followed the tape since.
    settled: Attempt,
    pub live: Attempt,
    /// The blocks that have been announced since then, and what they showed.
    announced: Vec<(f64, Status)>,
    /// The witness of those announcements, which runs ahead of that of `live`.
    witness: Witness,
    has_loaded: bool,
}

impl Session {
    pub fn new(deck: Deck) -> Self {
        let mut live = Attempt::new(deck);
        live.deck.c64.forgive_checksums();
        let (announced, witness) = Default::default();
        Self { settled: live.clone(), live, announced, witness, has_loaded: false }
    }

    /// Whether it has loaded anything that is not handed on yet.
    pub fn holds_bytes(&self) -> bool {
        let runs = &self.live.deck.runs;
        runs.under_way().is_some() || runs.ended().next().is_some()
    }

    /// Plays the tape as far as it has come, and says what the loader is doing.
    pub fn follow(&mut self, context: &Context, now: f64, hears_data: bool) -> Vec<Event> {
        let deck = &mut self.live.deck;
        if deck.is_parked() && !hears_data {
            return Vec::new();
        }
        let train = reading::first(context, &(deck.at..now));
        let until = Deck::playable_until(&train);
        deck.play(&train, until, if hears_data { now } else { f64::MIN });

        let (deck, mut events) = (&*deck, Vec::new());
        let is_checked = |run: &&Run| run.pulses().end + CHECKED_BY < deck.pulses();
        let is_silent = context.history.silence > LOOK_AHEAD;
        let under_way = deck.runs.under_way().filter(|_| is_silent && deck.is_parked());
        for run in deck.runs.ended().filter(|run| is_silent || is_checked(run)).chain(under_way) {
            if run.pulses().end > self.witness.end {
                let block = self.witness.block(deck, &Placed::as_loaded(run), Ending::Stated);
                if block.is_good() && block.role != Role::Control {
                    self.announced.push((block.locked, block.status()));
                    events.push(Event::Block(block.event(now)));
                }
            }
        }
        let run = deck.runs.under_way().filter(|run| !is_silent && run.bytes.len() >= TELLING);
        events.extend(run.map(|run| {
            Event::Progress(Progress {
                at: Seconds(now),
                loader: ID.into(),
                name: None,
                load: Some(Address(run.load())),
                done: run.bytes.len(),
                total: None,
                speed: deck.speed.unwrap_or(1.0),
            })
        }));
        events
    }

    /// The best blocks up to `until`, for a stretch in which the spans `wanted` are unread.
    pub fn settle(
        &mut self,
        context: &Context,
        wanted: &[Range<f64>],
        until: f64,
        goes_on: bool,
    ) -> Vec<RawBlock> {
        let data_ends = wanted.last().map_or(f64::MIN, |last| last.end);
        self.live.play(context, until, data_ends, false);
        let mut blocks = self.live.conclude(until, goes_on);
        let (mut best, speed) = (worth(&blocks), self.settled.deck.speed.unwrap_or(1.0));
        let is_reread = context.rereadings.touch(&(self.settled.deck.at..until));
        let speeds = is_reread.then_some(1.0).into_iter().chain(OTHER_SPEEDS);
        for ratio in speeds {
            let unread = self.unread(context, wanted, &blocks, until);
            let is_done = if ratio == 1.0 {
                unread == 0.0 && blocks.iter().all(RawBlock::is_good)
            } else {
                let loaded: f64 = blocks.iter().map(|it| it.span.end - it.span.start).sum();
                self.has_loaded
                    || unread <= loaded && best.0 > 0
                    || unread == 0.0 && blocks.is_empty()
            };
            if is_done || !self.live.deck.has_listened {
                break;
            }
            let mut attempt = self.settled.clone();
            attempt.deck.speed = Some(speed * ratio);
            attempt.play(context, until, data_ends, true);
            let mut offers = attempt.conclude(until, goes_on);
            // Damaged blocks may lie anywhere, so they come from one attempt only.
            if worth(&offers) > best {
                (best, self.live) = (worth(&offers), attempt);
                blocks.retain(RawBlock::is_good);
            } else {
                offers.retain(RawBlock::is_good);
            }
            offers.into_iter().for_each(|offer| drop(prefer(&mut blocks, offer, until)));
        }
        self.has_loaded |= best.0 > 0;
        (self.settled, self.witness) = (self.live.clone(), self.live.witness.clone());
        blocks
    }

    /// The seconds of data within `wanted` that the loader has not taken.
    fn unread(
        &self,
        context: &Context,
        wanted: &[Range<f64>],
        blocks: &[RawBlock],
        until: f64,
    ) -> f64 {
        let taken = blocks.iter().map(|block| block.span.clone()).chain(self.held(until));
        let gaps = wanted.iter().flat_map(|span| remainder(span, taken.clone()));
        gaps.flat_map(|gap| context.history.unread(&gap))
            .map(|it| it.span.end.0 - it.span.start.0)
            .sum()
    }

    /// The tape that holds the block under way.
    pub fn held(&self, until: f64) -> Option<Range<f64>> {
        let deck = &self.live.deck;
        deck.runs.under_way().map(|run| deck.time_of(run.pulses().start)..until)
    }

    /// The events of those `blocks` that have not been announced as they now are.
    pub fn news(&mut self, blocks: &[RawBlock], now: f64) -> Vec<Event> {
        let announced = std::mem::take(&mut self.announced);
        let is_news = |block: &&RawBlock| {
            block.role != Role::Control && !announced.contains(&(block.locked, block.status()))
        };
        blocks.iter().filter(is_news).map(|block| Event::Block(block.event(now))).collect()
    }
}

/// The bytes in good blocks, and then all that are not in doubt.
fn worth(blocks: &[RawBlock]) -> (usize, usize) {
    let good = blocks.iter().filter(|block| block.is_good()).map(|block| block.data.len());
    (good.sum(), blocks.iter().map(trusted_bytes).sum())
}
