//! A turbo loader of our own, unlike any built-in format, and tapes for it.
//!
//! ```text
//! $96 (many)  $C5  address  length  bytes, each XOR $5A  their sum     lowest bit first
//! ```
//!
//! A length of zero starts the program at that address.

use pressplay::Pulse;

use super::assembler::assemble;
use crate::tapes::encode;

pub const BITS: [f32; 2] = [330.0, 610.0];
pub const PAUSE: Pulse = Pulse::new(400_000.0);
/// The pulses of a block before its payload.
pub const OPENING: usize = 8 * (LEAD_IN + 5);
const LEAD_IN: usize = 40;

/// Each of these parts can be swapped for another.
#[derive(Clone, Copy)]
pub struct Loader {
    /// Sets up for, and then waits for, a pulse; leaves its bit in the carry.
    pub listen: &'static str,
    /// Puts A away, and moves on.
    pub store: &'static str,
    /// Runs after a payload, with the tape's sum in A and its own in $02.
    pub after: &'static str,
}

pub const POLLED: &str = "setup: rts
    pulse: lda #$10; edge: bit $dc0d; beq edge; lda $dd0d; ldx #$19; stx $dd0e; lsr; rts";
pub const BY_INTERRUPT: &str = "setup: lda #<irq; sta $fffe; lda #>irq; sta $ffff
    lda #0; sta $03; lda #$90; sta $dc0d; lda $dc0d; cli; rts
    irq: pha; lda $dd0d; sta $04; lda #$19; sta $dd0e; lda $dc0d; inc $03; pla; rti
    pulse: lda $03; beq pulse; lda #0; sta $03; lda $04; lsr; rts";
pub const UPWARD: &str = "sta ($fb),y; inc $fb; bne moved; inc $fc; moved:";
pub const DOWNWARD: &str = "sta ($fb),y; ldx $fb; bne moved; dec $fc; moved: dec $fb";
pub const TO_BUFFER: &str = "ldy $05; sta $0400,y; inc $05";
pub const CHECK: &str = "cmp $02; bne block";
/// The buffer holds pairs of a count and a value.
pub const CHECK_AND_UNPACK: &str = "cmp $02; bne block; ldx #0; ldy #0
    pair: lda $0400,x; sta $06; lda $0401,x; again: sta ($fb),y; iny; dec $06; bne again
    inx; inx; cpx $05; bne pair";
pub const CHECK_AND_AWAIT_SPACE: &str = "cmp $02; bne block; lda #$25; sta $01
    lda #$7f; sta $dc00; key: lda $dc01; cmp #$ef; bne key; lda #$05; sta $01";
pub const CHECK_AND_SHOW: &str = "cmp $02; bne block; lda #$3b; sta $d011; lda #$18; sta $d018";

pub const PLAIN: Loader = Loader { listen: POLLED, store: UPWARD, after: CHECK };

impl Loader {
    fn code(self, origin: u16) -> Vec<u8> {
        let Self { listen, store, after } = self;
        let source = format!(
            ".pc = {origin}
            sei; lda #$05; sta $01; lda #$7f; sta $dc0d; sta $dd0d
            lda #<470; sta $dd04; lda #>470; sta $dd05; jsr setup
            block: jsr pulse; ror $f9; lda $f9; cmp #$96; bne block
            lead: jsr byte; cmp #$96; beq lead; cmp #$c5; bne block
            ldy #0; sty $02; sty $05; header: jsr byte; sta $fb,y; iny; cpy #4; bne header
            lda $fd; ora $fe; bne data; jmp ($fb)
            data: jsr byte; eor #$5a; ldy #0; {store}
            clc; adc $02; sta $02
            lda $fd; bne count; dec $fe; count: dec $fd; lda $fd; ora $fe; bne data
            jsr byte; {after}
            jmp block
            byte: lda #$80; sta $f9; more: jsr pulse; ror $f9; bcc more; lda $f9; rts
            {listen}"
        );
        assemble(&source).remove(0).1
    }

    /// A BASIC program of one line, `SYS 2061`, with the loader behind it.
    pub fn basic(self) -> Vec<u8> {
        [b"\x0b\x08\x0a\0\x9e2061\0\0\0", &self.code(2061)[..]].concat()
    }

    pub fn behind_basic(self) -> Vec<Pulse> {
        encode("rom", 0x0801, &self.basic())
    }

    /// Two files, of which the first starts by itself and loads the second.
    pub fn in_two_files(self) -> Vec<Pulse> {
        two_files(0xc000, &self.code(0xc000), "jmp $c000")
    }
}

/// A boot file that loads `code` with the Kernal and goes on with `then`; and that code.
pub fn two_files(load: u16, code: &[u8], then: &str) -> Vec<Pulse> {
    let source = format!(
        ".pc = $02a7; lda #1; tax; tay; jsr $ffba; lda #0; jsr $ffbd; lda #0; jsr $ffd5; {then}"
    );
    [autostart(&assemble(&source)[0].1), encode("rom", load, code)].concat()
}

/// A file that runs `code` at $02A7, by way of BASIC's vector at $0302.
pub fn autostart(code: &[u8]) -> Vec<Pulse> {
    let padding = vec![0; 0x0300 - 0x02a7 - code.len()];
    encode("rom", 0x02a7, &[code, &padding, &[0x8b, 0xe3, 0xa7, 0x02]].concat())
}

pub fn block(address: u16, data: &[u8]) -> Vec<Pulse> {
    let mut bytes = [vec![0x96; LEAD_IN], vec![0xc5]].concat();
    bytes.extend([address, data.len() as u16].map(u16::to_le_bytes).concat());
    bytes.extend(data.iter().map(|byte| byte ^ 0x5a));
    bytes.extend([data.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte)), 0]);
    let bits = bytes.into_iter().flat_map(|byte| (0..8).map(move |place| byte >> place & 1));
    bits.map(|bit| Pulse::new(BITS[usize::from(bit)])).collect()
}

/// The blocks behind `boot`, each with a pause after it.
pub fn tape(boot: Vec<Pulse>, blocks: &[(u16, &[u8])]) -> Vec<Pulse> {
    let blocks =
        blocks.iter().flat_map(|(address, data)| [block(*address, data), vec![PAUSE]].concat());
    boot.into_iter().chain(blocks).collect()
}
