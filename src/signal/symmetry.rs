//! How much like a well-read tape some crossings look.

use std::ops::Add;

use multiversion::multiversion;

/// Half waves this unequal do no harm.
pub(super) const NEGLIGIBLE: f32 = 1e-3;
/// Two half waves that span more samples than this are a pause.
const LONGEST_PERIOD: f32 = 140.0;

/// Half waves differ from this share of their sum on: the Kernal's two nearest lengths give 0.13.
const CHANGE: f32 = 0.09;
/// No filter or jitter makes the halves of one pulse differ by this share.
const GLITCH: f32 = 0.3;
/// Below this share of a frame's top level, a change may be a dropout's noise.
const LOUD: f32 = 0.3;
/// Eight pulses, the changes of more than one click, and those of more than one gap.
const FEWEST_EDGES: usize = 16;
const FEWEST_CHANGES: u32 = 4;
const THROUGHOUT: u32 = 10;
/// Data costs less than this even when it is badly worn.
const WORST_DATA: f32 = 0.4;
/// A tone's spread is below this even in deep hiss.
const WORST_TONE: f32 = 0.008;

/// What some crossings seem to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sound {
    Data,
    Tone,
    /// Also silence, and data under a wrong filter.
    Noise,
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
    /// The first `count` of `edges` are real, and the first of those rises. Pauses pad the rest.
    pub(super) fn new(edges: &[f32], count: usize, levels: &[f32], top_level: f32) -> Self {
        let [within, across] = sum_periods(edges, levels, top_level);
        Self { within, across, edges: count }
    }

    pub fn within(self) -> f32 {
        if self.is_empty() { 1.0 } else { self.within.spread() }
    }

    /// The spread within pulses, but no less than matters.
    pub(super) fn error(self) -> f32 {
        self.within() + NEGLIGIBLE
    }

    pub(super) fn sound(self) -> Sound {
        if self.shows_data() && self.cost() < WORST_DATA {
            Sound::Data
        } else if self.within().max(self.across()) < WORST_TONE {
            Sound::Tone
        } else {
            Sound::Noise
        }
    }

    pub fn across(self) -> f32 {
        self.inverted().within()
    }

    /// Whether there are too few edges to judge by.
    pub fn is_empty(self) -> bool {
        self.edges < FEWEST_EDGES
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

    pub(super) fn edges(self) -> usize {
        self.edges
    }

    /// Whether more pulses are lopsided than one gap or click would explain.
    pub fn is_uneven_throughout(self) -> bool {
        self.within.changes >= THROUGHOUT
    }

    pub fn glitches(self) -> u32 {
        self.within.glitches
    }

    /// Whether the lengths change often enough to tell the phase. One change may be a click.
    pub fn shows_data(self) -> bool {
        self.across.changes >= FEWEST_CHANGES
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

/// Sums over the periods that begin at even edges and at odd ones. Loud parts count for more, so
/// that a dropout or a gap does not steer the tuning.
#[multiversion(targets("x86_64+avx2"))]
fn sum_periods(edges: &[f32], levels: &[f32], top_level: f32) -> [Sums; 2] {
    const LANES: usize = 8;
    let (mut weights, mut leans, mut squares) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
    let (mut changes, mut glitches, loud) = ([0; LANES], [0; LANES], (LOUD * top_level).powi(2));
    let runs = edges.array_windows::<{ LANES + 2 }>().step_by(LANES);
    for (edges, levels) in runs.zip(levels.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            let (start, end) = (edges[lane], edges[lane + 2]);
            let weight = if end - start < LONGEST_PERIOD { levels[lane].powi(2) } else { 0.0 };
            let lean = (2.0 * edges[lane + 1] - start - end) / (end - start + 0.01);
            weights[lane] += weight;
            leans[lane] += weight * lean;
            squares[lane] += weight * lean * lean;
            changes[lane] += u32::from((lean.abs() > CHANGE) & (weight > loud));
            glitches[lane] += u32::from((lean.abs() > GLITCH) & (weight > loud));
        }
    }
    let mut sums = [Sums::default(); 2];
    for lane in 0..LANES {
        let (weight, lean, square) = (weights[lane], leans[lane], squares[lane]);
        let own = Sums { weight, lean, square, changes: changes[lane], glitches: glitches[lane] };
        sums[lane % 2] = sums[lane % 2].plus(own);
    }
    sums
}
