//! Crossings into pulses, and the noise between recordings into true pauses.

use super::crossings::{Crossings, FRAME, MARGIN};
use super::echoes::EchoGate;
use crate::units::{Clock, Pulse};

/// Half waves as unequal as this, whichever way they are paired, are noise.
const NOISE_SPREAD: f32 = 0.032;
/// The gate opens this far above the noise floor.
const GATE: f32 = 1.55;
/// A pulse whose halves differ by more than this share has probably gained or lost a crossing.
const LOPSIDED: f32 = 0.4;

pub(super) struct Cutter {
    rate: f64,
    cycles_a_sample: f32,
    frames: u64,
    /// Where the pulse under way began, and where it last fell, from the frame's start.
    began: f32,
    fell: f32,
    pausing: bool,
    duty: f32,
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
        let gate = (GATE * self.noise_floor).max(0.004 * self.tape_level);
        self.echoes.apply(frame, next, gate);
        // A frame with a few pulses at the end of a recording cannot tell the recorder's duty cycle.
        if frame.symmetry.within() < 0.005 {
            self.duty += 0.5 * (frame.symmetry.duty() - self.duty);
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
        let Self { mut began, mut fell, mut pausing, duty, cycles_a_sample, .. } = *self;
        let (mut edges, mut levels) = (frame.edges(), frame.edge_levels());
        if let (true, [fall, rest @ ..]) = (frame.starts_high, edges) {
            (fell, edges, levels) = (*fall, rest, &levels[1..]);
        }
        let mut rise_at = |rise: f32, fell: f32, level: f32| {
            let (length, cycles) = (rise - began, (rise - began) * cycles_a_sample);
            if (length > 0.5) & (rise <= end) & (level > gate) {
                let is_lopsided =
                    (2.0 * fell - began - rise - duty * length).abs() > LOPSIDED * length;
                pulses.push(if pausing {
                    Pulse { continues_pause: true, ..Pulse::new(cycles) }
                } else if is_lopsided && cycles <= Pulse::LONGEST {
                    std::hint::cold_path();
                    Pulse { trust: Pulse::HOLE, ..Pulse::new(cycles) }
                } else {
                    Pulse::new(cycles)
                });
                (began, pausing) = (rise, false);
            }
        };
        let (waves, last) = edges.as_chunks();
        for (&[rise, fall], &[level, _]) in waves.iter().zip(levels.as_chunks().0) {
            rise_at(rise, fell, level);
            fell = fall;
        }
        if let ([rise], [.., level]) = (last, levels) {
            rise_at(*rise, fell, *level);
        }
        (self.began, self.fell, self.pausing) = (began, fell, pausing);
    }

    fn follow_levels(&mut self, frame: &Crossings, next: &Crossings) -> bool {
        let is_noise = |frame: &Crossings| {
            // A narrow filter makes noise more regular, but it is still well below the tape.
            let is_faint = frame.top_level < 0.5 * self.tape_level;
            let least = if is_faint { NOISE_SPREAD / 4.0 } else { NOISE_SPREAD };
            (frame.symmetry.within() + frame.symmetry.across()) / 2.0 > least
                && (0.35..2.8).contains(&frame.symmetry.cost())
        };
        let noise = [frame, next].into_iter().find(|frame| is_noise(frame));
        let present = !is_noise(frame) && !self.echoes.mutes(frame);
        self.frames_since_tape = self.frames_since_tape.saturating_add(1);
        if present {
            // It falls slowly, so that a dropout or a fading tail is not taken for the tape's level.
            self.tape_level = frame.top_level.max(0.85 * self.tape_level);
            self.frames_since_tape = 0;
        }
        if let Some(noise) = noise {
            self.noise_floor = noise.floor_level();
        }
        // Noise as loud as the tape just was is the tape itself, badly read.
        if self.frames_since_tape < 12 {
            self.noise_floor = self.noise_floor.min(0.36 * self.tape_level);
        }
        present
    }
}
