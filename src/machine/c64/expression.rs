//! Reads BASIC's text and works out its expressions. A string stands for its first character.

use super::C64;

/// Where BASIC keeps its place in the text, and what it takes to pass a byte there.
pub(super) const TEXT_POINTER: u16 = 0x7a;
const BYTE_CYCLES: u64 = 10;

const PLUS: u8 = 0xaa;
const MINUS: u8 = 0xab;
const TIMES: u8 = 0xac;
const DIVIDED: u8 = 0xad;
const POWER: u8 = 0xae;
const AND: u8 = 0xaf;
const OR: u8 = 0xb0;
const GREATER: u8 = 0xb1;
pub(super) const EQUALS: u8 = 0xb2;
const LESS: u8 = 0xb3;
const INT: u8 = 0xb5;
const PEEK: u8 = 0xc2;
const ASC: u8 = 0xc6;
const CHR: u8 = 0xc7;
/// No line is longer, so a search gives up there.
const LONGEST_LINE: usize = 256;
const DEEPEST: u8 = 24;

fn precedence(operator: u8) -> Option<u8> {
    match operator {
        OR => Some(1),
        AND => Some(2),
        GREATER..=LESS => Some(3),
        PLUS | MINUS => Some(4),
        TIMES | DIVIDED => Some(5),
        POWER => Some(6),
        _ => None,
    }
}

impl C64 {
    fn this_byte(&mut self) -> u8 {
        let at = self.board.word(TEXT_POINTER);
        // Text ends below the ROMs, so that no search can go round for ever.
        if (0x0200..0xa000).contains(&at) { self.board.peek(at) } else { 0 }
    }

    pub(super) fn advance(&mut self) {
        let at = self.board.word(TEXT_POINTER);
        self.board.set_word(TEXT_POINTER, at.saturating_add(1));
        self.board.cycle += BYTE_CYCLES;
    }

    /// The next byte that is no space.
    pub(super) fn next_byte(&mut self) -> u8 {
        while self.this_byte() == b' ' {
            self.advance();
        }
        self.this_byte()
    }

    pub(super) fn accept(&mut self, byte: u8) -> bool {
        let is_there = self.next_byte() == byte;
        if is_there {
            self.advance();
        }
        is_there
    }

    /// Goes to the next `end` outside quotes, or to the end of the line.
    pub(super) fn skip_to(&mut self, end: u8) -> Option<()> {
        let mut is_quoted = false;
        for _ in 0..LONGEST_LINE {
            match self.this_byte() {
                0 => return Some(()),
                byte if byte == end && !is_quoted => return Some(()),
                byte => is_quoted ^= byte == b'"',
            }
            self.advance();
        }
        None
    }

    /// Its first two characters and its type.
    pub(super) fn variable(&mut self) -> Option<[u8; 3]> {
        let mut name = [Some(self.next_byte()).filter(u8::is_ascii_uppercase)?, 0, 0];
        self.advance();
        while self.next_byte().is_ascii_alphanumeric() {
            name[1] = if name[1] == 0 { self.this_byte() } else { name[1] };
            self.advance();
        }
        name[2] = [b'$', b'%'].into_iter().find(|&kind| self.accept(kind)).unwrap_or(0);
        Some(name)
    }

    pub(super) fn expression(&mut self) -> Option<f64> {
        self.operation(0, 0)
    }

    /// An expression after a comma.
    pub(super) fn argument(&mut self) -> Option<f64> {
        self.accept(b',').then(|| self.expression())?
    }

    /// Takes in operators for as long as they bind more tightly than `above`.
    fn operation(&mut self, above: u8, depth: u8) -> Option<f64> {
        let mut left = self.term(depth + 1)?;
        while let Some(binding) = precedence(self.next_byte()).filter(|&binding| binding > above) {
            let operator = self.this_byte();
            let relations = [GREATER, EQUALS, LESS];
            let mut allowed = [false; 3];
            while let Some(which) = relations.iter().position(|&relation| self.accept(relation)) {
                allowed[which] = true;
            }
            if !relations.contains(&operator) {
                self.advance();
            }
            let right = self.operation(binding, depth + 1)?;
            left = match operator {
                PLUS => left + right,
                MINUS => left - right,
                TIMES => left * right,
                DIVIDED => left / right,
                POWER => left.powi(right as i32),
                AND => f64::from(left as i32 & right as i32),
                OR => f64::from(left as i32 | right as i32),
                _ => -f64::from(allowed[usize::from(left <= right) + usize::from(left < right)]),
            };
        }
        Some(left)
    }

    fn term(&mut self, depth: u8) -> Option<f64> {
        let first = self.next_byte();
        match first {
            _ if depth > DEEPEST => return None,
            b'A'..=b'Z' => {
                let variable = self.variable()?;
                return Some(self.basic.variables.get(&variable).copied().unwrap_or(0.0));
            }
            b'0'..=b'9' | b'.' => {
                let mut digits = String::from("0");
                while matches!(self.next_byte(), b'0'..=b'9' | b'.') {
                    digits.push(self.this_byte().into());
                    self.advance();
                }
                return digits.parse().ok();
            }
            b'"' | b'(' | PLUS | MINUS | INT | PEEK | ASC | CHR => self.advance(),
            _ => return None,
        }
        match first {
            b'"' => {
                let initial = Some(self.this_byte()).filter(|&byte| byte != b'"');
                self.skip_to(b'"')?;
                self.accept(b'"');
                Some(initial.unwrap_or(0).into())
            }
            b'(' => self.operation(0, depth).filter(|_| self.accept(b')')),
            MINUS => self.term(depth + 1).map(|value| -value),
            INT => self.term(depth + 1).map(f64::floor),
            PEEK => self.term(depth + 1).map(|address| self.board.peek(address as u16).into()),
            _ => self.term(depth + 1),
        }
    }
}
