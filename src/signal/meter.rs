//! The peak meter on the audio as it arrives.

use super::fir::peak;

/// Converters clip a little short of 1.
const FULL_SCALE: f32 = 0.985;

#[derive(Default)]
pub(super) struct Meter {
    peak: f32,
    clipped: usize,
    samples: usize,
}

impl Meter {
    pub fn measure(&mut self, block: &[f32]) {
        let peak = peak(block);
        self.peak = self.peak.max(peak);
        self.samples += block.len();
        if peak >= FULL_SCALE {
            self.clipped += block.iter().filter(|sample| sample.abs() >= FULL_SCALE).count();
        }
    }

    /// The peak and the clipped share since the last call.
    pub fn read(&mut self) -> (f32, f32) {
        let Self { peak, clipped, samples } = std::mem::take(self);
        (peak, clipped as f32 / samples.max(1) as f32)
    }
}
