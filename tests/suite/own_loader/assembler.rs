//! Just enough of a 6502 assembler to make boot files. Statements end at a line's end or a `;`.

use std::collections::HashMap;

const IMPLIED: &str = "brk00 php08 clc18 plp28 sec38 rti40 pha48 cli58 rts60 pla68 sei78 dey88 \
    txa8a tya98 txs9a taya8 taxaa clvb8 tsxba inyc8 dexca cldd8 inxe8 nopea sedf8";
const BRANCHES: [&str; 8] = ["bpl", "bmi", "bvc", "bvs", "bcc", "bcs", "bne", "beq"];
/// An opcode's lowest two bits choose one of these rows, and its highest three the place in it.
const GROUPS: [[&str; 8]; 3] = [
    ["", "bit", "jmp", "", "sty", "ldy", "cpy", "cpx"],
    ["ora", "and", "eor", "adc", "sta", "lda", "cmp", "sbc"],
    ["asl", "rol", "lsr", "ror", "stx", "ldx", "dec", "inc"],
];
/// A label's size may change the size of an instruction before it, and so the label once more.
const PASSES: usize = 3;

/// The address and the bytes of each part that a `.pc` begins.
pub fn assemble(source: &str) -> Vec<(u16, Vec<u8>)> {
    let mut assembler = Assembler::default();
    for pass in 1..=PASSES {
        (assembler.parts, assembler.is_last_pass) = (Vec::new(), pass == PASSES);
        let lines = source.lines().filter_map(|line| line.split("//").next());
        for statement in lines.flat_map(|line| line.split(';')) {
            assembler.statement(&statement.split_whitespace().collect::<String>());
        }
    }
    assembler.parts
}

#[derive(Default)]
struct Assembler {
    labels: HashMap<String, u16>,
    parts: Vec<(u16, Vec<u8>)>,
    is_last_pass: bool,
}

impl Assembler {
    fn pc(&self) -> u16 {
        self.parts.last().map_or(0, |(start, bytes)| start + bytes.len() as u16)
    }

    fn value(&self, text: &str) -> u16 {
        if let Some((left, right)) = text.split_once('+') {
            return self.value(left) + self.value(right);
        }
        match text.split_at(1) {
            ("<", rest) => self.value(rest) & 0xff,
            (">", rest) => self.value(rest) >> 8,
            ("$", digits) => u16::from_str_radix(digits, 16).unwrap(),
            _ => text.parse().ok().or(self.labels.get(text).copied()).unwrap_or_else(|| {
                assert!(!self.is_last_pass, "there is no label `{text}`");
                self.pc()
            }),
        }
    }

    fn statement(&mut self, text: &str) {
        if let Some((label, rest)) = text.split_once(':') {
            self.labels.insert(label.into(), self.pc());
            self.statement(rest);
        } else if let Some((label, value)) =
            text.strip_prefix(".label").and_then(|it| it.split_once('='))
        {
            self.labels.insert(label.into(), self.value(value));
        } else if let Some(address) = text.strip_prefix(".pc=") {
            self.parts.push((self.value(address), Vec::new()));
        } else if !text.is_empty() {
            let bytes = match text.strip_prefix(".byte") {
                Some(list) => list.split(',').map(|item| self.value(item) as u8).collect(),
                None => self.instruction(&text[..3], &text[3..]),
            };
            self.parts.last_mut().expect("a `.pc` comes first").1.extend(bytes);
        }
    }

    fn instruction(&self, name: &str, operand: &str) -> Vec<u8> {
        if let Some(opcode) = IMPLIED.split(' ').find_map(|entry| entry.strip_prefix(name)) {
            return vec![u8::from_str_radix(opcode, 16).unwrap()];
        }
        let bare = operand.trim_start_matches(['#', '(']).split([',', ')']).next().unwrap();
        let [low, high] = if bare.is_empty() { 0 } else { self.value(bare) }.to_le_bytes();
        if let Some(place) = BRANCHES.iter().position(|&it| it == name) {
            return vec![
                0x10 + 0x20 * place as u8,
                low.wrapping_sub(self.pc() as u8).wrapping_sub(2),
            ];
        } else if name == "jsr" {
            return vec![0x20, low, high];
        }
        let find =
            |(group, row): (u8, [&str; 8])| Some((group, row.iter().position(|&it| it == name)?));
        let (group, place) = (0..).zip(GROUPS).find_map(find).expect(name);
        let is_short = high == 0 && name != "jmp";
        let (mode, size) = match (operand.chars().next(), operand.split_once(',').map(|it| it.1)) {
            (None, _) => (2, 1),
            (Some('#'), _) => (if group == 1 { 2 } else { 0 }, 2),
            (Some('('), None) => return vec![0x6c, low, high],
            (Some('('), index) => (if index == Some("y") { 4 } else { 0 }, 2),
            (_, Some("y")) if group == 1 => (6, 3),
            (_, Some(_)) if is_short => (5, 2),
            (_, Some(_)) => (7, 3),
            _ if is_short => (1, 2),
            _ => (3, 3),
        };
        [(place as u8) << 5 | mode << 2 | group, low, high][..size].to_vec()
    }
}
