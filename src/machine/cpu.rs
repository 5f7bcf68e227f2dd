//! An NMOS 6502: registers, addressing and interrupts. Each value carries a [`Tag`].
//!
//! An instruction's cycles pass before it touches its operand, which a real one does in its last.

use super::opcodes::{INSTRUCTIONS, Instruction, Mode};
use super::taint::{Tag, Taint};

pub(super) const CARRY: u8 = 0x01;
pub(super) const ZERO: u8 = 0x02;
pub(super) const NO_IRQ: u8 = 0x04;
pub(super) const DECIMAL: u8 = 0x08;
pub(super) const BREAK: u8 = 0x10;
pub(super) const UNUSED: u8 = 0x20;
pub(super) const OVERFLOW: u8 = 0x40;
pub(super) const NEGATIVE: u8 = 0x80;

pub(super) const NMI_VECTOR: u16 = 0xfffa;
pub(super) const IRQ_VECTOR: u16 = 0xfffe;
pub(super) const STACK: u16 = 0x0100;
const INTERRUPT_CYCLES: u8 = 7;

/// A value, and where on the tape it came from.
#[derive(Clone, Copy, Default)]
pub(super) struct Byte {
    pub value: u8,
    pub tag: Tag,
}

impl From<u8> for Byte {
    fn from(value: u8) -> Self {
        Self { value, tag: Tag::NONE }
    }
}

/// The computer around a processor.
pub(super) trait Bus {
    fn tick(&mut self, cycles: u8);
    fn read(&mut self, address: u16) -> Byte;
    fn write(&mut self, address: u16, byte: Byte);
    fn taint(&mut self) -> &mut Taint;

    /// Reads a byte of an instruction, or of a pointer that it uses.
    fn fetch(&mut self, address: u16) -> u8 {
        self.read(address).value
    }

    /// Writes for the store instruction at `site`.
    fn store(&mut self, _site: u16, address: u16, byte: Byte) {
        self.write(address, byte);
    }

    /// Writes for an instruction that read `old` there, and so writes that back first.
    fn modify(&mut self, address: u16, _old: u8, new: Byte) {
        self.write(address, new);
    }
}

/// Where an instruction's operand is.
#[derive(Clone, Copy, Default)]
pub(super) struct Operand {
    pub address: u16,
    /// The address before indexing, and the index's tag.
    pub base: u16,
    pub index: Tag,
}

#[derive(Clone, Default)]
pub(super) struct Cpu {
    pub pc: u16,
    pub a: Byte,
    pub x: Byte,
    pub y: Byte,
    pub sp: u8,
    pub status: u8,
    /// The two values whose equality the zero flag states.
    pub(super) compared: [Tag; 2],
    /// The value that the carry was shifted out of.
    pub(super) shifted: Tag,
    /// The same, from a branch on that carry to the next branch. It is how a CRC feeds back.
    pub(super) guard: Tag,
}

impl Cpu {
    /// Runs one instruction. At an opcode that jams the processor it stays, and gives false.
    #[inline]
    pub fn step(&mut self, bus: &mut impl Bus) -> bool {
        let site = self.pc;
        let opcode = bus.fetch(site);
        let instruction = INSTRUCTIONS[usize::from(opcode)];
        let operand = self.operand(bus, site, instruction);
        self.execute(bus, site, opcode, instruction, operand)
    }

    /// The program counter is written once and not read back, which would stall on the write.
    #[inline]
    fn operand(&mut self, bus: &mut impl Bus, site: u16, instruction: Instruction) -> Operand {
        let (none, at) = (Byte::default(), site.wrapping_add(1));
        let (size, base, index) = match instruction.mode {
            Mode::Imp => (1, 0, none),
            Mode::Imm => {
                bus.fetch(at);
                (2, at, none)
            }
            Mode::Zpg => (2, bus.fetch(at).into(), none),
            Mode::Zpx => (2, bus.fetch(at).wrapping_add(self.x.value).into(), none),
            Mode::Zpy => (2, bus.fetch(at).wrapping_add(self.y.value).into(), none),
            Mode::Abs | Mode::Abx | Mode::Aby | Mode::Ind => {
                let word = u16::from_le_bytes([bus.fetch(at), bus.fetch(at.wrapping_add(1))]);
                match instruction.mode {
                    Mode::Abx => (3, word, self.x),
                    Mode::Aby => (3, word, self.y),
                    Mode::Ind => (3, pointer(bus, word), none),
                    _ => (3, word, none),
                }
            }
            Mode::Izx => {
                let place = bus.fetch(at).wrapping_add(self.x.value);
                (2, pointer(bus, place.into()), none)
            }
            Mode::Izy => {
                let place = bus.fetch(at);
                (2, pointer(bus, place.into()), self.y)
            }
        };
        self.pc = site.wrapping_add(size);
        let address = base.wrapping_add(index.value.into());
        let has_carried = instruction.pays_for_carry && (address ^ base) > 0xff;
        bus.tick(instruction.cycles + u8::from(has_carried));
        Operand { address, base, index: index.tag }
    }

    pub fn interrupt(&mut self, bus: &mut impl Bus, vector: u16) {
        bus.tick(INTERRUPT_CYCLES);
        self.enter(bus, vector, 0);
    }

    pub(super) fn enter(&mut self, bus: &mut impl Bus, vector: u16, flags: u8) {
        self.push_word(bus, self.pc);
        self.push_status(bus, flags);
        self.status |= NO_IRQ;
        self.pc = pointer(bus, vector);
    }

    /// The zero flag's tag goes with it, as an interrupt may come between a test and its branch.
    pub(super) fn push_status(&mut self, bus: &mut impl Bus, flags: u8) {
        let tag = bus.taint().deeper(self.compared[0], self.compared[1]);
        self.push(bus, Byte { value: self.status | UNUSED | flags, tag });
    }

    pub(super) fn pull_status(&mut self, bus: &mut impl Bus) {
        let byte = self.pull(bus);
        (self.status, self.compared) = (byte.value & !(BREAK | UNUSED), [byte.tag, Tag::NONE]);
    }

    #[inline]
    pub fn push(&mut self, bus: &mut impl Bus, byte: Byte) {
        bus.write(STACK | u16::from(self.sp), byte);
        self.sp = self.sp.wrapping_sub(1);
    }

    #[inline]
    pub fn pull(&mut self, bus: &mut impl Bus) -> Byte {
        self.sp = self.sp.wrapping_add(1);
        bus.read(STACK | u16::from(self.sp))
    }

    pub fn push_word(&mut self, bus: &mut impl Bus, word: u16) {
        word.to_be_bytes().into_iter().for_each(|byte| self.push(bus, byte.into()));
    }

    fn pull_word(&mut self, bus: &mut impl Bus) -> u16 {
        u16::from_le_bytes([self.pull(bus).value, self.pull(bus).value])
    }

    pub fn return_from_subroutine(&mut self, bus: &mut impl Bus) {
        self.pc = self.pull_word(bus).wrapping_add(1);
    }

    pub fn return_from_interrupt(&mut self, bus: &mut impl Bus) {
        self.pull_status(bus);
        self.pc = self.pull_word(bus);
    }

    #[inline]
    pub fn has(&self, flag: u8) -> bool {
        self.status & flag != 0
    }

    #[inline]
    pub fn set(&mut self, flag: u8, is_on: bool) {
        self.status = self.status & !flag | if is_on { flag } else { 0 };
    }

    /// Sets the zero and negative flags by `byte`, and gives it back.
    #[inline]
    pub fn flagged(&mut self, byte: Byte) -> Byte {
        self.set(ZERO, byte.value == 0);
        self.set(NEGATIVE, byte.value >= 0x80);
        self.compared = [byte.tag, Tag::NONE];
        byte
    }

    /// All that a program can see of it, but the program counter.
    #[inline]
    pub fn registers(&self) -> [u8; 5] {
        [self.a.value, self.x.value, self.y.value, self.sp, self.status]
    }
}

/// The word at `address`. Its high byte never comes from the next page.
#[inline]
fn pointer(bus: &mut impl Bus, address: u16) -> u16 {
    let next = address & 0xff00 | address.wrapping_add(1) & 0xff;
    u16::from_le_bytes([bus.fetch(address), bus.fetch(next)])
}
