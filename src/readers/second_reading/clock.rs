//! The tape's clock along one path: a Kalman filter of its phase and speed.

/// How far the speed may be from that of the model's lengths.
pub(super) const STRETCH: (f32, f32) = (0.85, 1.16);
/// The share of its distance from the mean that the speed gives up with each pulse, so that noise
/// cannot carry it off for good.
const PULL: f32 = 0.0005;
/// The spread of the speed when nothing is known of it: a bad deck's wow.
const UNKNOWN_SPEED: f32 = 0.04;
/// The unsteadiness to choose from. The least jitter is a flawless master's, and the most that of a
/// saver whose timing depends on its code path. The most flutter is 3% at 13 Hz.
const JITTERS: [f32; 4] = [0.004, 0.009, 0.02, 0.045];
const FLUTTERS: [f32; 4] = [3e-4, 8e-4, 2e-3, 5e-3];
/// In variances. A larger miss is damage, and says nothing more about the deck.
const WORST_MISS: f32 = 9.0;

/// How the clock strays from one pulse to the next, as variances.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unsteadiness {
    /// Of the phase, in samples.
    jitter: f32,
    /// Of the speed.
    flutter: f32,
}

/// When the waveform says that a pulse began.
pub(super) struct Sighting {
    pub at: f32,
    /// One over the variance of that. A pulse that the head could not read has none.
    pub weight: f32,
    /// The pulse's usual length.
    pub length: f32,
}

impl Unsteadiness {
    /// `jitter` is a share of the `shortest` pulse.
    fn new(jitter: f32, flutter: f32, shortest: f32) -> Self {
        Self { jitter: (jitter * shortest).powi(2), flutter: flutter.powi(2) }
    }

    /// Enough to follow any deck, and lengths that are only a guess.
    pub fn loose(shortest: f32) -> Self {
        Self::new(JITTERS[JITTERS.len() - 1], FLUTTERS[FLUTTERS.len() - 2], shortest)
    }

    /// The one that foretells `runs` best. The steadier a clock may be taken to be, the more surely
    /// it tells one long pulse from two short ones.
    pub fn of(runs: &[Vec<Sighting>], shortest: f32) -> Self {
        let all = JITTERS.iter().flat_map(|&it| FLUTTERS.map(|by| Self::new(it, by, shortest)));
        let weighed = all.map(|it| (runs.iter().map(|run| it.surprise(run, shortest)).sum(), it));
        let best = weighed.min_by(|a: &(f32, Self), b| a.0.total_cmp(&b.0));
        best.map_or(Self::loose(shortest), |best| best.1)
    }

    /// Twice the nats that `run` costs.
    fn surprise(self, run: &[Sighting], shortest: f32) -> f32 {
        let mut clock = Clock::lost(run.first().map_or(0.0, |first| first.at), 1.0, shortest);
        let cost = |sighting: &Sighting| {
            let (miss, spread) = (sighting.at - clock.phase, 1.0 + sighting.weight * clock.doubt);
            let variances = miss * miss * sighting.weight / spread;
            if variances > WORST_MISS {
                clock.doubt += miss * miss;
            }
            let shift = miss * sighting.weight / (sighting.weight + 1.0 / clock.doubt);
            clock = clock.corrected(shift, sighting.weight).after(sighting.length, self);
            variances.min(WORST_MISS) + spread.ln()
        };
        run.iter().map(cost).sum()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// When the next pulse begins, in samples.
    pub phase: f32,
    /// The pulses' lengths over the usual ones.
    pub stretch: f32,
    /// The variance of the phase, of the stretch, and their covariance.
    pub doubt: f32,
    stretch_doubt: f32,
    joint_doubt: f32,
}

impl Clock {
    /// A clock whose phase may be off by `spread`, and whose speed is only a guess.
    #[inline]
    pub fn lost(phase: f32, stretch: f32, spread: f32) -> Self {
        Self {
            phase,
            stretch: stretch.clamp(STRETCH.0, STRETCH.1),
            doubt: spread * spread,
            stretch_doubt: UNKNOWN_SPEED * UNKNOWN_SPEED,
            joint_doubt: 0.0,
        }
    }

    /// The clock at the same speed, with its phase moved by `shift`, give or take `spread`.
    #[inline]
    pub fn jumped(self, shift: f32, spread: f32) -> Self {
        Self { phase: self.phase + shift, doubt: self.doubt + spread * spread, ..self }
    }

    /// The clock once a sighting of that `weight` has moved its phase by `shift`.
    #[inline(always)]
    pub fn corrected(self, shift: f32, weight: f32) -> Self {
        let (kept, slope) = (1.0 / (1.0 + weight * self.doubt), self.joint_doubt / self.doubt);
        Self {
            phase: self.phase + shift,
            stretch: (self.stretch + shift * slope).clamp(STRETCH.0, STRETCH.1),
            doubt: self.doubt * kept,
            stretch_doubt: self.stretch_doubt - slope * self.joint_doubt * (1.0 - kept),
            joint_doubt: self.joint_doubt * kept,
        }
    }

    /// The clock at the end of a pulse of that usual `length`.
    #[inline(always)]
    pub fn after(self, length: f32, unsteadiness: Unsteadiness) -> Self {
        let joint_doubt = self.joint_doubt + length * self.stretch_doubt;
        Self {
            phase: self.phase + length * self.stretch,
            stretch: self.stretch + PULL * (1.0 - self.stretch),
            doubt: self.doubt + length * (self.joint_doubt + joint_doubt) + unsteadiness.jitter,
            stretch_doubt: (self.stretch_doubt + unsteadiness.flutter)
                .min(UNKNOWN_SPEED * UNKNOWN_SPEED),
            joint_doubt,
        }
    }
}
