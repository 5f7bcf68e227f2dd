//! Listens to a recording as if it had been made at some speed, both ways round, for a block that
//! shows how it really ran.

use super::settings::Settings;
use crate::error::Result;
use crate::input::AudioFormat;
use crate::loaders::{Bank, Loaders, PriorBlocks, Report};
use crate::readers::Clue;
use crate::signal::{Envelope, FrontEnd, Heard};
use crate::units::{Clock, Playback, Pulse, Seconds};

/// Seconds of audio that are heard or passed over as one.
const PIECE: f64 = 0.2;
/// Pieces that are still heard after one like a tape, so that gaps and dropouts are.
const HANGOVER: u32 = 10;
/// Pulses are turned round at a pause of so many cycles, or when there are as many as the longest
/// block has.
const PAUSE: f32 = 100_000.0;
const MOST_PULSES: usize = 1 << 20;

pub(crate) struct Audition {
    front_end: FrontEnd,
    format: AudioFormat,
    piece: Vec<f32>,
    pieces_to_hear: u32,
    /// Seconds of the recording that were heard. Speech, most music and silence are not.
    pub heard: f64,
    pub clues: Clues,
}

/// The first clue of the best kind in each direction.
pub(crate) struct Clues {
    pub ordinary: Option<Clue>,
    /// Forwards, but at another speed.
    pub off_speed: Option<Clue>,
    pub backwards: Option<Clue>,
    speed: f64,
    loaders: Loaders,
    bank: Bank,
    unturned: Vec<Pulse>,
}

impl Audition {
    pub fn new(settings: &Settings, format: AudioFormat, speed: f64) -> Result<Self> {
        let loaders = settings.loaders.clone();
        let (ordinary, off_speed, backwards, bank) = (None, None, None, new_bank(&loaders));
        let unturned = Vec::new();
        Ok(Self {
            front_end: FrontEnd::new(format.slowed_by(speed)?, Seconds(0.0), true)?,
            format,
            piece: Vec::new(),
            pieces_to_hear: 0,
            heard: 0.0,
            clues: Clues { ordinary, off_speed, backwards, speed, loaders, bank, unturned },
        })
    }

    pub fn has_two_tapes(&self) -> bool {
        self.front_end.has_two_tapes()
    }

    /// Takes interleaved samples.
    pub fn push(&mut self, samples: &[f32]) {
        let (rate, channels) = (f64::from(self.format.rate), self.format.channels);
        self.piece.extend_from_slice(samples);
        let seconds = (self.piece.len() / channels) as f64 / rate;
        if seconds < PIECE {
            return;
        }
        let is_even =
            |first| Envelope { samples: &self.piece[first..], step: channels, rate }.is_even();
        if (0..channels).any(is_even) {
            self.pieces_to_hear = HANGOVER;
        }
        if let Some(left) = self.pieces_to_hear.checked_sub(1) {
            (self.pieces_to_hear, self.heard) = (left, self.heard + seconds);
            self.front_end.push(&self.piece, &mut |heard| self.clues.take(heard));
            self.front_end.retained().release_before(f64::MAX);
        }
        self.piece.clear();
    }

    pub fn finish(&mut self) {
        self.front_end.push(&self.piece, &mut |heard| self.clues.take(heard));
        self.front_end.finish(&mut |heard| self.clues.take(heard));
        self.clues.feed(Bank::finish);
        self.clues.turn_round();
    }
}

impl Clues {
    fn take(&mut self, heard: Heard) {
        let Heard::Frame(pulses, _) = heard else { return };
        self.feed(|bank, reports| bank.feed(pulses, reports));
        for &pulse in pulses {
            match self.unturned.last_mut().filter(|_| pulse.continues_pause) {
                Some(pause) => pause.cycles += pulse.cycles,
                None => self.unturned.push(Pulse { continues_pause: false, ..pulse }),
            }
        }
        let has_paused = matches!(self.unturned[..], [_, .., last] if last.cycles > PAUSE);
        if has_paused || self.unturned.len() > MOST_PULSES {
            self.turn_round();
        }
    }

    fn feed(&mut self, feed: impl FnOnce(&mut Bank, &mut Vec<Report>)) {
        let mut reports = Vec::new();
        feed(&mut self.bank, &mut reports);
        match Clue::among(&mut reports, Playback { speed: self.speed, ..Playback::AS_IT_IS }) {
            Some(clue) if clue.playback.is_ordinary() => keep_better(&mut self.ordinary, clue),
            Some(clue) => keep_better(&mut self.off_speed, clue),
            None => {}
        }
    }

    fn turn_round(&mut self) {
        if ![self.ordinary, self.backwards].iter().flatten().any(|clue| clue.is_kernal) {
            self.unturned.reverse();
            let tried = Playback { speed: self.speed, is_backwards: true };
            if let Some(clue) = Clue::in_pulses(new_bank(&self.loaders), &self.unturned, tried) {
                keep_better(&mut self.backwards, clue);
            }
        }
        self.unturned.clear();
    }
}

fn new_bank(loaders: &Loaders) -> Bank {
    Bank::new(loaders, PriorBlocks::default(), 0.0, Clock::default().hertz())
}

fn keep_better(kept: &mut Option<Clue>, clue: Clue) {
    if kept.is_none_or(|kept| clue.is_kernal && !kept.is_kernal) {
        *kept = Some(clue);
    }
}
