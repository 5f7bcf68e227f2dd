//! Many channels into one: the channel that sounds most like a tape, plus those that agree with it.

use multiversion::multiversion;

use super::fir::peak;
use crate::input::AudioFormat;

/// Frames between the points at which channels are compared. A prime avoids locking to a tone.
const STRIDE: usize = 23;
const FULL_SCALE: f32 = 0.985;

pub(super) struct Mixer {
    /// A difference over this many frames passes tape pulses and little hum.
    lag: usize,
    moments: Vec<Moments>,
    lead: usize,
    weights: Vec<f32>,
    peak: f32,
    clipped: usize,
    metered: usize,
}

/// Fading sums over one channel's differences.
#[derive(Clone, Copy, Default)]
struct Moments {
    count: f32,
    square: f32,
    fourth: f32,
    with_lead: f32,
}

impl Moments {
    /// A tape has an even envelope, which tells it from louder noise or speech.
    fn merit(self) -> f32 {
        let even = self.fourth * self.count < 2.4 * self.square * self.square;
        if even { self.square } else { self.square * 1e-3 }
    }
}

impl Mixer {
    pub fn new(format: AudioFormat) -> Self {
        let mut weights = vec![0.0; format.channels];
        weights.iter_mut().take(1).for_each(|first| *first = 1.0);
        Self {
            lag: (format.rate as usize / 7000).max(1),
            moments: vec![Moments::default(); format.channels],
            lead: 0,
            weights,
            peak: 0.0,
            clipped: 0,
            metered: 0,
        }
    }

    /// One channel from a block of interleaved frames.
    pub fn mix<'a>(&mut self, block: &'a [f32], mono: &'a mut Vec<f32>) -> &'a [f32] {
        self.meter(block);
        if self.weights.len() == 1 {
            return block;
        }
        self.measure(block);
        self.weigh();
        mono.resize(block.len() / self.weights.len(), 0.0);
        weighted_sum(block, &self.weights, mono);
        mono
    }

    /// The peak and the clipped share since the last call.
    pub fn take_peak(&mut self) -> (f32, f32) {
        let reading = (self.peak, self.clipped as f32 / self.metered.max(1) as f32);
        (self.peak, self.clipped, self.metered) = (0.0, 0, 0);
        reading
    }

    fn meter(&mut self, block: &[f32]) {
        let peak = peak(block);
        self.peak = self.peak.max(peak);
        self.metered += block.len();
        if peak >= FULL_SCALE {
            self.clipped += block.iter().filter(|sample| sample.abs() >= FULL_SCALE).count();
        }
    }

    fn measure(&mut self, block: &[f32]) {
        let channels = self.weights.len();
        let later = block.get(self.lag * channels..).unwrap_or_default();
        for (channel, moments) in self.moments.iter_mut().enumerate() {
            let mut new = Moments::default();
            for (a, b) in block.chunks(STRIDE * channels).zip(later.chunks(STRIDE * channels)) {
                let difference = b[channel] - a[channel];
                new.count += 1.0;
                new.square += difference.powi(2);
                new.fourth += difference.powi(4);
                new.with_lead += difference * (b[self.lead] - a[self.lead]);
            }
            // Dropping what has faded away keeps subnormal numbers, which are slow, out of silence.
            let keep = if moments.square > 1e-15 { 0.85 } else { 0.0 };
            moments.count = keep * moments.count + new.count;
            moments.square = keep * moments.square + new.square;
            moments.fourth = keep * moments.fourth + new.fourth;
            moments.with_lead = keep * moments.with_lead + new.with_lead;
        }
    }

    fn weigh(&mut self) {
        let merit = |channel: usize| self.moments[channel].merit();
        let best = (0..self.moments.len()).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        if let Some(best) = best.filter(|&best| merit(best) > 3.0 * merit(self.lead)) {
            // An opposed channel takes over with its sign, so that the polarity holds.
            let sign = if self.weights[best] < 0.0 { -1.0 } else { 1.0 };
            self.lead = best;
            self.weights.fill(0.0);
            self.weights[best] = sign;
            self.moments.iter_mut().for_each(|moments| moments.with_lead = 0.0);
            return;
        }
        let lead = self.moments[self.lead];
        let sign = self.weights[self.lead].signum();
        for (channel, (weight, moments)) in self.weights.iter_mut().zip(&self.moments).enumerate() {
            let agrees = moments.with_lead.powi(2) > 0.3 * moments.square * lead.square;
            *weight = match (channel == self.lead, agrees) {
                (true, _) => sign,
                (false, true) => sign * moments.with_lead / lead.square.max(moments.square),
                (false, false) => 0.0,
            };
        }
        let total: f32 = self.weights.iter().map(|weight| weight.abs()).sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn weighted_sum(frames: &[f32], weights: &[f32], mono: &mut [f32]) {
    if let &[left, right] = weights {
        for (out, frame) in mono.iter_mut().zip(frames.as_chunks::<2>().0) {
            *out = frame[0] * left + frame[1] * right;
        }
    } else {
        for (out, frame) in mono.iter_mut().zip(frames.chunks_exact(weights.len())) {
            *out = frame.iter().zip(weights).map(|(sample, weight)| sample * weight).sum();
        }
    }
}
