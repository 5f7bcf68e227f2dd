//! Any pulses through every loader. The input is the body of a TAP, so real tapes make good seeds.

#![no_main]

use pressplay::{Clock, Decoder, Event, Machine, Pulse, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, lengths)) = bytes.split_first() else { return };
    let machine = [Machine::C64, Machine::Vic20, Machine::C16][usize::from(mode) % 3];
    let pulse = |&byte: &u8| Pulse::new(if byte == 0 { 20_000.0 } else { f32::from(byte) * 8.0 });
    let pulses = lengths.iter().map(pulse).collect();
    let source = Source::from_pulses(pulses, Clock::new(machine, mode & 0x40 != 0));
    let decoder =
        if mode & 0x80 == 0 { Decoder::new() } else { Decoder::new().with_ideal_pulses() };
    assert!(matches!(decoder.decode(source).last(), Some(Event::End(_))));
});
