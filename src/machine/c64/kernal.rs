//! In the place of the Kernal: its start-up, its interrupts, and the routines that loaders call.
//! Only addresses and effects are the ROM's. A routine that is not here returns at once.

use super::board::{MOTOR_OFF, rom};
use super::vic::CELLS;
use super::{C64, Halt, Key};
use crate::machine::cpu::{BREAK, Bus, CARRY, NO_IRQ, STACK};

pub(super) const STATUS: u16 = 0x90;
/// While this is not zero, the interrupt leaves the motor alone.
pub(super) const MOTOR_INTERLOCK: u16 = 0xc0;
pub(super) const KEYS_WAITING: u16 = 0xc6;
pub(super) const KEY_BUFFER: u16 = 0x0277;
pub(super) const IRQ: u16 = 0x0314;
const JIFFY_CLOCK: u16 = 0xa0;
const LAST_KEY: u16 = 0xc5;
const CURRENT_KEY: u16 = 0xcb;
const NO_KEY: u8 = 0x40;
const CLEAR_SCREEN: u8 = 0x93;
const TEXT_COLOUR: u16 = 0x0286;
const SCREEN_PAGE: u16 = 0x0288;
/// Where the sixteen vectors from [`IRQ`] on lead at first.
const VECTORS: [u16; 16] = [
    0xea31, 0xfe66, 0xfe47, 0xf34a, 0xf291, 0xf20e, 0xf250, 0xf333, 0xf157, 0xf1ca, 0xf6ed, 0xf13e,
    0xf32f, 0xfe66, 0xf4a5, 0xf5ed,
];
/// The ROM's cycles into and out of an interrupt, less the trap's. Thresholds allow for them.
const IRQ_ENTRY: u8 = 27;
const NMI_ENTRY: u8 = 5;
const IRQ_EXIT: u8 = 20;
/// What any other routine takes, so that none is free.
const ROUTINE: u8 = 20;

impl C64 {
    pub(super) fn switch_on(&mut self, is_ntsc: bool) {
        self.init_io();
        self.init_memory();
        self.restore_vectors();
        self.init_screen();
        self.init_basic();
        self.board.poke(0x02a6, u8::from(!is_ntsc));
        self.type_load();
    }

    /// The processor has met an opcode that jams it.
    pub(super) fn trap(&mut self) {
        let pc = self.cpu.pc;
        let is_rom = matches!(pc, 0xa000..0xc000 | 0xe000..) && self.board.peek(pc) == rom(pc);
        if !is_rom {
            self.halt = Some((Halt::Jammed, pc));
        } else if !(self.interrupt_routine() || self.load_routine() || self.basic_routine()) {
            self.board.tick(ROUTINE);
            self.routine();
        }
    }

    pub(super) fn jump_through(&mut self, vector: u16) {
        self.cpu.pc = self.board.word(vector);
    }

    /// Calls `routine`, which will return to `next`.
    pub(super) fn call(&mut self, routine: u16, next: u16) {
        self.cpu.push_word(&mut self.board, next - 1);
        self.cpu.pc = routine;
    }

    pub(super) fn leave(&mut self) {
        self.cpu.return_from_subroutine(&mut self.board);
    }

    fn interrupt_routine(&mut self) -> bool {
        let (cpu, board) = (&mut self.cpu, &mut self.board);
        match cpu.pc {
            // The IRQ and BRK handler.
            0xff48 => {
                [cpu.a, cpu.x, cpu.y].into_iter().for_each(|register| cpu.push(board, register));
                let flags = board.peek(STACK + u16::from(cpu.sp.wrapping_add(4)));
                (cpu.x, cpu.a) = (cpu.sp.into(), cpu.flagged((flags & BREAK).into()));
                board.tick(IRQ_ENTRY);
                self.jump_through(if flags & BREAK == 0 { IRQ } else { IRQ + 2 });
            }
            // The NMI handler.
            0xfe43 => {
                board.tick(NMI_ENTRY);
                self.jump_through(IRQ + 4);
            }
            0xfe47 | 0xfec1 | 0xea86 => cpu.return_from_interrupt(board),
            // The jiffy interrupt, its acknowledgement, and its exit.
            0xea31..0xea7e => {
                self.tend_deck();
                self.scan_keys();
                self.count_jiffy();
                self.cpu.pc = 0xea7e;
            }
            0xea7e => {
                board.peek(0xdc0d);
                cpu.pc = 0xea81;
            }
            0xea81 | 0xfebc => {
                (cpu.y, cpu.x, cpu.a) = (cpu.pull(board), cpu.pull(board), cpu.pull(board));
                board.tick(IRQ_EXIT);
                cpu.return_from_interrupt(board);
            }
            // The warm start, which a BRK leads to.
            0xfe66 => {
                let after = board.word(STACK + u16::from(cpu.sp.wrapping_add(5)));
                self.halt = Some((Halt::Broke, after.wrapping_sub(2)));
            }
            0xfce2 => self.halt = Some((Halt::Reset, cpu.pc)),
            _ => return false,
        }
        true
    }

    /// Each is known by its place in the jump table, and by those in the ROM that programs call.
    fn routine(&mut self) {
        let [a, x, y, ..] = self.cpu.registers();
        match self.cpu.pc {
            // OPEN, CLOSE, CLRCHN, CHRIN, CHROUT, STOP, GETIN and CLALL go through vectors.
            0xffc0 => return self.jump_through(0x031a),
            0xffc3 => return self.jump_through(0x031c),
            0xffcc => return self.jump_through(0x0322),
            0xffcf => return self.jump_through(0x0324),
            0xffd2 => return self.jump_through(0x0326),
            0xffe1 => return self.jump_through(0x0328),
            0xffe4 => return self.jump_through(0x032a),
            0xffe7 => return self.jump_through(0x032c),
            0xff81 | 0xff5b | 0xe518 => self.init_screen(),
            0xe5a0 | 0xe5a8 => self.init_video(),
            0xe544 => self.clear_screen(),
            0xf1ca | 0xe716 if a == CLEAR_SCREEN => self.clear_screen(),
            0xff84 | 0xfda3 => self.init_io(),
            0xfddd | 0xff6e => self.start_jiffy_timer(),
            0xff87 | 0xfd50 => self.init_memory(),
            0xff8a | 0xfd15 => self.restore_vectors(),
            // SETMSG, SETLFS, SETNAM and READST.
            0xff90 | 0xfe18 => self.board.poke(0x9d, a),
            0xffba | 0xfe00 => self.board.copy(0xb8, &[a, y, x]),
            0xffbd | 0xfdf9 => {
                self.board.poke(0xb7, a);
                self.board.copy(0xbb, &[x, y]);
            }
            0xffb7 | 0xfe07 => {
                let status = self.board.peek(STATUS);
                self.cpu.a = self.cpu.flagged(status.into());
            }
            0xff9f | 0xea87 => self.scan_keys(),
            0xffea | 0xf69b => self.count_jiffy(),
            0xf13e | 0xf142 | 0xe5b4 => {
                let key = self.take_key();
                self.cpu.a = self.cpu.flagged(key.into());
            }
            // A line is typed at once, and is empty.
            0xf157 => self.cpu.a = self.cpu.flagged(b'\r'.into()),
            // STOP is never pressed. Loaders put this vector three bytes early to disable it.
            0xf6ed | 0xf6ea | 0xf6ef => self.cpu.a = self.cpu.flagged(0xff.into()),
            // Printing, channels and the cursor mean nothing to a loader.
            0xf1ca | 0xe716 | 0xf32f | 0xf333 | 0xf291 | 0xf34a | 0xfff0 | 0xe50a | 0xe50c
            | 0xe566 => {}
            pc => self.unknown_call = Some(pc),
        }
        self.cpu.set(CARRY, false);
        self.leave();
    }

    fn init_io(&mut self) {
        let board = &mut self.board;
        board.copy(0, &[0x2f, 0x37]);
        board.copy(0xdc00, &[0x7f, 0, 0xff, 0]);
        board.copy(0xdd00, &[0x97, 0, 0x3f, 0]);
        for control in [0xdc0d, 0xdd0d] {
            board.copy(control, &[0x7f, 0x08, 0x08]);
        }
        self.start_jiffy_timer();
    }

    /// Sixty interrupts a second.
    pub(super) fn start_jiffy_timer(&mut self) {
        self.board.set_word(0xdc04, 0x4025);
        self.board.copy(0xdc0d, &[0x81, 0x11]);
    }

    fn init_memory(&mut self) {
        self.board.copy(2, &[0; 0xfe]);
        self.board.copy(0x0200, &[0; 0x200]);
        for (pointer, value) in [(0xb2, 0x033c), (0x0281, 0x0800), (0x0283, 0xa000)] {
            self.board.set_word(pointer, value);
        }
        self.board.poke(SCREEN_PAGE, 4);
    }

    fn restore_vectors(&mut self) {
        self.board.copy(IRQ, VECTORS.map(u16::to_le_bytes).as_flattened());
    }

    fn init_video(&mut self) {
        let registers = [(0x11, 0x1b), (0x15, 0), (0x16, 0xc8), (0x18, 0x15), (0x1a, 0), (0x21, 6)];
        registers.into_iter().for_each(|(at, value)| self.board.poke(0xd000 + at, value));
    }

    fn init_screen(&mut self) {
        self.init_video();
        self.board.poke(TEXT_COLOUR, 14);
        self.board.poke(CURRENT_KEY, NO_KEY);
        self.clear_screen();
    }

    fn clear_screen(&mut self) {
        let (page, colour) = (self.board.peek(SCREEN_PAGE), self.board.peek(TEXT_COLOUR));
        self.board.copy(u16::from(page) << 8, &[b' '; CELLS]);
        self.board.copy(0xd800, &[colour; CELLS]);
        self.board.cycle += 40 * CELLS as u64;
    }

    pub(super) fn set_motor(&mut self, runs: bool) {
        let port = self.board.peek(1) & !MOTOR_OFF;
        self.board.poke(1, if runs { port } else { port | MOTOR_OFF });
    }

    fn tend_deck(&mut self) {
        if self.board.key == Some(Key::StopButton) {
            self.board.poke(MOTOR_INTERLOCK, 0);
            self.set_motor(false);
        } else if self.board.peek(MOTOR_INTERLOCK) == 0 {
            self.set_motor(true);
        }
    }

    fn count_jiffy(&mut self) {
        for address in (JIFFY_CLOCK..JIFFY_CLOCK + 3).rev() {
            let count = self.board.peek(address).wrapping_add(1);
            self.board.poke(address, count);
            if count != 0 {
                break;
            }
        }
    }

    fn scan_keys(&mut self) {
        let (number, code) = self.board.key.and_then(Key::scanned).unwrap_or((NO_KEY, 0));
        if number != NO_KEY && number != self.board.peek(LAST_KEY) {
            self.board.poke(KEY_BUFFER, code);
            self.board.poke(KEYS_WAITING, 1);
        }
        self.board.poke(LAST_KEY, number);
        self.board.poke(CURRENT_KEY, number);
        self.board.poke(0xdc00, 0x7f);
    }

    /// The waiting key's code, or zero.
    pub(super) fn take_key(&mut self) -> u8 {
        let is_waiting = self.board.peek(KEYS_WAITING) != 0;
        self.board.poke(KEYS_WAITING, 0);
        self.cpu.set(NO_IRQ, self.cpu.has(NO_IRQ) && !is_waiting);
        if is_waiting { self.board.peek(KEY_BUFFER) } else { 0 }
    }
}
