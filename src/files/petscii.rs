//! PETSCII as text.

/// A file name as text that is safe to show, or `None` if it is blank.
pub(crate) fn name(petscii: &[u8]) -> Option<String> {
    let text: String =
        petscii.iter().filter(|c| (0x20..0x7f).contains(*c)).map(|&c| char::from(c)).collect();
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}
