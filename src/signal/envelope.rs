//! How loud some audio is in a tape's band, and whether it is as even as a tape.

/// Samples between the points that are measured. A prime avoids locking to a tone.
const STRIDE: usize = 23;
/// The hertz that the measuring filter passes most. The lower is for square waves and slow decks,
/// of which the higher hears only the edges.
const BANDS: [f64; 2] = [7000.0, 2200.0];
/// A tone's kurtosis is 1.5, and data's a little more. That of noise is 3; speech has more still.
const EVEN_KURTOSIS: f32 = 2.5;

/// Every so manyth of some samples.
#[derive(Clone, Copy)]
pub(crate) struct Envelope<'a> {
    pub samples: &'a [f32],
    pub step: usize,
    pub rate: f64,
}

impl Envelope<'_> {
    pub fn power(self) -> f32 {
        self.moments(BANDS[0])[0]
    }

    pub fn is_even(self) -> bool {
        let mut moments = BANDS.into_iter().map(|band| self.moments(band));
        moments.any(|[square, fourth]| fourth < EVEN_KURTOSIS * square * square)
    }

    /// The mean square and the mean fourth power, through a filter that is one square wave.
    fn moments(self, band: f64) -> [f32; 2] {
        let Self { samples, step, rate } = self;
        let half = ((rate / band / 2.0).round() as usize).max(1);
        let (mut count, mut squares, mut fourths) = (0.0_f32, 0.0, 0.0);
        for window in samples.windows((2 * half - 1) * step + 1).step_by(STRIDE * step) {
            let differences = (0..half).map(|n| window[n * step] - window[(half + n) * step]);
            let square = differences.sum::<f32>().powi(2);
            (count, squares, fourths) = (count + 1.0, squares + square, fourths + square * square);
        }
        [squares, fourths].map(|sum| sum / count.max(1.0))
    }
}
