//! In the place of the Kernal's tape routines. Blocks in its format are handed over whole, and
//! then every way by which a boot file takes over is passed in the ROM's order.

use super::C64;
use super::kernal::{IRQ, MOTOR_INTERLOCK, STATUS};
use crate::loaders::kernal::{HEADER_LENGTH, Header};
use crate::machine::cpu::{CARRY, NO_IRQ};

/// The pointers of a load.
const CURSOR: u16 = 0xac;
const END: u16 = 0xae;
const BUFFER: u16 = 0xb2;
pub(super) const SECONDARY_ADDRESS: u16 = 0xb9;
const START: u16 = 0xc1;
const WANTED_START: u16 = 0xc3;
const SAVED_IRQ: u16 = 0x029f;
/// About what a small routine takes.
const HELPER_CYCLES: u64 = 16;

/// The steps of a load, by addresses at which programs join it.
const LOAD: u16 = 0xf4a5;
const FIND_HEADER: u16 = 0xf72c;
const HEADER_FOUND: u16 = 0xf56b;
const READ_HEADER: u16 = 0xf841;
const READ_BLOCK: u16 = 0xf84a;
const BLOCK_READ: u16 = 0xf8d3;
const STOP_TAPE: u16 = 0xfc93;
const TAPE_STOPPED: u16 = 0xf8dc;
const LOADED: u16 = 0xf5a9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Awaited {
    Header,
    Block,
}

impl C64 {
    pub fn awaits_block(&self) -> bool {
        self.awaited.is_some()
    }

    /// Gives the Kernal the next block on the tape.
    pub fn give_block(&mut self, bytes: &[u8]) {
        let is_header = matches!(
            bytes.first(),
            Some(&(Header::RELOCATABLE | Header::ABSOLUTE | Header::SEQ | Header::END_OF_TAPE))
        );
        if self.awaited == Some(Awaited::Header) && !is_header {
            return;
        }
        let (start, end) = (self.board.word(START), self.board.word(END));
        let length = usize::from(end.wrapping_sub(start)).min(bytes.len());
        self.board.copy(start, &bytes[..length]);
        self.board.set_word(CURSOR, end);
        // The ROM looks at the STOP key all through a block, and so through that vector.
        self.call(0xffe1, BLOCK_READ);
        self.cpu.set(NO_IRQ, true);
        if self.awaited.take() == Some(Awaited::Header) {
            self.cpu.x = bytes[0].into();
        }
    }

    pub(super) fn load_routine(&mut self) -> bool {
        match self.cpu.pc {
            0xffd5 | 0xf49e => {
                self.board.copy(WANTED_START, &[self.cpu.x.value, self.cpu.y.value]);
                self.jump_through(0x0330);
            }
            LOAD | 0xf4a7 | 0xf533..=0xf55c => self.call(FIND_HEADER, HEADER_FOUND),
            HEADER_FOUND..=0xf57d => self.load_program(),
            FIND_HEADER | 0xf7ea => self.await_block(Awaited::Header, true),
            READ_HEADER => self.await_block(Awaited::Block, true),
            READ_BLOCK | 0xf847 | 0xf84f => self.await_block(Awaited::Block, false),
            0xf5a2..=0xf5a5 => self.call(READ_BLOCK, LOADED),
            BLOCK_READ => {
                self.call(STOP_TAPE, TAPE_STOPPED);
                self.cpu.set(NO_IRQ, false);
                self.stop_tape();
                // The jiffy timer has long run out, so its interrupt comes at once.
                self.board.cias[0].pending |= 1;
            }
            STOP_TAPE => self.stop_tape(),
            TAPE_STOPPED => {
                self.board.poke(SAVED_IRQ + 1, 0);
                self.succeed();
            }
            LOADED | 0xf5aa => {
                let [low, high] = self.board.word(END).to_le_bytes();
                (self.cpu.x, self.cpu.y) = (low.into(), high.into());
                self.succeed();
            }
            _ => return self.tape_helper(),
        }
        true
    }

    /// The small routines that turbo loaders borrow.
    fn tape_helper(&mut self) -> bool {
        let (cursor, end) = (self.board.word(CURSOR), self.board.word(END));
        match self.cpu.pc {
            0xfcca => self.set_motor(false),
            // Has the cursor reached the end?
            0xfcd1 => {
                self.cpu.a = self.cpu.flagged(((cursor.wrapping_sub(end) >> 8) as u8).into());
                self.cpu.set(CARRY, cursor >= end);
            }
            // The cursor moves on.
            0xfcdb => {
                let [low, high] = cursor.wrapping_add(1).to_le_bytes();
                self.board.copy(CURSOR, &[low, high]);
                self.cpu.flagged(if low == 0 { high } else { low }.into());
            }
            // It goes back to the start.
            0xfb8e => {
                let start = self.board.word(START);
                self.board.set_word(CURSOR, start);
            }
            // The buffer's address.
            0xf7d0 => {
                let [low, high] = self.board.word(BUFFER).to_le_bytes();
                (self.cpu.x, self.cpu.y) = (low.into(), self.cpu.flagged(high.into()));
                self.cpu.set(CARRY, high >= 2);
            }
            0xf7d7 => self.aim_at_buffer(),
            // PLAY is down.
            0xf817 | 0xf82e | 0xf838 => {
                self.cpu.flagged(0.into());
                self.cpu.set(CARRY, false);
            }
            // Messages.
            0xf5af | 0xf5d2 | 0xf12f | 0xf750 | 0xe4e0 | 0xf8d0 => self.cpu.set(CARRY, false),
            _ => return false,
        }
        self.board.cycle += HELPER_CYCLES;
        self.leave();
        true
    }

    fn succeed(&mut self) {
        self.cpu.set(CARRY, false);
        self.leave();
    }

    fn aim_at_buffer(&mut self) {
        let buffer = self.board.word(BUFFER);
        self.board.set_word(START, buffer);
        self.board.set_word(END, buffer.wrapping_add(HEADER_LENGTH as u16));
    }

    fn await_block(&mut self, awaited: Awaited, is_for_buffer: bool) {
        if is_for_buffer {
            self.aim_at_buffer();
        }
        let irq = self.board.word(IRQ);
        self.board.set_word(SAVED_IRQ, irq);
        self.board.poke(STATUS, 0);
        self.board.poke(MOTOR_INTERLOCK, 0x1f);
        (self.awaited, self.board.listened) = (Some(awaited), None);
    }

    fn load_program(&mut self) {
        let buffer = self.board.word(BUFFER);
        let [start, end] = [1, 3].map(|field| self.board.word(buffer.wrapping_add(field)));
        let place = match self.board.peek(buffer) {
            Header::RELOCATABLE if self.board.peek(SECONDARY_ADDRESS) == 0 => {
                self.board.word(WANTED_START)
            }
            Header::RELOCATABLE | Header::ABSOLUTE => start,
            _ => return self.call(FIND_HEADER, HEADER_FOUND),
        };
        self.board.set_word(WANTED_START, place);
        self.board.set_word(START, place);
        self.board.set_word(END, place.wrapping_add(end.wrapping_sub(start)));
        self.call(READ_BLOCK, LOADED);
    }

    /// A boot file that covers the saved vector gets the next interrupt.
    fn stop_tape(&mut self) {
        self.set_motor(false);
        let control = self.board.peek(0xd011);
        self.board.poke(0xd011, control & 0x7f | 0x10);
        self.board.poke(0xdc0d, 0x7f);
        self.start_jiffy_timer();
        let saved = self.board.word(SAVED_IRQ);
        if saved > 0xff {
            self.board.set_word(IRQ, saved);
        }
        self.leave();
    }
}
