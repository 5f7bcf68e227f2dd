//! What the person at the deck can change.

use std::fmt;

/// Something to change about the deck or the input. It displays in the command's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// The level is too high.
    Clipping,
    /// The level is too low.
    TooQuiet,
    /// A live input has brought no tape yet.
    NothingHeard,
    /// A tape was heard, and has been silent for a while.
    FallenSilent,
    /// The speed is uneven.
    Wandering,
    /// The deck runs fast.
    Fast,
    /// The deck runs slow.
    Slow,
    /// The head is dirty or tilted.
    WeakTreble,
    /// A live input gives nothing but zeros, as on a Mac that denies the microphone.
    Muted,
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Clipping => "The input is clipping: turn it down.",
            Self::TooQuiet => "The signal is very quiet: turn it up.",
            Self::NothingHeard => {
                "No signal. Press PLAY; if the tape is playing, check cable and input."
            }
            Self::Muted => {
                "Not even hiss: unmute the input, and allow the microphone under Privacy."
            }
            Self::FallenSilent => "No signal. If the tape has ended, Ctrl-C finishes.",
            Self::Wandering => {
                "The speed wanders: wind the tape through, clean the roller, check the belt."
            }
            Self::Fast => {
                "The tape runs fast. That is allowed for; if files fail, try another deck."
            }
            Self::Slow => "The tape runs slow. That is allowed for; check batteries and belt.",
            Self::WeakTreble => {
                "The treble is weak, or lost in hiss: clean the head, then try `align`."
            }
        })
    }
}

/// What to do with the azimuth screw. It displays as plain words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Turn {
    /// There is nothing to score.
    NoSignal,
    /// A lead-in is playing, which has no score.
    Wait,
    /// The score has fallen from its best.
    Back,
    /// The score is nil, so either way may help.
    EitherWay,
    /// The score is near its best.
    On,
}

impl fmt::Display for Turn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoSignal => "No signal. Play a tape with data on it.",
            Self::Wait => "This is a lead-in, which says nothing about the head. Wait for data.",
            Self::Back => "It was better. Turn back.",
            Self::EitherWay => "The lengths run together. Turn the screw.",
            Self::On => "This is about the best so far. Turn on until the score falls, then back.",
        })
    }
}
