//! How loud some audio is in a tape's band, and whether it is as even as a tape.

use std::ops::AddAssign;

/// Samples between the points that are measured. A prime avoids locking to a tone.
const STRIDE: usize = 23;
/// The measuring filter passes most at about this many hertz, and little hum or hiss.
const BAND: f64 = 7000.0;
/// A tone's kurtosis is 1.5, and data's a little more. That of noise is 3; speech has more still.
const EVEN_KURTOSIS: f32 = 2.5;

#[derive(Clone, Copy, Default)]
pub(crate) struct Envelope {
    count: f32,
    squares: f32,
    fourths: f32,
}

impl Envelope {
    /// Of every so manyth of `samples`, which play at `rate` hertz.
    pub fn of(samples: &[f32], step: usize, rate: f64) -> Self {
        let half = ((rate / BAND / 2.0).round() as usize).max(1) * step;
        let mut sums = Self::default();
        for window in samples.windows(2 * half - step + 1).step_by(STRIDE * step) {
            let sum = |half: &[f32]| half.iter().step_by(step).sum::<f32>();
            let square = (sum(&window[..half]) - sum(&window[half..])).powi(2);
            sums += Self { count: 1.0, squares: square, fourths: square * square };
        }
        sums
    }

    pub fn power(self) -> f32 {
        self.squares / self.count.max(1.0)
    }

    pub fn is_even(self) -> bool {
        self.fourths * self.count < EVEN_KURTOSIS * self.squares * self.squares
    }
}

impl AddAssign for Envelope {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.squares += other.squares;
        self.fourths += other.fourths;
    }
}
