//! The likeliest sequence of pulses behind a waveform: a Viterbi search with a beam.
//!
//! Each path carries its own clock, so the speed follows wow and flutter along that path's own
//! decisions, and its edges lie between the samples. A pulse costs what it leaves unexplained of the
//! whitened waveform, in nats. There a pulse sounds only after its edges, so a path is judged on
//! what it has decided, and a wrong one falls behind at once.

use wide::f32x8;

use super::clock::Clock;
use super::model::{Edge, Model};
use super::path::{CLASS_BITS, MEMORY, Path, Step, Token, trace_back};
use crate::lanes::{LANES, first_lanes, lanes, total};

/// The nats by which a path may fall behind before it is dropped: odds of three million to one.
const BEAM: f32 = 15.0;
/// The earlier pulses whose sound is still steep enough to show the clock's error.
const SLOPING: usize = 2;
/// The share of each pulse's cost that goes into a path's noise: quick enough for a dropout.
const NOISE_GAIN: f32 = 0.12;
/// The waveform shows a clock's error only up to this share of the shortest pulse.
const REACH: f32 = 0.15;
/// The nats that it costs to move a clock that far at once, as a saver that is late now and then does.
const LURCH: f32 = 5.0;
/// The nats that it costs to throw a clock away, and where to try instead, in reaches.
const RESET: f32 = 16.0;
const RESETS: [f32; 4] = [1.5, -1.5, 3.0, -3.0];
/// That is tried where a pulse costs so many times the noise, or the noise is so many times the
/// usual; and only for paths within so many nats of the best.
const SURPRISE: f32 = 3.5;
const LOST: f32 = 2.5;
const LEADING: f32 = 2.0;
/// Where a path finds no signal, the beam is narrow, as nothing is lost, and a clock is cheap to
/// throw away. Both are in nats.
const SILENT_BEAM: f32 = 3.0;
const SILENT_RESET: f32 = 1.0;
/// The speeds that are tried in turn while a path finds no signal.
const STRETCHES: [f32; 5] = [1.0, 0.955, 1.045, 0.91, 1.09];
/// The share of a reset's shift that is put down to the speed.
const RESET_SPEED_GAIN: f32 = 0.3;

/// The most paths that are followed at once. Only noise, or a wrong model, has more within the beam.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    /// Enough to tell a good model from a bad one.
    Glance = 3,
    /// Enough to learn from.
    Training = 6,
    Reading = 12,
}

#[derive(Default)]
pub(super) struct Detector {
    paths: Vec<Path>,
    /// Every path that was followed further.
    trail: Vec<Path>,
    /// For the path in hand: what is left of the waveform once its next pulse has risen, and the
    /// slope of what it expects.
    ahead: Vec<(f32x8, f32x8)>,
}

impl Detector {
    /// With a token, the path goes on from a boundary at the first sample. Else it starts anywhere.
    pub fn run(
        &mut self,
        model: &Model,
        whitened: &[f32],
        token: Option<Token>,
        effort: Effort,
    ) -> Vec<Step> {
        if whitened.len() < 3 * model.longest {
            return Vec::new();
        }
        let token = token.unwrap_or(Token {
            clock: Clock::lost(0.0, 1.0, REACH * model.shortest()),
            recent: [model.shortest(); MEMORY],
            noise: 2.0 * LOST * model.channel.noise,
        });
        let step = Step {
            start: 0,
            end: 0,
            began: 0.0,
            sighted: 0.0,
            weight: 0.0,
            class: 0,
            margin: f32::MAX,
            may_slip: false,
            token,
        };
        let latest = token.noise;
        self.paths.clear();
        self.paths.push(Path {
            step,
            cost: 0.0,
            latest,
            history: 0,
            count: 0,
            before: None,
            rival_age: 0,
        });
        self.trail.clear();
        self.ahead.resize(model.longest / LANES, Default::default());
        while self.advance(model, whitened, effort) {}
        trace_back(&self.paths, &self.trail, model.channel.noise)
    }

    /// Follows the path that ends first by one pulse. False once that has reached the end.
    #[inline(always)]
    fn advance(&mut self, model: &Model, whitened: &[f32], effort: Effort) -> bool {
        let (mut first, mut at) = (0, usize::MAX);
        for (index, path) in self.paths.iter().enumerate() {
            (first, at) = if path.step.end < at { (index, path.step.end) } else { (first, at) };
        }
        let Some(samples) = whitened.get(at..at.saturating_add(model.longest)) else {
            return false;
        };
        // All the others have heard at least as much, so a click cannot make this one look worse.
        let (usual, own) = (model.channel.noise, &self.paths[first]);
        let rate = own.step.token.noise.min(usual);
        let (mut best, mut least) = (own, own.cost);
        for other in &self.paths {
            if other.cost_at(at, rate) < least {
                (best, least) = (other, other.cost_at(at, rate));
            }
        }
        let (noise, behind) = (best.step.token.noise.max(usual), own.cost - least);
        let (loudness, shock) = (noise / usual, best.latest.max(noise) / usual);
        let is_silence = noise > model.channel.silence;
        if behind > if is_silence { SILENT_BEAM * loudness } else { BEAM * shock } {
            self.paths.swap_remove(first);
            return true;
        }
        let path = self.paths.swap_remove(first);
        self.trail.push(path);
        let clock = path.step.token.clock;
        let cheapest = self.extend(model, samples, &path, clock, loudness, 0.0);
        if behind < LEADING * loudness {
            let (reach, turn) = (REACH * model.shortest(), path.count as usize);
            let shift = reach * RESETS[turn % RESETS.len()];
            let mut try_with = |clock: Clock, nats: f32| {
                self.extend(model, samples, &path, clock, loudness, nats * loudness);
            };
            if is_silence {
                let stretch = STRETCHES[turn % STRETCHES.len()];
                try_with(Clock::lost(clock.phase + shift, stretch, reach), SILENT_RESET);
            } else if cheapest > SURPRISE * noise {
                RESETS.into_iter().for_each(|by| try_with(clock.jumped(by * reach, reach), RESET));
            } else if loudness > LOST {
                let by_speed = RESET_SPEED_GAIN * shift / path.step.token.recent[0];
                try_with(Clock::lost(clock.phase + shift, clock.stretch + by_speed, reach), RESET);
            }
        }
        while self.paths.len() > effort as usize {
            let mut worst = (0, f32::MIN);
            for (index, path) in self.paths.iter().enumerate() {
                let cost = path.cost_at(at, noise);
                worst = if cost > worst.1 { (index, cost) } else { worst };
            }
            self.paths.swap_remove(worst.0);
        }
        true
    }

    /// Adds a pulse of each length to `path`, which is the last of the trail. The noise is
    /// `loudness` times the usual. Gives the least that any of them costs for each sample.
    #[inline(always)]
    fn extend(
        &mut self,
        model: &Model,
        samples: &[f32],
        path: &Path,
        clock: Clock,
        loudness: f32,
        penalty: f32,
    ) -> f32 {
        let Token { recent, noise, .. } = path.step.token;
        let covered =
            |length: f32| ((clock.phase + length) as u32 as usize).clamp(1, samples.len());
        let longest = covered(model.lengths[model.lengths.len() - 1] * clock.stretch);
        self.look_ahead(model, &samples[..longest.next_multiple_of(LANES)], clock.phase, recent);
        let (reach, mut cheapest) = (REACH * model.shortest(), f32::MAX);
        for (class, &usual) in model.lengths.iter().enumerate() {
            let length = usual * clock.stretch;
            let count = covered(length);
            let [left, early, slopes] = self.misfit(model, clock.phase + length / 2.0, count);
            // What it costs once the clock has moved as far as the waveform persuades it to.
            let moved = |doubt: f32| {
                let stiffness = slopes + loudness / doubt;
                let shift = (-early / stiffness).clamp(-reach, reach);
                (left / 2.0 + shift * (early + shift * stiffness / 2.0), shift)
            };
            let (mut clock, (mut cost, mut shift)) = (clock, moved(clock.doubt));
            if early * early > 2.0 * LURCH * loudness * slopes {
                let lurched = moved(clock.doubt + reach * reach);
                if lurched.0 + LURCH * loudness < cost {
                    clock = clock.jumped(0.0, reach);
                    (cost, shift) = (lurched.0 + LURCH * loudness, lurched.1);
                }
            }
            let (weight, latest) = (slopes / loudness, cost / count as f32);
            let mut next = clock.corrected(shift, weight).after(usual, model.unsteadiness);
            next.phase -= count as f32;
            let token = Token {
                clock: next,
                recent: [length, recent[0], recent[1], recent[2]],
                noise: noise + NOISE_GAIN * (latest - noise),
            };
            let step = Step {
                start: path.step.end,
                end: path.step.end + count,
                began: clock.phase + shift,
                sighted: clock.phase - early / (slopes + f32::EPSILON),
                weight,
                class,
                margin: f32::MAX,
                may_slip: false,
                token,
            };
            cheapest = cheapest.min(latest);
            self.enter(
                Path {
                    step,
                    cost: path.cost + cost + penalty,
                    latest,
                    history: path.history << CLASS_BITS | class as u64,
                    count: path.count + 1,
                    before: Some(self.trail.len() as u32 - 1),
                    rival_age: 0,
                },
                loudness * model.channel.noise,
            );
        }
        cheapest
    }

    /// Takes from `samples` all that the `recent` pulses and an edge that `rises` account for.
    #[inline(always)]
    fn look_ahead(&mut self, model: &Model, samples: &[f32], rises: f32, recent: [f32; MEMORY]) {
        let (last, mut at) = (model.edge(rises), rises);
        let mut earlier = [[Edge::ANY; 2]; MEMORY];
        for age in 0..MEMORY {
            at -= recent[age];
            earlier[age] = [model.edge(at), model.edge(at + recent[age] / 2.0)];
        }
        for first in (0..samples.len() / LANES).map(|index| index * LANES) {
            let mut level = model.rise(last, first) + f32x8::splat(model.low);
            for &[rise, fall] in &earlier {
                level += model.rise(rise, first) - model.rise(fall, first);
            }
            let mut slope = model.slope(last, first);
            for &[rise, fall] in &earlier[..SLOPING] {
                slope += model.slope(rise, first) - model.slope(fall, first);
            }
            self.ahead[first / LANES] = (lanes(samples, first) - level, slope);
        }
    }

    /// For a pulse of `count` samples that `falls` then, the sums of: the squares of what it leaves,
    /// that times its slope, and the squares of its slope.
    #[inline(always)]
    fn misfit(&self, model: &Model, falls: f32, count: usize) -> [f32; 3] {
        let (edge, mut sums) = (model.edge(falls), [f32x8::ZERO; 3]);
        for (index, &(left, slope)) in self.ahead[..count.div_ceil(LANES)].iter().enumerate() {
            let (first, inside) = (index * LANES, first_lanes(count - index * LANES));
            let left = inside * (left + model.rise(edge, first));
            let slope = inside * (slope - model.slope(edge, first));
            sums = [sums[0] + left * left, sums[1] + left * slope, sums[2] + slope * slope];
        }
        [total(sums[0]), total(sums[1]), total(sums[2])]
    }

    /// Of two paths that meet, only the cheaper goes on.
    #[inline(always)]
    fn enter(&mut self, mut new: Path, noise: f32) {
        let Some(old) = self.paths.iter_mut().find(|old| old.meets(&new)) else {
            return self.paths.push(new);
        };
        let lead = old.cost_at(new.step.end, noise) - new.cost;
        if lead > 0.0 {
            std::mem::swap(old, &mut new);
        }
        old.outdo(&new, lead.abs());
    }
}
