//! Whether two channels hold the same signal, and how far apart in time, by cross-correlation.

use crate::signal::fir::convolve;

/// Seconds that one channel may be late. A tilted head gives a tenth of this, a sound driver more.
const LONGEST_LAG: f64 = 0.0025;
/// Above this correlation they are the same signal; below the other, two signals.
const SAME: f32 = 0.5;
const UNRELATED: f32 = 0.4;
/// A tone or a lead-in fits as well a period later. Data's next best peak is below this share.
const CLEAR_PEAK: f32 = 0.93;
/// A lead-in repeats only after a byte. A peak within a tilted head's reach, in seconds, is taken
/// if it is clear of all that are less than a byte away.
const TILT: f64 = 0.00035;
const SHORTEST_BYTE: f64 = 0.0014;

pub(super) struct Likeness {
    /// The highest correlation at any lag, from 0 to 1.
    pub correlation: f32,
    /// By how many samples the second comes later.
    pub lag: f32,
    /// What the second is to be multiplied by, to match the first.
    pub ratio: f32,
    has_clear_peak: bool,
}

impl Likeness {
    /// The two are of one length, and play at `rate` hertz.
    pub fn between(first: &[f32], second: &[f32], rate: f64) -> Self {
        // A difference leaves out hum, which would be alike at any lag.
        let [first, second] = [first, second]
            .map(|samples| samples.array_windows().map(|[a, _, c]| c - a).collect::<Vec<f32>>());
        let reach = (LONGEST_LAG * rate) as usize;
        let (middle, mut sums) = (reach..first.len() - reach, Vec::new());
        convolve(&second, &first[middle.clone()], &mut sums);
        let [first_size, second_size] = [&first, &second].map(|samples| {
            samples[middle.clone()].iter().map(|sample| sample * sample).sum::<f32>().sqrt()
        });
        let mut peaks: Vec<(f32, f32)> = (sums.array_windows().zip(1..))
            .filter_map(|(&three, at)| vertex(three).map(|(by, top)| (at as f32 + by, top)))
            .collect();
        peaks.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let best = peaks.first().copied().unwrap_or_default();
        let is_within = |a: f32, b: f32, seconds: f64| f64::from((a - b).abs()) < seconds * rate;
        let mut ties = peaks.iter().filter(|peak| peak.1.abs() > CLEAR_PEAK * best.1.abs());
        let near = ties.clone().find(|peak| is_within(peak.0, reach as f32, TILT));
        let (at, top) = near.copied().unwrap_or(best);
        let is_rival = |peak: &(f32, f32)| {
            peak.0 != at && (near.is_none() || is_within(peak.0, at, SHORTEST_BYTE))
        };
        Self {
            correlation: (top.abs() / (first_size * second_size + f32::MIN_POSITIVE)).min(1.0),
            lag: at - reach as f32,
            ratio: top.signum() * first_size / second_size,
            has_clear_peak: !ties.any(is_rival),
        }
    }

    pub fn is_same(&self) -> bool {
        self.correlation > SAME
    }

    pub fn is_unrelated(&self) -> bool {
        self.correlation < UNRELATED
    }

    /// Whether the lag and the ratio can be relied on.
    pub fn is_sure(&self) -> bool {
        self.is_same() && self.has_clear_peak
    }
}

/// If the middle one is a peak or a trough: how far from it the parabola's tip lies, and its height.
fn vertex([before, middle, after]: [f32; 3]) -> Option<(f32, f32)> {
    let sign = middle.signum();
    (sign * middle > sign * before && sign * middle >= sign * after).then(|| {
        let by = 0.5 * (before - after) / (before - 2.0 * middle + after);
        (by, middle - 0.25 * (before - after) * by)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tones(hertz: &[f32], lag: f32) -> Vec<f32> {
        let at = |n: usize| (n as f32 - lag) * std::f32::consts::TAU / 22_050.0;
        (0..2000).map(|n| hertz.iter().map(|hertz| (hertz * at(n)).sin()).sum()).collect()
    }

    #[test]
    fn a_rich_signal_gives_its_lag_and_sign_and_a_tone_does_not() {
        let rich = [1130.0, 1710.0, 2290.0, 3070.0, 3530.0];
        let late: Vec<f32> = tones(&rich, 7.4).iter().map(|sample| -0.5 * sample).collect();
        let likeness = Likeness::between(&tones(&rich, 0.0), &late, 22_050.0);
        assert!(likeness.is_sure());
        assert!((likeness.lag - 7.4).abs() < 0.1 && (likeness.ratio + 2.0).abs() < 0.1);

        let tone = Likeness::between(&tones(&[2500.0], 0.0), &tones(&[2500.0], 3.0), 22_050.0);
        assert!(tone.is_same() && !tone.is_sure());
    }
}
