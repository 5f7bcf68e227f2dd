//! Any pulses through every loader, or through `analyze`. The input is the body of a TAP, so real
//! tapes make good seeds.

#![no_main]

use pressplay::{Clock, Decoder, Event, Loaders, Machine, Source, analyze};
use pressplay_fuzz::pulse;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, lengths)) = bytes.split_first() else { return };
    let machine = [Machine::C64, Machine::Vic20, Machine::C16][usize::from(mode) % 3];
    let clock = Clock::new(machine, mode & 0x40 != 0);
    let source = |lengths: &[u8]| Source::from_pulses(lengths.iter().map(pulse).collect(), clock);
    if mode & 0x10 != 0 {
        for guess in analyze::tape(&Loaders::built_in(), source(lengths)).guesses {
            assert!(Loaders::built_in().add_spec(&guess.spec).is_ok(), "{}", guess.spec);
        }
        return;
    }
    let decoder =
        if mode & 0x80 == 0 { Decoder::new() } else { Decoder::new().with_ideal_pulses() };
    let events = if mode & 0x20 == 0 {
        decoder.decode(source(lengths))
    } else {
        // A second take that starts later, and has holes and slips where the first has odd pulses.
        let later = lengths[lengths.len() / 5..].iter().enumerate();
        let holed = later
            .filter(|(_, byte)| **byte > 9)
            .map(|(at, &byte)| if at % 1999 < 2 { 0 } else { byte });
        decoder.merge(vec![source(lengths), source(&holed.collect::<Vec<_>>())])
    };
    assert!(matches!(events.last(), Some(Event::End(_))));
});
