//! One FIR filter removes DC, hum and hiss, restores treble and undoes the deck's phase turn.

use std::collections::HashMap;
use std::f32::consts::PI;

use realfft::num_complex::Complex64;

/// Half the filter's length. Shorter ones cannot tell hum from the longest pulses.
const REACH_SECONDS: f64 = 0.00108;
const CUTOFFS: [f32; 5] = [3200.0, 4200.0, 5400.0, 7000.0, 9500.0];
const PHASE_STEPS: i16 = 36;

/// The filter's magnitude.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// Steps of treble lift; below zero, of bass lift.
    pub tilt: i8,
    /// An index into the cutoff frequencies.
    pub cutoff: i8,
    /// Whether to cut hum hard, at some cost to the longest pulses.
    pub hum_cut: bool,
}

impl Shape {
    fn gain(self, hertz: f32) -> f32 {
        let tilt = f32::from(self.tilt);
        let slope = if self.tilt < 0 {
            (1.0 + (hertz / 900.0).powi(2)).powf(tilt / 4.0)
        } else {
            (1.0 + (hertz / 2500.0).powi(2)).powf(tilt / 2.0)
        };
        slope * (-0.7 * (hertz / CUTOFFS[self.cutoff as usize]).powi(6)).exp()
    }

    /// The steps from the default shape.
    pub fn oddness(self) -> u8 {
        let usual = Setting::default().shape;
        self.tilt.unsigned_abs() + u8::from(self.cutoff != usual.cutoff) + u8::from(!self.hum_cut)
    }

    /// This shape, and the usual one if that is another.
    pub fn and_the_usual(self) -> Vec<Self> {
        let mut shapes = vec![self, Setting::default().shape];
        shapes.dedup();
        shapes
    }

    pub fn is_valid(self) -> bool {
        (-2..=6).contains(&self.tilt) && (0..CUTOFFS.len() as i8).contains(&self.cutoff)
    }
}

/// Everything that the filter can be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Setting {
    pub shape: Shape,
    /// In steps of ten degrees.
    phase: i16,
}

impl Default for Setting {
    fn default() -> Self {
        Self { shape: Shape { tilt: 0, cutoff: 3, hum_cut: true }, phase: 0 }
    }
}

impl Setting {
    pub fn turned(self, degrees: i16) -> Self {
        Self { phase: (self.phase + degrees / 10).rem_euclid(PHASE_STEPS), ..self }
    }

    pub fn with(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// From -180 to 180.
    pub fn degrees(self) -> f32 {
        f32::from((self.phase + PHASE_STEPS / 2) % PHASE_STEPS * 10 - 180)
    }

    /// Decibels at 4 kHz over 2 kHz.
    pub fn treble_lift(self) -> f32 {
        let open = Shape { cutoff: CUTOFFS.len() as i8 - 1, ..self.shape };
        20.0 * (open.gain(4000.0) / open.gain(2000.0)).log10()
    }
}

/// Designs filters for one sample rate, and remembers them.
#[derive(Clone)]
pub(crate) struct Filters {
    rate: f64,
    /// The even and the odd taps of each shape. Their mix sets the phase.
    designs: HashMap<Shape, [Vec<f32>; 2]>,
}

impl Filters {
    pub fn new(rate: f64) -> Self {
        Self { rate, designs: HashMap::new() }
    }

    /// The samples that a filter needs on each side of its output.
    pub fn reach(&self) -> usize {
        (self.rate * REACH_SECONDS) as usize
    }

    /// Taps that pass white noise at its own level, so that a noise floor outlasts a retuning.
    pub fn taps(&mut self, setting: Setting) -> Vec<f32> {
        let (rate, reach, shape) = (self.rate as f32, self.reach(), setting.shape);
        let [even, odd] = self.designs.entry(shape).or_insert_with(|| design(shape, rate, reach));
        let (sin, cos) = setting.degrees().to_radians().sin_cos();
        even.iter().zip(odd).map(|(even, odd)| cos * even - sin * *odd).collect()
    }

    /// The gain of `taps` in the middle of a tape's band.
    pub fn gain(&self, taps: &[f32]) -> f32 {
        let turn = 2.0 * PI * 2000.0 / self.rate as f32;
        let (real, imaginary) = taps.iter().enumerate().fold((0.0, 0.0), |sum, (n, tap)| {
            let (sin, cos) = (turn * n as f32).sin_cos();
            (sum.0 + tap * cos, sum.1 + tap * sin)
        });
        f32::hypot(real, imaginary)
    }
}

fn design(shape: Shape, rate: f32, reach: usize) -> [Vec<f32>; 2] {
    let places: Vec<f32> = (0..=2 * reach).map(|n| n as f32 - reach as f32).collect();
    let window: Vec<f32> =
        places.iter().map(|n| 0.5 + 0.5 * (PI * n / (reach + 1) as f32).cos()).collect();
    let mut sums = vec![Complex64::ZERO; reach + 1];
    let band = (0..110).map(|step| (step as f32 + 0.5) * 130.0);
    for hertz in band.take_while(|&hertz| hertz < rate / 2.0) {
        let turn = Complex64::cis(f64::from(2.0 * PI * hertz / rate));
        let mut wave = Complex64::from(f64::from(shape.gain(hertz)));
        for sum in &mut sums {
            (*sum, wave) = (*sum + wave, wave * turn);
        }
    }
    let whole = sums[1..].iter().rev().map(Complex64::conj).chain(sums.iter().copied());
    let taps = whole.zip(&window).map(|(sum, w)| (w * sum.re as f32, w * sum.im as f32));
    let mut parts: [Vec<f32>; 2] = taps.collect::<(Vec<_>, Vec<_>)>().into();

    // Each power of time that the taps are blind to is one more zero at DC.
    let moment = |taps: &[f32], basis: &dyn Fn(f32) -> f32| -> f32 {
        taps.iter().zip(&places).map(|(tap, &n)| tap * basis(n)).sum()
    };
    let mean_square = moment(&window, &|n| n * n) / moment(&window, &|_| 1.0);
    let bases: [&dyn Fn(f32) -> f32; 3] = [&|_| 1.0, &|n| n, &|n| n * n - mean_square];
    for taps in &mut parts {
        for basis in &bases[..if shape.hum_cut { 3 } else { 1 }] {
            let share = moment(taps, basis) / moment(&window, &|n| basis(n).powi(2));
            for ((tap, &n), w) in taps.iter_mut().zip(&places).zip(&window) {
                *tap -= share * w * basis(n);
            }
        }
    }
    let size = parts[0].iter().map(|tap| tap * tap).sum::<f32>().sqrt();
    parts.iter_mut().flatten().for_each(|tap| *tap /= size);
    parts
}
