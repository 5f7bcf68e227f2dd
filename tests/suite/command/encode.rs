//! `pressplay encode`.

use std::fs;

use crate::outputs::workshop::*;
use crate::support::decode;

#[test]
fn a_prg_comes_back_from_every_machine_and_container() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 200));
    shop.write("007-my game.prg", &prg(&program));
    for (machine, version_and_machine) in [("c64", [1, 0]), ("vic20", [1, 1]), ("c16", [2, 2])] {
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
    shop.write("cut.t64", b"C64S tape image file");
    shop.write("mine.tap", b"mine");
    for (arguments, cause) in [
        (&["short.prg", "-o", "x.tap"][..], "short.prg: a PRG needs"),
        (&["high.prg", "-o", "x.tap"], "past $FFFF"),
        (&["sound", "-o", "x.tap"], "audio"),
        (&["cut.t64", "-o", "x.tap"], "cut short"),
        (&["good.prg", "-o", "x.mp3"], ".tap or .wav"),
        (&["good.prg", "-o", "x.wav", "--bits", "12"], "12 bits"),
        (&["good.prg", "-o", "x.tap", "--loader", "nonesuch"], "nonesuch"),
        (&["good.prg", "-o", "mine.tap"], "--force"),
    ] {
        let run = shop.run(&[&["encode"], arguments].concat());
        assert_eq!(run.code, 2, "{arguments:?}");
        assert!(run.stderr.contains(cause), "{}", run.stderr);
    }
    assert_eq!(listed(&shop.path(""), "").len(), 6);
    assert_eq!(fs::read(shop.path("mine.tap")).unwrap(), b"mine");
    assert_eq!(shop.run(&["encode", "good.prg", "-o", "mine.tap", "--force"]).code, 0);
    assert_eq!(decode([shop.path("mine.tap")]).contents(), [[1, 8, 0]]);
}
