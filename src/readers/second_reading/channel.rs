//! What tape and deck did to the signal: their response and their noise, learned by comparing the
//! audio with the square wave that it is thought to be.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::window::{Matched, Window};

/// Above this the pulses have next to nothing, and fitting it would only fit noise.
const TOP_HERTZ: f32 = 11_000.0;
/// The bins over which the band fades out below that: about 2 kHz.
const TAPERED_BINS: f32 = 6.0;
/// Samples to a spectrum: 3 ms, which holds a deck's response. Above this rate it takes twice as many.
const SEGMENT: usize = 128;
const HIGH_RATE: f64 = 60_000.0;
/// No bin's noise is taken to be under this share of the strongest bin: the model is not that true.
const NOISE_FLOOR: f32 = 2e-3;
/// A bin in which the square wave has this share of its most is half believed.
const FAINTLY_SENT: f32 = 1e-3;
/// The equaliser restores as if the signal were so many times stronger. It only measures the level,
/// which noise upsets less than lost treble does.
const EQUALISER_DARING: f32 = 2.0;
/// The signal-to-noise ratio that is added to every bin before whitening. A square wave has the same
/// energy whatever its pulses, so this favours no path, and it keeps the response short.
const PEDESTAL: f32 = 0.3;
/// A path in mere noise leaves at least these shares of the signal's strength and of the
/// usual noise.
const SILENCE: (f32, f32) = (0.55, 0.5);
/// Keeps a division finite in digital silence.
const TINY: f32 = 1e-12;
/// Levels that lie closer than so many of their steps tell nothing new of the usual one.
const LEVELS_APART: usize = 8;

#[derive(Clone)]
pub(super) struct Channel {
    /// Taps that weigh each frequency by its signal over its noise, and undo its phase.
    pub matched: Vec<f32>,
    /// Taps that come as near to restoring the square wave as the noise allows.
    pub equaliser: Vec<f32>,
    /// The usual level after the equaliser.
    pub level: f32,
    /// What one sample of the square wave becomes after the channel and the matched filter.
    pub echo: Vec<f32>,
    /// Taps that make the noise white, and move each edge's sound to after that edge.
    pub whitening: Vec<f32>,
    /// What one sample of the square wave becomes after those, from its own time on.
    pub response: Vec<f32>,
    /// The nats that the noise of one such sample usually costs.
    pub noise: f32,
    /// A path whose samples cost more than this has found no signal.
    pub silence: f32,
}

impl Channel {
    /// How many times more a sample costs where there is no signal. At 1 there is no telling.
    pub fn contrast(&self) -> f32 {
        self.silence / self.noise
    }

    /// `window` as the detector takes it, if it came through this.
    pub fn hear(&self, window: &Window) -> Matched {
        window.matched([&self.matched, &self.whitening], &self.equaliser, self.level)
    }
}

/// The spectra of the audio, of the square wave, and of one against the other.
#[derive(Clone)]
pub(super) struct Spectra {
    heard: Vec<f32>,
    sent: Vec<f32>,
    cross: Vec<Complex32>,
    segments: f32,
}

pub(super) struct Analyser {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    hann: Vec<f32>,
    bins: usize,
}

impl Analyser {
    pub fn new(rate: f64) -> Self {
        let size = if rate > HIGH_RATE { 2 * SEGMENT } else { SEGMENT };
        let mut planner = RealFftPlanner::new();
        // Scaled so that white noise shows its variance in every bin.
        let scale = (8.0 / (3.0 * size as f32)).sqrt();
        Self {
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
            hann: (0..size).map(|n| scale * (PI * n as f32 / size as f32).sin().powi(2)).collect(),
            bins: ((TOP_HERTZ / rate as f32 * size as f32) as usize).min(size / 2),
        }
    }

    pub fn spectra<'a>(&self, pairs: impl Iterator<Item = (&'a [f32], Vec<f32>)>) -> Spectra {
        let zeros = vec![0.0; self.bins];
        let cross = vec![Complex32::ZERO; self.bins];
        let mut sums = Spectra { heard: zeros.clone(), sent: zeros, cross, segments: 0.0 };
        let (size, mut scratch) = (self.hann.len(), self.forward.make_scratch_vec());
        let (mut input, mut outputs) =
            (self.forward.make_input_vec(), [(); 2].map(|()| self.forward.make_output_vec()));
        for (heard, sent) in pairs {
            // The first and last pulses of a window are cut off, so its ends are left out.
            for start in (size..heard.len().saturating_sub(2 * size)).step_by(size / 2) {
                for (samples, output) in [heard, &sent].into_iter().zip(&mut outputs) {
                    for ((input, sample), weight) in
                        input.iter_mut().zip(&samples[start..]).zip(&self.hann)
                    {
                        *input = sample * weight;
                    }
                    // It fails only on buffers of the wrong size, and these are its own.
                    let _ = self.forward.process_with_scratch(&mut input, output, &mut scratch);
                }
                for (bin, (heard, sent)) in
                    outputs[0].iter().zip(&outputs[1]).take(self.bins).enumerate()
                {
                    sums.heard[bin] += heard.norm_sqr();
                    sums.sent[bin] += sent.norm_sqr();
                    sums.cross[bin] += heard * sent.conj();
                }
                sums.segments += 1.0;
            }
        }
        sums
    }

    /// The channel behind `spectra`, with its phase turned by `degrees`.
    pub fn channel(&self, spectra: &Spectra, degrees: f32, windows: &[&Window]) -> Channel {
        let turn = Complex32::from_polar(1.0, degrees.to_radians());
        let (responses, noises) = (spectra.responses(), spectra.noises());
        let bins = || responses.iter().map(|response| response * turn).zip(&noises);
        let sent =
            spectra.sent.iter().sum::<f32>() / (spectra.segments * self.bins as f32).max(1.0);
        // `convolve` does not reverse its taps, which takes the conjugate for nothing.
        let matched = self.taps(bins().map(|(response, noise)| response / noise));
        let equaliser = self.taps(
            bins().map(|(h, noise)| h / (h.norm_sqr() + noise / (EQUALISER_DARING * sent + TINY))),
        );
        let response = self.taps(bins().map(|(response, _)| response));
        let reach = matched.len() / 2;
        let lagged = |a: &[f32], b: &[f32], lag: usize| {
            a.iter().zip(&b[lag..]).map(|(a, b)| a * b).sum::<f32>()
        };
        let echo_at =
            |lag| (lagged(&matched, &response, lag) + lagged(&response, &matched, lag)) / 2.0;
        let echo = (0..=2 * reach).map(|tap| echo_at(tap.abs_diff(reach))).collect();

        let mut levels: Vec<f32> = windows
            .iter()
            .flat_map(|window| window.levels(&equaliser).into_iter().step_by(LEVELS_APART))
            .collect();
        let level = match levels.len() {
            0 => 1.0,
            count => levels.select_nth_unstable_by(count / 2, f32::total_cmp).1.max(TINY),
        };

        let strengths = bins()
            .enumerate()
            .map(|(bin, (response, noise))| self.taper(bin).powi(2) * response.norm_sqr() / noise);
        let strengths: Vec<f32> = strengths.collect();
        let causal = self.minimum_phase(strengths.iter().copied());
        let whitening =
            self.taps(bins().zip(&causal).map(|((h, noise), causal)| h / noise / causal));
        let response = self.impulse(causal)[reach..].to_vec();
        let (mut noise, mut strength) = (f32::EPSILON, 0.0);
        for (own, sent) in strengths.iter().zip(&spectra.sent) {
            let sent = sent / spectra.segments.max(1.0);
            noise += (own + PEDESTAL * PEDESTAL * sent) / (own + PEDESTAL) / self.hann.len() as f32;
            strength += own * sent / self.hann.len() as f32;
        }
        let silence = SILENCE.0 * strength + SILENCE.1 * noise;
        Channel { matched, equaliser, level, echo, whitening, response, noise, silence }
    }

    /// The spectrum that has these `powers` on the pedestal, and sounds as early as it can.
    fn minimum_phase(&self, powers: impl Iterator<Item = f32>) -> Vec<Complex32> {
        let (mut bins, mut cepstrum) =
            (self.inverse.make_input_vec(), self.inverse.make_output_vec());
        for (bin, power) in bins.iter_mut().zip(powers.chain(std::iter::repeat(0.0))) {
            bin.re = (power + PEDESTAL).ln() / 2.0;
        }
        let _ = self.inverse.process(&mut bins, &mut cepstrum);
        let size = cepstrum.len();
        for (lag, value) in cepstrum.iter_mut().enumerate() {
            let folded = u8::from(lag < size / 2) + u8::from((1..=size / 2).contains(&lag));
            *value *= f32::from(folded) / size as f32;
        }
        let _ = self.forward.process(&mut cepstrum, &mut bins);
        bins.into_iter().map(Complex32::exp).collect()
    }

    /// How much of `bin` is kept. The band ends softly, lest the taps ring.
    fn taper(&self, bin: usize) -> f32 {
        if bin == 0 { 0.0 } else { ((self.bins - bin) as f32 / TAPERED_BINS).min(1.0) }
    }

    /// The impulse response of a spectrum within the band.
    fn taps(&self, spectrum: impl Iterator<Item = Complex32>) -> Vec<f32> {
        let mut bins = self.inverse.make_input_vec();
        for (index, (bin, value)) in bins.iter_mut().zip(spectrum).enumerate() {
            *bin = value * self.taper(index);
        }
        self.impulse(bins)
    }

    /// The impulse response of all `bins`, with time zero in the middle and its ends faded.
    fn impulse(&self, mut bins: Vec<Complex32>) -> Vec<f32> {
        let mut time = self.inverse.make_output_vec();
        // Its only other complaint is of a phase in the bins at both ends, which it then ignores.
        let _ = self.inverse.process(&mut bins, &mut time);
        let (size, reach) = (time.len(), time.len() / 2 - 1);
        let fade =
            |from_middle: usize| (2.0 - 2.0 * from_middle as f32 / (reach + 1) as f32).min(1.0);
        (0..=2 * reach)
            .map(|tap| time[(tap + size - reach) % size] * fade(tap.abs_diff(reach)) / size as f32)
            .collect()
    }
}

impl Spectra {
    /// Where the square wave has little, little is believed of the response.
    fn responses(&self) -> Vec<Complex32> {
        let doubt = FAINTLY_SENT * self.sent.iter().copied().fold(TINY, f32::max);
        self.cross.iter().zip(&self.sent).map(|(cross, sent)| cross / (sent + doubt)).collect()
    }

    /// What the square wave does not explain, with a floor so that no bin is trusted wildly.
    fn noises(&self) -> Vec<f32> {
        let floor = NOISE_FLOOR * self.heard.iter().copied().fold(TINY, f32::max);
        let explained = self
            .responses()
            .into_iter()
            .zip(&self.cross)
            .map(|(response, cross)| (response * cross.conj()).re);
        let rest: Vec<f32> =
            self.heard.iter().zip(explained).map(|(heard, explained)| heard - explained).collect();
        let near = |bin: usize| rest[bin.min(rest.len() - 1)].max(0.0);
        let smooth =
            |bin: usize| (near(bin.saturating_sub(1)) + 2.0 * near(bin) + near(bin + 1)) / 4.0;
        (0..rest.len()).map(|bin| (smooth(bin) + floor) / self.segments.max(1.0)).collect()
    }

    /// How much of the audio the square wave explains, in nats a bin. It ranks rival models.
    pub fn merit(&self) -> f32 {
        let gains = self
            .heard
            .iter()
            .zip(self.noises())
            .map(|(heard, noise)| heard / self.segments.max(1.0) / noise);
        gains.map(|gain| gain.max(1.0).ln()).sum::<f32>() / self.heard.len() as f32
    }
}
