use pressplay::{Clock, Pulse, Source};

use super::*;
use crate::live::display::{View, rendered};

/// Plays two seconds of random pulses of `lengths`.
fn play(gauge: &mut Gauge, lengths: &[f32], blur: f32) -> Vec<Option<f32>> {
    let mut rng = fastrand::Rng::with_seed(2);
    let count = 2e6 * lengths.len() as f32 / lengths.iter().sum::<f32>();
    let pulse = |_| Pulse::new(lengths[rng.usize(..lengths.len())] + blur * (rng.f32() - 0.5));
    let source = Source::from_pulses((0..count as usize).map(pulse).collect(), Clock::default());
    let mut scores = Vec::new();
    for event in Decoder::new().decode(source) {
        if gauge.scores().next().is_none() || matches!(event, Event::Pulses(_)) {
            gauge.take(&event, |gauge| scores.push(gauge.score()));
        }
    }
    scores
}

fn best(gauge: &Gauge) -> f32 {
    gauge.best().unwrap()
}

#[test]
fn it_reacts_within_half_a_second_and_keeps_the_best() {
    let mut gauge = Gauge::default();
    play(&mut gauge, &[208.0, 320.0], 10.0);
    let peak = best(&gauge);
    let scores = play(&mut gauge, &[208.0, 320.0], 60.0);
    assert!((scores[3].unwrap() - gauge.score().unwrap()).abs() < 3.0, "{scores:?}");
    assert!(gauge.score().unwrap() < peak - 30.0);
    assert_eq!(best(&gauge), peak);

    let mut view = Titled { title: "deck".into(), gauge };
    let screen = rendered(&view, 80, 24);
    for text in [format!("Best   {peak:>3.0}"), "208".into(), "Turn back".into()] {
        assert!(screen.contains(&text), "{text} in\n{screen}");
    }
    for size in 0..30 {
        rendered(&view, size * 3, size);
    }
    view.press('r');
    assert_eq!(view.gauge.best(), None);
}

#[test]
fn a_lead_in_sets_no_best_and_a_new_format_starts_afresh() {
    let mut gauge = Gauge::default();
    play(&mut gauge, &[384.0], 1.0);
    assert_eq!((gauge.verdict(), gauge.best()), (&Verdict::LeadIn, None));
    play(&mut gauge, &[384.0, 528.0, 688.0], 20.0);
    let kernal = best(&gauge);
    assert!((kernal - gauge.score().unwrap()).abs() < 3.0);
    play(&mut gauge, &[208.0], 1.0);
    play(&mut gauge, &[208.0, 320.0], 50.0);
    assert!(best(&gauge) < kernal - 20.0);
}
