//! The command line: flags, printed lines and exit codes.

mod encode;
#[cfg(unix)]
mod trouble;

use std::fs::{self, File};

use serde_json::json;

use crate::outputs::workshop::*;
use crate::support::decode;

#[test]
fn the_events_have_the_promised_fields() {
    let (shop, program) = (Workshop::new(), code(b"GAME", 1, 300));
    let run = decode([shop.wav("a.wav", kernal(std::slice::from_ref(&program)))]);
    assert_eq!((run.code, run.contents()), (0, vec![prg(&program)]));
    assert!(run.events.iter().all(|event| event["at"].is_number()));
    let fields = |kind, names: &[&str]| {
        json!(names.iter().map(|name| &run.all(kind).pop().unwrap()[name]).collect::<Vec<_>>())
    };
    assert_eq!(fields("progress", &["loader", "total"]), json!(["rom", 300]));
    assert_eq!(fields("block", &["loader", "status"]), json!(["rom", "ok"]));
    assert_eq!(
        fields("file", &["loader", "name", "load", "length", "status"]),
        json!(["rom", "GAME", 0x4000, 300, "ok"])
    );
    assert_eq!(fields("summary", &["files", "damaged"]), json!([1, 0]));
    assert_eq!(run.events.last().unwrap()["event"], "summary");
}

#[test]
fn the_table_explains_damage_and_the_file_is_named_as_damaged() {
    let shop = Workshop::new();
    shop.tap(
        "a.tap",
        [kernal(&[code(b"GOOD", 1, 16)]), holed(turbo(&code(b"", 2, 3000)), 0.6)].concat(),
    );
    let run = shop.run(&["decode", "a.tap"]);
    assert_eq!(run.code, 1);
    for words in
        ["GOOD", "$4000-$400F", "drops out", "in doubt: bytes", "try: ", "2 files, 1 damaged"]
    {
        assert!(run.stdout.contains(words), "{words} in {}", run.stdout);
    }
    assert_eq!(
        listed(&shop.path("a-files"), ".prg"),
        ["001-good.prg", "002-rasterload-4000.damaged.prg"]
    );
}

#[test]
fn the_table_and_the_report_count_only_the_stretch_that_was_read() {
    let shop = Workshop::new();
    shop.tap("a.tap", kernal(&[code(b"GOOD", 1, 16)]));
    let run = shop.run(&["decode", "a.tap", "--from", "3", "--to", "5"]);
    let report = fs::read_to_string(shop.path("a-files/report.html")).unwrap();
    for text in [run.stdout, report] {
        assert!(text.contains("No files in 0:02.0 of tape"), "{text}");
    }
}

#[test]
fn unread_signal_is_reported_and_only_finding_nothing_fails() {
    let shop = Workshop::new();
    let mixed =
        decode([shop.tap("a.tap", [turbo(&code(b"", 1, 300)), unknown_format(20_000)].concat())]);
    assert_eq!((mixed.code, mixed.all("unread").len()), (0, 1));
    assert_eq!(decode([shop.tap("b.tap", unknown_format(20_000))]).code, 1);
}

#[test]
fn nothing_is_overwritten_without_force_and_never_the_input() {
    let (shop, program) = (Workshop::new(), code(b"A", 1, 50));
    let tape = shop.tap("a.tap", kernal(std::slice::from_ref(&program)));
    let original = fs::read(&tape).unwrap();
    shop.write("001-a.prg", b"mine");
    shop.write("REPORT.HTML", b"mine");
    let run = shop.run(&["decode", "a.tap", "-o", ".", "--json"]);
    assert_eq!(run.code, 0);
    assert_eq!(
        fs::read(shop.path(run.events("file")[0]["path"].as_str().unwrap())).unwrap(),
        prg(&program)
    );
    assert_eq!(fs::read(shop.path("001-a.prg")).unwrap(), b"mine");
    assert_eq!(listed(&shop.path(""), ".html"), ["report-2.html"]);

    assert_eq!(
        shop.run(&["decode", "a.tap", "-o", ".", "--force", "--tap", "--from", "1"]).code,
        0
    );
    assert_eq!(fs::read(shop.path("001-a.prg")).unwrap(), prg(&program));
    assert_eq!(fs::read(tape).unwrap(), original);
    assert!(listed(&shop.path(""), ".part").is_empty());
}

#[test]
fn several_inputs_get_a_folder_each_and_a_bad_one_stops_nothing() {
    let shop = Workshop::new();
    fs::create_dir(shop.path("box")).unwrap();
    let programs = [code(b"", 1, 100), code(b"", 2, 200)];
    shop.tap("box/side.tap", turbo(&programs[0]));
    shop.wav("box/side.wav", turbo(&programs[1]));
    shop.write("box/empty.wav", b"");
    shop.write("box/notes.txt", b"side A");
    let run = shop.run(&["decode", "box", "missing.wav", "-o", "out", "--json"]);
    assert_eq!((run.code, run.events("error").len(), run.events("summary").len()), (2, 2, 2));
    assert!(run.stderr.contains("empty.wav: ") && run.stderr.contains("missing.wav: "));
    assert_eq!(listed(&shop.path("out"), ""), ["side", "side-2"]);
    assert_eq!(run.events("file").len(), 2);
    for file in run.events("file") {
        let program = &programs[usize::from(file["input"].as_str().unwrap().ends_with(".wav"))];
        assert_eq!(fs::read(shop.path(file["path"].as_str().unwrap())).unwrap(), prg(program));
    }
}

#[test]
fn a_dash_reads_standard_input() {
    let shop = Workshop::new();
    let wav = File::open(shop.wav("a.wav", turbo(&code(b"", 1, 100)))).unwrap();
    assert!(shop.command(&["decode", "-"]).stdin(wav).output().unwrap().status.success());
    assert_eq!(listed(&shop.path("tape-files"), ".tap"), ["tape.tap"]);
}

#[test]
fn from_and_to_pick_a_stretch() {
    let (shop, programs) = (Workshop::new(), [1, 2, 3].map(|seed| code(b"", seed, 100)));
    let minute = [pressplay::Pulse::new(60.0 * 985_248.0)];
    let tape = shop.tap("a.tap", programs.each_ref().map(turbo).join(&minute[..]));
    let run = decode([tape.to_str().unwrap(), "--from", "30", "--to", "1:45.5"]);
    assert_eq!(run.contents(), [prg(&programs[1])]);
    assert!(run.all("file")[0]["start"].as_f64().unwrap() > 60.0);
}

#[test]
fn merge_makes_one_result_of_takes_with_different_holes() {
    let (shop, program) = (Workshop::new(), code(b"", 1, 3000));
    let takes = [("a.tap", 0.5), ("b.tap", 0.8)]
        .map(|(name, at)| shop.tap(name, holed(turbo(&program), at)));
    let run = decode(["--merge".as_ref(), takes[0].as_os_str(), takes[1].as_os_str()]);
    assert_eq!((run.code, &run.all("file")[0]["status"]), (0, &json!("repaired")));
    assert!(run.contents() == [prg(&program)]);
}

#[test]
fn bad_usage_exits_with_2_and_leaves_nothing_behind() {
    let shop = Workshop::new();
    shop.tap("a.tap", turbo(&code(b"", 1, 10)));
    for (arguments, cause) in [
        (&["a.tap", "--from", "1:75"][..], "m:ss"),
        (&["a.tap", "--to", "NaN"], "m:ss"),
        (&["a.tap", "--from", "9", "--to", "3"], "--from"),
        (&["a.tap", "--speed", "9"], "0.125 to 8"),
        (&["a.tap", "--speed", "NaN"], "0.125 to 8"),
        (&["a.tap", "a.tap", "--realtime"], "one file"),
        (&["-", "-"], "only once"),
        (&["a.tap", "-o", "a.tap"], "cannot write"),
        (&["--merge", "a.tap", "b.tap"], "b.tap"),
    ] {
        let run = shop.run(&[&["decode"], arguments].concat());
        assert_eq!(run.code, 2, "{arguments:?}");
        assert!(run.stderr.contains(cause), "{}", run.stderr);
    }
    assert_eq!(listed(&shop.path(""), ""), ["a.tap"]);
}

#[test]
fn completions_and_the_manual_know_every_commands_flags() {
    let shop = Workshop::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = shop.run(&["completions", shell]).stdout;
        assert!(script.contains("merge") && script.contains("machine"), "{shell}");
    }
    let page = shop.run(&["man"]).stdout;
    assert!(
        page.contains(".TH pressplay 1")
            && page.contains(r"\-\-merge")
            && page.contains(r"\-\-machine")
    );
}
