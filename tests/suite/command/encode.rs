//! `pressplay encode`.

use std::fs;

use crate::outputs::workshop::*;
use crate::support::decode;

#[test]
fn a_prg_comes_back_from_every_machine_and_container() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 200));
    shop.write("007-my game.prg", &prg(&program));
    for (machine, version_and_machine) in
        [("c64", [1, 0]), ("vic20", [1, 1]), ("c16", [2, 2]), ("pet", [1, 3])]
    {
        for name in [format!("{machine}.tap"), format!("{machine}.wav")] {
            assert_eq!(
                shop.run(&["encode", "007-my game.prg", "--machine", machine, "-o", &name]).code,
                0
            );
            let run = decode([shop.path(&name)]);
            assert_eq!(run.contents(), [prg(&program)], "{name}");
            assert_eq!(run.all("file")[0]["name"], "MY GAME");
        }
        assert_eq!(
            fs::read(shop.path(&format!("{machine}.tap"))).unwrap()[12..14],
            version_and_machine
        );
    }
}

#[test]
fn a_t64_and_a_tap_go_on_one_tape_in_order() {
    let (shop, programs) =
        (Workshop::new(), [code(b"ONE", 1, 30), code(b"TWO", 2, 300), code(b"", 3, 90)]);
    let archived = decode([shop.tap("two.tap", kernal(&programs[..2]))]);
    fs::copy(output(&archived, "t64"), shop.path("archive")).unwrap();
    shop.tap("turbo.tap", turbo(&programs[2]));
    let arguments = [
        "encode",
        "archive",
        "turbo.tap",
        "--loader",
        "blue-ribbon",
        "--invert",
        "--bits",
        "8",
        "-o",
        "all.wav",
    ];
    assert_eq!(shop.run(&arguments).code, 0);
    let run = decode([shop.path("all.wav")]);
    assert_eq!(run.contents(), programs.each_ref().map(prg));
    let loaders: Vec<_> = run.all("file").iter().map(|file| file["loader"].clone()).collect();
    assert_eq!(loaders, ["blue-ribbon", "blue-ribbon", "rasterload"]);
}

#[test]
fn what_cannot_be_encoded_is_refused_with_the_cause() {
    let shop = Workshop::new();
    shop.write("good.prg", &[1, 8, 0]);
    shop.write("short.prg", &[1, 8]);
    shop.write("high.prg", &[0xff; 5]);
    shop.write("sound", b"RIFF\0\0\0\0WAVE");
    shop.write("game.csw", b"Compressed Square Wave\x1A\x01\x01");
    shop.write("game.zip", b"PK\x03\x04\x14\0");
    shop.write("game.tap.gz", b"\x1F\x8B\x08\0");
    shop.write("cut.t64", b"C64S tape image file");
    shop.write("notes.seq", b"A");
    shop.write("index.r00", &[&b"C64File\0"[..], &[1; 30]].concat());
    shop.write("mine.tap", b"mine");
    for (arguments, cause) in [
        (&["short.prg", "-o", "x.tap"][..], "short.prg: a PRG needs"),
        (&["high.prg", "-o", "x.tap"], "past $FFFF"),
        (&["sound", "-o", "x.tap"], "audio"),
        (&["game.csw", "-o", "x.tap"], "audio"),
        (&["game.zip", "-o", "x.tap"], "unpack it"),
        (&["game.tap.gz", "-o", "x.tap"], "unpack it"),
        (&["cut.t64", "-o", "x.tap"], "cut short"),
        (&["notes.seq", "-o", "x.tap", "--loader", "rasterload"], "cannot hold a SEQ"),
        (&["index.r00", "-o", "x.tap"], "REL"),
        (&["good.prg", "-o", "x.mp3"], ".tap or .wav"),
        (&["good.prg", "-o", "x.wav", "--bits", "12"], "12 bits"),
        (&["good.prg", "-o", "x.tap", "--loader", "nonesuch"], "nonesuch"),
        (&["good.prg", "-o", "mine.tap"], "--force"),
    ] {
        let run = shop.run(&[&["encode"], arguments].concat());
        assert_eq!(run.code, 2, "{arguments:?}");
        assert!(run.stderr.contains(cause), "{}", run.stderr);
    }
    assert_eq!(listed(&shop.path(""), "").len(), 11);
    assert_eq!(fs::read(shop.path("mine.tap")).unwrap(), b"mine");
    assert_eq!(shop.run(&["encode", "good.prg", "-o", "mine.tap", "--force"]).code, 0);
    assert_eq!(decode([shop.path("mine.tap")]).contents(), [[1, 8, 0]]);
}

#[test]
fn a_seq_file_stays_one_whatever_its_length() {
    let shop = Workshop::new();
    let texts = [1, 190, 191, 400].map(|length| b"A LINE\r".repeat(60)[..length].to_vec());
    let names = ["a.seq", "b.seq", "c.SEQ", "d.S00"];
    names.iter().zip(&texts).for_each(|(name, text)| shop.write(name, text));
    shop.write("d.S00", &[&b"C64File\0NOTES"[..], &[0; 13], &texts[3]].concat());
    assert_eq!(shop.run(&[&["encode", "-o", "all.tap"], &names[..]].concat()).code, 0);
    let run = decode([shop.path("all.tap")]);
    assert_eq!((run.code, run.contents()), (0, texts.to_vec()));
    assert!(run.all("file").iter().all(|file| file["kind"] == "sequential"));
    assert_eq!(run.all("file")[3]["name"], "NOTES");
}

#[test]
fn audio_outlasts_the_wait_after_found_and_a_tap_is_left_as_it_is() {
    let (shop, programs) = (Workshop::new(), [code(b"ONE", 1, 20), code(b"TWO", 2, 30)]);
    let tap = shop.tap("one.tap", kernal(&programs[..1]));
    shop.write("two.prg", &prg(&programs[1]));
    let seconds_more = |flags: &[&str]| {
        let made = shop.run(&[&["encode", "one.tap", "two.prg", "--force", "-o"], flags].concat());
        assert_eq!(made.code, 0);
        let run = decode([shop.path(flags[0])]);
        assert_eq!((run.code, run.contents()), (0, programs.each_ref().map(prg).to_vec()));
        let plain = 2.0 * f64::from(entries(&tap).iter().sum::<u32>()) / 985_248.0;
        (run.all("summary")[0]["seconds"].as_f64().unwrap() - plain).round()
    };
    // Each gap of 2.4 seconds becomes 15.
    assert!((25.0..=27.0).contains(&seconds_more(&["a.wav"])));
    assert!(seconds_more(&["a.wav", "--keep-gaps"]) <= 1.0);
    assert!(seconds_more(&["a.tap"]) <= 1.0);
}
