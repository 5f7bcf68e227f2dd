//! Notices that a stretch runs backwards or at quite another speed, and says what to do about it.
//! It is for what cannot be played again: a sound card, a pipe, or a part of a recording.

mod clue;

use super::context::Context;
use super::reader::{FurtherReader, Stretch};
use crate::event::{Problem, ProblemKind};
use crate::loaders::{PriorBlocks, RawBlock};
use crate::units::{Playback, Pulse, Seconds};
pub(crate) use clue::{Clue, SPEEDS};

/// The pulses of a tape that are tried, which bounds the cost of music or an unknown format.
const MOST_PULSES: usize = 1 << 19;
/// A header and its lead-in have more.
const FEWEST_PULSES: usize = 2000;

#[derive(Default)]
pub(super) struct Misplay {
    pulses_tried: usize,
    has_warned: bool,
}

impl FurtherReader for Misplay {
    fn read(&mut self, context: &mut Context, stretch: &Stretch) -> Vec<RawBlock> {
        let is_ordinary = |block: &RawBlock| {
            Clue::of(block, Playback::AS_IT_IS).is_some_and(|clue| clue.playback.is_ordinary())
        };
        if self.has_warned
            || self.pulses_tried > MOST_PULSES
            || stretch.blocks.iter().any(is_ordinary)
        {
            return Vec::new();
        }
        let pulses = context.train(&stretch.span, false).pulses;
        self.pulses_tried += pulses.len();
        // On a tape that plays as it should, an unknown format may be a known one made faster.
        let needs_kernal = context.prior.blocks().any(is_ordinary);
        let tells = |clue: &Clue| !clue.playback.is_ordinary() && (clue.is_kernal || !needs_kernal);
        let ways = [false, true]
            .into_iter()
            .flat_map(|is_backwards| SPEEDS.map(|speed| Playback { speed, is_backwards }));
        let mut clues =
            ways.filter(|&way| way != Playback::AS_IT_IS && pulses.len() >= FEWEST_PULSES);
        let clue = clues.find_map(|way| {
            let bank = context.bank(&PriorBlocks::default(), 0.0);
            Clue::in_pulses(bank, &undone(&pulses, way), way).filter(tells)
        });
        if let Some(Clue { playback, .. }) = clue {
            self.has_warned = true;
            let (at, message) = (Seconds(stretch.span.start), advice(playback));
            context.warnings.push(Problem { at, kind: ProblemKind::Warning, message });
        }
        Vec::new()
    }
}

fn undone(pulses: &[Pulse], playback: Playback) -> Vec<Pulse> {
    let slowed = |pulse: &Pulse| Pulse { cycles: pulse.cycles * playback.speed as f32, ..*pulse };
    let mut pulses: Vec<Pulse> = pulses.iter().map(slowed).collect();
    if playback.is_backwards {
        pulses.reverse();
    }
    pulses
}

fn advice(playback: Playback) -> String {
    let speed = (!playback.has_ordinary_speed()).then(|| format!("--speed {:.2}", playback.speed));
    let flags: Vec<_> =
        speed.into_iter().chain(playback.is_backwards.then(|| "--reverse".to_owned())).collect();
    format!(
        "this sounds like a tape that runs {playback}; keep the recording, and decode it with `{}`",
        flags.join(" ")
    )
}
