//! Takes clicks out of audio. Linear prediction shows where a sample is not what those before it
//! lead to, and what the signal under the click most likely was.

use crate::signal::convolve;

/// The earlier samples that predict one: enough for the few tones of a tape.
const ORDER: usize = 12;
/// The samples that the predictor is learned from, in so many pieces spread over the audio.
const PIECES: usize = 8;
const PIECE: usize = 256;
/// White noise of this share of the power is assumed, which keeps the predictor stable.
const LEAST_NOISE: f32 = 1e-4;
/// Every so manyth error is ranked. It is a prime, so that it meets every part of a pulse.
const SAMPLING: usize = 13;
/// A click errs this many times as much as all but one in a hundred samples do. A sharp edge errs
/// too, but comes far more often than that.
const STANDS_OUT: f32 = 1.9;
/// In noise, that one in a hundred lies so many standard deviations out.
const ONE_IN_A_HUNDRED: f32 = 2.6;
/// A click lasts at most so many samples, and its size falls by this ratio with each.
const LONGEST: usize = 10;
const DECAY: f32 = 0.7;
/// Rounds of solving for one of its samples at a time, after which they no longer move.
const ROUNDS: usize = 60;

pub(super) fn declick(samples: &mut [f32]) {
    if samples.len() < PIECE {
        return;
    }
    let (taps, mut errors) = (error_filter(samples), Vec::new());
    convolve(samples, &taps, &mut errors);
    let mut some: Vec<f32> = errors.iter().step_by(SAMPLING).map(|error| error.abs()).collect();
    let rank = some.len() * 99 / 100;
    let rare = *some.select_nth_unstable_by(rank, f32::total_cmp).1;
    let mut from = 0;
    while let Some(at) = errors[from..].iter().position(|error| error.abs() > STANDS_OUT * rare)
        && let Some(errors) = errors[from + at..].first_chunk_mut()
    {
        let click = click(errors, &taps, rare / ONE_IN_A_HUNDRED);
        samples[from + at + ORDER..].iter_mut().zip(click).for_each(|(sample, by)| *sample -= by);
        from += at + LONGEST;
    }
}

/// The likeliest click that begins with the first of `errors`. It is taken out of those.
fn click(errors: &mut [f32; LONGEST + ORDER], taps: &[f32], noise: f32) -> [f32; LONGEST] {
    let (mut click, size) = ([0.0; LONGEST], errors[0].abs());
    let energy: f32 = taps.iter().map(|tap| tap * tap).sum();
    for at in (0..LONGEST).cycle().take(ROUNDS * LONGEST) {
        let stiffness = (noise / (size * DECAY.powi(at as i32))).powi(2);
        let found: f32 = errors[at..].iter().zip(taps.iter().rev()).map(|(a, b)| a * b).sum();
        let more = (found - stiffness * click[at]) / (energy + stiffness);
        click[at] += more;
        errors[at..]
            .iter_mut()
            .zip(taps.iter().rev())
            .for_each(|(error, tap)| *error -= more * tap);
    }
    click
}

/// Taps that give a sample less its prediction, by the Levinson-Durbin recursion.
fn error_filter(samples: &[f32]) -> Vec<f32> {
    let mut correlations = [0.0; ORDER + 1];
    for nth in 0..PIECES {
        let piece = &samples[(samples.len() - PIECE) * nth / (PIECES - 1)..][..PIECE];
        // The ends of a piece fade, or they would count as clicks.
        let fade = |at: usize| (at * (PIECE - at)) as f32 / (PIECE * PIECE) as f32;
        let piece: Vec<f32> = piece.iter().enumerate().map(|(at, it)| it * fade(at)).collect();
        for (lag, sum) in correlations.iter_mut().enumerate() {
            *sum += piece.iter().zip(&piece[lag..]).map(|(a, b)| a * b).sum::<f32>();
        }
    }
    let mut left = correlations[0] * (1.0 + LEAST_NOISE) + f32::MIN_POSITIVE;
    let mut taps = vec![1.0];
    for order in 1..=ORDER {
        let lagged = correlations[..=order].iter().rev();
        let reflection = -taps.iter().zip(lagged).map(|(a, b)| a * b).sum::<f32>() / left;
        taps.push(0.0);
        taps = taps.iter().zip(taps.iter().rev()).map(|(a, b)| a + reflection * b).collect();
        left *= 1.0 - reflection * reflection;
    }
    taps.reverse();
    taps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_click_goes_and_the_signal_under_it_stays() {
        let mut random = fastrand::Rng::with_seed(1);
        let tones = |at: f32| 0.2 * (0.35 * at).sin() + 0.1 * (0.62 * at).sin();
        let clean: Vec<f32> =
            (0..4000).map(|at| tones(at as f32) + 0.02 * (random.f32() - 0.5)).collect();
        let mut samples = clean.clone();
        (0..8).for_each(|at| samples[2000 + at] += 0.8 * (at as f32 / -2.0).exp());
        declick(&mut samples);
        assert!(samples.iter().zip(&clean).all(|(sample, clean)| (sample - clean).abs() < 0.05));
    }
}
