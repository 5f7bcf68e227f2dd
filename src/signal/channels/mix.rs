//! Two channels, aligned and at one level, and a fader between them. It moves so gently that a
//! block reads on through any change.

use multiversion::multiversion;

use super::tracks::{REACH, Tracks};
use crate::signal::retained::RUN;

/// What the fader, and the delay of a channel that is heard, may move in a run. In samples, the
/// latter is far below a deck's flutter.
const FADE: f32 = 0.25;
const SLEW: f32 = 0.05;
/// No channel is made more than 40 dB louder or softer.
const MOST_GAIN: f32 = 100.0;

/// One channel as it goes into the mix.
#[derive(Clone, Copy)]
pub(super) struct Strip {
    pub channel: usize,
    /// By how many samples it is late.
    pub delay: f32,
    /// Below zero if it is upside down.
    pub gain: f32,
}

impl Strip {
    pub fn plain(channel: usize) -> Self {
        Self { channel, delay: 0.0, gain: 1.0 }
    }

    /// Fills `out` with its latest samples.
    pub fn play(self, tracks: &Tracks, out: &mut [f32]) {
        let whole = self.delay.floor();
        let samples = tracks.latest(self.channel, out.len() + 1, whole as isize + 1);
        let later = self.gain * (self.delay - whole);
        interpolate(samples, [self.gain - later, later], out);
    }
}

#[derive(Clone)]
pub(super) struct Mix {
    strips: [Strip; 2],
    /// The strip that keeps the time, and to which the other is aligned.
    lead: usize,
    /// The second strip's share.
    share: f32,
    wanted_share: f32,
    wanted_delay: f32,
    /// Whether the two have been shown to be in step.
    pub is_aligned: bool,
}

impl Default for Mix {
    fn default() -> Self {
        Self {
            strips: [0, 1].map(Strip::plain),
            lead: 0,
            share: 0.0,
            wanted_share: 0.0,
            wanted_delay: 0.0,
            is_aligned: false,
        }
    }
}

impl Mix {
    pub fn lead(&self) -> Strip {
        self.strips[self.lead]
    }

    /// The other strip, as it will be once it has glided into place.
    pub fn other(&self) -> Strip {
        Strip { delay: self.wanted_delay, ..self.strips[1 - self.lead] }
    }

    pub fn share(&self) -> f32 {
        self.share
    }

    pub fn gain(&self) -> f32 {
        let [first, second] = self.strips.map(|strip| strip.gain.abs());
        first + self.share * (second - first)
    }

    pub fn is_blended(&self) -> bool {
        self.wanted_share != self.lead as f32
    }

    /// Makes `channel` the other one.
    pub fn bring_in(&mut self, channel: usize) {
        if channel != self.other().channel {
            self.blend(0.0);
            self.strips[1 - self.lead] = Strip::plain(channel);
            (self.share, self.wanted_delay, self.is_aligned) = (self.wanted_share, 0.0, false);
        }
    }

    /// The other channel comes `lag` samples after the lead, which is `ratio` times as large.
    pub fn align(&mut self, lag: f32, ratio: f32) {
        let (delay, gain) = (self.lead().delay + lag, self.lead().gain * ratio);
        self.is_aligned =
            delay.abs() < REACH as f32 && (1.0 / MOST_GAIN..MOST_GAIN).contains(&gain.abs());
        if self.is_aligned {
            (self.wanted_delay, self.strips[1 - self.lead].gain) = (delay, gain);
        }
    }

    /// Fades to so large a `share` of the other channel.
    pub fn blend(&mut self, share: f32) {
        self.wanted_share = if self.lead == 0 { share } else { 1.0 - share };
    }

    /// Fades to the other channel alone.
    pub fn swap(&mut self) {
        self.glide();
        self.wanted_delay = self.lead().delay;
        self.lead = 1 - self.lead;
        self.blend(0.0);
    }

    /// Moves on by a run.
    pub fn glide(&mut self) {
        let is_heard = self.share != self.lead as f32;
        let delay = &mut self.strips[1 - self.lead].delay;
        let toward = |now: f32, wanted: f32, step: f32| wanted.clamp(now - step, now + step);
        *delay = if is_heard { toward(*delay, self.wanted_delay, SLEW) } else { self.wanted_delay };
        self.share = toward(self.share, self.wanted_share, FADE);
    }

    /// The mix, and the second strip less the first.
    pub fn latest_run(&self, tracks: &Tracks) -> ([f32; RUN], [f32; RUN]) {
        let (mut first, mut second) = ([0.0; RUN], [0.0; RUN]);
        self.strips[0].play(tracks, &mut first);
        self.strips[1].play(tracks, &mut second);
        fade(&mut first, &mut second, self.share);
        (first, second)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn interpolate(samples: &[f32], weights: [f32; 2], out: &mut [f32]) {
    for ((out, early), late) in out.iter_mut().zip(samples).zip(&samples[1..]) {
        *out = weights[0] * early + weights[1] * late;
    }
}

/// Turns `first` into the mix with so large a `share` of `second`, and that into their difference.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn fade(first: &mut [f32], second: &mut [f32], share: f32) {
    for (first, second) in first.iter_mut().zip(second) {
        *second -= *first;
        *first += share * *second;
    }
}
