//! The C64's memory map, and the chips and switches in it.

use super::keys::Key;
use super::vic::Vic;
use crate::machine::cia::{self, Cia, FLAG};
use crate::machine::cpu::{Bus, Byte};
use crate::machine::{Store, Taint, Trace};

/// Where the processor's NMI, reset and IRQ vectors lead.
const HANDLERS: [u16; 3] = [0xfe43, 0xfce2, 0xff48];
/// The lines of the processor's port.
const LORAM: u8 = 0x01;
const HIRAM: u8 = 0x02;
const CHAREN: u8 = 0x04;
const SENSE: u8 = 0x10;
pub(super) const MOTOR_OFF: u8 = 0x20;
/// Cycles within which two looks at the tape's interrupt show a loader. A game takes one a frame.
const POLLING: u64 = 2500;
const MEMORY: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct Board {
    pub ram: Box<[Byte; MEMORY]>,
    pub colours: Box<[u8; 1024]>,
    pub cias: [Cia; 2],
    pub vic: Vic,
    pub key: Option<Key>,
    pub cycle: u64,
    /// The processor may run to this cycle before the interrupt lines need another look.
    pub horizon: u64,
    /// Whether a loop's next round may differ from its last, and if not, until which cycle.
    pub has_changed: bool,
    pub steady_until: u64,
    /// When a loader was last seen to listen to the tape.
    pub listened: Option<u64>,
    looked: u64,
    /// The port's direction and data registers, and what its pins then show.
    port: [u8; 2],
    lines: u8,
    /// A bit for each 4 KB in which a ROM or the chips hide the RAM.
    hidden: u16,
    pub taint: Taint,
    pub traces: Vec<Trace>,
    /// The bytes that were used as code or as pointers, and the pages in which code has run.
    pub is_code: Box<[bool; MEMORY]>,
    pub has_run: [bool; 256],
}

/// The ROMs are filled with opcodes that jam, so that a call to one, or to a copy of one in RAM,
/// stops the processor where its work can be done for it. They vary, as loaders look for a blank ROM.
pub(super) fn rom(address: u16) -> u8 {
    0x02 | ((address % 7) as u8) << 4
}

/// What RAM holds at first. Loaders look for these stripes, since a freezer cartridge clears them.
pub(super) fn untouched(address: usize) -> u8 {
    if address & 64 == 0 { 0 } else { 0xff }
}

fn hidden(lines: u8) -> u16 {
    let blocks = |is_hidden: bool, blocks: u16| if is_hidden { blocks } else { 0 };
    blocks(lines & (LORAM | HIRAM) == LORAM | HIRAM, 0b11 << 0xa)
        | blocks(lines & (LORAM | HIRAM) != 0, 1 << 0xd)
        | blocks(lines & HIRAM != 0, 0b11 << 0xe)
}

fn filled<T: Clone>(value: T) -> Box<[T; MEMORY]> {
    vec![value; MEMORY].try_into().unwrap_or_else(|_| unreachable!("the length is the array's"))
}

impl Board {
    pub fn new(is_ntsc: bool) -> Self {
        let mut ram = filled(Byte::default());
        ram.iter_mut().enumerate().for_each(|(address, byte)| byte.value = untouched(address));
        Self {
            ram,
            colours: Box::new([0; 1024]),
            cias: [Cia::new(), Cia::new()],
            vic: Vic::new(is_ntsc),
            key: None,
            cycle: 0,
            horizon: 0,
            has_changed: true,
            steady_until: 0,
            listened: None,
            looked: 0,
            port: [0; 2],
            lines: 0xff,
            hidden: hidden(0xff),
            taint: Taint::default(),
            traces: Vec::new(),
            is_code: filled(false),
            has_run: [false; 256],
        }
    }

    pub fn motor_runs(&self) -> bool {
        self.port[0] & !self.port[1] & MOTOR_OFF != 0
    }

    pub fn peek(&mut self, address: u16) -> u8 {
        self.read(address).value
    }

    pub fn poke(&mut self, address: u16, value: u8) {
        self.write(address, value.into());
    }

    pub fn word(&mut self, address: u16) -> u16 {
        u16::from_le_bytes([self.peek(address), self.peek(address.wrapping_add(1))])
    }

    pub fn set_word(&mut self, address: u16, word: u16) {
        self.copy(address, &word.to_le_bytes());
    }

    pub fn copy(&mut self, address: u16, bytes: &[u8]) {
        (address..=u16::MAX).zip(bytes).for_each(|(address, &byte)| self.poke(address, byte));
    }

    fn shows_io(&self) -> bool {
        self.lines & (LORAM | HIRAM) != 0 && self.lines & CHAREN != 0
    }

    #[inline(never)]
    fn read_hidden(&mut self, address: u16) -> u8 {
        match address {
            0 => self.port[0],
            1 => {
                let sense = if self.key == Some(Key::StopButton) { SENSE } else { 0 };
                self.port[1] & self.port[0] | (LORAM | HIRAM | CHAREN | sense) & !self.port[0]
            }
            0xd000..0xe000 if self.shows_io() => self.read_io(address),
            0xd000..0xe000 => 0,
            0xfffa.. => {
                HANDLERS[usize::from(address - 0xfffa) / 2].to_le_bytes()[usize::from(address % 2)]
            }
            _ => rom(address),
        }
    }

    fn read_io(&mut self, address: u16) -> u8 {
        let (at, now) = (usize::from(address), self.cycle);
        match address {
            ..0xd400 => {
                let (value, steady_until) = self.vic.read(at % 64, now);
                self.steady_until = self.steady_until.min(steady_until);
                value
            }
            // Programs wait on the sound chip's noise, so it must not stand still.
            0xd41b | 0xd41c => {
                self.has_changed = true;
                (now.wrapping_mul(0x9e37_79b9) >> 16) as u8
            }
            0xd800..0xdc00 => self.colours[at % 1024],
            0xdc00..0xde00 => self.read_cia(at >> 8 & 1, at % 16),
            _ => 0,
        }
    }

    fn read_cia(&mut self, chip: usize, register: usize) -> u8 {
        let (cia, now) = (&mut self.cias[chip], self.cycle);
        let value = cia.read(register, now);
        if register <= cia::PORT_B {
            let pulled =
                self.key.filter(|_| chip == 0).map_or(0, |key| key.pulls_low(cia, register));
            return value & !pulled;
        }
        self.has_changed |= Cia::is_clock(register);
        self.steady_until = self.steady_until.min(cia.next_underflow(0xff));
        if register == cia::INTERRUPTS {
            if chip == 0 && now - std::mem::replace(&mut self.looked, now) < POLLING {
                self.listened = Some(now);
            }
            if value != 0 {
                (self.has_changed, self.horizon) = (true, 0);
            }
        }
        value
    }

    /// Time has been skipped in a loop, which went on looking at the tape if it did so before.
    pub fn skip(&mut self, since: u64, cycles: u64) {
        self.cycle += cycles;
        for seen in self.listened.iter_mut().chain([&mut self.looked]) {
            *seen += if *seen > since { cycles } else { 0 };
        }
    }

    fn write_io(&mut self, address: u16, value: u8) {
        let at = usize::from(address);
        match address {
            ..0xd400 => {
                let has_changed = self.vic.write(at % 64, value, self.cycle);
                if has_changed {
                    (self.has_changed, self.horizon) = (true, 0);
                }
            }
            0xd800..0xdc00 => {
                self.has_changed |= self.colours[at % 1024] != value & 0x0f;
                self.colours[at % 1024] = value & 0x0f;
            }
            0xdc00..0xde00 => {
                let (cia, register) = (&mut self.cias[at >> 8 & 1], at % 16);
                if register > cia::DIRECTION_B || cia.registers[register] != value {
                    cia.write(register, value, self.cycle);
                    (self.has_changed, self.horizon) = (true, 0);
                }
            }
            _ => {}
        }
    }

    fn write_port(&mut self, register: usize, value: u8) {
        self.has_changed |= self.port[register] != value;
        self.port[register] = value;
        self.lines = self.port[1] | !self.port[0];
        self.hidden = hidden(self.lines);
    }

    /// A pulse has ended.
    pub fn edge(&mut self) {
        self.cias[0].pending |= FLAG;
        self.has_changed = true;
        self.taint.pulse();
    }

    #[inline]
    pub fn note_running(&mut self, pc: u16) {
        if !std::mem::replace(&mut self.has_run[usize::from(pc >> 8)], true) {
            let tag = self.read(pc).tag;
            self.traces.push(Trace::Entered(pc, tag));
        }
    }
}

impl Bus for Board {
    #[inline]
    fn tick(&mut self, cycles: u8) {
        self.cycle += u64::from(cycles);
    }

    #[inline(always)]
    fn read(&mut self, address: u16) -> Byte {
        if (self.hidden >> (address >> 12) & 1 == 0) & (address > 1) {
            self.ram[usize::from(address)]
        } else {
            self.read_hidden(address).into()
        }
    }

    #[inline]
    fn write(&mut self, address: u16, byte: Byte) {
        match address {
            0 | 1 => self.write_port(address.into(), byte.value),
            0xd000..0xe000 if self.shows_io() => self.write_io(address, byte.value),
            _ => {
                let cell = &mut self.ram[usize::from(address)];
                self.has_changed |= cell.value != byte.value;
                *cell = byte;
            }
        }
    }

    #[inline]
    fn taint(&mut self) -> &mut Taint {
        &mut self.taint
    }

    #[inline]
    fn fetch(&mut self, address: u16) -> u8 {
        self.is_code[usize::from(address)] = true;
        self.read(address).value
    }

    #[inline]
    fn store(&mut self, site: u16, address: u16, byte: Byte) {
        self.traces.push(Trace::Store(Store { site, address, value: byte.value, tag: byte.tag }));
        self.write(address, byte);
    }

    #[inline]
    fn modify(&mut self, address: u16, old: u8, new: Byte) {
        // `INC $D019` acknowledges an interrupt by the first of its two writes.
        if address & 0xf000 == 0xd000 && self.shows_io() {
            self.write_io(address, old);
        }
        self.write(address, new);
    }
}
