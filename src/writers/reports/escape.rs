//! Untrusted text in HTML and SVG.

use std::fmt::{self, Write};

/// Text that stays text, in an element and in a quoted attribute.
pub(super) struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            c if c.is_control() && c != '\n' => f.write_char('?'),
            c => f.write_char(c),
        })
    }
}
