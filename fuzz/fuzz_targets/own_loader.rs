//! Any boot file on the emulated C64, with any pulses behind it.

#![no_main]

use pressplay::{Address, Clock, Decoder, Event, Loaders, Machine, Program};
use pressplay_fuzz::pulse;

/// Where boot files load: over the stack, over the vectors, and as BASIC.
const LOADS: [u16; 4] = [0x0100, 0x029f, 0x02a7, 0x0801];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [mode, size, rest @ ..] = bytes else { return };
    let (code, lengths) = rest.split_at(rest.len().min(2 * usize::from(*size) + 1));
    let boot = Program::new(b"", Address(LOADS[usize::from(mode % 4)]), code);
    let Ok(mut pulses) = Loaders::built_in().encode("rom", Machine::C64, &boot) else { return };
    // Less signal than this does not wake the machine.
    pulses.extend(lengths.iter().cycle().take(3000).map(pulse));
    let decoder = if mode & 0x80 == 0 { Decoder::new() } else { Decoder::new().with_boot_check() };
    let mut engine = decoder.pulse_engine(Clock::new(Machine::C64, mode & 0x40 != 0));
    drop(engine.push(&pulses));
    assert!(matches!(engine.finish().last(), Some(Event::End(_))));
});
