//! TOML values that know where they stand, so that every complaint names its line, key and value.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};

const LARGEST_FILE: usize = 1 << 18;
/// So many characters of a value or a line are quoted.
const QUOTED: usize = 60;

/// The text of a file as any editor saves it. Stray code pages only spoil comments and names.
pub(super) fn text(file: &[u8]) -> Result<Cow<'_, str>> {
    if file.len() > LARGEST_FILE {
        return Err(Error::Malformed("this is too large to be a loader spec".into()));
    }
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::from(String::from_utf16_lossy(&units))
    };
    let text = match file {
        [0xff, 0xfe, rest @ ..] | rest @ [1..=127, 0, ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=127, ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest),
    };
    if text.contains('\0') {
        return Err(Error::Malformed("this is no text file, so it is no loader spec".into()));
    }
    if !text.contains(['\r', '\u{a0}', '\u{1a}']) {
        return Ok(text);
    }
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    Ok(text.replace('\r', "\n").replace('\u{a0}', " ").into())
}

pub(super) fn document(text: &str) -> Result<Spanned<DeValue<'_>>> {
    let table = DeTable::parse(text).map_err(|error| {
        let at = error.span().map_or(0, |span| span.start);
        let number = line_at(text, at);
        let line = text.lines().nth(number - 1).unwrap_or_default();
        let code = line.split('#').next().unwrap_or_default();
        let hint = if code.contains('$') {
            "; write hexadecimal as 0x5A"
        } else if code.contains(['“', '”', '‘', '’']) {
            "; use straight quotes"
        } else {
            ""
        };
        Error::Malformed(format!("line {number}: `{}`: {}{hint}", quote(line), error.message()))
    })?;
    Ok(Spanned::new(table.span(), DeValue::Table(table.into_inner())))
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

fn quote(text: &str) -> String {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match words.char_indices().nth(QUOTED) {
        Some((end, _)) => format!("{}...", &words[..end]),
        None => words,
    }
}

/// "`a`, `b` or `c`".
pub(super) fn either<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let list = names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    list.rsplit_once(", ").map_or(list.clone(), |(most, last)| format!("{most} or {last}"))
}

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    text: &'a str,
    /// Empty for the whole document.
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub fn root(text: &'a str, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { text, key: "", value }
    }

    fn at(self, span: Range<usize>, complaint: impl Display) -> Error {
        Error::Malformed(format!("line {}: {complaint}", line_at(self.text, span.start)))
    }

    /// Says that this value is wrong, and what would be right.
    pub fn wrong(self, remedy: impl Display) -> Error {
        let found = quote(self.text.get(self.value.span()).unwrap_or_default());
        self.at(self.value.span(), format!("`{}` has {found}: {remedy}", self.key))
    }

    pub fn demand(self, holds: bool, remedy: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.wrong(remedy)) }
    }

    /// Makes sure that this is a table with no keys but `known`.
    pub fn table(self, known: &[&str]) -> Result<Self> {
        let keys = || either(known.iter().copied());
        let DeValue::Table(table) = self.value.get_ref() else {
            return Err(self.wrong(format!("expected {{ key = value, ... }} with {}", keys())));
        };
        let Some(key) = table.keys().find(|key| !known.contains(&key.get_ref().as_ref())) else {
            return Ok(self);
        };
        let name = quote(key.get_ref());
        Err(self.at(key.span(), format!("unknown key `{name}`: expected {}", keys())))
    }

    pub fn get(self, key: &'a str) -> Option<Self> {
        let DeValue::Table(table) = self.value.get_ref() else { return None };
        Some(Self { key, value: table.get(key)?, ..self })
    }

    pub fn required(self, key: &'a str, example: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| {
            let complaint = format!("`{key}` is missing: add, for example, `{key} = {example}`");
            if self.key.is_empty() { Error::Malformed(complaint) } else { self.wrong(complaint) }
        })
    }

    pub fn optional<T>(self, key: &'a str, read: impl Fn(Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn as_str(self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub fn is_number(self) -> bool {
        self.value.get_ref().is_integer()
    }

    pub fn string(self) -> Result<&'a str> {
        self.as_str().ok_or_else(|| self.wrong("expected text in quotes"))
    }

    pub fn flag(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.wrong("expected true or false"))
    }

    pub fn number(self, range: RangeInclusive<usize>) -> Result<usize> {
        let integer = self.value.get_ref().as_integer();
        let number = integer.and_then(|n| usize::from_str_radix(n.as_str(), n.radix()).ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            self.wrong(format!("expected a whole number from {} to {}", range.start(), range.end()))
        })
    }

    pub fn byte(self) -> Result<u8> {
        Ok(self.number(0..=0xff)? as u8)
    }

    pub fn word(self) -> Result<u16> {
        Ok(self.number(0..=0xffff)? as u16)
    }

    pub fn list(self, most: usize) -> Result<Vec<Self>> {
        match self.value.get_ref().as_array() {
            Some(items) if items.len() <= most => {
                Ok(items.iter().map(|value| Self { value, ..self }).collect())
            }
            _ => Err(self.wrong(format!("expected a list in [ ] of at most {most} items"))),
        }
    }

    /// A list of bytes, in which `{ from = 9, to = 1 }` stands for a run up or down.
    pub fn bytes(self) -> Result<Vec<u8>> {
        const MOST: usize = 1024;
        let mut bytes = Vec::new();
        for item in self.list(MOST)? {
            if !item.value.get_ref().is_table() {
                bytes.push(item.byte()?);
                continue;
            }
            let run = item.table(&["from", "to"])?;
            let (from, to) = (run.required("from", "9")?.byte()?, run.required("to", "1")?.byte()?);
            bytes.extend((from..to).chain((to..=from).rev()).chain((from < to).then_some(to)));
        }
        self.demand(bytes.len() <= MOST, "expected at most 1024 bytes")?;
        Ok(bytes)
    }

    pub fn bits(self, most: usize) -> Result<Vec<bool>> {
        let is_sound = |text: &&str| {
            (1..=most).contains(&text.len()) && text.chars().all(|digit| "01".contains(digit))
        };
        let text = self.as_str().filter(is_sound).ok_or_else(|| {
            self.wrong(format!("expected 1 to {most} digits 0 or 1 in quotes, such as \"1\""))
        })?;
        Ok(text.chars().map(|digit| digit == '1').collect())
    }

    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let chosen = choices.iter().find(|(name, _)| Some(*name) == self.as_str());
        chosen.map(|choice| choice.1).ok_or_else(|| {
            self.wrong(format!("expected {}", either(choices.iter().map(|choice| choice.0))))
        })
    }
}
