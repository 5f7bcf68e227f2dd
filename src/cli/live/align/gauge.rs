//! The score as the tape goes by, and the best so far.

use std::collections::VecDeque;

use pressplay::{Event, Pulse, Seconds, Signal};

use super::score::{self, Clusters, Verdict, Waveform};
use crate::live::meter::Meter;

/// Seconds of tape between readings, and behind each.
const STEP: f64 = 0.1;
const WINDOW: f64 = 0.3;
const SIGNALS: usize = 6;
/// The mean size of a clean signal over its peak: a little more than a sine wave has.
const FULL: f32 = 0.75;
/// A best score has to last for so many readings, which outlasts the turn from lead-in to data.
const HELD: usize = 4;
const REMEMBERED: usize = 400;

#[derive(Clone, Default)]
pub struct Gauge {
    pub title: String,
    pub meter: Meter,
    /// The end and the length of each recent pulse.
    pub window: VecDeque<(Seconds, f32)>,
    pub verdict: Verdict,
    /// Newest first.
    pub scores: VecDeque<Option<f32>>,
    pub best: Option<Clusters>,
    read_at: f64,
    lead_in_readings: usize,
}

impl Gauge {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    /// Calls `report` after each new reading.
    pub fn take(&mut self, event: &Event, mut report: impl FnMut(&Self)) {
        self.meter.take(event);
        if let Event::Pulses(pulses) = event {
            for &pulse in pulses {
                if self.add(pulse) {
                    report(self);
                }
            }
        }
    }

    pub fn score(&self) -> Option<f32> {
        *self.scores.front()?
    }

    fn add(&mut self, pulse: Pulse) -> bool {
        self.meter.pass(pulse);
        let at = self.meter.at;
        if !pulse.is_pause() {
            self.window.push_back((at, pulse.cycles()));
        }
        let due = (at.0 / STEP).floor() > (self.read_at / STEP).floor();
        if due {
            self.read_at = at.0;
            self.read();
        }
        due
    }

    fn waveform(&self) -> Waveform {
        let median = |measure: fn(&Signal) -> f32| {
            let mut values: Vec<_> =
                self.meter.latest(SIGNALS).filter(|it| it.present).map(measure).collect();
            values.sort_by(f32::total_cmp);
            values.get(values.len() / 2).copied()
        };
        // Clipping evens out the pulses too, and must not pay.
        let fullness = median(|it| (it.level / it.peak / FULL).min(1.0) * (1.0 - it.clipped));
        let measured = median(|it| it.jitter).zip(fullness);
        measured.map_or(Waveform::FLAWLESS, |(jitter, fullness)| Waveform { jitter, fullness })
    }

    fn read(&mut self) {
        let stale = self.window.partition_point(|(at, _)| at.0 < self.read_at - WINDOW);
        self.window.drain(..stale);
        let is_tape = self.meter.is_pulse_file || self.meter.latest(SIGNALS).any(|it| it.present);
        let cycles: Vec<_> = self.window.iter().map(|&(_, cycles)| cycles).collect();
        self.verdict =
            if is_tape { score::judge(&cycles, self.waveform()) } else { Verdict::NoSignal };
        self.scores.truncate(REMEMBERED - 1);
        self.scores.push_front(match &self.verdict {
            Verdict::Data(clusters) => Some(clusters.score),
            _ => None,
        });
        self.lead_in_readings += usize::from(self.verdict == Verdict::LeadIn);

        let held =
            (0..HELD).try_fold(f32::MAX, |low, age| Some(low.min((*self.scores.get(age)?)?)));
        if let (Some(score), Verdict::Data(now)) = (held.filter(|&it| it > 0.0), &self.verdict) {
            // Each format has its own peak, and begins with a lead-in.
            let after_lead_in = std::mem::take(&mut self.lead_in_readings) >= HELD;
            self.best.take_if(|best| best.score < score || after_lead_in && !alike(best, now));
            self.best.get_or_insert_with(|| Clusters { score, ..now.clone() });
        }
    }
}

fn alike(a: &Clusters, b: &Clusters) -> bool {
    a.centres.len() == b.centres.len()
        && a.centres.iter().zip(&b.centres).all(|(a, b)| (a / b - 1.0).abs() < 0.12)
}

#[cfg(test)]
mod tests {
    use pressplay::{Clock, Decoder, Source};

    use super::*;
    use crate::live::display::{View, rendered};

    /// Plays two seconds of random pulses of `lengths`.
    fn play(gauge: &mut Gauge, lengths: &[f32], blur: f32) -> Vec<Option<f32>> {
        let mut rng = fastrand::Rng::with_seed(2);
        let count = 2e6 * lengths.len() as f32 / lengths.iter().sum::<f32>();
        let pulse = |_| Pulse::new(lengths[rng.usize(..lengths.len())] + blur * (rng.f32() - 0.5));
        let source =
            Source::from_pulses((0..count as usize).map(pulse).collect(), Clock::default());
        let mut scores = Vec::new();
        for event in Decoder::new().decode(source) {
            if gauge.scores.is_empty() || matches!(event, Event::Pulses(_)) {
                gauge.take(&event, |gauge| scores.push(gauge.score()));
            }
        }
        scores
    }

    fn best(gauge: &Gauge) -> f32 {
        gauge.best.as_ref().unwrap().score
    }

    #[test]
    fn it_reacts_within_half_a_second_and_keeps_the_best() {
        let mut gauge = Gauge::new("deck");
        play(&mut gauge, &[208.0, 320.0], 10.0);
        let peak = best(&gauge);
        let scores = play(&mut gauge, &[208.0, 320.0], 60.0);
        assert!((scores[3].unwrap() - gauge.score().unwrap()).abs() < 3.0, "{scores:?}");
        assert!(gauge.score().unwrap() < peak - 30.0);
        assert_eq!(best(&gauge), peak);

        let screen = rendered(&gauge, 80, 24);
        for text in [format!("Best   {peak:>3.0}"), "208".into(), "Turn back".into()] {
            assert!(screen.contains(&text), "{text} in\n{screen}");
        }
        for size in 0..30 {
            rendered(&gauge, size * 3, size);
        }
        gauge.press('r');
        assert_eq!(gauge.best, None);
    }

    #[test]
    fn a_lead_in_sets_no_best_and_a_new_format_starts_afresh() {
        let mut gauge = Gauge::new("deck");
        play(&mut gauge, &[384.0], 1.0);
        assert_eq!((&gauge.verdict, &gauge.best), (&Verdict::LeadIn, &None));
        play(&mut gauge, &[384.0, 528.0, 688.0], 20.0);
        let kernal = best(&gauge);
        assert!((kernal - gauge.score().unwrap()).abs() < 3.0);
        play(&mut gauge, &[208.0], 1.0);
        play(&mut gauge, &[208.0, 320.0], 50.0);
        assert!(best(&gauge) < kernal - 20.0);
    }
}
