//! Crossings into pulses, and the noise between recordings into true pauses.

use std::ops::Range;

use multiversion::multiversion;

use super::crossings::Crossings;
use super::echoes::EchoGate;
use super::filter::Setting;
use super::schmitt::{FRAME, MARGIN};
use crate::units::{Clock, Pulse};

/// Half waves as unequal as this, whichever way they are paired, are noise.
const NOISE_SPREAD: f32 = 0.032;
/// The gate opens this far above the noise floor.
const GATE: f32 = 1.55;
/// A pulse whose halves differ by more than this share has probably gained or lost a crossing.
const LOPSIDED: f32 = 0.4;
/// The costs of what has no right way up.
const NOISE_COST: Range<f32> = 0.35..2.8;
/// A narrow filter makes noise more regular. Below this share of the tape's level, a quarter of
/// that spread is noise.
const FAINT: f32 = 0.5;
/// The gate shuts out what is 48 dB below the tape, even if it is tidy.
const DEEPEST: f32 = 0.004;
/// What is left of the tape's level after a frame, so that a dropout or a tail is not taken for it.
const LEVEL_KEPT: f32 = 0.85;
/// For half a second after the tape was heard, noise above this share of its level is the tape
/// itself, badly read.
const FRAMES_AFTER_TAPE: u32 = 12;
const LOUDEST_NOISE: f32 = 0.36;
/// Only a frame with less spread than this tells the recorder's duty cycle.
const TIDY: f32 = 0.005;
/// A period of no more samples than this is one edge, found in two frames.
const SHORTEST: f32 = 0.5;
/// Samples by which a small retuning can move an edge.
const MOST_SHIFT: f32 = 1.5;

pub(super) struct Cutter {
    rate: f64,
    cycles_a_sample: f32,
    frames: u64,
    /// Where the pulse under way began, and where it last fell, from the frame's start.
    began: f32,
    fell: f32,
    pausing: bool,
    duty: f32,
    setting: Setting,
    pub echoes: EchoGate,
    noise_floor: f32,
    tape_level: f32,
    frames_since_tape: u32,
    /// The sample at which the audio ends.
    end: f64,
}

impl Cutter {
    pub fn new(rate: f64) -> Self {
        Self {
            rate,
            cycles_a_sample: (Clock::default().hertz() / rate) as f32,
            frames: 0,
            began: 0.0,
            fell: 0.0,
            pausing: false,
            duty: 0.0,
            setting: Setting::default(),
            echoes: EchoGate::new(rate),
            noise_floor: 0.0,
            tape_level: 0.0,
            frames_since_tape: u32::MAX,
            end: f64::INFINITY,
        }
    }

    fn position(&self) -> f64 {
        (self.frames * FRAME as u64) as f64
    }

    /// The audio cut so far.
    pub fn seconds(&self) -> f64 {
        self.position().min(self.end) / self.rate
    }

    pub fn end_at(&mut self, seconds: f64) {
        self.end = seconds * self.rate;
    }

    pub fn has_ended(&self) -> bool {
        self.position() >= self.end
    }

    /// Appends the pulses that end in `frame`, and says whether it sounds like a tape.
    pub fn cut(
        &mut self,
        frame: &mut Crossings,
        next: &Crossings,
        pulses: &mut Vec<Pulse>,
    ) -> bool {
        let present = self.follow_levels(frame, next);
        let gate = (GATE * self.noise_floor).max(DEEPEST * self.tape_level);
        self.echoes.apply(frame, next);
        if frame.symmetry.within() < TIDY {
            self.duty = self.duty.midpoint(frame.symmetry.duty());
        }
        // Another filter moves every edge, which must not look as if the tape's clock had jumped.
        if std::mem::replace(&mut self.setting, frame.setting) != frame.setting {
            let is_the_same = |rise: &f32| (rise - self.began).abs() < MOST_SHIFT;
            self.began = frame.rises_before().find(is_the_same).unwrap_or(self.began);
        }
        let end = (self.end - self.position()) as f32;
        self.cut_edges(frame, gate, end, pulses);
        // The next frame may place an edge within its margin.
        let quiet_until = if end <= FRAME as f32 { end } else { (FRAME - MARGIN) as f32 };
        let quiet = (quiet_until - self.began) * self.cycles_a_sample;
        if quiet > if self.pausing { 0.0 } else { Pulse::LONGEST } {
            pulses.push(Pulse { continues_pause: self.pausing, ..Pulse::new(quiet) });
            (self.began, self.pausing) = (quiet_until, true);
        }
        self.began -= FRAME as f32;
        self.fell -= FRAME as f32;
        self.frames += 1;
        present
    }

    fn cut_edges(&mut self, frame: &Crossings, gate: f32, end: f32, pulses: &mut Vec<Pulse>) {
        let (mut edges, mut levels) = (frame.edges(), frame.edge_levels());
        if let (true, [fall, rest @ ..]) = (frame.starts_high, edges) {
            (self.fell, edges, levels) = (*fall, rest, &levels[1..]);
        }
        let rules = Rules { gate, end, duty: self.duty };
        let mut rise = 0;
        while rise < edges.len() {
            let period = [self.began, self.fell, edges[rise]];
            if rules.is_pulse(period, levels[rise]) {
                let cycles = (edges[rise] - self.began) * self.cycles_a_sample;
                let is_hole = rules.is_lopsided(period) && cycles <= Pulse::LONGEST;
                pulses.push(match self.pausing {
                    true => Pulse { continues_pause: true, ..Pulse::new(cycles) },
                    false if is_hole => Pulse { trust: Pulse::HOLE, ..Pulse::new(cycles) },
                    false => Pulse::new(cycles),
                });
                if rise == 0 && cut_if_plain(edges, levels, rules, self.cycles_a_sample, pulses) {
                    rise = (edges.len() - 1) / 2 * 2;
                }
                (self.began, self.pausing) = (edges[rise], false);
            }
            self.fell = edges.get(rise + 1).copied().unwrap_or(self.fell);
            rise += 2;
        }
    }

    fn follow_levels(&mut self, frame: &Crossings, next: &Crossings) -> bool {
        let is_noise = |frame: &Crossings| {
            let is_faint = frame.top_level < FAINT * self.tape_level;
            let least = if is_faint { NOISE_SPREAD / 4.0 } else { NOISE_SPREAD };
            (frame.symmetry.within() + frame.symmetry.across()) / 2.0 > least
                && NOISE_COST.contains(&frame.symmetry.cost())
        };
        let noise = [frame, next].into_iter().find(|frame| is_noise(frame));
        let present = !is_noise(frame) && !self.echoes.mutes(frame);
        self.frames_since_tape = self.frames_since_tape.saturating_add(1);
        if present {
            self.tape_level = frame.top_level.max(LEVEL_KEPT * self.tape_level);
            self.frames_since_tape = 0;
        }
        if let Some(noise) = noise {
            self.noise_floor = noise.floor_level();
        }
        if self.frames_since_tape < FRAMES_AFTER_TAPE {
            self.noise_floor = self.noise_floor.min(LOUDEST_NOISE * self.tape_level);
        }
        present
    }
}

/// What a period must be like to be a pulse. It is given by its rise, its fall and the next rise.
#[derive(Clone, Copy)]
struct Rules {
    gate: f32,
    /// The sample at which the audio ends.
    end: f32,
    duty: f32,
}

impl Rules {
    #[inline(always)]
    fn is_pulse(self, [began, _, rise]: [f32; 3], level: f32) -> bool {
        (rise - began > SHORTEST) & (rise <= self.end) & (level > self.gate)
    }

    #[inline(always)]
    fn is_lopsided(self, [began, fell, rise]: [f32; 3]) -> bool {
        let length = rise - began;
        (2.0 * fell - began - rise - self.duty * length).abs() > LOPSIDED * length
    }
}

/// Appends every period between `edges`, the first of which rises, if all are plain pulses. Nearly
/// every frame's are.
#[multiversion(targets("x86_64+avx2"))]
fn cut_if_plain(
    edges: &[f32],
    levels: &[f32],
    rules: Rules,
    cycles_a_sample: f32,
    pulses: &mut Vec<Pulse>,
) -> bool {
    let (Some(later), Some(levels)) = (edges.get(1..), levels.get(1..)) else { return false };
    let periods = edges.as_chunks().0.iter().zip(later.as_chunks().0);
    let periods = periods.map(|(&[began, _], &[fell, rise])| [began, fell, rise]);
    let mut flaws = 0;
    for (period, &[_, level]) in periods.clone().zip(levels.as_chunks().0) {
        flaws += u32::from(!rules.is_pulse(period, level) | rules.is_lopsided(period));
    }
    if flaws == 0 {
        pulses.extend(periods.map(|[began, _, rise]| Pulse::new((rise - began) * cycles_a_sample)));
    }
    flaws == 0
}
