//! What each instruction does to values, and to their tags.

use super::cpu::{
    BREAK, Bus, Byte, CARRY, Cpu, DECIMAL, IRQ_VECTOR, NEGATIVE, NO_IRQ, OVERFLOW, Operand, ZERO,
};
use super::opcodes::{Instruction, Mode, Op};
use super::taint::Tag;

/// The bits of A that the unstable ANE and LXA take as set, on most chips.
const MAGIC: u8 = 0xee;

impl Cpu {
    #[inline]
    pub(super) fn execute(
        &mut self,
        bus: &mut impl Bus,
        site: u16,
        opcode: u8,
        Instruction { op, mode, .. }: Instruction,
        operand: Operand,
    ) -> bool {
        let address = operand.address;
        match op {
            Op::Lda => self.a = self.load(bus, operand),
            Op::Ldx => self.x = self.load(bus, operand),
            Op::Ldy => self.y = self.load(bus, operand),
            Op::Sta => bus.store(site, address, self.a),
            Op::Stx => bus.store(site, address, self.x),
            Op::Sty => bus.store(site, address, self.y),
            Op::Tax => self.x = self.flagged(self.a),
            Op::Tay => self.y = self.flagged(self.a),
            Op::Txa => self.a = self.flagged(self.x),
            Op::Tya => self.a = self.flagged(self.y),
            Op::Tsx => self.x = self.flagged(self.sp.into()),
            Op::Txs => self.sp = self.x.value,
            Op::Inx => self.x = self.count(self.x, 1),
            Op::Iny => self.y = self.count(self.y, 1),
            Op::Dex => self.x = self.count(self.x, -1),
            Op::Dey => self.y = self.count(self.y, -1),
            Op::Ora | Op::And | Op::Eor | Op::Adc | Op::Sbc | Op::Cmp => {
                let byte = read(bus, operand);
                self.accumulate(bus, site, op, byte);
            }
            Op::Cpx => self.compare(self.x, bus.read(address)),
            Op::Cpy => self.compare(self.y, bus.read(address)),
            Op::Bit => {
                let value = bus.read(address).value;
                self.flagged((value & self.a.value).into());
                self.status = self.status & !(NEGATIVE | OVERFLOW) | value & (NEGATIVE | OVERFLOW);
            }
            Op::Asl | Op::Lsr | Op::Rol | Op::Ror if mode == Mode::Imp => {
                self.a = self.shift(bus, site, op, self.a);
            }
            Op::Asl | Op::Lsr | Op::Rol | Op::Ror | Op::Inc | Op::Dec => {
                self.modify(bus, site, op, address);
            }
            Op::Bra => self.branch(bus, site, opcode, address),
            Op::Jmp => self.pc = address,
            Op::Jsr => {
                self.push_word(bus, self.pc.wrapping_sub(1));
                self.pc = address;
            }
            Op::Rts => self.return_from_subroutine(bus),
            Op::Rti => self.return_from_interrupt(bus),
            Op::Brk => self.enter(bus, IRQ_VECTOR, BREAK),
            Op::Pha => self.push(bus, self.a),
            Op::Php => self.push_status(bus, BREAK),
            Op::Pla => {
                let byte = self.pull(bus);
                self.a = self.flagged(byte);
            }
            Op::Plp => self.pull_status(bus),
            Op::Clc | Op::Sec => self.carry(op == Op::Sec),
            Op::Cli | Op::Sei => self.set(NO_IRQ, op == Op::Sei),
            Op::Cld | Op::Sed => self.set(DECIMAL, op == Op::Sed),
            Op::Clv => self.set(OVERFLOW, false),
            Op::Nop if mode == Mode::Imp => {}
            Op::Nop => drop(bus.read(address)),
            Op::Jam => {
                self.pc = site;
                return false;
            }
            _ => self.undocumented(bus, site, op, operand),
        }
        true
    }

    #[cold]
    fn undocumented(&mut self, bus: &mut impl Bus, site: u16, op: Op, operand: Operand) {
        let address = operand.address;
        let both = Byte { value: self.a.value & self.x.value, ..self.a };
        let mut pair = |first, second| {
            let byte = self.modify(bus, site, first, address);
            self.accumulate(bus, site, second, byte);
        };
        match op {
            Op::Slo => pair(Op::Asl, Op::Ora),
            Op::Rla => pair(Op::Rol, Op::And),
            Op::Sre => pair(Op::Lsr, Op::Eor),
            Op::Rra => pair(Op::Ror, Op::Adc),
            Op::Dcp => pair(Op::Dec, Op::Cmp),
            Op::Isc => pair(Op::Inc, Op::Sbc),
            Op::Sax => bus.store(site, address, both),
            Op::Sha => store_masked(bus, site, operand, both.value),
            Op::Shx => store_masked(bus, site, operand, self.x.value),
            Op::Shy => store_masked(bus, site, operand, self.y.value),
            Op::Tas => {
                self.sp = both.value;
                store_masked(bus, site, operand, both.value);
            }
            Op::Sbx => {
                let byte = bus.read(address);
                self.compare(both, byte);
                self.x = Byte { value: both.value.wrapping_sub(byte.value), ..both };
            }
            Op::Anc | Op::Alr | Op::Arr => {
                let byte = bus.read(address);
                self.accumulate(bus, site, Op::And, byte);
                match op {
                    Op::Anc => self.carry(self.has(NEGATIVE)),
                    Op::Alr => self.a = self.shift(bus, site, Op::Lsr, self.a),
                    _ => self.rotate_through_adder(bus, site),
                }
            }
            _ => {
                let byte = read(bus, operand);
                let mask = match op {
                    Op::Ane => (self.a.value | MAGIC) & self.x.value,
                    Op::Lxa => self.a.value | MAGIC,
                    Op::Las => self.sp,
                    _ => 0xff,
                };
                self.a = self.flagged(Byte { value: byte.value & mask, ..byte });
                self.x = if op == Op::Ane { self.x } else { self.a };
                self.sp = if op == Op::Las { self.a.value } else { self.sp };
            }
        }
    }

    /// The second half of ARR.
    fn rotate_through_adder(&mut self, bus: &mut impl Bus, site: u16) {
        let before = self.a.value;
        self.a = self.shift(bus, site, Op::Ror, self.a);
        let mut value = self.a.value;
        self.set(OVERFLOW, (value ^ value << 1) & 0x40 != 0);
        self.carry(value & 0x40 != 0);
        if self.has(DECIMAL) {
            let is_over = |digit: u8| digit + (digit & 1) > 5;
            if is_over(before & 0x0f) {
                value = value & 0xf0 | value.wrapping_add(6) & 0x0f;
            }
            self.carry(is_over(before >> 4));
            self.a.value = value.wrapping_add(if self.has(CARRY) { 0x60 } else { 0 });
        }
    }

    #[inline]
    fn load(&mut self, bus: &mut impl Bus, operand: Operand) -> Byte {
        let byte = read(bus, operand);
        self.flagged(byte)
    }

    fn carry(&mut self, is_on: bool) {
        self.set(CARRY, is_on);
        self.shifted = Tag::NONE;
    }

    /// A counter that reaches zero is no test of a checksum.
    fn count(&mut self, byte: Byte, step: i8) -> Byte {
        Byte { tag: byte.tag, ..self.flagged(byte.value.wrapping_add_signed(step).into()) }
    }

    fn compare(&mut self, register: Byte, byte: Byte) {
        self.flagged(register.value.wrapping_sub(byte.value).into());
        self.carry(register.value >= byte.value);
        self.compared = [register.tag, byte.tag];
    }

    #[inline]
    fn accumulate(&mut self, bus: &mut impl Bus, site: u16, op: Op, byte: Byte) {
        let (a, taint) = (self.a, bus.taint());
        let (value, tag) = match op {
            Op::Ora => (a.value | byte.value, taint.ored(site, a.tag, byte.tag)),
            Op::And => {
                let keeps_all = a.value == 0xff || byte.value == 0xff;
                (a.value & byte.value, taint.masked(a.tag, byte.tag, keeps_all))
            }
            Op::Eor => {
                let sum = taint.summed(a.tag, byte.tag);
                (a.value ^ byte.value, taint.deeper(sum, self.guard))
            }
            Op::Cmp => return self.compare(a, byte),
            _ => {
                let tag = taint.added(site, a.tag, byte.tag);
                self.add(byte.value, op == Op::Sbc);
                (self.a.tag, self.compared) = (tag, [tag, Tag::NONE]);
                return;
            }
        };
        self.a = self.flagged(Byte { value, tag });
    }

    /// In decimal mode, the flags come from sums that are only partly adjusted.
    fn add(&mut self, operand: u8, subtracts: bool) {
        let (a, carry) = (i16::from(self.a.value), i16::from(self.has(CARRY)));
        let b = i16::from(if subtracts { !operand } else { operand });
        let mut sum = a + b + carry;
        self.flagged((sum as u8).into());
        let low = (a & 0x0f) + (b & 0x0f) + carry;
        let adds_decimal = self.has(DECIMAL) && !subtracts;
        if adds_decimal {
            sum = (a & 0xf0) + (b & 0xf0) + if low > 9 { ((low + 6) & 0x0f) + 0x10 } else { low };
            self.set(NEGATIVE, sum & 0x80 != 0);
        }
        self.set(OVERFLOW, (a ^ sum) & (b ^ sum) & 0x80 != 0);
        if adds_decimal && sum >= 0xa0 {
            sum += 0x60;
        }
        self.carry(sum > 0xff);
        if self.has(DECIMAL) && subtracts {
            let digit = if low > 0x0f { sum } else { sum - 6 } & 0x0f;
            sum = ((sum & 0xf0) | digit) - if sum > 0xff { 0 } else { 0x60 };
        }
        self.a.value = sum as u8;
    }

    #[inline]
    fn shift(&mut self, bus: &mut impl Bus, site: u16, op: Op, byte: Byte) -> Byte {
        let rotates = matches!(op, Op::Rol | Op::Ror);
        let carry = u8::from(rotates && self.has(CARRY));
        let (value, out) = match op {
            Op::Asl | Op::Rol => (byte.value << 1 | carry, byte.value >= 0x80),
            _ => (byte.value >> 1 | carry << 7, byte.value & 1 == 1),
        };
        let tag = bus.taint().shifted(site, byte.tag);
        self.set(CARRY, out);
        self.shifted = tag;
        Byte { tag, ..self.flagged(value.into()) }
    }

    #[inline]
    fn modify(&mut self, bus: &mut impl Bus, site: u16, op: Op, address: u16) -> Byte {
        let old = bus.read(address);
        let new = match op {
            Op::Inc => self.count(old, 1),
            Op::Dec => self.count(old, -1),
            _ => self.shift(bus, site, op, old),
        };
        bus.modify(address, old.value, new);
        new
    }

    #[inline]
    fn branch(&mut self, bus: &mut impl Bus, site: u16, opcode: u8, offset_at: u16) {
        let flag = [NEGATIVE, OVERFLOW, CARRY, ZERO][usize::from(opcode >> 6)];
        self.guard = if flag == CARRY { self.shifted.if_sum() } else { Tag::NONE };
        if flag == ZERO {
            let are_equal = bus.taint().tested(site, self.compared, self.has(ZERO));
            self.set(ZERO, are_equal);
        }
        if self.has(flag) == (opcode & 0x20 != 0) {
            let target = self.pc.wrapping_add_signed((bus.fetch(offset_at) as i8).into());
            bus.tick(1 + u8::from((target ^ self.pc) > 0xff));
            self.pc = target;
        }
    }
}

#[inline(always)]
fn read(bus: &mut impl Bus, operand: Operand) -> Byte {
    let byte = bus.read(operand.address);
    Byte { tag: bus.taint().looked_up(byte.tag, operand.index), ..byte }
}

/// These stores are masked by the address's high byte, and replace it when the index carries.
fn store_masked(bus: &mut impl Bus, site: u16, operand: Operand, value: u8) {
    let ([page, _], [reached, low]) = (operand.base.to_be_bytes(), operand.address.to_be_bytes());
    let value = value & page.wrapping_add(1);
    let address = u16::from_be_bytes([if reached == page { page } else { value }, low]);
    bus.store(site, address, value.into());
}
