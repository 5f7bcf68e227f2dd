//! Text listings of BASIC programs.

use std::fmt::Write;

use crate::petscii::{self, Charset};
use crate::units::{Address, Machine};

/// Tokens from $80.
const BASIC_2: &str = "END FOR NEXT DATA INPUT# INPUT DIM READ LET GOTO RUN IF RESTORE GOSUB \
    RETURN REM STOP ON WAIT LOAD SAVE VERIFY DEF POKE PRINT# PRINT CONT LIST CLR CMD SYS OPEN CLOSE \
    GET NEW TAB( TO FN SPC( THEN NOT STEP + - * / ↑ AND OR > = < SGN INT ABS USR FRE POS SQR RND \
    LOG EXP COS SIN TAN ATN PEEK LEN STR$ VAL ASC CHR$ LEFT$ RIGHT$ MID$ GO";
/// The tokens that follow those, from $CC.
const BASIC_3_5: &str = "RGR RCLR RLUM JOY RDOT DEC HEX$ ERR$ INSTR ELSE RESUME TRAP TRON TROFF \
    SOUND VOL AUTO PUDEF GRAPHIC PAINT CHAR BOX CIRCLE GSHAPE SSHAPE DRAW LOCATE COLOR SCNCLR SCALE \
    HELP DO LOOP EXIT DIRECTORY DSAVE DLOAD HEADER SCRATCH COLLECT COPY RENAME BACKUP DELETE \
    RENUMBER KEY MONITOR USING UNTIL WHILE";
/// The second byte after $CE, from 2.
const BASIC_7_FUNCTIONS: &str = "POT BUMP PEN RSPPOS RSPRITE RSPCOLOR XOR RWINDOW POINTER";
/// The second byte after $FE, from 2. Two numbers are not used.
const BASIC_7_STATEMENTS: &str = "BANK FILTER PLAY TEMPO MOVSPR SPRITE SPRCOLOR RREG ENVELOPE \
    SLEEP CATALOG DOPEN APPEND DCLOSE BSAVE BLOAD RECORD CONCAT DVERIFY DCLEAR SPRSAV COLLISION \
    BEGIN BEND WINDOW BOOT WIDTH SPRDEF QUIT STASH {$fe}{$20} FETCH {$fe}{$22} SWAP OFF FAST SLOW";

const DATA: u8 = 0x83;
const REM: u8 = 0x8f;
const SYS: u8 = 0x9e;
/// Lines in a row that link up, which are no accident even at an odd address.
const CONVINCING_LINKS: usize = 3;
/// `CHR$(14)` and `POKE 53272,23` both switch to small letters.
const TO_TEXT_CHARSET: [&[u8]; 2] = [b"\xc7(14)", b"53272,23"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    V2,
    V3_5,
    V7,
}

struct Line<'a> {
    /// The address of the next line, as the program claims.
    link: u16,
    number: u16,
    text: &'a [u8],
}

impl<'a> Line<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (&[low, high @ 1..=255, a, b], rest) = bytes.split_first_chunk()? else { return None };
        let length = rest.iter().take(256).position(|&byte| byte == 0)?;
        let (link, number) = (u16::from_le_bytes([low, high]), u16::from_le_bytes([a, b]));
        Some(Self { link, number, text: &rest[..length] })
    }

    fn size(&self) -> u16 {
        self.text.len() as u16 + 5
    }

    fn lies_at(&self, address: u16) -> bool {
        self.link == address.wrapping_add(self.size())
    }
}

/// The listing of `data`, if it begins with a BASIC program.
pub(super) fn listing(data: &[u8], load: Option<Address>, machine: Machine) -> Option<String> {
    let (mut rest, load) = match (data, load) {
        // Some programs are saved with the zero that lies before BASIC's first line.
        ([0, rest @ ..], Some(Address(load))) if Address(load.wrapping_add(1)).starts_basic() => {
            (rest, Some(load + 1))
        }
        _ => (data, load.map(|load| load.0)),
    };
    let mut lines: Vec<Line> = Vec::new();
    while let Some(line) = Line::parse(rest) {
        // The machine mends links as it loads, so a wrong one alone does not end the program.
        if lines.last().is_some_and(|last| !line.lies_at(last.link) && line.number <= last.number) {
            break;
        }
        rest = &rest[usize::from(line.size())..];
        lines.push(line);
    }
    let first = lines.first().filter(|line| !line.text.is_empty())?;
    let ended = matches!(rest, [_, 0, ..]);
    let linked = lines.windows(2).filter(|pair| pair[1].lies_at(pair[0].link)).count();
    let usual_start = load.is_some_and(|load| Address(load).starts_basic());
    let is_basic = load.is_some_and(|load| first.lies_at(load) && (usual_start || ended))
        || linked >= if usual_start { 1 } else { CONVINCING_LINKS }
        || usual_start && ended && first.text[0] == SYS;
    if !is_basic {
        return None;
    }

    let dialect = match (machine, load.unwrap_or(first.link.wrapping_sub(first.size()))) {
        (Machine::C16, _) | (Machine::C64, 0x1001) => Dialect::V3_5,
        (Machine::C64, 0x1c01 | 0x4001) => Dialect::V7,
        _ => Dialect::V2,
    };
    let printer = Printer::new(dialect, charset(&lines));
    let mut text = String::new();
    lines.iter().for_each(|line| printer.line(line, &mut text));
    if rest.len() > 2 {
        let _ = writeln!(
            text,
            "{{{} more bytes that are not BASIC}}",
            rest.len() - 2 * usize::from(ended)
        );
    }
    Some(text)
}

fn charset(lines: &[Line]) -> Charset {
    let switches = |text: &[u8]| {
        text.split(|&byte| byte == b'"').skip(1).step_by(2).any(|string| string.contains(&0x0e))
            || TO_TEXT_CHARSET.iter().any(|code| text.windows(code.len()).any(|part| part == *code))
    };
    if lines.iter().any(|line| switches(line.text)) { Charset::Text } else { Charset::Graphics }
}

struct Printer {
    keywords: Vec<&'static str>,
    dialect: Dialect,
    charset: Charset,
}

impl Printer {
    fn new(dialect: Dialect, charset: Charset) -> Self {
        let mut keywords: Vec<_> = BASIC_2.split(' ').collect();
        if dialect != Dialect::V2 {
            keywords.extend(BASIC_3_5.split(' '));
        }
        Self { keywords, dialect, charset }
    }

    fn line(&self, line: &Line, out: &mut String) {
        let _ = write!(out, "{} ", line.number);
        let (mut quoted, mut statement, mut rest) = (false, 0, line.text);
        while let [code, ..] = *rest {
            let literal = quoted || matches!(statement, REM | DATA);
            let used = if code >= 0x80 && !literal {
                statement = code;
                self.keyword(rest, out)
            } else {
                characters(rest, if literal { self.charset } else { Charset::Graphics }, out)
            };
            quoted ^= code == b'"';
            if code == b':' && !quoted && statement == DATA {
                statement = 0;
            }
            rest = &rest[used..];
        }
        out.push('\n');
    }

    /// Prints the token at the start of `text`, and says how many bytes it takes.
    fn keyword(&self, text: &[u8], out: &mut String) -> usize {
        let second = |words: &'static str, code: u8| words.split(' ').nth(usize::from(code - 2));
        let (word, used) = match (self.dialect, text) {
            (Dialect::V7, &[0xce, code @ 2..=255, ..]) => (second(BASIC_7_FUNCTIONS, code), 2),
            (Dialect::V7, &[0xfe, code @ 2..=255, ..]) => (second(BASIC_7_STATEMENTS, code), 2),
            (_, [0xff, ..]) => (Some("π"), 1),
            _ => (self.keywords.get(usize::from(text[0] - 0x80)).copied(), 1),
        };
        match word {
            Some(word) => out.push_str(word),
            None => out.extend(text[..used].iter().map(|code| format!("{{${code:02x}}}"))),
        }
        used
    }
}

/// Prints the first character of `text`, or a run of one control code, and says how many it took.
fn characters(text: &[u8], charset: Charset, out: &mut String) -> usize {
    let code = text[0];
    if let Some(glyph) = petscii::glyph(code, charset) {
        out.push(glyph);
        return 1;
    }
    let name = petscii::control(code).map_or_else(|| format!("${code:02x}"), str::to_owned);
    let run = text.iter().take_while(|&&next| next == code).count();
    let _ = if run == 1 { write!(out, "{{{name}}}") } else { write!(out, "{{{run} {name}}}") };
    run
}

#[cfg(test)]
mod tests {
    use super::*;

    fn program(load: u16, lines: &[&[u8]]) -> Vec<u8> {
        let mut data = Vec::new();
        for (number, text) in (10u16..).step_by(10).zip(lines) {
            let link = load + (data.len() + text.len() + 5) as u16;
            data.extend([&link.to_le_bytes()[..], &number.to_le_bytes(), text, &[0]].concat());
        }
        [data, vec![0, 0]].concat()
    }

    fn list(load: u16, lines: &[&[u8]]) -> String {
        listing(&program(load, lines), Some(Address(load)), Machine::C64).unwrap()
    }

    #[test]
    fn tokens_are_keywords_only_outside_strings_remarks_and_data() {
        let lines: [&[u8]; 3] =
            [b"\x99\"\x93\x11\x11HI\xd3\";\xff", b"\x8f \xd3", b"\x83 \xd3:\xcb\xa4 10\xcc"];
        let expected = "10 PRINT\"{clr}{2 down}HI♥\";π\n20 REM ♥\n30 DATA ♥:GOTO 10{$cc}\n";
        assert_eq!(list(0x0801, &lines), expected);
    }

    #[test]
    fn the_address_picks_the_dialect() {
        assert_eq!(list(0x1001, &[b"\xde1:\xce:\xfd"]), "10 GRAPHIC1:RLUM:WHILE\n");
        assert_eq!(list(0x1c01, &[b"\xfe\x25:\xce\x0a:\xfe\x02"]), "10 FAST:POINTER:BANK\n");
    }

    #[test]
    fn a_program_that_switches_to_small_letters_is_listed_in_them() {
        assert_eq!(list(0x0801, &[b"\x99A$\"\x0e\xc8ELLO\""]), "10 PRINTA$\"{lower case}Hello\"\n");
    }

    #[test]
    fn code_after_the_program_is_counted_and_random_bytes_are_not_basic() {
        let data = [program(0x0801, &[b"\x9e2061"]), vec![0xea; 40]].concat();
        let text = listing(&data, Some(Address(0x0801)), Machine::C64);
        assert_eq!(text.as_deref(), Some("10 SYS2061\n{40 more bytes that are not BASIC}\n"));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let data: Vec<_> = (0..random.usize(..2000)).map(|_| random.u8(..)).collect();
            assert_eq!(listing(&data, Some(Address(0x0801)), Machine::C64), None);
        }
    }
}
