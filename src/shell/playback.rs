//! Finds how a recording has to be played, by listening to it before it is decoded. For an ordinary
//! tape that ends with its first Kernal block.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::events::Stop;
use crate::engine::{Audition, Settings};
use crate::input::{Flow, Origin, Source, Stream};
use crate::readers::{Clue, SPEEDS};
use crate::signal::two_tapes_warning;
use crate::units::Playback;

/// Seconds of tape-like sound that are tried at each other speed: more than the longest block.
const LONGEST_TRY: f64 = 400.0;
/// Seconds for which a Kernal block is waited for after a turbo block, which at half its speed may
/// pass for a slower form of its format.
const KERNAL_WAIT: f64 = 45.0;

/// A source that plays as its tape should have.
pub(super) struct Corrected {
    pub source: Source,
    /// The speed that was undone.
    pub speed: f64,
    /// What was found, in plain words.
    pub findings: Vec<String>,
}

pub(super) fn correct(settings: &Settings, mut source: Source, stop: &Stop) -> Corrected {
    let origin = source.origin.take().filter(|_| matches!(source.stream, Stream::Audio(_)));
    origin
        .and_then(|origin| Listener { settings, origin, stop, channel: None }.correct())
        .unwrap_or(Corrected { source, speed: 1.0, findings: Vec::new() })
}

struct Listener<'a> {
    settings: &'a Settings,
    origin: Origin,
    stop: &'a Stop,
    channel: Option<usize>,
}

impl Listener<'_> {
    /// None if it plays well as it is, or there is no telling.
    fn correct(mut self) -> Option<Corrected> {
        let (mut first, mut findings) = (self.listen_as_it_is()?, Vec::new());
        // A head that plays all four tracks gives side B in one channel, backwards.
        if first.has_two_tapes() && first.clues.ordinary.is_none() {
            for number in [1, 2] {
                self.channel = Some(number);
                first = self.listen_as_it_is()?;
                if first.clues.ordinary.is_some() {
                    break;
                }
            }
            findings.extend(self.channel.map(two_tapes_warning));
        }
        let mut playback = Playback::AS_IT_IS;
        if let Some(clue) = self.odd_clue(&first) {
            playback.is_backwards = clue.playback.is_backwards;
            if !clue.playback.has_ordinary_speed() {
                playback.speed = clue.playback.speed;
            }
            findings.push(format!("the tape runs {playback}; times and TAPs are put right"));
        }
        if findings.is_empty() {
            return None;
        }
        let whole = Source::reopen(&self.origin, self.channel).ok()?;
        let source = whole.corrected(&self.origin, playback).ok()?;
        Some(Corrected { source, speed: playback.speed, findings })
    }

    /// Nothing else counts until the whole has been heard: what is odd may be only side B, heard
    /// through a blank stretch of side A.
    fn listen_as_it_is(&self) -> Option<Audition> {
        let first_clue = OnceCell::new();
        self.listen(1.0, |Audition { clues, heard, .. }| {
            let has_waited = || *heard > first_clue.get_or_init(|| *heard) + KERNAL_WAIT;
            clues.ordinary.is_some_and(|clue| clue.is_kernal || has_waited())
        })
    }

    /// The best clue that the tape did not run as it should.
    fn odd_clue(&self, first: &Audition) -> Option<Clue> {
        let ordinary = first.clues.ordinary;
        if ordinary.is_some_and(|clue| clue.is_kernal) {
            return None;
        }
        let mut clues = self.odd_clues(first);
        let has_kernal = clues.iter().chain(&first.clues.backwards).any(|clue| clue.is_kernal);
        if !has_kernal && !self.origin.has_speed && first.heard > 0.0 {
            let longest =
                if ordinary.is_some() { first.heard.min(LONGEST_TRY) } else { LONGEST_TRY };
            clues.extend(self.listen_at_other_speeds(longest));
        }
        // Only a Kernal block shows that an ordinary block was one by chance.
        clues.retain(|clue| ordinary.is_none() || clue.is_kernal && !clue.playback.is_backwards);
        clues.into_iter().min_by_key(|clue| (!clue.is_kernal, clue.playback.is_backwards))
    }

    /// Those that do not go against what the caller has said.
    fn odd_clues(&self, Audition { clues, .. }: &Audition) -> Vec<Clue> {
        let Origin { has_speed, has_direction, .. } = self.origin;
        let is_allowed = |clue: &Clue| !has_speed || clue.playback.has_ordinary_speed();
        let backwards = clues.backwards.filter(|_| !has_direction).filter(is_allowed);
        clues.off_speed.filter(|_| !has_speed).into_iter().chain(backwards).collect()
    }

    /// The speeds are tried side by side. A Kernal block ends its own try and those after it, whose
    /// clues rank below it however far they have got.
    fn listen_at_other_speeds(&self, longest: f64) -> Vec<Clue> {
        let first_sure = AtomicUsize::new(usize::MAX);
        let speeds: Vec<_> = SPEEDS.into_iter().enumerate().skip(1).collect();
        let tries = self.settings.workers.map(&speeds, |&(rank, speed)| {
            let audition = self.listen(speed, |Audition { clues, heard, .. }| {
                if clues.off_speed.is_some_and(|clue| clue.is_kernal) {
                    first_sure.fetch_min(rank, Ordering::Relaxed);
                }
                *heard > longest || first_sure.load(Ordering::Relaxed) <= rank
            });
            audition.map(|audition| self.odd_clues(&audition)).unwrap_or_default()
        });
        tries.concat()
    }

    /// Listens from the beginning until it `is_enough`. Trouble with the input is left for the
    /// decoding to report.
    fn listen(&self, speed: f64, is_enough: impl Fn(&Audition) -> bool) -> Option<Audition> {
        let source = Source::reopen(&self.origin, self.channel).ok()?;
        let Stream::Audio(mut input) = source.stream else { return None };
        let mut audition = Audition::new(self.settings, input.format(), speed).ok()?;
        let mut samples = Vec::new();
        while !is_enough(&audition) && !self.stop.is_requested() {
            let Ok(flow) = input.read(&mut samples) else { break };
            audition.push(&samples);
            if flow == Flow::End {
                break;
            }
        }
        audition.finish();
        (!self.stop.is_requested()).then_some(audition)
    }
}
