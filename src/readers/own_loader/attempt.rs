//! One run of a loader over the tape, from which blocks are taken as it goes.

use super::deck::Deck;
use super::reading;
use super::runs::Run;
use super::testimony::Witness;
use crate::loaders::RawBlock;
use crate::readers::context::Context;

/// Seconds that hold the pulses which the snapper looks ahead at.
pub(super) const LOOK_AHEAD: f64 = 0.2;
/// The history has lost the next pulses if its first comes so many seconds late: a pause at most.
const LOST: f64 = 100.0;

/// A loader, and what is known of the blocks that it has loaded so far.
#[derive(Clone)]
pub(super) struct Attempt {
    pub deck: Deck,
    pub witness: Witness,
}

impl Attempt {
    pub fn new(deck: Deck) -> Self {
        Self { deck, witness: Witness::default() }
    }

    /// Plays the tape up to `until`; with `reread`, in its best reading.
    pub fn play(&mut self, context: &Context, until: f64, data_ends: f64, reread: bool) {
        let span = self.deck.at..until + LOOK_AHEAD;
        let reread = reread && context.rereadings.touch(&span);
        let train = if reread {
            reading::best(context, &span, until)
        } else {
            reading::first(context, &span)
        };
        if train.first().is_some_and(|first| first.at < span.start + LOST) {
            self.deck.play(&train, until, data_ends);
        }
    }

    /// Takes out the blocks that begin before `until`. If the signal `goes_on`, the one that is
    /// under way stays.
    pub fn conclude(&mut self, until: f64, goes_on: bool) -> Vec<RawBlock> {
        let limit = self.deck.pulse_at(until);
        let under_way = self.deck.runs.under_way().map(|run| run.pulses().start);
        let mut ended = None;
        let mut is_cut = false;
        if !goes_on && (under_way.is_some() || self.deck.runs.ended().next().is_some()) {
            is_cut = under_way.is_some_and(|start| start < limit) && self.deck.wants_more();
            ended.insert(self.deck.clone()).run_out(0);
        }
        let deck = ended.as_ref().unwrap_or(&self.deck);
        let runs: Vec<&Run> = deck.runs.ended().filter(|run| run.pulses().start < limit).collect();
        let blocks = self.witness.blocks(deck, &runs, is_cut);
        if let Some(ended) = ended {
            self.deck.screens = ended.screens;
        }
        self.deck.runs.forget_before(limit, !goes_on);
        self.deck.forget_before(self.witness.end);
        blocks
    }
}
