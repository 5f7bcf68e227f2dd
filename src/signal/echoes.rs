//! Mutes the faint sound that is left when a recording ends: its print-through, side B, or a room.
//!
//! Such sound can be as tidy as the tape, so only its level gives it away. A recording ends at once
//! and stays ended, which tells that from a dropout.

use super::crossings::Crossings;
use super::schmitt::{FRAME, MARGIN, STEPS};

/// Steps of the level that a recording's end takes, and for which it must then stay down. The
/// latter is 30 ms: a dropout that falls as fast is over sooner.
const FALL_STEPS: usize = 4;
const DOWN_STEPS: usize = 20;
/// The level spans three steps, so after so many more it is the echo's own.
const SETTLING_STEPS: usize = 3;
/// The fall begins above this share of the frame's top level, and ends below the other of that.
const FULL: f32 = 0.6;
const FAINT: f32 = 0.33;
/// Down to this share, pulses that go on unbroken are the same recording: the treble is lost, or a
/// knob was turned. Their halves differ by less than the other share.
const SOFTER: f32 = 0.125;
const UNBROKEN: f32 = 0.2;
/// A half wave is the recording's if it peaks above this share of its level, or so many times the
/// echo's: with the treble gone, a short pulse is faint.
const OWN_PEAK: f32 = 0.65;
const ECHO_PEAK: f32 = 7.0;
/// An echo varies with what it is an echo of. It is muted up to so many times its first level, but
/// not beyond the other share of the recording's.
const OVER_ECHO: f32 = 3.0;
const MOST_MUTED: f32 = 0.45;
/// Long enough to part two blocks. In case it was the recording after all, it is too short to end
/// the stretch that a second reading gets.
const MUTED_SECONDS: f64 = 2.2;

pub(super) struct EchoGate {
    frames_to_mute: u32,
    muting: Option<Muting>,
}

#[derive(Clone, Copy)]
struct Muting {
    /// In samples from the frame's start: the recording's last fall, and where its level is gone.
    from: f32,
    settled: f32,
    level: f32,
    frames_left: u32,
}

impl EchoGate {
    pub fn new(rate: f64) -> Self {
        Self { frames_to_mute: (MUTED_SECONDS * rate / FRAME as f64) as u32, muting: None }
    }

    /// Whether `frame` holds nothing but an echo.
    pub fn mutes(&self, frame: &Crossings) -> bool {
        self.muting.is_some_and(|muting| frame.top_level < muting.level)
    }

    /// Takes the level from the edges of `frame` that are an echo's.
    pub fn apply(&mut self, frame: &mut Crossings, next: &Crossings) {
        let is_over = |muting: &mut Muting| {
            muting.frames_left == 0 || muting.settled < 0.0 && frame.floor_level() > muting.level
        };
        self.muting.take_if(is_over);
        self.muting = self.muting.or_else(|| self.end_in(frame, next));
        if let Some(Muting { from, settled, level, frames_left }) = &mut self.muting {
            frame.mute(|at, size| at > *from && (at < *settled || size < *level));
            (*from, *settled) = (*from - FRAME as f32, *settled - FRAME as f32);
            *frames_left = frames_left.saturating_sub(1);
        }
    }

    fn end_in(&self, frame: &Crossings, next: &Crossings) -> Option<Muting> {
        let levels = [frame.levels, next.levels];
        let levels = levels.as_flattened();
        let left = |step: usize| levels[step..][..DOWN_STEPS].iter().copied().fold(0.0, f32::max);
        let step = (0..STEPS).find(|&step| {
            let faint = FAINT * levels[step];
            levels[step + FALL_STEPS] < faint
                && levels[step] > FULL * frame.top_level
                && left(step + FALL_STEPS) < faint
        })?;
        let settled = step + FALL_STEPS + SETTLING_STEPS;
        let (level, echo) = (levels[step], left(settled));
        let fall = (step * MARGIN) as f32..(settled * MARGIN) as f32;
        let waves = frame.half_waves(0.0).chain(next.half_waves(FRAME as f32));
        let waves: Vec<_> = waves.filter(|wave| fall.contains(&wave.start)).collect();
        let is_unbroken = waves.array_windows().filter(|[first, _]| first.is_high).all(|[a, b]| {
            let lengths = [a.end - a.start, b.end - b.start];
            (lengths[0] - lengths[1]).abs() < UNBROKEN * (lengths[0] + lengths[1])
        });
        if echo > SOFTER * level && is_unbroken {
            return None;
        }
        let least = (OWN_PEAK * level).min(ECHO_PEAK * echo);
        let last = waves.iter().rfind(|wave| wave.is_high && wave.peak > least);
        Some(Muting {
            from: last.map_or(fall.start, |last| last.end),
            settled: fall.end,
            level: (OVER_ECHO * echo).min(MOST_MUTED * level),
            frames_left: self.frames_to_mute,
        })
    }
}
