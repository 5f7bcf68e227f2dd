//! The directory of a ZIP archive.

use rawzip::{CompressionMethod, ZipArchive, ZipFileHeaderRecord, ZipLocator};

use super::inflate::Packing;
use super::member::Member;
use super::window::Window;
use crate::error::{Error, Result};

/// Leaves room for a number and an ending within the 255 bytes of every file system.
const LONGEST_NAME_BYTES: usize = 120;
/// Only so many of the folders above a file are kept in its name.
const MOST_FOLDERS: usize = 8;

/// A file's name, and where it lies or why it cannot be unpacked.
pub(super) type Listed = (String, std::result::Result<Member, String>);

/// Up to `most` files, in the archive's order.
pub(super) fn directory(archive: &Window, most: usize) -> Result<Vec<Listed>> {
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let zip = ZipLocator::new()
        .locate_in_reader(archive.clone(), &mut buffer, archive.length())
        .map_err(|(_, error)| explain(error))?;
    let (mut records, mut files) = (zip.entries(&mut buffer), Vec::new());
    // The files are looked at afterwards, since going back costs much in a nested archive.
    while files.len() < most
        && let Some(record) = records.next_entry().map_err(explain)?
    {
        if !record.is_dir() {
            let name = safe_name(record.file_path().as_bytes());
            files.push((name, packing(&record), record.wayfinder(), record.crc32()));
        }
    }
    let locate = |(name, packing, place, crc): (_, std::result::Result<_, _>, _, _)| {
        (name, packing.and_then(|packing| member(&zip, place, packing, crc)))
    };
    Ok(files.into_iter().map(locate).collect())
}

fn member(
    zip: &ZipArchive<Window>,
    place: rawzip::ZipArchiveEntryWayfinder,
    packing: Packing,
    crc: u32,
) -> std::result::Result<Member, String> {
    let entry = zip.get_entry(place).map_err(|error| explain(error).to_string())?;
    let (start, end) = entry.compressed_data_range();
    let length = Some(place.uncompressed_size_hint());
    Ok(Member { range: start..end, packing, length, crc: Some(crc) })
}

fn packing(record: &ZipFileHeaderRecord) -> std::result::Result<Packing, String> {
    match record.compression_method() {
        _ if record.flags().is_encrypted() => Err("this needs a password; unpack it first".into()),
        CompressionMethod::STORE => Ok(Packing::Stored),
        CompressionMethod::DEFLATE => Ok(Packing::Deflate),
        other => Err(format!(
            "this is packed by method {other}, but pressplay reads Deflate only; unpack it first"
        )),
    }
}

fn explain(error: rawzip::Error) -> Error {
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) if crate::input::bytes::is_failure(&error) => error.into(),
        _ => Error::Malformed("this ZIP archive is cut short or broken; get it again".into()),
    }
}

/// A relative path that stays inside any folder, and holds nothing that Windows or a terminal
/// acts on.
fn safe_name(raw: &[u8]) -> String {
    let harmless = |c: char| match c {
        '<' | '>' | ':' | '"' | '|' | '?' | '*' => '_',
        // macOS stores accents apart from their letters.
        ' '..='~' | '\u{300}'..='\u{36F}' => c,
        _ if c.is_alphanumeric() => c,
        _ => '_',
    };
    let text: String = String::from_utf8_lossy(raw).chars().map(harmless).collect();
    let mut parts: Vec<_> = text
        .rsplit(['/', '\\'])
        // The end is kept, where names differ and the extension is.
        .map(|part| &part[part.ceil_char_boundary(part.len().saturating_sub(LONGEST_NAME_BYTES))..])
        .map(|part| part.trim_end_matches(['.', ' ']).trim_start())
        .filter(|part| !part.is_empty())
        .take(MOST_FOLDERS + 1)
        .collect();
    parts.reverse();
    if parts.is_empty() { "tape".into() } else { parts.join("/") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_its_folder() {
        for (raw, safe) in [
            (&b"Games/Side A (1985) [a].tap"[..], "Games/Side A (1985) [a].tap"),
            (b"../../etc/x.tap", "etc/x.tap"),
            (b"/x/. ./y.tap", "x/y.tap"),
            (b"C:\\Windows\\..\\x.tap:stream", "C_/Windows/x.tap_stream"),
            (b"\x1B[2J\xE2\x80\xAEpat.\x81\0", "_[2J_pat.__"),
            (b"..", "tape"),
        ] {
            assert_eq!(safe_name(raw), safe);
        }
        let long = safe_name(format!("{}.tap", "ü".repeat(999)).as_bytes());
        assert!(long.len() <= LONGEST_NAME_BYTES && long.ends_with("ü.tap"));
    }
}
