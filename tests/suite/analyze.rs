//! `analyze`: its verdicts, and the specs that it prints.

use pressplay::analyze::{self, Analysis, Verdict};
use pressplay::{Address, Clock, Decoder, Loaders, Machine, Program, Pulse, Source, Status};

use crate::outputs::workshop::*;
use crate::support::{corpus, decode};
use crate::tapes::{RATE, files_among, play};

/// Formats with different kinds of lead-in, header, checksum and ending.
const SIMPLE: [&str; 13] = [
    "ace-of-aces",
    "alien-syndrome",
    "anirog",
    "ash-and-dave",
    "atlantis",
    "blue-ribbon",
    "flashload",
    "freeload",
    "jetload",
    "ocean-new-f2",
    "rasterload",
    "snakeload-50",
    "turbo-tape",
];

fn programs() -> [Program; 3] {
    [(0x0801, 700), (0xc000, 431), (0x2345, 1203)].map(|(load, length)| {
        Program::new(b"GAME", Address(load), &code(b"", load.into(), length).data)
    })
}

fn encoded(id: &str, programs: &[Program]) -> Vec<Pulse> {
    let encode = |program| Loaders::built_in().encode(id, Machine::C64, program).unwrap();
    programs.iter().flat_map(encode).collect()
}

fn source(pulses: &[Pulse]) -> Source {
    Source::from_pulses(pulses.to_vec(), Clock::default())
}

fn verdicts(analysis: &Analysis) -> Vec<(Verdict, Option<&str>)> {
    analysis.stretches.iter().map(|it| (it.verdict, it.resembles.as_deref())).collect()
}

#[test]
fn the_spec_for_a_loader_that_is_switched_off_reads_its_tape() {
    for id in SIMPLE {
        let (pulses, mut loaders) = (encoded(id, &programs()), Loaders::built_in());
        loaders.remove(id).unwrap();
        let analysis = analyze::tape(&loaders, source(&pulses));
        assert!(analysis.stretches.iter().all(|it| it.verdict == Verdict::UnknownFormat), "{id}");
        let [guess] = &analysis.guesses[..] else { panic!("{id}: {:?}", analysis.guesses) };
        assert!(guess.convincing, "{id}");

        loaders.add_spec(&guess.spec).unwrap();
        let events = Decoder::new().with_loaders(loaders).decode(source(&pulses));
        let good = files_among(events).into_iter().filter(|file| file.status != Status::Damaged);
        let read = good.map(|file| (file.load, file.data));
        assert!(read.eq(programs().map(|it| (Some(it.load), it.data))), "{id}:\n{}", guess.spec);
    }
}

#[test]
fn a_damaged_known_format_is_named_and_gets_no_spec() {
    for id in ["rasterload", "blue-ribbon", "freeload"] {
        let whole = encoded(id, &programs()[2..]);
        let middle = whole.len() * 2 / 3;
        let mut flipped = whole.clone();
        flipped[middle] = *whole[middle..].iter().find(|it| **it != whole[middle]).unwrap();
        let headless = [&whole, &whole[middle..]].concat();
        for pulses in [flipped, holed(whole.clone(), 0.7), whole[..middle].to_vec(), headless] {
            let analysis = analyze::tape(&Loaders::built_in(), source(&pulses));
            assert_eq!(verdicts(&analysis), [(Verdict::PoorCondition, Some(id))]);
            assert_eq!(analysis.guesses, []);
        }
    }
}

#[test]
fn a_format_that_no_spec_describes_still_shows_its_clusters() {
    let analysis = analyze::tape(&Loaders::built_in(), source(&unknown_format(9000)));
    assert_eq!(verdicts(&analysis), [(Verdict::UnknownFormat, None)]);
    let cycles: Vec<_> = analysis.stretches[0].clusters.iter().map(|it| it.cycles).collect();
    assert_eq!(cycles, [320.0, 456.0, 640.0]);
}

#[test]
fn every_spec_for_odd_pulses_can_be_run() {
    let mut rng = fastrand::Rng::with_seed(6);
    let mut specs = 0;
    for _ in 0..40 {
        let lengths = [rng.u32(60..700), rng.u32(200..3200), rng.u32(1..5000)].map(|it| it as f32);
        let mut pulses = Vec::new();
        for _ in 0..rng.usize(1..6) {
            let kinds = rng.usize(2..=3);
            let mut unit = || Pulse::new(lengths[rng.usize(..kinds)]);
            let (lead_in, data): (Vec<_>, Vec<_>) =
                ((0..8).map(|_| unit()).collect(), (0..900).map(|_| unit()).collect());
            pulses.extend(lead_in[..rng.usize(1..=8)].repeat(rng.usize(..300)));
            pulses.extend(&data[..rng.usize(..900)]);
        }
        for guess in analyze::tape(&Loaders::built_in(), source(&pulses)).guesses {
            Loaders::built_in().add_spec(&guess.spec).unwrap();
            specs += 1;
        }
    }
    assert!(specs > 5, "{specs}");
}

#[test]
fn a_tape_may_begin_with_the_briefest_lead_in() {
    let mut rng = fastrand::Rng::with_seed(1);
    let data = (0..6000).map(|_| if rng.bool() { 256.0 } else { 512.0 });
    let pulses: Vec<_> =
        [256.0; 12].into_iter().chain([512.0]).chain(data).map(Pulse::new).collect();
    let analysis = analyze::tape(&Loaders::built_in(), source(&pulses));
    assert_eq!(verdicts(&analysis), [(Verdict::UnknownFormat, None)]);
}

#[test]
fn a_fixed_tail_is_found_though_noise_follows_it() {
    let mut loaders = Loaders::built_in();
    loaders.remove("ash-and-dave").unwrap();
    let (mut rng, mut pulses) = (fastrand::Rng::with_seed(2), Vec::new());
    for (program, noise) in programs().into_iter().zip([9, 0, 20]) {
        pulses.extend(encoded("ash-and-dave", &[program]));
        let noise = (0..noise).map(|_| Pulse::new(if rng.bool() { 272.0 } else { 544.0 }));
        let pause = pulses.len() - 1;
        pulses.splice(pause..pause, noise);
    }
    let spec = analyze::tape(&loaders, source(&pulses)).guesses.remove(0).spec;
    assert!(spec.contains(r#"header = ["spare", "load", "end"]"#), "{spec}");
}

#[test]
fn channel_speed_and_direction_can_be_given() {
    let (shop, programs) = (Workshop::new(), programs());
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 2 * RATE,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(shop.path("a.wav"), spec).unwrap();
    for sample in play(&encoded("rasterload", &programs), 1.0).into_iter().rev() {
        [0.0, sample].into_iter().for_each(|sample| writer.write_sample(sample).unwrap());
    }
    writer.finalize().unwrap();

    let analyze = |channel| {
        let flags = ["--channel", channel, "--speed", "2", "--reverse"];
        shop.run(&[&["analyze", "a.wav", "--without=rasterload", "--json"][..], &flags].concat())
    };
    let guess = &analyze("right").events("guess")[0];
    assert_eq!(guess["good_files"], programs.len());
    assert!(guess["spec"].as_str().unwrap().contains(r#"header = ["load", "last"]"#), "{guess}");
    assert_eq!(analyze("left").code, 1);
    assert!(analyze("3").stderr.contains("no channel 3"));
}

#[test]
fn a_spec_that_is_saved_from_audio_decodes_it() {
    let shop = Workshop::new();
    let wav = shop.wav("a.wav", encoded("rasterload", &programs()));
    let arguments = ["analyze", "a.wav", "--without", "rasterload", "--save-spec", "mine.toml"];
    let run = shop.run(&arguments);
    assert_eq!(run.code, 0, "{}", run.stderr);
    for words in ["an unknown format", "first bytes  FF 01 08", "[load, last]", "xor"] {
        assert!(run.stdout.replace('"', "").contains(words), "{words} in {}", run.stdout);
    }
    assert!(shop.run(&arguments).stderr.contains("--force"));

    let spec = shop.path("mine.toml");
    let run = decode([wav, "--without=rasterload".into(), "--loader-spec".into(), spec]);
    assert!(run.contents() == programs().each_ref().map(prg));
}

#[test]
fn a_tape_that_is_read_in_full_has_nothing_to_analyse() {
    let shop = Workshop::new();
    shop.tap("a.tap", encoded("rasterload", &programs()));
    let run = shop.run(&["analyze", "a.tap", "--json"]);
    let summary = &run.events("summary")[0];
    assert_eq!((run.code, summary["files"].as_u64()), (0, Some(3)));
    assert_eq!(summary["stretches"], 0);
    assert_eq!(shop.run(&["analyze", "a.tap", "--save-spec", "none.toml"]).code, 1);
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn specs_for_real_tapes_read_them() {
    let shop = Workshop::new();
    let with_guess = |tape: &str, without: &str| {
        let (tape, spec) = (corpus(tape), shop.path("guess.toml"));
        let flags = [tape.to_str().unwrap(), "--without", without, "--without", "own-loader"];
        let saving = ["--force", "--save-spec", spec.to_str().unwrap()];
        assert_eq!(shop.run(&[&["analyze"][..], &flags, &saving].concat()).code, 0);
        decode([&flags[..], &["--loader-spec", spec.to_str().unwrap()]].concat())
    };
    for id in ["burner", "jiffy-load", "turbo-tape"] {
        let tape = format!("tapes/turbo/{id}.tap");
        assert!(with_guess(&tape, id).contents() == decode([corpus(&tape)]).contents(), "{id}");
    }
    let homebrew = with_guess("tapes/unknown/homebrew.tap", "freeload,tapetool");
    let files = homebrew.all("file");
    assert!(files.iter().all(|file| file["loader"] == "rom" || file["status"] != "ok"));
    assert!(files.iter().any(|file| file["load"] == 0x0801 && file["length"] == 13_529));
}

#[test]
fn a_guess_names_the_layout_that_fits_as_well_and_gives_no_ok_file() {
    let (pulses, mut loaders) = (encoded("rasterload", &programs()), Loaders::built_in());
    loaders.remove("rasterload").unwrap();
    let guess = analyze::tape(&loaders, source(&pulses)).guesses.remove(0);
    assert_eq!(guess.rival_header.as_deref(), Some(r#"["load", "last", "checksum"]"#));
    loaders.add_spec(&guess.spec).unwrap();
    let files = files_among(Decoder::new().with_loaders(loaders).decode(source(&pulses)));
    assert_eq!(files.iter().map(|file| file.status).collect::<Vec<_>>(), [Status::Unverified; 3]);
}

#[test]
fn a_flawless_format_that_only_begins_like_a_known_one_is_not_in_poor_condition() {
    let mut rng = fastrand::Rng::with_seed(3);
    let data = (0..9000).map(|_| if rng.bool() { 256.0 } else { 512.0 });
    let pulses: Vec<_> =
        [512.0; 2000].into_iter().chain([256.0; 2]).chain(data).map(Pulse::new).collect();
    let analysis = analyze::tape(&Loaders::built_in(), source(&pulses));
    assert_eq!(verdicts(&analysis)[0].0, Verdict::UnknownFormat);
}
