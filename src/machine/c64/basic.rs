//! In the place of BASIC: the way from LOAD to READY, and the statements that boot programs use.
//! Any other statement is passed over.

use std::collections::BTreeMap;

use super::C64;
use super::expression::{EQUALS, TEXT_POINTER};
use super::kernal::{KEY_BUFFER, KEYS_WAITING};
use super::load::SECONDARY_ADDRESS;
use crate::machine::cpu::NO_IRQ;

const PROGRAM_START: u16 = 0x2b;
const PROGRAM_END: u16 = 0x2d;
/// Where the six vectors from $0300 on lead at first.
const VECTORS: [u16; 6] = [0xe38b, PROMPT, 0xa57c, 0xa71a, STATEMENT, 0xae86];

/// The steps of the interpreter, by addresses at which programs join it.
const AFTER_LOAD: u16 = 0xe178;
const READY_PRINTED: u16 = 0xe1b2;
const READY: u16 = 0xa474;
const MAIN_LOOP: u16 = 0xa480;
const PROMPT: u16 = 0xa483;
const LINE_TYPED: u16 = 0xa486;
const NEXT_STATEMENT: u16 = 0xa7ae;
const STATEMENT: u16 = 0xa7e4;
const STATEMENT_DONE: u16 = 0xa7ea;
const AFTER_SYS: u16 = 0xe147;
const PRINT: u16 = 0xffd2;

const END: u8 = 0x80;
const FOR: u8 = 0x81;
const NEXT: u8 = 0x82;
const DATA: u8 = 0x83;
const READ: u8 = 0x87;
const LET: u8 = 0x88;
const GOTO: u8 = 0x89;
const RUN: u8 = 0x8a;
const IF: u8 = 0x8b;
const GOSUB: u8 = 0x8d;
const RETURN: u8 = 0x8e;
const REM: u8 = 0x8f;
const LOAD: u8 = 0x93;
const POKE: u8 = 0x97;
const SYS: u8 = 0x9e;
const GET: u8 = 0xa1;
const NEW: u8 = 0xa2;
const TO: u8 = 0xa4;
const THEN: u8 = 0xa7;
const STEP: u8 = 0xa9;

/// About what a statement takes.
const STATEMENT_CYCLES: u64 = 1000;
/// Bounds on nested loops and calls, and on the search for a line, whatever the text holds.
const DEEPEST: usize = 32;
const MOST_LINES: usize = 2000;
/// The size of the keyboard buffer.
const MOST_KEYS: u8 = 10;

#[derive(Clone)]
struct Loop {
    variable: [u8; 3],
    limit: f64,
    step: f64,
    body: u16,
}

#[derive(Clone, Default)]
pub(super) struct Basic {
    pub variables: BTreeMap<[u8; 3], f64>,
    loops: Vec<Loop>,
    returns: Vec<u16>,
    /// Where READ goes on.
    data: Option<u16>,
    is_running: bool,
    /// Something has been loaded, for which a person would type RUN.
    is_fresh: bool,
    pub is_at_prompt: bool,
    pub last_sys: Option<u16>,
}

impl C64 {
    pub(super) fn init_basic(&mut self) {
        self.board.copy(0x0300, VECTORS.map(u16::to_le_bytes).as_flattened());
        for (pointer, value) in [(PROGRAM_START, 0x0801), (PROGRAM_END, 0x0803), (0x37, 0xa000)] {
            self.board.set_word(pointer, value);
        }
    }

    /// The stack is as deep as the ROM's, for boot files that load over it.
    pub(super) fn type_load(&mut self) {
        self.cpu.sp = 0xfb;
        self.basic.is_running = false;
        self.load(0);
    }

    fn load(&mut self, secondary_address: u8) {
        self.board.copy(SECONDARY_ADDRESS, &[secondary_address, 1]);
        let [low, high] = self.board.word(PROGRAM_START).to_le_bytes();
        (self.cpu.a, self.cpu.x, self.cpu.y) = (0.into(), low.into(), high.into());
        self.cpu.push_word(&mut self.board, STATEMENT_DONE - 1);
        self.call(0xffd5, AFTER_LOAD);
    }

    pub(super) fn basic_routine(&mut self) -> bool {
        match self.cpu.pc {
            AFTER_LOAD if self.basic.is_running => {
                self.rewind();
                self.leave();
            }
            AFTER_LOAD => {
                self.board.copy(PROGRAM_END, &[self.cpu.x.value, self.cpu.y.value]);
                (self.basic.is_fresh, self.cpu.a) = (true, b'\r'.into());
                self.call(PRINT, READY_PRINTED);
            }
            READY_PRINTED | 0xa52a => self.call(0xffe7, MAIN_LOOP),
            // The warm start, the cold start and any error end at the prompt too.
            READY | 0xe37b | 0xe386 | 0xe38b | 0xe394 | 0xa437 => {
                (self.basic.is_running, self.cpu.sp, self.cpu.a) = (false, 0xfa, b'\r'.into());
                self.call(PRINT, MAIN_LOOP);
            }
            MAIN_LOOP => {
                self.cpu.sp = 0xfa;
                self.jump_through(0x0302);
            }
            PROMPT => self.call(0xffcf, LINE_TYPED),
            LINE_TYPED => self.obey_line(),
            NEXT_STATEMENT | STATEMENT_DONE | 0xa7b1 | 0xa7e1 => self.jump_through(0x0308),
            STATEMENT | 0xa7e7 => {
                self.board.cycle += STATEMENT_CYCLES;
                (self.basic.is_running, self.cpu.pc) = (true, NEXT_STATEMENT);
                if self.statement().is_none() {
                    self.cpu.pc = READY;
                }
            }
            0xe168 => self.type_load(),
            pc => {
                match pc {
                    0xa659 | 0xa871 => self.restart(),
                    0xa68e => self.rewind(),
                    0xe453 | 0xe3bf => self.init_basic(),
                    // Relinking, CLR and printing change nothing that is kept here.
                    AFTER_SYS | 0xa533 | 0xa660 | 0xa663 | 0xab1e | 0xbdcd | 0xe422 => {}
                    _ => return false,
                }
                self.leave();
                // CLR empties the stack, so that the ROM's RUN leads into the interpreter.
                if pc == 0xa871 && self.cpu.pc < 0x0100 {
                    self.cpu.pc = NEXT_STATEMENT;
                }
            }
        }
        true
    }

    /// Takes a command that a boot file has left in the keyboard buffer, or else RUN.
    fn obey_line(&mut self) {
        let count = self.board.peek(KEYS_WAITING).min(MOST_KEYS);
        let typed: Vec<u8> =
            (0..count).map(|at| self.board.peek(KEY_BUFFER + u16::from(at))).collect();
        self.board.poke(KEYS_WAITING, 0);
        self.cpu.set(NO_IRQ, false);
        self.basic.is_at_prompt = false;
        self.board.cycle += STATEMENT_CYCLES;
        let digits = typed.iter().filter(|key| key.is_ascii_digit()).map(|&key| char::from(key));
        match (&typed[..], digits.collect::<String>().parse()) {
            ([b'S', ..], Ok(address)) => self.call(address, READY),
            ([b'L', b'O' | 0xcf, ..] | [0x83, ..], _) => self.type_load(),
            _ if std::mem::take(&mut self.basic.is_fresh) || typed.starts_with(b"R") => {
                self.restart();
                self.cpu.pc = NEXT_STATEMENT;
            }
            _ => self.basic.is_at_prompt = true,
        }
    }

    fn restart(&mut self) {
        self.basic = Basic::default();
        self.rewind();
    }

    fn rewind(&mut self) {
        let start = self.board.word(PROGRAM_START);
        self.board.poke(start.wrapping_sub(1), 0);
        self.board.set_word(TEXT_POINTER, start.wrapping_sub(1));
        self.basic.data = None;
    }

    /// From the zero that ends a line to the next line's text. Gives its number.
    fn enter_line(&mut self) -> Option<u16> {
        let end = self.board.word(TEXT_POINTER);
        self.board.set_word(TEXT_POINTER, end.checked_add(5)?);
        (self.board.peek(end + 2) != 0).then(|| self.board.word(end + 3))
    }

    fn go_to(&mut self, line: f64) -> Option<()> {
        let data = self.basic.data;
        self.rewind();
        self.basic.data = data;
        for _ in 0..MOST_LINES {
            if f64::from(self.enter_line()?) == line {
                return Some(());
            }
            self.skip_to(0)?;
        }
        None
    }

    /// None if the program ends, or is in error.
    fn statement(&mut self) -> Option<()> {
        let token = self.next_byte();
        if token == 0 {
            return self.enter_line().map(drop);
        } else if token.is_ascii_uppercase() {
            return self.assign();
        }
        self.advance();
        match token {
            b':' => {}
            END | NEW => return None,
            LET => self.assign()?,
            REM => self.skip_to(0)?,
            RUN if !self.next_byte().is_ascii_digit() => self.restart(),
            GOTO | GOSUB | RUN => {
                let line = self.expression()?;
                if token == GOSUB && self.basic.returns.len() < DEEPEST {
                    self.basic.returns.push(self.board.word(TEXT_POINTER));
                }
                self.go_to(line)?;
            }
            RETURN => self.board.set_word(TEXT_POINTER, self.basic.returns.pop()?),
            IF if self.expression()? == 0.0 => self.skip_to(0)?,
            IF if self.accept(THEN) && self.next_byte().is_ascii_digit() => {
                let line = self.expression()?;
                self.go_to(line)?;
            }
            IF => {}
            FOR => self.begin_loop()?,
            NEXT => self.end_loop()?,
            READ => self.read_data()?,
            GET => {
                let (variable, key) = (self.variable()?, self.take_key());
                self.basic.variables.insert(variable, key.into());
            }
            POKE => {
                let (address, value) = (self.expression()?, self.argument()?);
                self.board.poke(address as u16, value as u8);
            }
            SYS => {
                let address = self.expression()? as u16;
                self.basic.last_sys = Some(address);
                self.cpu.push_word(&mut self.board, STATEMENT_DONE - 1);
                self.call(address, AFTER_SYS);
                [self.cpu.a, self.cpu.x, self.cpu.y] =
                    [0x030c, 0x030d, 0x030e].map(|saved| self.board.peek(saved).into());
                self.cpu.status = 0;
            }
            LOAD => {
                let secondary =
                    self.expression().and_then(|_| self.argument()).and_then(|_| self.argument());
                self.load(secondary.unwrap_or(0.0) as u8);
            }
            _ => self.skip_to(b':')?,
        }
        Some(())
    }

    fn assign(&mut self) -> Option<()> {
        let variable = self.variable()?;
        match self.accept(EQUALS).then(|| self.expression()).flatten() {
            Some(value) => drop(self.basic.variables.insert(variable, value)),
            None => self.skip_to(b':')?,
        }
        Some(())
    }

    fn begin_loop(&mut self) -> Option<()> {
        let variable = self.variable()?;
        let first = self.accept(EQUALS).then(|| self.expression())??;
        let limit = self.accept(TO).then(|| self.expression())??;
        let step = if self.accept(STEP) { self.expression()? } else { 1.0 };
        self.basic.variables.insert(variable, first);
        self.basic.loops.retain(|other| other.variable != variable);
        self.basic.loops.push(Loop { variable, limit, step, body: self.board.word(TEXT_POINTER) });
        (self.basic.loops.len() < DEEPEST).then_some(())
    }

    fn end_loop(&mut self) -> Option<()> {
        let Loop { variable, limit, step, body } = self.basic.loops.last()?.clone();
        let value = self.basic.variables.entry(variable).or_default();
        *value += step;
        if (limit - *value) * step >= 0.0 {
            self.board.set_word(TEXT_POINTER, body);
            return Some(());
        }
        self.basic.loops.pop();
        self.variable();
        if self.accept(b',') { self.end_loop() } else { Some(()) }
    }

    fn read_data(&mut self) -> Option<()> {
        loop {
            let (variable, here) = (self.variable()?, self.board.word(TEXT_POINTER));
            match self.basic.data {
                Some(data) => self.board.set_word(TEXT_POINTER, data),
                None => self.rewind(),
            }
            while !self.accept(b',') && !self.accept(DATA) {
                self.skip_to(b':')?;
                if !self.accept(b':') {
                    self.enter_line()?;
                }
            }
            let value = self.expression()?;
            self.basic.variables.insert(variable, value);
            self.basic.data = Some(self.board.word(TEXT_POINTER));
            self.board.set_word(TEXT_POINTER, here);
            if !self.accept(b',') {
                return Some(());
            }
        }
    }
}
