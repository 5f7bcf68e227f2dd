//! PETSCII as text.

/// Codes $A0 to $DF. Where common fonts lack the exact glyph, this has the nearest one.
const GRAPHICS: &str = " ▌▄▔▁▏▒▕▒◤▕├▗└┐▂┌┴┬┤▎▍▐▔▀▃┘▖▝┘▘▚─♠│────││╮╰╯└╲╱┌┐●─♥│╭╳○♣│♦┼▒│π◥";

/// The two character sets that the machines switch between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charset {
    /// Capitals, with graphics on the shifted keys.
    Graphics,
    /// Small letters, with capitals on the shifted keys.
    Text,
}

/// What `code` looks like on the screen, or `None` for a control code.
pub(crate) fn glyph(code: u8, charset: Charset) -> Option<char> {
    match (code, charset) {
        (0x00..=0x1f | 0x80..=0x9f, _) => None,
        (b'A'..=b'Z', Charset::Text) => Some(char::from(code.to_ascii_lowercase())),
        (0xc1..=0xda, Charset::Text) => Some(char::from(code & 0x7f)),
        (0x5c, _) => Some('£'),
        (0x5e, _) => Some('↑'),
        (0x5f, _) => Some('←'),
        (0x20..=0x5d, _) => Some(char::from(code)),
        (0x60..=0x7f, _) => glyph(code + 0x60, charset),
        (0xa0..=0xdf, _) => GRAPHICS.chars().nth(usize::from(code - 0xa0)),
        (0xe0..=0xfe, _) => glyph(code - 0x40, charset),
        (0xff, _) => Some('π'),
    }
}

/// What a control code does, in the words of printed listings.
pub(crate) fn control(code: u8) -> Option<&'static str> {
    const FUNCTION_KEYS: [&str; 8] = ["f1", "f3", "f5", "f7", "f2", "f4", "f6", "f8"];
    const COLOURS: [&str; 8] = [
        "brown",
        "light red",
        "dark grey",
        "grey",
        "light green",
        "light blue",
        "light grey",
        "purple",
    ];
    Some(match code {
        0x03 => "stop",
        0x05 => "white",
        0x08 => "lock case",
        0x09 => "unlock case",
        0x0d => "return",
        0x0e => "lower case",
        0x11 => "down",
        0x12 => "rvs on",
        0x13 => "home",
        0x14 => "del",
        0x1b => "esc",
        0x1c => "red",
        0x1d => "right",
        0x1e => "green",
        0x1f => "blue",
        0x81 => "orange",
        0x85..=0x8c => FUNCTION_KEYS[usize::from(code - 0x85)],
        0x8d => "shift return",
        0x8e => "upper case",
        0x90 => "black",
        0x91 => "up",
        0x92 => "rvs off",
        0x93 => "clr",
        0x94 => "inst",
        0x95..=0x9c => COLOURS[usize::from(code - 0x95)],
        0x9d => "left",
        0x9e => "yellow",
        0x9f => "cyan",
        _ => return None,
    })
}

/// A file name as text that is safe to show, or `None` if it is blank.
pub(crate) fn name(petscii: &[u8]) -> Option<String> {
    // In a name, shifted letters are far more often meant as letters than as graphics.
    let readable = |&code: &u8| match code {
        b'a'..=b'z' => Some(char::from(code)),
        0xc1..=0xda => glyph(code, Charset::Text),
        _ => glyph(code, Charset::Graphics),
    };
    let text: String = petscii.iter().filter_map(readable).collect();
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_is_a_glyph_or_a_control_code() {
        for code in 0..=255 {
            let shown = glyph(code, Charset::Graphics);
            assert_eq!(shown.is_none(), code & 0x7f < 0x20, "{code:#x}");
            assert!(!shown.is_some_and(char::is_control));
        }
        assert_eq!(
            [0xc1, 0xd3, 0xde].map(|code| glyph(code, Charset::Graphics)),
            ['♠', '♥', 'π'].map(Some)
        );
    }

    #[test]
    fn a_name_loses_its_padding_and_control_codes() {
        assert_eq!(name(b"\x93\x05\xc7AME \\5\x1b\xa0\xa0 ").as_deref(), Some("GAME £5"));
        assert_eq!(name(b"\x93  \xa0\0"), None);
    }
}
