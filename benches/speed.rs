//! `cargo bench --bench speed [RECORDING.wav ...]`: times the release binary beside sox and any
//! other tape tools on the PATH, and then each stage. With no recording it makes a 20-minute side.

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use pressplay::output::{Folder, Options, Tape};
use pressplay::{Address, Clock, Decoder, Event, Loaders, Machine, Program, Source};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;
/// A job gets an empty folder to work in.
type Job<'a> = (&'a str, Box<dyn Fn(&Path) -> Outcome + 'a>);

const ROUNDS: usize = 7;

fn main() -> Outcome {
    let scratch = tempfile::tempdir()?;
    let named = std::env::args().skip(1).filter(|word| !word.starts_with("--"));
    let mut recordings = named.map(std::fs::canonicalize).collect::<Result<Vec<_>, _>>()?;
    if recordings.is_empty() {
        recordings.push(make_side(scratch.path())?);
    }
    recordings.iter().try_for_each(|recording| compare(recording))
}

fn make_side(folder: &Path) -> Outcome<PathBuf> {
    let (loaders, mut rng, mut pulses) =
        (Loaders::built_in(), fastrand::Rng::with_seed(1), Vec::new());
    for id in ["turbo-tape", "novaload", "freeload", "ocean", "buckley", "rasterload"] {
        for (id, length) in [("rom", 200), (id, 48_000)] {
            let data: Vec<u8> = (0..length).map(|_| rng.u8(..)).collect();
            let program = Program::new(b"BENCH", Address(0x0800), &data);
            pulses.extend(loaders.encode(id, Machine::C64, &program)?);
        }
    }
    let path = folder.join("side.wav");
    Tape::new(pulses, Clock::default()).write_wav(&path, 44_100, 16, false)?;
    Ok(path)
}

fn run(folder: &Path, words: &[&str]) -> Outcome {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    // These tools do not agree on what an exit code means, so only a missing one is an error.
    command.status()?;
    Ok(())
}

fn compare(recording: &Path) -> Outcome {
    let wav = recording.to_str().ok_or("the path is not UTF-8")?;
    let events: Vec<Event> = Decoder::new().decode(Source::open(recording)?).collect();
    let pulses = events.iter().flat_map(|event| match event {
        Event::Pulses(pulses) => &pulses[..],
        _ => &[],
    });
    let pulses: Vec<_> = pulses.copied().collect();
    let drain = |source| Decoder::new().decode(source).for_each(drop);
    let jobs: Vec<Job> = vec![
        ("sox -n stat", Box::new(|at| run(at, &["sox", wav, "-n", "stat"]))),
        (
            "pressplay decode",
            Box::new(|at| run(at, &[env!("CARGO_BIN_EXE_pressplay"), "decode", wav])),
        ),
        ("Audiotap", Box::new(|at| run(at, &["audio2tap", "side.tap", wav]))),
        (
            "Audiotap, then TAPClean",
            Box::new(|at| {
                run(at, &["audio2tap", "side.tap", wav])?;
                run(at, &["tapclean", "-t", "side.tap"])
            }),
        ),
        ("WAV-PRG", Box::new(|at| run(at, &["wav2prg", wav]))),
        ("stage: reading the file", Box::new(|_| read(recording))),
        ("stage: audio to events", Box::new(|_| Ok(Source::open(recording).map(drain)?))),
        (
            "stage: pulses to events",
            Box::new(|_| {
                drain(Source::from_pulses(pulses.clone(), Clock::default()));
                Ok(())
            }),
        ),
        ("stage: events to files", Box::new(|at| write(&events, at))),
    ];

    // The jobs take turns, so that a busy moment falls on all of them alike.
    let mut times = vec![Vec::new(); jobs.len()];
    for _ in 0..ROUNDS {
        for ((_, job), times) in jobs.iter().zip(&mut times) {
            let (folder, start) = (tempfile::tempdir()?, Instant::now());
            times.extend(job(folder.path()).map(|()| start.elapsed().as_secs_f64()));
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    let medians: Vec<_> = times.iter().map(|times| times.get(times.len() / 2)).collect();
    println!("{wav}: {} pulses; the median of {ROUNDS} runs", pulses.len());
    for ((name, _), median) in jobs.iter().zip(&medians) {
        match (median, medians[0]) {
            (Some(time), Some(sox)) => println!("{name:26} {time:7.3} s {:6.2} x sox", *time / sox),
            (Some(time), None) => println!("{name:26} {time:7.3} s"),
            (None, _) => println!("{name:26} not on the PATH"),
        }
    }
    Ok(())
}

fn read(recording: &Path) -> Outcome {
    let (mut file, mut buffer) = (File::open(recording)?, vec![0; 1 << 17]);
    while file.read(&mut buffer)? > 0 {}
    Ok(())
}

fn write(events: &[Event], path: &Path) -> Outcome {
    let mut folder = Folder::create(path, Options::default())?;
    events.iter().try_for_each(|event| folder.feed(event).map(drop))?;
    Ok(folder.finish().1?)
}
