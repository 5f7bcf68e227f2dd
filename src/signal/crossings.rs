//! The zero crossings of one frame of filtered audio, and how much like a tape they look.

use std::ops::Add;

use multiversion::multiversion;

/// Samples in a frame.
pub(crate) const FRAME: usize = 2048;
/// Samples on each side of a frame that its level depends on; also the step of the level.
pub(crate) const MARGIN: usize = 64;
const STEPS: usize = FRAME / MARGIN;
/// A crossing counts once the signal has gone this far past zero, as a share of its mean size.
const HYSTERESIS: f32 = 0.22;
/// Rounding errors in digital silence stay below this.
const SILENT: f32 = 2e-6;
/// Two half waves that span more samples than this are a pause.
const LONGEST_PERIOD: f32 = 220.0;

/// Half waves this unequal do no harm.
const NEGLIGIBLE: f32 = 1e-3;

#[derive(Clone, Default)]
pub(crate) struct Crossings {
    /// Samples from the frame's start, rising and falling by turns. The first may be negative.
    pub edges: Vec<f32>,
    pub starts_high: bool,
    /// The mean size of the signal around each step of the frame.
    levels: [f32; STEPS],
    pub symmetry: Symmetry,
}

impl Crossings {
    /// Cuts a frame, given with a margin on each side. `high` is the state before it, if known.
    pub fn find(&mut self, filtered: &[f32], high: Option<bool>) {
        self.starts_high = high.unwrap_or(filtered[MARGIN - 1] > 0.0);
        find_edges(filtered, self.starts_high, &mut self.levels, &mut self.edges);
        self.symmetry = self.measure_symmetry();
    }

    pub fn ends_high(&self) -> bool {
        self.starts_high ^ (self.edges.len() % 2 == 1)
    }

    pub fn level_at(&self, edge: f32) -> f32 {
        self.levels[(edge as usize / MARGIN).min(STEPS - 1)]
    }

    pub fn mean_level(&self) -> f32 {
        self.levels.iter().sum::<f32>() / STEPS as f32
    }

    pub fn last_level(&self) -> f32 {
        self.levels[STEPS - 1]
    }

    pub fn top_level(&self) -> f32 {
        self.levels.iter().copied().fold(0.0, f32::max)
    }

    fn measure_symmetry(&self) -> Symmetry {
        let (mut sums, loud) = ([Sums::default(); 2], (0.3 * self.top_level()).powi(2));
        for edges in self.edges.array_windows::<4>().step_by(2) {
            // Loud parts count for more, so that a dropout or a gap does not steer the tuning.
            let weight = self.level_at(edges[0]).powi(2);
            for (side, sums) in sums.iter_mut().enumerate() {
                let (start, middle, end) = (edges[side], edges[side + 1], edges[side + 2]);
                let period = (end - start).max(0.01);
                let weight = if period < LONGEST_PERIOD { weight } else { 0.0 };
                let lean = (2.0 * middle - start - end) / period;
                sums.weight += weight;
                sums.lean += weight * lean;
                sums.square += weight * lean * lean;
                sums.changes += u32::from((lean.abs() > 0.09) & (weight > loud));
                sums.glitches += u32::from((lean.abs() > 0.3) & (weight > loud));
            }
        }
        let [first, second] = sums;
        let symmetry = Symmetry { within: first, across: second, edges: self.edges.len() };
        if self.starts_high { symmetry.inverted() } else { symmetry }
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn find_edges(filtered: &[f32], mut high: bool, levels: &mut [f32; STEPS], edges: &mut Vec<f32>) {
    let steps = filtered.as_chunks::<MARGIN>().0;
    let mut sizes = [0.0; STEPS + 2];
    for (size, step) in sizes.iter_mut().zip(steps) {
        let mut lanes = [0.0; 8];
        for eight in step.as_chunks::<8>().0 {
            for lane in 0..8 {
                lanes[lane] += eight[lane].abs();
            }
        }
        *size = lanes.iter().sum::<f32>();
    }
    edges.clear();
    for (index, step) in steps[1..=STEPS].iter().enumerate() {
        levels[index] = (sizes[index] + sizes[index + 1] + sizes[index + 2]) / (3 * MARGIN) as f32;
        let threshold = (levels[index] * HYSTERESIS).max(SILENT);
        let above = mask(step, |sample| sample > threshold);
        let below = mask(step, |sample| sample < -threshold);

        // A trigger with hysteresis is an adder: `above` makes a carry, which runs until `below`.
        let carries = (u128::from(above) + u128::from(!below) + u128::from(high))
            ^ u128::from(above ^ !below);
        let mut flips = (carries ^ (carries >> 1)) as u64;
        while flips != 0 {
            let mut after = (index + 1) * MARGIN + flips.trailing_zeros() as usize;
            flips &= flips - 1;
            high = !high;
            // Mostly the crossing is at most one sample back, which needs no branch to find.
            after -= usize::from((filtered[after - 1] > 0.0) == high);
            while after > 1 && (filtered[after - 1] > 0.0) == high {
                after -= 1;
            }
            let (before, past) = (filtered[after - 1], filtered[after]);
            let back = past.abs() / (past.abs() + before.abs() + f32::MIN_POSITIVE);
            edges.push((after as i32 - MARGIN as i32) as f32 - back);
        }
    }
}

#[inline(always)]
fn mask(step: &[f32; MARGIN], test: impl Fn(f32) -> bool) -> u64 {
    let mut flags = [0u8; MARGIN];
    for (flag, &sample) in flags.iter_mut().zip(step) {
        *flag = u8::from(test(sample));
    }
    // The product gathers the low bit of each of eight bytes into its top byte.
    let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080);
    flags.as_chunks().0.iter().fold(0, |mask, eight| mask >> 8 | gather(eight) & 0xff << 56)
}

/// How unequal neighbouring half waves are. At the right phase the two halves of a pulse match
/// and only those across its ends differ. That holds for every format.
#[derive(Clone, Copy, Default)]
pub(crate) struct Symmetry {
    within: Sums,
    across: Sums,
    edges: usize,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f32,
    lean: f32,
    square: f32,
    /// Pairs of loud half waves that clearly differ.
    changes: u32,
    /// Those that differ so much that a crossing is probably false or missing.
    glitches: u32,
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            weight: self.weight + other.weight,
            lean: self.lean + other.lean,
            square: self.square + other.square,
            changes: self.changes + other.changes,
            glitches: self.glitches + other.glitches,
        }
    }

    /// The variance, since a lean that never changes is only the recorder's duty cycle.
    fn spread(self) -> f32 {
        if self.weight > 0.0 {
            (self.square / self.weight - (self.lean / self.weight).powi(2)).max(0.0)
        } else {
            1.0
        }
    }
}

impl Symmetry {
    pub fn within(self) -> f32 {
        if self.is_empty() { 1.0 } else { self.within.spread() }
    }

    pub fn across(self) -> f32 {
        self.inverted().within()
    }

    /// Whether there are too few edges to judge by.
    pub fn is_empty(self) -> bool {
        self.edges < 16
    }

    /// The mean of the first half less the second, as a share of the pulse.
    pub fn duty(self) -> f32 {
        if self.within.weight > 0.0 { self.within.lean / self.within.weight } else { 0.0 }
    }

    /// What the opposite polarity would give.
    pub fn inverted(self) -> Self {
        Self { within: self.across, across: self.within, ..self }
    }

    /// Near 0 for well-read data, near 1 for noise or a steady tone, above 1 upside down.
    pub fn cost(self) -> f32 {
        (self.within() + NEGLIGIBLE) / (self.across() + NEGLIGIBLE)
    }

    /// The cost without the credit that a filter could earn by stretching lengths apart.
    pub fn strict_cost(self) -> f32 {
        (self.within() + NEGLIGIBLE) / (self.across().min(0.02) + NEGLIGIBLE)
    }

    /// Whether this reads the same pulses as `other`, with less than `share` of its error.
    pub fn improves_on(self, other: Self, share: f32) -> bool {
        let is_faithful = other.cost() > 0.12 || self.edges.abs_diff(other.edges) < 4;
        is_faithful
            && self.across() > 0.85 * other.across().min(0.02)
            && self.within() + NEGLIGIBLE < share * (other.within() + NEGLIGIBLE)
    }

    pub fn glitches(self) -> u32 {
        self.within.glitches
    }

    /// Whether the lengths change often enough to tell the phase. One change may be a click.
    pub fn shows_data(self) -> bool {
        self.across.changes >= 4
    }
}

impl Add for Symmetry {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            within: self.within.plus(other.within),
            across: self.across.plus(other.across),
            edges: self.edges + other.edges,
        }
    }
}
