use pressplay::{Clock, Decoder, Loaders, Machine, Program, Pulse, Signal, Source};

use super::*;
use crate::live::display::rendered;

/// The events of a Kernal tape, at a speed that swings by `wow`.
fn events(wow: f32) -> Vec<Event> {
    let program = Program::new(b"DEMO", Address(0x0801), &[0x5A; 1000]);
    let pulses = Loaders::built_in().encode("rom", Machine::C64, &program).unwrap();
    let stretch = |(index, pulse): (usize, &Pulse)| {
        Pulse::new(pulse.cycles() * (1.0 + wow * (index as f32 / 500.0).sin()))
    };
    let pulses = pulses.iter().enumerate().map(stretch).collect();
    Decoder::new().decode(Source::from_pulses(pulses, Clock::default())).collect()
}

/// Lets `monitor` hear audio for `seconds`.
fn hear(monitor: &mut Monitor, seconds: usize, shape: impl Fn(&mut Signal)) -> String {
    for _ in 0..seconds * 20 {
        let twentieth = Pulse::new(Clock::default().hertz() as f32 / 20.0);
        monitor.take(&Event::Pulses(vec![twentieth]));
        let mut signal = Signal::default();
        signal.at = monitor.tape.meter().at();
        (signal.peak, signal.level, signal.present) = (0.5, 0.3, true);
        shape(&mut signal);
        monitor.take(&Event::Signal(signal));
    }
    rendered(monitor, 80, 24)
}

fn assert_shows(screen: &str, texts: &[&str]) {
    texts.iter().for_each(|text| assert!(screen.contains(text), "no `{text}` in\n{screen}"));
}

#[test]
fn it_shows_the_block_and_then_the_file_at_any_size() {
    let (mut monitor, mut events) = (Monitor::new("deck", None), events(0.0).into_iter());
    for event in events.by_ref() {
        monitor.take(&event);
        if matches!(event, Event::Progress(it) if it.total == Some(1000) && it.done >= 500) {
            break;
        }
    }
    let screen = rendered(&monitor, 80, 24);
    assert_shows(&screen, &["rom   \"DEMO\"   at $0801", "of 1000 bytes", "0:05 left", "Files: 0"]);
    let is_braille = |line: &&str| line.chars().any(|it| ('\u{2801}'..='\u{28FF}').contains(&it));
    assert_eq!(screen.lines().filter(is_braille).count(), 3, "a line a length in\n{screen}");
    for width in [0, 1, 7, 20, 79, 300] {
        (0..30).for_each(|height| drop(rendered(&monitor, width, height)));
    }
    events.for_each(|event| monitor.take(&event));
    assert_shows(&rendered(&monitor, 80, 24), &["Files: 1", "DEMO", "$0801", "1000 bytes   ok"]);
}

#[test]
fn it_says_what_to_change() {
    let mut monitor = Monitor {
        recording: Some("recording.wav".into()),
        tape: monitor::Monitor::live(),
        ..Monitor::default()
    };
    let mut check = |seconds, shape: fn(&mut Signal), texts: &[&str]| {
        assert_shows(&hear(&mut monitor, seconds, shape), texts);
    };
    check(1, |it| it.present = false, &["no signal", "Press PLAY on the deck"]);
    check(5, |it| it.present = false, &["check cable and input"]);
    check(1, |_| {}, &["-6 dB  good", "Polarity normal", "Nothing to change"]);
    check(1, |it| it.phase = 170.0, &["Polarity inverted"]);
    check(1, |it| it.clipped = 0.2, &["CLIPPING", "turn it down"]);
    check(1, |it| it.level = 0.004, &["TOO QUIET", "turn it up"]);
    check(1, |it| it.treble_lift = 20.0, &["treble is weak"]);
    check(1, |it| (it.level, it.treble_lift) = (0.15, 10.0), &["Nothing to change"]);
    check(1, |it| (it.level, it.jitter) = (0.15, 0.04), &["treble is weak"]);
    check(6, |it| it.present = false, &["If the tape has ended"]);
}

#[test]
fn it_notices_a_wandering_speed() {
    for (wow, wanders) in [(0.002, false), (0.06, true)] {
        let mut monitor = Monitor::default();
        // Without its start, it passes for audio.
        events(wow)[1..].iter().for_each(|event| monitor.take(event));
        assert_eq!(hear(&mut monitor, 1, |_| {}).contains("speed wanders"), wanders);
    }
}
