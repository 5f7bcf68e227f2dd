//! A Commodore 64 with a tape deck, and with no ROMs: what they would do is done here instead.

mod basic;
mod board;
mod expression;
mod kernal;
mod keys;
mod load;
mod picture;
mod vic;

use super::cia::{Cia, FLAG};
use super::cpu::{Cpu, IRQ_VECTOR, NMI_VECTOR, NO_IRQ};
use super::{Taint, Trace};
use basic::Basic;
use board::Board;
pub(crate) use keys::Key;
use load::Awaited;
pub(crate) use picture::Picture;

/// The most jumps back that a round of an idle loop may hold.
const MOST_JUMPS: u8 = 15;
/// The most cycles that are skipped at once, which keeps them within 32 bits.
const LONGEST_SKIP: u64 = 1 << 24;

/// Why the machine has stopped for good.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Halt {
    Jammed,
    /// It met a BRK that nothing handles.
    Broke,
    Reset,
}

/// The start of a loop's round, to see whether it only waits.
#[derive(Clone, Copy, Default)]
struct Round {
    pc: u16,
    registers: [u8; 5],
    cycle: u64,
    /// The jumps to other places since, and how many it takes for one of those to be watched instead.
    jumps: u8,
    patience: u8,
}

#[derive(Clone)]
pub(crate) struct C64 {
    cpu: Cpu,
    board: Board,
    basic: Basic,
    round: Round,
    had_nmi: bool,
    /// What the Kernal is waiting to read. Meanwhile nothing runs.
    awaited: Option<Awaited>,
    halt: Option<(Halt, u16)>,
    /// The latest call to a ROM routine that is not known here, and so did nothing.
    unknown_call: Option<u16>,
}

impl C64 {
    /// One that has just been switched on, and told to LOAD.
    pub fn new(is_ntsc: bool) -> Self {
        let mut c64 = Self {
            cpu: Cpu::default(),
            board: Board::new(is_ntsc),
            basic: Basic::default(),
            round: Round::default(),
            had_nmi: false,
            awaited: None,
            halt: None,
            unknown_call: None,
        };
        c64.switch_on(is_ntsc);
        c64
    }

    /// Runs for about so many cycles, and gives how many it was. It stops early if it cannot go on.
    pub fn run(&mut self, cycles: u64) -> u64 {
        let start = self.board.cycle;
        let end = start + cycles;
        while self.board.cycle < end && self.is_running() {
            self.take_interrupts(end);
            let is_masked = self.cpu.has(NO_IRQ);
            loop {
                let pc = self.cpu.pc;
                self.board.note_running(pc);
                if !self.cpu.step(&mut self.board) {
                    self.trap();
                    break;
                }
                if self.cpu.pc <= pc {
                    self.skip_idle_rounds();
                }
                if self.board.cycle >= self.board.horizon || self.cpu.has(NO_IRQ) != is_masked {
                    break;
                }
            }
        }
        self.board.cycle - start
    }

    fn take_interrupts(&mut self, end: u64) {
        let board = &mut self.board;
        board.cias.iter_mut().for_each(|cia| cia.catch_up(board.cycle));
        board.vic.catch_up(board.cycle);
        let next = |cia: &Cia| cia.next_underflow(cia.enabled);
        let (first, second) = (next(&board.cias[0]), next(&board.cias[1]));
        board.horizon = end.min(first).min(second).min(board.vic.next_interrupt());
        let (nmi, is_masked) = (board.cias[1].interrupts(), self.cpu.has(NO_IRQ));
        if !is_masked && board.cias[0].enabled & FLAG != 0 {
            board.listened = Some(board.cycle);
        }
        if !std::mem::replace(&mut self.had_nmi, nmi) && nmi {
            self.cpu.interrupt(board, NMI_VECTOR);
        } else if !is_masked && (board.cias[0].interrupts() || board.vic.interrupts()) {
            self.cpu.interrupt(board, IRQ_VECTOR);
        } else {
            return;
        }
        board.has_changed = true;
    }

    /// A loop that comes round with nothing changed will do so until something happens outside it.
    #[inline]
    fn skip_idle_rounds(&mut self) {
        let (board, round) = (&mut self.board, &mut self.round);
        let registers = self.cpu.registers();
        if board.has_changed {
            round.patience = 0;
        } else if round.pc != self.cpu.pc {
            // Brent's search for a cycle.
            if round.jumps < round.patience {
                return round.jumps += 1;
            }
            round.patience = (2 * round.patience + 1).min(MOST_JUMPS);
        } else if round.registers == registers {
            let spare = board.horizon.min(board.steady_until).saturating_sub(board.cycle + 1);
            // A narrow division is much the quicker.
            let narrow = |cycles: u64| cycles.min(LONGEST_SKIP) as u32;
            let (spare, length) = (narrow(spare), narrow(board.cycle - round.cycle));
            board.skip(round.cycle, (spare - spare % length.max(1)).into());
        }
        *round = Round { pc: self.cpu.pc, registers, cycle: board.cycle, jumps: 0, ..*round };
        (board.has_changed, board.steady_until) = (false, u64::MAX);
    }

    /// A pulse on the tape has ended.
    pub fn edge(&mut self) {
        self.board.edge();
    }

    pub fn press(&mut self, key: Option<Key>) {
        self.board.has_changed = true;
        self.board.key = key;
    }

    /// Lets a loader go on after a block that fails its checksum, where it would give up.
    pub fn forgive_checksums(&mut self) {
        self.board.taint.forgives = true;
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.halt.is_none() && self.awaited.is_none()
    }

    pub fn motor_runs(&self) -> bool {
        self.board.motor_runs()
    }

    /// The cycles since a loader last listened to the tape.
    pub fn deaf_for(&self) -> u64 {
        self.board.listened.map_or(u64::MAX, |listened| self.board.cycle - listened)
    }

    pub fn halt(&self) -> Option<Halt> {
        self.halt.map(|(halt, _)| halt)
    }

    /// Where it is running, or where it came to grief.
    pub fn place(&self) -> u16 {
        self.halt.map_or(self.cpu.pc, |(_, place)| place)
    }

    pub fn unknown_call(&self) -> Option<u16> {
        self.unknown_call
    }

    #[inline]
    pub fn taint(&self) -> &Taint {
        &self.board.taint
    }

    /// Hands over what the program has done since the last call, for an empty list.
    pub fn swap_traces(&mut self, empty: &mut Vec<Trace>) {
        std::mem::swap(&mut self.board.traces, empty);
    }

    /// Which addresses have been used as code or as pointers.
    pub fn code(&mut self) -> &mut [bool] {
        &mut self.board.is_code[..]
    }

    /// The next code to run near `address` is newly loaded.
    pub fn note_loaded(&mut self, address: u16) {
        self.board.has_run[usize::from(address >> 8)] = false;
    }

    /// Whether BASIC is waiting for a command, with nothing left to RUN.
    pub fn is_at_prompt(&self) -> bool {
        self.basic.is_at_prompt
    }

    pub fn last_sys(&self) -> Option<u16> {
        self.basic.last_sys
    }
}
