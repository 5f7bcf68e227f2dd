//! The detector finds pulses in anything, even silence. This says where there really is a signal,
//! and how far each pulse can be trusted, by how well the path explains the waveform.

use super::fit::{Fit, noises};
use super::jumps::jumps;
use super::model::Model;
use super::path::Step;
use crate::units::Pulse;

/// The evidence, at up to 1 a pulse, that it takes to change between signal and silence.
const SWITCH: f32 = 8.0;
/// No noise is taken to be lower than these shares of the usual: for hearing a pulse, and for trusting it.
const LEAST_NOISE: f32 = 0.05;
const LEAST_NOISE_FOR_TRUST: f32 = 0.8;
/// The last pulses of a signal, whose upper quartile shows its size, and those before and after its
/// seeming end among which the true one is sought.
const LAST_PULSES: usize = 24;
const END_SEARCH: (usize, usize) = (16, 14);
/// A pulse under this share of that size is noise.
const FADED: f32 = 0.58;
/// A signal that falls from that to this size within so many pulses, and stays there, has ended.
const FOOT_OF_A_CLIFF: f32 = 0.13;
const CLIFF: usize = 3;
/// For so many pulses, what follows is a room's or a codec's echo, however well it fits.
const ECHOES: usize = 200;
/// The last pulses of a signal that the silence after it bends.
const CLOSING: usize = 2;
/// The share of the path's drift that a pulse gives back, up to a share of its own length.
const DRIFT_GAIN: f32 = 0.08;
const MOST_DRIFT: f32 = 0.04;
/// The most nats of trust in a pulse that may be silence.
const FAINT_TRUST: f32 = 7.0;
/// Silence is reported in pieces of so many cycles.
const PAUSE_PIECE: f32 = 4.0 * Pulse::LONGEST;
/// Faint pulses can be taken for silence. A checksum may show that so many were signal after all.
const OVERHANG: usize = 40;
/// The fits that are kept from one window for the next.
const CONTEXT: usize = 2 * LAST_PULSES;

/// Which pulses are signal: the labelling with the most evidence, less the cost of its changes. A
/// model that is still being trained gets lost in a signal too, so there that counts for nothing.
pub(super) fn signal(fits: &[Fit], is_trained: bool) -> Vec<bool> {
    let mut lead = 0.0_f32;
    let mut leads = Vec::with_capacity(fits.len());
    let mut echoes = 0;
    for (at, (fit, noise)) in fits.iter().zip(noises(fits, |_| true)).enumerate() {
        if is_past_a_cliff(fits, at) {
            echoes = ECHOES;
        }
        echoes = if fit.size > FADED { 0 } else { usize::saturating_sub(echoes, 1) };
        let evidence = if echoes > 0 || is_trained && fit.is_lost {
            -1.0
        } else {
            fit.evidence(noise.max(LEAST_NOISE))
        };
        lead = lead.clamp(-SWITCH, SWITCH) + evidence;
        leads.push(lead);
    }
    let mut is_signal = vec![false; fits.len()];
    let mut next = lead > 0.0;
    for (is_signal, lead) in is_signal.iter_mut().zip(leads).rev() {
        next = lead > if next { -SWITCH } else { SWITCH };
        *is_signal = next;
    }
    // Noise can fit for a few pulses past the end of a signal, but not at the signal's size.
    let ends: Vec<usize> =
        (LAST_PULSES..fits.len()).filter(|&at| is_signal[at - 1] && !is_signal[at]).collect();
    for end in ends {
        let mut sizes: Vec<f32> = fits[end - LAST_PULSES..end].iter().map(|fit| fit.size).collect();
        sizes.sort_by(f32::total_cmp);
        let (least, last) =
            (FADED * sizes[3 * LAST_PULSES / 4], (end + END_SEARCH.1).min(fits.len()));
        let totals = fits[end - END_SEARCH.0..last].iter().scan(0.0, |total, fit| {
            *total += (fit.size - least).min(least);
            Some(*total)
        });
        let best = totals
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(end, |(at, _)| end + 1 - END_SEARCH.0 + at);
        (end - END_SEARCH.0..last).for_each(|at| is_signal[at] = at < best);
    }
    is_signal
}

/// Whether the signal has just stopped dead, as it does at the end of a block but not in a dropout.
fn is_past_a_cliff(fits: &[Fit], at: usize) -> bool {
    let is_low = |fit: &Fit| fit.size < FOOT_OF_A_CLIFF;
    let (before, after) = (fits.get(at.wrapping_sub(CLIFF)), fits.get(at..at + CLIFF + 1));
    before.is_some_and(|it| it.size > FADED) && after.is_some_and(|it| it.iter().all(is_low))
}

/// Turns a path into pulses, window after window. It does so twice: as far as there is surely a
/// signal, and with an overhang of pulses that may be one.
pub(super) struct Squelch {
    /// The last fits of the window before.
    context: Vec<Fit>,
    gates: [Gate; 2],
}

struct Gate {
    cycles_a_sample: f32,
    /// Pulses that are kept after the signal seems to have ended.
    overhang: usize,
    /// Samples that the path has covered and the pulses have not.
    owed: f32,
    in_pause: bool,
}

impl Squelch {
    pub fn new(cycles_a_sample: f32) -> Self {
        let gate = |overhang| Gate { cycles_a_sample, overhang, owed: 0.0, in_pause: false };
        Self { context: Vec::new(), gates: [0, OVERHANG].map(gate) }
    }

    /// The pulses of the first `decided` steps, without the overhang and with it.
    pub fn pulses(
        &mut self,
        model: &Model,
        new_fits: &[Fit],
        steps: &[Step],
        decided: usize,
    ) -> [Vec<Pulse>; 2] {
        let before = self.context.len();
        let fits = [&self.context, new_fits].concat();
        let is_sure = signal(&fits, true);
        // The last pulses of a signal fit badly for the silence after them, which is no noise.
        let is_inside = |at: usize| is_sure[at] && is_sure.get(at + CLOSING).is_none_or(|&it| it);
        let (of_signal, of_all) = (noises(&fits, is_inside), noises(&fits, |_| true));
        let pulse = |(step, at): (&Step, usize)| {
            let noise = if is_sure[at] { of_signal[at] } else { of_all[at] };
            let nats = step.margin / noise.max(LEAST_NOISE_FOR_TRUST);
            let trust = Pulse::trust_of(if is_sure[at] { nats } else { nats.min(FAINT_TRUST) });
            let samples = model.lengths[step.class] * step.token.clock.stretch;
            Pulse { trust, may_slip: step.may_slip, ..Pulse::new(samples) }
        };
        let mut heard: Vec<Pulse> = steps[..decided].iter().zip(before..).map(pulse).collect();
        for at in jumps(model, new_fits, steps, &is_sure[before..]) {
            heard.get_mut(at).into_iter().for_each(|pulse| pulse.jumps = true);
        }
        self.context = fits[(before + decided).saturating_sub(CONTEXT)..before + decided].to_vec();
        self.gates.each_mut().map(|gate| gate.pass(&heard, new_fits, is_sure.split_at(before)))
    }
}

impl Gate {
    /// Those of the pulses `heard` that are signal, in cycles where they came in samples, and
    /// pauses for the rest. `is_sure` says which are, of those before them and of their own.
    fn pass(&mut self, heard: &[Pulse], fits: &[Fit], is_sure: (&[bool], &[bool])) -> Vec<Pulse> {
        let mut pulses = Vec::with_capacity(heard.len());
        let mut faint = is_sure.0.iter().rev().take_while(|&&is_sure| !is_sure).count();
        for ((pulse, fit), &is_sure) in heard.iter().zip(fits).zip(is_sure.1) {
            let was_signal = faint <= self.overhang;
            faint = if is_sure { 0 } else { faint + 1 };
            if faint > self.overhang {
                self.owed += fit.samples;
                if self.owed * self.cycles_a_sample > PAUSE_PIECE {
                    pulses.push(self.pause());
                }
                continue;
            }
            if !was_signal {
                pulses.push(self.pause());
            }
            // The length is the decided one. It gives back the path's drift slowly, to keep time.
            let (ideal, owed) = (pulse.cycles, self.owed + fit.samples);
            let length = ideal
                + (DRIFT_GAIN * (owed - ideal)).clamp(-MOST_DRIFT * ideal, MOST_DRIFT * ideal);
            (self.owed, self.in_pause) = (owed - length, false);
            pulses.push(Pulse { cycles: length * self.cycles_a_sample, ..*pulse });
        }
        pulses
    }

    fn pause(&mut self) -> Pulse {
        let cycles = (std::mem::take(&mut self.owed) * self.cycles_a_sample).max(1.0);
        Pulse {
            trust: Pulse::HOLE,
            continues_pause: std::mem::replace(&mut self.in_pause, true),
            ..Pulse::new(cycles)
        }
    }
}
