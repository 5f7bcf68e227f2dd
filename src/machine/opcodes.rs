//! The NMOS 6502's instruction set, with the undocumented opcodes that loaders use to confuse.

#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub(super) enum Op {
    Adc, And, Asl, Bit, Bra, Brk, Clc, Cld, Cli, Clv, Cmp, Cpx, Cpy, Dec, Dex, Dey, Eor, Inc, Inx,
    Iny, Jmp, Jsr, Lda, Ldx, Ldy, Lsr, Nop, Ora, Pha, Php, Pla, Plp, Rol, Ror, Rti, Rts, Sbc, Sec,
    Sed, Sei, Sta, Stx, Sty, Tax, Tay, Tsx, Txa, Txs, Tya,
    // Undocumented.
    Alr, Anc, Ane, Arr, Dcp, Isc, Jam, Las, Lax, Lxa, Rla, Rra, Sax, Sbx, Sha, Shx, Shy, Slo, Sre,
    Tas,
}

/// Implied or accumulator, immediate or relative, zero page, absolute, and indirect.
#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub(super) enum Mode { Imp, Imm, Zpg, Zpx, Zpy, Abs, Abx, Aby, Ind, Izx, Izy }

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub op: Op,
    pub mode: Mode,
    pub cycles: u8,
    /// It takes one more if its index carries into the next page.
    pub pays_for_carry: bool,
}

use Mode::{Abs, Abx, Aby, Imm, Imp, Ind, Izx, Izy, Zpg, Zpx, Zpy};
#[allow(clippy::enum_glob_use, reason = "the table names every one")]
use Op::*;

#[rustfmt::skip]
const OPS: [Op; 256] = [
    Brk, Ora, Jam, Slo, Nop, Ora, Asl, Slo, Php, Ora, Asl, Anc, Nop, Ora, Asl, Slo,
    Bra, Ora, Jam, Slo, Nop, Ora, Asl, Slo, Clc, Ora, Nop, Slo, Nop, Ora, Asl, Slo,
    Jsr, And, Jam, Rla, Bit, And, Rol, Rla, Plp, And, Rol, Anc, Bit, And, Rol, Rla,
    Bra, And, Jam, Rla, Nop, And, Rol, Rla, Sec, And, Nop, Rla, Nop, And, Rol, Rla,
    Rti, Eor, Jam, Sre, Nop, Eor, Lsr, Sre, Pha, Eor, Lsr, Alr, Jmp, Eor, Lsr, Sre,
    Bra, Eor, Jam, Sre, Nop, Eor, Lsr, Sre, Cli, Eor, Nop, Sre, Nop, Eor, Lsr, Sre,
    Rts, Adc, Jam, Rra, Nop, Adc, Ror, Rra, Pla, Adc, Ror, Arr, Jmp, Adc, Ror, Rra,
    Bra, Adc, Jam, Rra, Nop, Adc, Ror, Rra, Sei, Adc, Nop, Rra, Nop, Adc, Ror, Rra,
    Nop, Sta, Nop, Sax, Sty, Sta, Stx, Sax, Dey, Nop, Txa, Ane, Sty, Sta, Stx, Sax,
    Bra, Sta, Jam, Sha, Sty, Sta, Stx, Sax, Tya, Sta, Txs, Tas, Shy, Sta, Shx, Sha,
    Ldy, Lda, Ldx, Lax, Ldy, Lda, Ldx, Lax, Tay, Lda, Tax, Lxa, Ldy, Lda, Ldx, Lax,
    Bra, Lda, Jam, Lax, Ldy, Lda, Ldx, Lax, Clv, Lda, Tsx, Las, Ldy, Lda, Ldx, Lax,
    Cpy, Cmp, Nop, Dcp, Cpy, Cmp, Dec, Dcp, Iny, Cmp, Dex, Sbx, Cpy, Cmp, Dec, Dcp,
    Bra, Cmp, Jam, Dcp, Nop, Cmp, Dec, Dcp, Cld, Cmp, Nop, Dcp, Nop, Cmp, Dec, Dcp,
    Cpx, Sbc, Nop, Isc, Cpx, Sbc, Inc, Isc, Inx, Sbc, Nop, Sbc, Cpx, Sbc, Inc, Isc,
    Bra, Sbc, Jam, Isc, Nop, Sbc, Inc, Isc, Sed, Sbc, Nop, Isc, Nop, Sbc, Inc, Isc,
];

/// The low five bits of an opcode give its mode, with the exceptions in [`mode`].
#[rustfmt::skip]
const MODES: [Mode; 32] = [
    Imm, Izx, Imm, Izx, Zpg, Zpg, Zpg, Zpg, Imp, Imm, Imp, Imm, Abs, Abs, Abs, Abs,
    Imm, Izy, Imp, Izy, Zpx, Zpx, Zpx, Zpx, Imp, Aby, Imp, Aby, Abx, Abx, Abx, Abx,
];

const fn mode(opcode: usize) -> Mode {
    match (opcode, OPS[opcode]) {
        (_, Rti | Rts | Jam) => Imp,
        (_, Jsr) => Abs,
        (0x6c, _) => Ind,
        (0x96 | 0x97 | 0xb6 | 0xb7, _) => Zpy,
        (0x9e | 0x9f | 0xbe | 0xbf, _) => Aby,
        _ => MODES[opcode % MODES.len()],
    }
}

const fn decode(opcode: usize) -> Instruction {
    let (op, mode) = (OPS[opcode], mode(opcode));
    let to_read = match mode {
        Imp | Imm => 2,
        Zpg => 3,
        Zpx | Zpy | Abs | Abx | Aby => 4,
        Ind | Izy => 5,
        Izx => 6,
    };
    let may_carry = matches!(mode, Abx | Aby | Izy);
    let (cycles, pays_for_carry) = match (op, mode) {
        (Brk, _) => (7, false),
        (Jsr | Rts | Rti, _) => (6, false),
        (Pla | Plp, _) => (4, false),
        (Pha | Php, _) | (Jmp, Abs) => (3, false),
        (_, Imp) => (2, false),
        (Sta | Stx | Sty | Sax | Sha | Shx | Shy | Tas, _) => (to_read + may_carry as u8, false),
        (Asl | Lsr | Rol | Ror | Inc | Dec | Slo | Sre | Rla | Rra | Isc | Dcp, _) => {
            (to_read + 2 + may_carry as u8, false)
        }
        _ => (to_read, may_carry),
    };
    Instruction { op, mode, cycles, pays_for_carry }
}

pub(super) static INSTRUCTIONS: [Instruction; 256] = {
    let mut all = [decode(0); 256];
    let mut opcode = 0;
    while opcode < all.len() {
        all[opcode] = decode(opcode);
        opcode += 1;
    }
    all
};
