//! The likeliest sequence of pulses behind a waveform: a Viterbi search over pulse boundaries.
//!
//! A state is a sample at which a pulse of some length ends. Each surviving path carries its own
//! clock, so that the speed follows wow and flutter along that path's own decisions. A pulse
//! scores its correlation with the matched waveform, less half its energy and its overlap with
//! the pulses before it, which makes the score a log-likelihood even when treble is lost.

use super::channel::Channel;
use super::window::Matched;

/// How far the speed may be from that of the model's lengths.
const STRETCH: (f32, f32) = (0.85, 1.16);
/// The shares of a boundary's timing error that go into the clock's phase and speed.
const PHASE_GAIN: f32 = 0.55;
const SPEED_GAIN: f32 = 0.07;
/// What it costs a path to throw away its clock, in nats.
const RESET: f32 = 3.0;
/// The nats by which a path may fall behind before it is dropped. The least lies past all doubt
/// that is kept. In a strong signal one click can cost the true path more than that.
const BEAM: (f32, f32) = (18.0, 40.0);
const NONE: f32 = f32::MIN;

/// The pulse lengths of a stretch, in samples, and the channel that they came through.
pub(super) struct Model {
    pub lengths: Vec<f32>,
    pub channel: Channel,
    longest: usize,
    /// For each whole length, the running sum of that pulse's echo, by half samples from its start.
    echoes: Vec<Vec<f32>>,
}

impl Model {
    pub fn new(lengths: Vec<f32>, channel: Channel) -> Self {
        let longest = (lengths.iter().copied().fold(4.0, f32::max) * STRETCH.1) as usize + 6;
        let reach = (channel.echo.len() / 2) as f32;
        // The echo of a step, summed over time.
        let ramp = |halves: usize| -> f32 {
            channel
                .echo
                .iter()
                .enumerate()
                .map(|(tap, echo)| echo * (halves as f32 / 2.0 - (tap as f32 - reach)).abs() / 2.0)
                .sum()
        };
        let ramps: Vec<f32> = (0..=8 * longest).map(ramp).collect();
        let echo = |length: usize| {
            (0..=8 * longest)
                .map(|at| {
                    ramps[at] - 2.0 * ramps[at.abs_diff(length)] + ramps[at.abs_diff(2 * length)]
                })
                .collect()
        };
        Self { echoes: (0..=longest).map(echo).collect(), lengths, channel, longest }
    }

    /// The correlation of a pulse of `length` with the echo of one that began `since` before it.
    #[inline]
    fn overlap(&self, prior: usize, since: usize, length: usize) -> f32 {
        let sums = &self.echoes[prior][2 * since..][..=2 * length];
        2.0 * sums[length] - sums[0] - sums[2 * length]
    }
}

/// What a path carries from one pulse to the next.
#[derive(Clone, Copy)]
pub(super) struct Token {
    /// Where its clock puts the boundary, from the sample that it ended on.
    pub offset: f32,
    pub stretch: f32,
    /// Its last pulses in samples, latest first.
    recent: [u16; 3],
}

#[derive(Clone, Copy)]
struct State {
    score: f32,
    /// The best score of a path that came here from a pulse of another length.
    rival: f32,
    /// The pulses on the path and on its rival, modulo 256.
    count: u8,
    rival_count: u8,
    before: u8,
    token: Token,
}

const EMPTY: State = State {
    score: NONE,
    rival: NONE,
    count: 0,
    rival_count: 0,
    before: 0,
    token: Token { offset: 0.0, stretch: 1.0, recent: [0; 3] },
};

/// One pulse of the best path.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub start: usize,
    pub end: usize,
    /// An index into the model's lengths.
    pub class: usize,
    /// How much likelier this pulse is than any other length here, in nats.
    pub margin: f32,
    /// Whether the next likeliest path has another number of pulses.
    pub may_slip: bool,
    pub token: Token,
}

/// The boundaries of a path, to a fraction of a sample.
pub(super) fn edges(steps: &[Step]) -> Vec<f32> {
    let first = steps.first().map(|step| step.start as f32);
    first.into_iter().chain(steps.iter().map(|step| step.end as f32 + step.token.offset)).collect()
}

#[derive(Default)]
pub(super) struct Detector {
    states: Vec<State>,
    /// The best score at each sample.
    tops: Vec<f32>,
    /// A good score further on, and its sample.
    ahead: (f32, usize),
}

impl Detector {
    /// With a token, the path goes on from a boundary at the first sample. Else it starts anywhere.
    pub fn run(&mut self, model: &Model, window: &Matched, token: Option<Token>) -> Vec<Step> {
        let classes = model.lengths.len();
        let Some(last) = window
            .samples
            .len()
            .checked_sub(model.longest)
            .filter(|&last| last > 2 * model.longest)
        else {
            return Vec::new();
        };
        self.states.clear();
        self.states.resize((window.samples.len() + 1) * classes, EMPTY);
        for start in 0..if token.is_some() { 1 } else { model.longest } {
            self.states[start * classes] =
                State { score: 0.0, token: token.unwrap_or(EMPTY.token), ..EMPTY };
        }
        self.tops.clear();
        self.tops.resize(window.samples.len() + 3, NONE);
        self.tops[..if token.is_some() { 1 } else { model.longest }].fill(0.0);
        self.ahead = (NONE, 0);
        let shortest = model.lengths.iter().copied().fold(f32::MAX, f32::min) as usize;
        let nats_a_pulse =
            [shortest, model.longest - 6].map(|length| model.overlap(length, 0, length) / 2.0);
        let beam = (0.5 * (nats_a_pulse[0] + nats_a_pulse[1])).max(BEAM.0).min(BEAM.1);
        let mut behind = (NONE, 0);
        for at in 0..last {
            if self.tops[at] == NONE {
                continue;
            }
            if self.tops[at] > behind.0 || behind.1 + model.longest < at {
                behind = (self.tops[at], at);
            }
            if self.ahead.1 <= at {
                self.ahead.0 = NONE;
            }
            // Scores rise through a signal and fall through silence, so only the lesser of those
            // behind and ahead is a fair standard. In a dropout the noise moves them further.
            let beside =
                self.tops[at.saturating_sub(1)..=at + 1].iter().fold(NONE, |a, &b| a.max(b));
            let standard = behind.0.max(beside).min(self.ahead.0.max(self.tops[at]));
            let least = standard - beam * (0.7 / window.gains[at].powi(2)).max(1.0);
            for class in 0..classes {
                if self.states[at * classes + class].score > least.max(NONE) {
                    self.extend(model, window, at, class);
                }
            }
        }
        self.trace_back(classes, last - model.longest..last)
    }

    #[inline]
    fn extend(&mut self, model: &Model, window: &Matched, at: usize, before: usize) {
        let classes = model.lengths.len();
        let State { score, token, count, .. } = self.states[at * classes + before];
        let count = count.wrapping_add(1);
        let [first, second, third] = token.recent.map(usize::from);
        // In a dropout the noise was raised with the signal, so the clock counts for more.
        let stiffness = (0.06 / window.gains[at].powi(2)).clamp(1.0, 3.0);
        // Faint pulses may be silence, which would drag the clock anywhere.
        let speed_gain = SPEED_GAIN * (3.0 * window.gains[at].powi(3)).min(1.0);
        let is_far_off = (token.stretch - 1.0).abs() > 0.11;
        for (class, &nominal) in model.lengths.iter().enumerate() {
            let expected = token.offset + nominal * token.stretch;
            let (play, nearest) = (
                if nominal > 30.0 { 3 } else { 2 },
                ((expected + 0.5) as usize).min(model.longest - 3),
            );
            let far_overlap = model.overlap(second, first + second, nearest)
                + model.overlap(third, first + second + third, nearest);
            let per_jitter = 1.0 / (0.4 + 0.018 * nominal);
            // The nominal length is always in reach, or a clock that noise has misled could stay wrong.
            let (least, most) = (
                nearest.saturating_sub(play).min(nominal as usize),
                (nearest + play).max(nominal as usize + 1),
            );
            for length in least.max(3)..=most {
                let (mut error, mut stretch) = (length as f32 - expected, token.stretch);
                let spread = error.abs() * per_jitter;
                let mut mistiming =
                    if spread < 2.0 { spread * spread / 2.0 } else { 2.0 * spread - 2.0 };
                if is_far_off && mistiming > RESET && (length as f32 - nominal).abs() < 1.0 {
                    (error, stretch, mistiming) = (0.0, 1.0, RESET);
                }
                let overlap = model.overlap(length, 0, length) / 2.0
                    + model.overlap(first, first, length)
                    + far_overlap;
                let score =
                    score + window.correlation(at, length) - overlap - stiffness * mistiming;
                let state = &mut self.states[(at + length) * classes + class];
                let is_rival = usize::from(state.before) != before;
                if score > state.score {
                    self.tops[at + length] = self.tops[at + length].max(score);
                    if score > self.ahead.0 {
                        self.ahead = (score, at + length);
                    }
                    stretch += speed_gain * error / nominal + 0.004 * (1.0 - stretch);
                    *state = State {
                        score,
                        rival: if is_rival { state.score } else { state.rival },
                        count,
                        rival_count: if is_rival { state.count } else { state.rival_count },
                        before: before as u8,
                        token: Token {
                            offset: (PHASE_GAIN - 1.0) * error,
                            stretch: stretch.clamp(STRETCH.0, STRETCH.1),
                            recent: [length as u16, token.recent[0], token.recent[1]],
                        },
                    };
                } else if is_rival && score > state.rival {
                    (state.rival, state.rival_count) = (score, count);
                }
            }
        }
    }

    fn trace_back(&self, classes: usize, ends: std::ops::Range<usize>) -> Vec<Step> {
        let best = (ends.start * classes..ends.end * classes)
            .max_by(|&a, &b| self.states[a].score.total_cmp(&self.states[b].score));
        let (mut steps, mut index, mut margin, mut may_slip) =
            (Vec::new(), best.unwrap_or(0), 0.0, true);
        // A starting state is one that no pulse led to, or the first sample.
        while let State { score, rival, count, rival_count, before, token } = self.states[index]
            && let (end, length) = (index / classes, usize::from(token.recent[0]))
            && let Some(start) = end.checked_sub(length).filter(|_| length > 0)
        {
            steps.push(Step { start, end, class: index % classes, margin, may_slip, token });
            may_slip = count != rival_count;
            (index, margin) = (start * classes + usize::from(before), score - rival);
        }
        steps.reverse();
        steps
    }
}
