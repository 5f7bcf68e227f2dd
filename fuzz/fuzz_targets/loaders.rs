//! Any pulses through every loader. The input is the body of a TAP, so real tapes make good seeds.

#![no_main]

use pressplay::{Clock, Decoder, Event, Machine, Pulse, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, lengths)) = bytes.split_first() else { return };
    let machine = [Machine::C64, Machine::Vic20, Machine::C16][usize::from(mode) % 3];
    let pulse = |&byte: &u8| Pulse::new(if byte == 0 { 20_000.0 } else { f32::from(byte) * 8.0 });
    let clock = Clock::new(machine, mode & 0x40 != 0);
    let source = |lengths: &[u8]| Source::from_pulses(lengths.iter().map(pulse).collect(), clock);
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
