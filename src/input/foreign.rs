//! Says what a file seems to be when it is no tape that pressplay reads.

use crate::units::Address;

/// Enough of a file to recognise it by.
pub(super) const HEAD_BYTES: usize = 512;

pub(super) const PROGRAMS: &str =
    "it holds no tape signal, but `pressplay encode` can make a tape of it";
const NO_SIGNAL: &str = "it holds no tape signal";
const OTHER_COMPUTER: &str = "pressplay reads Commodore tapes only";
const UNPACK: &str = "unpack it first";
pub(super) const CONVERT: &str = "convert it first, with `ffmpeg -i FILE tape.wav`";
const EXPORT: &str = "export its audio as WAV first";
const CONVERT_RAW: &str = "if it is raw samples, convert it first, with `ffmpeg -f s16le -ar 44100 \
    -ac 1 -i FILE tape.wav`, giving its own format (such as u8), rate and channels";

/// Where a signature stands, its bytes, what it marks, and what to do about it.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"ZXTape!\x1A", "a ZX Spectrum or Amstrad TZX tape image", OTHER_COMPUTER),
    (0, b"PZXT", "a ZX Spectrum PZX tape image", OTHER_COMPUTER),
    (0, b"UEF File!", "an Acorn UEF tape image", OTHER_COMPUTER),
    (0, b"\x16\x16\x16", "an Oric tape image", OTHER_COMPUTER),
    (0, b"\x1F\xA6\xDE\xBA\xCC\x13\x7D\x74", "an MSX tape image", OTHER_COMPUTER),
    (0, b"FUJI", "an Atari tape image", OTHER_COMPUTER),
    (0, b"C64S tape", "a T64 archive", PROGRAMS),
    (0, b"C64 tape image", "a T64 archive", PROGRAMS),
    (0, b"C64File\0", "a P00 program file", PROGRAMS),
    (0, b"C64 CARTRIDGE", "a CRT cartridge image", NO_SIGNAL),
    (0, b"GCR-15", "a G64 or G71 disk image", NO_SIGNAL),
    (0, b"P64-1541", "a P64 disk image", NO_SIGNAL),
    (0, b"C\x15\x41\x64", "an X64 disk image", NO_SIGNAL),
    (0, b"MNIB-1541", "a NIB disk image", NO_SIGNAL),
    (0, b"VICE Snapshot", "an emulator snapshot", NO_SIGNAL),
    (0, b"PSID", "a SID tune", NO_SIGNAL),
    (0, b"RSID", "a SID tune", NO_SIGNAL),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7z archive", UNPACK),
    (0, b"Rar!\x1A", "a RAR archive", UNPACK),
    (0, b"\xFD7zXZ\0", "an xz archive", UNPACK),
    (0, b"BZh", "a bzip2 archive", UNPACK),
    (0, b"\x28\xB5\x2F\xFD", "a Zstandard archive", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
    (28, b"Speex   ", "Speex audio", CONVERT),
    (0, b"FLV\x01", "a Flash video", CONVERT),
    (0, b"\0\0\x01\xBA", "an MPEG video", CONVERT),
    (0, b".RMF", "a RealMedia file", CONVERT),
    (0, b"TTA1", "True Audio", CONVERT),
    (0, b"DSD ", "DSD audio", CONVERT),
    (0, b"\x30\x26\xB2\x75", "a Windows Media file", CONVERT),
    (8, b"AVI ", "an AVI video", CONVERT),
    (0, b"caff", "a Core Audio (CAF) file", CONVERT),
    (0, b".snd", "a Sun AU file", CONVERT),
    (0, b"Creative Voice", "a VOC file", CONVERT),
    (0, b"wvpk", "WavPack audio", CONVERT),
    (0, b"MAC ", "Monkey's Audio", CONVERT),
    (0, b"#!AMR", "AMR audio", CONVERT),
    (0, b"SQLite format 3\0", "an Audacity project or another database", EXPORT),
    (0, b"\x89PNG", "a PNG picture", NO_SIGNAL),
    (0, b"\xFF\xD8\xFF", "a JPEG picture", NO_SIGNAL),
    (0, b"GIF8", "a GIF picture", NO_SIGNAL),
    (0, b"%PDF", "a PDF document", NO_SIGNAL),
    (0, b"\x7FELF", "an executable", NO_SIGNAL),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file that it stands for"),
];

/// Disk images have no signature, only a number of sectors.
const DISKS: &[(u64, &str)] = &[
    (683, "a D64 disk image"),
    (768, "a D64 disk image"),
    (802, "a D64 disk image"),
    (1366, "a D71 disk image"),
    (2083, "a D80 disk image"),
    (3200, "a D81 disk image"),
    (4166, "a D82 disk image"),
];

/// What a signature marks, and what to do about it.
fn signed(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let stands = |at: usize, bytes| head.get(at..).is_some_and(|rest| rest.starts_with(bytes));
    SIGNATURES.iter().find(|row| stands(row.0, row.1)).map(|row| (row.2, row.3))
}

/// Whether it is audio or video that ffmpeg can convert.
pub(super) fn is_audio(head: &[u8]) -> bool {
    signed(head).is_some_and(|(_, advice)| advice == CONVERT)
}

/// The message for a file that surely is something else, given its first bytes and its length.
pub(super) fn recognise(head: &[u8], length: Option<u64>) -> Option<String> {
    // Each sector may have an error byte.
    let fills = |sectors: u64| length == Some(sectors * 256) || length == Some(sectors * 257);
    let (what, advice) = if head.is_empty() {
        return Some("the input is empty".into());
    } else if let Some((what, advice)) = signed(head) {
        (what, advice)
    } else if let Some(&(_, what)) = DISKS.iter().find(|disk| fills(disk.0)) {
        (what, NO_SIGNAL)
    } else if is_spectrum_tap(head) {
        ("a ZX Spectrum TAP", OTHER_COMPUTER)
    } else if load_address(head, length).is_some_and(|load| Address(load).starts_basic()) {
        ("a PRG program file", PROGRAMS)
    } else if let Some(row) = row_of_numbers(head).filter(|_| is_text(head)) {
        return Some(convert_table(row.len()));
    } else if is_text(head) && has_words(head) {
        ("text", NO_SIGNAL)
    } else {
        return None;
    };
    Some(format!("this seems to be {what}; {advice}"))
}

/// The message for a file that nothing has recognised.
pub(super) fn guess(head: &[u8], length: Option<u64>) -> String {
    let hint = match load_address(head, length) {
        _ if head.iter().all(|&byte| byte == 0) => "; it begins with nothing but zeros".into(),
        Some(load) if load >= 0x0400 && load % 256 == 0 => {
            format!("; it may be a PRG program file that loads at ${load:04X}")
        }
        _ => String::new(),
    };
    format!(
        "this is in no format that pressplay reads (WAV, FLAC, MP3, Ogg, WebM, AIFF, M4A, TAP, DMP, \
         CSW, ZIP, gzip){hint}; {CONVERT_RAW}; if it is other audio, {CONVERT}"
    )
}

/// The fields of the last whole line in `head`, if they are all numbers. Headings come before it.
fn row_of_numbers(head: &[u8]) -> Option<Vec<f64>> {
    let text = String::from_utf8_lossy(head);
    let line = text.lines().rev().skip(1).find(|line| !line.trim().is_empty())?;
    let fields = line.split([',', ';', '\t', ' ']).filter(|field| !field.is_empty());
    fields.map(|field| field.trim_matches('"').parse().ok()).collect()
}

/// Where there are several columns, the last is taken for the signal.
fn convert_table(columns: usize) -> String {
    let formats = "-,".repeat(columns.saturating_sub(1)) + "a";
    format!(
        "this seems to be a table of samples (CSV); convert it first, with `sigrok-cli -I \
         csv:samplerate=RATE:column_formats={formats} -i FILE -O wav -o tape.wav`"
    )
}

/// Eight-bit samples can pass for text, but they repeat themselves or hold no spaces.
fn has_words(head: &[u8]) -> bool {
    let repeats = head.windows(2).filter(|pair| pair[0] == pair[1] && pair[0] != b' ').count();
    head.len() < HEAD_BYTES
        || head.iter().any(u8::is_ascii_whitespace) && repeats < head.len() * 3 / 4
}

fn load_address(head: &[u8], length: Option<u64>) -> Option<u16> {
    let fits_memory = length.is_none_or(|length| length <= 0x1_0002);
    head.first_chunk().filter(|_| fits_memory).map(|&raw| u16::from_le_bytes(raw))
}

/// Its blocks are a length, a flag of 0 or 255, data, and a byte that makes their XOR zero.
fn is_spectrum_tap(head: &[u8]) -> bool {
    let [low, high, 0x00 | 0xFF, ..] = *head else { return false };
    let block = head[2..].get(..u16::from_le_bytes([low, high]).into()).unwrap_or_default();
    let is_header = head.starts_with(&[19, 0, 0]);
    // Raw samples of silence also XOR to zero, but they repeat themselves.
    let is_varied = block.len() > 2 && block[..block.len() - 2] != block[2..];
    is_header || is_varied && block.iter().fold(0, |sum, byte| sum ^ byte) == 0
}

fn is_text(head: &[u8]) -> bool {
    // The head may end inside a character.
    let is_utf8 = str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
    is_utf8 && head.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace())
}
