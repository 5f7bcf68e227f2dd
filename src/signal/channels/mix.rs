//! Two channels, aligned and at one level, and a fader between them. It moves so gently that a
//! block reads on through any change.

use multiversion::multiversion;

use super::tracks::{REACH, Tracks};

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

    /// The samples on either side of its latest `count`, and the weights of those sides.
    fn between(self, tracks: &Tracks, count: usize) -> (&[f32], [f32; 2]) {
        // Without this offset, rounding down would be a call on older processors.
        let whole = (self.delay + REACH as f32) as isize - REACH as isize;
        let later = self.gain * (self.delay - whole as f32);
        (tracks.latest(self.channel, count + 1, whole + 1), [self.gain - later, later])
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

    /// As [`blend`].
    pub fn play(&self, tracks: &Tracks, out: &mut [f32], difference: &mut [f32]) {
        blend(self.strips, self.share, tracks, out, difference);
    }
}

/// Fills `out` with the latest of two strips, with so large a `share` of the second, and
/// `difference` with the second less the first.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn blend(
    strips: [Strip; 2],
    share: f32,
    tracks: &Tracks,
    out: &mut [f32],
    difference: &mut [f32],
) {
    let count = out.len().min(difference.len());
    let [(a, a_weights), (b, b_weights)] = strips.map(|strip| strip.between(tracks, count));
    let sides = a.iter().zip(&a[1..]).zip(b.iter().zip(&b[1..]));
    for ((out, difference), (a, b)) in out.iter_mut().zip(difference).zip(sides) {
        let first = a_weights[0] * a.0 + a_weights[1] * a.1;
        *difference = b_weights[0] * b.0 + b_weights[1] * b.1 - first;
        *out = first + share * *difference;
    }
}
