//! Any rate into a working rate from 40 to 80 kHz, which second readings need. Half of that is
//! enough to place crossings, and a quarter of the work for the filter.

use multiversion::multiversion;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _};

use crate::error::{Error, Result};

const LOWEST: u32 = 40_000;
/// Roughly the samples that one block yields.
const BLOCK: usize = 1024;

pub(super) struct Resampler {
    rate_out: f64,
    method: Method,
}

enum Method {
    /// Halvings in a row; none for a rate that is right as it is.
    Halve(Vec<(Halver, Vec<f32>)>),
    Raise {
        sinc: Box<Fft<f32>>,
        delay_left: usize,
        raised: Vec<f32>,
    },
}

impl Resampler {
    pub fn new(rate: u32) -> Result<Self> {
        if rate >= LOWEST {
            let halvings = (rate / LOWEST).ilog2();
            let halvers = (0..halvings).map(|_| Default::default()).collect();
            let rate_out = f64::from(rate) / f64::from(1u32 << halvings);
            return Ok(Self { rate_out, method: Method::Halve(halvers) });
        }
        let factor = LOWEST.div_ceil(rate.max(1)) as usize;
        let frames = (BLOCK / factor).next_power_of_two();
        let sinc = Fft::new(1, factor, frames, 1, FixedSync::Input)
            .map_err(|cause| Error::Unsupported(format!("cannot resample {rate} Hz: {cause}")))?;
        let (delay_left, raised) = (sinc.output_delay(), vec![0.0; sinc.output_frames_max()]);
        Ok(Self {
            rate_out: f64::from(rate) * factor as f64,
            method: Method::Raise { sinc: Box::new(sinc), delay_left, raised },
        })
    }

    pub fn rate_out(&self) -> f64 {
        self.rate_out
    }

    /// How often it halves the rate, unless it raises it.
    pub fn halvings(&self) -> Option<usize> {
        if let Method::Halve(halvers) = &self.method { Some(halvers.len()) } else { None }
    }

    /// How many samples `process` takes at a time.
    pub fn block_frames(&self) -> usize {
        match &self.method {
            Method::Halve(halvers) => BLOCK << halvers.len(),
            Method::Raise { sinc, .. } => sinc.input_frames_next(),
        }
    }

    /// One block at the working rate.
    pub fn process<'a>(&'a mut self, block: &'a [f32]) -> &'a [f32] {
        match &mut self.method {
            Method::Halve(halvers) => halvers.iter_mut().fold(block, |samples, (halver, out)| {
                out.resize(samples.len() / 2, 0.0);
                halver.halve(samples, out);
                out
            }),
            Method::Raise { sinc, delay_left, raised } => {
                // The sizes are the resampler's own, so it has no cause to refuse them.
                let made = raise(sinc, block, raised).unwrap_or(raised.len());
                let skipped = made.min(*delay_left);
                *delay_left -= skipped;
                &raised[skipped..made]
            }
        }
    }
}

fn raise(sinc: &mut Fft<f32>, block: &[f32], raised: &mut [f32]) -> Option<usize> {
    let input = InterleavedSlice::new(block, 1, block.len()).ok()?;
    let room = raised.len();
    let mut output = InterleavedSlice::new_mut(raised, 1, room).ok()?;
    Some(sinc.process_into_buffer(&input, &mut output, None).ok()?.1)
}

/// A 1-2-1 filter is enough here: only what lies near its null folds into a tape's band.
#[derive(Default)]
pub(super) struct Halver {
    previous: f32,
}

impl Halver {
    /// Takes twice as many `samples` as `out` has room for.
    pub fn halve(&mut self, samples: &[f32], out: &mut [f32]) {
        if let ([a, b, .., last], [first, rest @ ..]) = (samples, out) {
            *first = smooth(self.previous, *a, *b);
            smooth_pairs(samples.as_chunks().0, rest);
            self.previous = *last;
        }
    }
}

#[inline(always)]
pub(super) fn smooth(before: f32, middle: f32, after: f32) -> f32 {
    0.25 * (before + after) + 0.5 * middle
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn smooth_pairs(pairs: &[[f32; 2]], out: &mut [f32]) {
    for ((out, before), pair) in out.iter_mut().zip(pairs).zip(&pairs[1..]) {
        *out = smooth(before[1], pair[0], pair[1]);
    }
}
