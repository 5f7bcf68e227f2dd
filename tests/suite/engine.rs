//! What holds however the input arrives, and whichever shell runs the engine.

use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::process::Stdio;

use pressplay::output::{Bundle, Folder, Options, Tape};
use pressplay::{Clock, Decoder, Event, Pulse, Source, Status};

use crate::support::pressplay;
use crate::tapes::{RATE, audio, encode, files_among, files_of, play, random, wav};

const CORE: [&str; 6] =
    ["rom", "buckley", "blue-ribbon", "gremlin-gbh", "chuckie-egg", "rasterload"];

fn core_tape() -> Vec<Pulse> {
    (0..).zip(CORE).flat_map(|(seed, id)| encode(id, 0x1000, &random(seed, 200))).collect()
}

/// The core tape with a click in its last block, so that a second reading takes part.
fn clicked(speed: f32) -> Vec<f32> {
    let mut samples = play(&core_tape(), speed);
    let click = samples.len() - 3 * RATE as usize / 2;
    let sign = -samples[click].signum();
    (0..8).for_each(|at| samples[click + at] += sign * 4.0 * (at as f32 / -2.0).exp());
    samples
}

/// Gives at most so many bytes at a time.
struct Dribble(Cursor<Vec<u8>>, usize);

impl Read for Dribble {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let most = out.len().min(self.1);
        self.0.read(&mut out[..most])
    }
}

#[test]
fn the_events_are_the_same_at_any_chunk_size() {
    let samples = clicked(1.03);
    let folder = tempfile::tempdir().unwrap();
    let tap = folder.path().join("core.tap");
    Tape::new(core_tape(), Clock::default()).write_tap(&tap, false).unwrap();

    for bytes in [wav(&samples), std::fs::read(tap).unwrap()] {
        let events = |size| -> Vec<Event> {
            let reader = Dribble(Cursor::new(bytes.clone()), size);
            Decoder::new().decode(Source::from_reader(reader).unwrap()).collect()
        };
        let whole = events(usize::MAX);
        assert_eq!(files_among(whole.clone()).len(), CORE.len());
        for size in [1, 7, 441, 4097] {
            assert!(events(size) == whole, "chunks of {size} bytes");
        }
    }
}

#[test]
fn the_engine_gives_the_events_of_the_threaded_shell() {
    let (decoder, samples) = (Decoder::new().with_ideal_pulses(), clicked(1.03));
    let threaded: Vec<Event> = decoder.decode(audio(samples.clone())).collect();
    assert!(files_among(threaded.clone()).iter().any(|file| file.status == Status::Repaired));
    assert!(decoder.decode_here(audio(samples.clone())).eq(threaded.iter().cloned()));
    for size in [1, 1000, usize::MAX] {
        let mut engine = decoder.audio_engine(RATE, 1).unwrap();
        let mut events: Vec<_> = samples.chunks(size).flat_map(|some| engine.push(some)).collect();
        events.extend(engine.finish());
        assert!(events == threaded, "{size} samples at a time");
    }

    let mut pulses = core_tape();
    pulses.splice(9..9, [f32::NAN, 0.0, -5.0, f32::INFINITY].map(Pulse::new));
    let threaded: Vec<Event> =
        decoder.decode(Source::from_pulses(pulses.clone(), Clock::default())).collect();
    assert_eq!(files_among(threaded.clone()).len(), CORE.len());
    for size in [1, 1000] {
        let mut engine = decoder.pulse_engine(Clock::default());
        let mut events: Vec<_> = pulses.chunks(size).flat_map(|some| engine.push(some)).collect();
        events.extend(engine.finish());
        assert!(events == threaded, "{size} pulses at a time");
    }
}

#[test]
fn a_merge_is_the_same_with_and_without_threads() {
    let takes = || vec![audio(clicked(1.03)), audio(play(&core_tape(), 0.95))];
    let threaded: Vec<Event> = Decoder::new().merge(takes()).collect();
    assert_eq!(files_among(threaded.clone()).len(), CORE.len());
    assert!(Decoder::new().merge_here(takes()).eq(threaded));
}

#[test]
fn a_bundle_holds_the_files_of_a_folder() {
    let mut options = Options::default();
    (options.clean, options.split, options.live) = (true, true, true);
    let place = tempfile::tempdir().unwrap();
    let mut folder = Folder::create(place.path(), options.clone()).unwrap();
    let mut bundle = Bundle::new(options);
    for event in Decoder::new().with_ideal_pulses().decode_here(audio(clicked(1.1))) {
        folder.feed(&event).unwrap();
        bundle.feed(&event).unwrap();
    }
    let ((summary, finished), (_, also_finished)) = (folder.finish(), bundle.finish());
    assert!(summary.speed_corrected && finished.is_ok() && also_finished.is_ok());
    assert_eq!(bundle.paths().len(), std::fs::read_dir(place.path()).unwrap().count());
    for path in bundle.paths() {
        assert!(bundle.bytes(&path) == std::fs::read(place.path().join(&path)).ok(), "{path:?}");
    }
}

#[test]
fn a_block_is_reported_within_a_quarter_second_of_its_last_pulse() {
    for source in
        [audio(play(&core_tape(), 1.0)), Source::from_pulses(core_tape(), Clock::default())]
    {
        let block = |event| if let Event::Block(block) = event { Some(block) } else { None };
        let blocks: Vec<_> = Decoder::new().decode(source).filter_map(block).collect();
        assert_eq!(blocks.len(), 10);
        for block in blocks {
            assert!((0.0..0.25).contains(&(block.at.0 - block.span.end.0)), "{block:?}");
        }
    }
}

#[test]
fn a_block_comes_out_of_a_pipe_that_then_stalls() {
    for id in ["blue-ribbon", "gremlin-gbh", "buckley"] {
        let bytes = wav(&play(&encode(id, 0x1000, &random(1, 200)), 1.0));
        // The tape ends with a second's pause, of which a quarter is sent.
        let sent = bytes.len() - 2 * (3 * RATE as usize / 4);
        let folder = tempfile::tempdir().unwrap();
        let mut command = pressplay();
        command.args(["decode", "-", "--json", "-o"]).arg(folder.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, blocks) = crossbeam_channel::unbounded();
        let reader = std::thread::spawn(move || {
            let lines = BufReader::new(stdout).lines().map(Result::unwrap);
            lines
                .filter(|line| line.contains(r#""event":"block""#))
                .for_each(|line| drop(sender.send(line)));
        });
        stdin.write_all(&bytes[..sent]).unwrap();
        for _ in 0..if id == "gremlin-gbh" { 2 } else { 1 } {
            let line = blocks.recv_timeout(std::time::Duration::from_secs(60)).expect("a block");
            assert!(line.contains(id), "{line}");
        }
        drop(stdin);
        child.wait().unwrap();
        reader.join().unwrap();
    }
}

#[test]
fn polarity_level_and_channel_need_no_setting() {
    let data = random(1, 400);
    let samples = play(&encode("rasterload", 0x1000, &data), 0.9);
    let mixes: [(&str, [f32; 2], f32); 4] = [
        ("inverted", [-1.0, -1.0], 0.0),
        ("quiet, off centre", [0.005, 0.005], 0.2),
        ("dead left", [0.0, 1.0], 0.0),
        ("opposed", [1.0, -1.0], 0.0),
    ];
    for (name, gains, offset) in mixes {
        let frames = samples.iter().flat_map(|sample| gains.map(|gain| gain * sample + offset));
        let files = files_of(Source::from_samples(frames.collect(), RATE, 2).unwrap());
        assert_eq!(files.len(), 1, "{name}");
        assert_eq!((&files[0].data, files[0].status), (&data, Status::Ok), "{name}");
    }
}
