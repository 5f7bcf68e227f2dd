//! Loader specs that users write.

use pressplay::{Address, Clock, Decoder, Loaders, Machine, Pulse, Source, Status};

use crate::outputs::workshop::*;
use crate::tapes::files_among;

/// The example in the manual.
fn example() -> &'static str {
    let page = include_str!("../../docs/loader-specs.md");
    page.split_once("```toml").unwrap().1.split_once("```").unwrap().0.trim_start()
}

fn complaint(spec: impl AsRef<[u8]>) -> String {
    Loaders::built_in().add_spec(spec).unwrap_err().to_string()
}

#[test]
fn a_spec_reads_pulses_that_were_not_made_by_its_encoder() {
    let data = code(b"", 1, 300).data;
    let sum = data.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
    let bytes = [&[0x3c; 200][..], b"\x4d\x59MY GAME \x00\xc0\x2c\xc1", &data, &[sum]].concat();
    let bits = bytes.iter().flat_map(|byte| (0..8).map(move |bit| usize::from(byte >> bit & 1)));
    let pulses = bits.map(|bit| [264.0, 496.0][bit]).chain([500_000.0]).map(Pulse::new).collect();

    let mut loaders = Loaders::built_in();
    loaders.add_spec(example()).unwrap();
    let source = Source::from_pulses(pulses, Clock::default());
    let files = files_among(Decoder::new().with_loaders(loaders).decode(source));
    let [file] = &files[..] else { panic!("{} files", files.len()) };
    assert_eq!((&file.loader[..], file.name.as_deref()), ("my-loader", Some("MY GAME")));
    assert_eq!((file.load, file.status), (Some(Address(0xc000)), Status::Ok));
    assert_eq!(file.data, data);
}

#[test]
fn the_flags_reach_encode_decode_and_the_list() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 200));
    shop.write("game.prg", &prg(&program));
    shop.write("my.toml", example().as_bytes());
    let with_spec =
        |arguments: &[&str]| shop.run(&[arguments, &["--loader-spec=my.toml"]].concat());
    assert_eq!(with_spec(&["encode", "game.prg", "--loader", "my-loader", "-o", "a.wav"]).code, 0);
    assert_eq!(shop.run(&["decode", "a.wav"]).code, 1);
    let files = with_spec(&["decode", "a.wav", "--json"]).events("file");
    assert_eq!(
        std::fs::read(shop.path(files[0]["path"].as_str().unwrap())).unwrap(),
        prg(&program)
    );

    let list = with_spec(&["loaders", "--without", "rom,rasterload"]).stdout;
    assert!(list.contains("my-loader") && !list.contains("rasterload"), "{list}");
    assert_eq!(shop.run(&["encode", "game.prg", "--without", "rom", "-o", "b.tap"]).code, 2);
    assert!(shop.run(&["decode", "a.wav", "--without", "nonesuch"]).stderr.contains("nonesuch"));
}

#[test]
fn a_mistake_is_named_with_its_line_and_a_remedy() {
    for (right, wrong, words) in [
        ("version = 1", "version = 2", "only `version = 1`"),
        ("bit-order", "bitorder", "unknown key `bitorder`"),
        ("[264, 496]", "[0x21, 0x3E]", "a byte in a TAP file is an eighth"),
        ("[264, 496]", "[264, 280]", "a quarter longer"),
        ("0x4D", "$4D", "write hexadecimal as"),
        ("\"sum\"", "“sum”", "straight quotes"),
        ("\"sum\"", "\"md5\"", "expected `xor`"),
        ("0x4D, 0x59", "0x3C", "must differ from the lead-in"),
        ("\"load\", ", "", "needs a load address"),
    ] {
        let line = example().lines().position(|line| line.contains(right)).unwrap() + 1;
        let complaint = complaint(example().replacen(right, wrong, 1));
        assert!(complaint.contains(words), "{complaint}");
        assert!(complaint.starts_with(&format!("line {line}: ")), "{complaint}");
    }
    assert!(complaint("").contains("`version` is missing"));
    assert!(complaint(b"C64-TAPE-RAW\x01\0\0\0").contains("no loader spec"));
}

#[test]
fn a_spec_is_the_same_however_an_editor_saves_it() {
    let encoded = |spec: &[u8]| {
        let mut loaders = Loaders::built_in();
        loaders.add_spec(spec).unwrap();
        loaders.encode("my-loader", Machine::C64, &code(b"A", 1, 9)).unwrap()
    };
    let marked = format!("\u{feff}{}", example().replace('\n', "\r\n"));
    for saved in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        example().encode_utf16().flat_map(u16::to_be_bytes).collect(),
        example().replace('\n', "\r").replace(' ', "\u{a0}").into_bytes(),
        [b"# caf\xe9\n", example().as_bytes(), b"\x1a"].concat(),
    ] {
        assert!(encoded(&saved) == encoded(example().as_bytes()));
    }
}

#[test]
fn every_kind_of_key_is_read_back_as_it_is_written() {
    let opening = example().split_once("header").unwrap().0;
    let program = code(b"", 2, 512);
    for keys in [
        r#"header = ["length-be", "load-be", "header-checksum"] | checksum = "crc16" | checksum-start = 0xFFFF"#,
        r#"header = ["load", "last"] | checksum = "sum16" | checksum-covers-header = true"#,
        r#"header = [7, "checksum", "load", "negated-length"] | checksum = "negated-sum" | pad-to = 100"#,
        r#"header = ["load", "end"] | checksum = "none" | framing-bits = "11" | tail = [1, 2, 3]"#,
        r#"header = ["load", "end"] | checksum = "xor" | sub-blocks = { size = 100, repeat = "checksum" }"#,
        r#"header = ["page", "length-byte"] | checksum = "xor" | sub-blocks = { size = 256, repeat = "header" }"#,
        r#"header = ["load", "end"] | checksum = "xor" | sub-blocks = { size = 200, repeat = "lead-in" }"#,
        r#"header = [1, "load", "end"] | data-mark = 0 | checksum = "xor""#,
        r#"load = 0x4000 | length = 512 | checksum = "xor""#,
        r#"header = ["load"] | checksum = "sum" | trailer = { bits = "1", count = 16 }"#,
    ] {
        let mut loaders = Loaders::built_in();
        loaders.add_spec(opening.to_owned() + &keys.replace('|', "\n")).unwrap();
        let pulses = loaders.encode("my-loader", Machine::C64, &program).unwrap();
        let source = Source::from_pulses(pulses, Clock::default());
        let files = files_among(Decoder::new().with_loaders(loaders).decode(source));
        let good = files.into_iter().filter(|file| file.status != Status::Damaged);
        let read = good.map(|file| (file.load, file.data));
        assert!(read.eq([(Some(program.load), program.data.clone())]), "{keys}");
    }
}
