//! `samples/demo.tap`, which the web page offers to people who have no tape.

use std::{env, fs};

use pressplay::output::{Bundle, Options};
use pressplay::{Address, Decoder, Loaders, Machine, Program, Pulse, Source};

use super::assembler::assemble;
use super::loader::{Loader, PAUSE, PLAIN, tape};

const PATH: &str = "samples/demo.tap";
/// The screen comes on once its colours are in, which end at $07E8.
const CHECK_AND_SHOW_ONCE_COLOURED: &str = "cmp $02; bne block; lda $fc; cmp #$07; bne shown
    lda #0; sta $d020; lda #$3b; sta $d011; lda #$18; sta $d018; shown:";
/// A screen counts once it has stood for some seconds.
const PAUSES_ON_SHOW: usize = 10;

fn kernal(name: &[u8], basic: &[u8]) -> Vec<Pulse> {
    let program = Program::new(name, Address(0x0801), basic);
    Loaders::built_in().encode("rom", Machine::C64, &program).unwrap()
}

fn pulses() -> Vec<Pulse> {
    let art = fs::read("samples/sunset.art").unwrap();
    let program = assemble(".pc = $5000; flash: inc $d020; jmp flash").remove(0).1;
    let boot = kernal(b"SUNSET", &Loader { after: CHECK_AND_SHOW_ONCE_COLOURED, ..PLAIN }.basic());
    let mut pulses = tape(boot, &[(0x2000, &art[2..8002]), (0x0400, &art[8002..9002])]);
    pulses.extend([PAUSE; PAUSES_ON_SHOW]);
    let mut pulses = tape(pulses, &[(0x5000, &program), (0x5000, &[])]);
    pulses.extend(kernal(b"GUESS", &fs::read("samples/guess.prg").unwrap()[2..]));
    pulses
}

#[test]
fn the_demo_tape_is_what_this_makes() {
    let pulses = pulses();
    if env::var_os("PRESSPLAY_REMAKE").is_some() {
        let mut options = Options::default();
        options.tap = true;
        let mut bundle = Bundle::new(options);
        Decoder::new()
            .decode(super::source(pulses.clone()))
            .for_each(|event| drop(bundle.feed(&event).unwrap()));
        let tap = bundle.finish().0.tap.unwrap();
        fs::write(PATH, bundle.bytes(tap).unwrap()).unwrap();
    }
    let contents = |source| {
        let files = crate::tapes::files_of(source).into_iter();
        files.map(|file| (file.loader, file.load, file.data, file.status)).collect::<Vec<_>>()
    };
    assert_eq!(contents(Source::open(PATH).unwrap()), contents(super::source(pulses)));
}
