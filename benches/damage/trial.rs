//! Damages blocks at random, pulse by pulse, and counts what the decoder makes of them.

use fastrand::Rng;
use pressplay::{
    Address, Clock, Decoder, Event, Loaders, Machine, Program, Pulse, Source, Status, TapeFile,
};

const LOAD: Address = Address(0x1000);
const LENGTH: usize = 300;
/// Long enough that no block waits for the next.
const PAUSE: Pulse = Pulse::new(30e6);

#[derive(Debug, Default)]
pub struct Tally {
    /// Files that are right and are not called damaged.
    pub right: usize,
    /// Files that are wrong and are called `ok` or `repaired`.
    pub wrong_verified: usize,
    pub wrong_unverified: usize,
}

/// The formats that can hold a trial block.
pub fn formats() -> Vec<String> {
    let (loaders, program) = (Loaders::built_in(), Program::new(b"", LOAD, &[1; LENGTH]));
    let ids = loaders.formats().into_iter().map(|format| format.id.clone());
    ids.filter(|id| loaders.encode(id, Machine::C64, &program).is_ok()).collect()
}

pub fn run(id: &str, blocks: usize, seed: u64) -> Tally {
    let (mut rng, mut tally) = (Rng::with_seed(seed), Tally::default());
    // The boot files that `encode` writes hold no code to run.
    let mut loaders = Loaders::built_in();
    loaders.remove("own-loader").expect("a built-in reader");
    let decoder = Decoder::new().with_loaders(loaders);
    for first in (0..blocks).step_by(100) {
        let (mut tape, mut truths) = (Vec::new(), Vec::new());
        for _ in first..blocks.min(first + 100) {
            let data: Vec<u8> = (0..LENGTH).map(|_| rng.u8(..)).collect();
            tape.extend(damaged(id, &data, &mut rng));
            tape.push(PAUSE);
            truths.push(data);
        }
        for event in decoder.decode(Source::from_pulses(tape, Clock::default())) {
            let Event::File(file) = event else { continue };
            // The boot file that some formats need is not on trial.
            if file.loader == "rom" && id != "rom" {
                continue;
            }
            let is_right = truths.iter().any(|truth| is_part_of(&file, truth));
            match file.status {
                Status::Damaged => {}
                _ if is_right => tally.right += 1,
                Status::Unverified => tally.wrong_unverified += 1,
                _ => tally.wrong_verified += 1,
            }
        }
    }
    tally
}

/// A format of sub-blocks gives its good ones apart from the others, and fills the last with zeros.
fn is_part_of(file: &TapeFile, truth: &[u8]) -> bool {
    let byte = |at: usize| truth.get(at).unwrap_or(&0);
    let fits = |start: usize| (start..).zip(&file.data).all(|(at, found)| found == byte(at));
    match file.load {
        Some(load) => load.0.checked_sub(LOAD.0).is_some_and(|start| fits(start.into())),
        None => (0..LENGTH).any(fits),
    }
}

/// The block with jitter on every pulse, and one to four faults in each copy of its data.
fn damaged(id: &str, data: &[u8], rng: &mut Rng) -> Vec<Pulse> {
    let program = Program::new(b"TRIAL", LOAD, data);
    let pulses = Loaders::built_in().encode(id, Machine::C64, &program).expect("a built-in format");
    let mut cycles: Vec<f32> =
        pulses.iter().map(|pulse| pulse.cycles() + 24.0 * (rng.f32() - rng.f32())).collect();
    // The payload, and the header fields or the countdown just before it.
    let (reach, copies) = match id {
        "rom" => (2 * 20 * (LENGTH + 14), 2),
        "buckley" | "chuckie-egg" => (9 * (LENGTH + 9), 1),
        _ => (8 * (LENGTH + 5), 1),
    };
    let is_trailer = |pair: &[Pulse]| pair[0] == pair[8] && id != "rom";
    let trailer = pulses[..pulses.len() - 2].windows(9).rev().take_while(|pair| is_trailer(pair));
    let after = 3 + trailer.count();
    for _ in 0..copies * rng.usize(1..=4) {
        let last = cycles.len().saturating_sub(after).max(1);
        fault(&mut cycles, last - rng.usize(..reach.min(last)), rng);
    }
    cycles.into_iter().map(Pulse::new).collect()
}

/// Like real damage, each fault takes as long as what it replaces.
fn fault(cycles: &mut Vec<f32>, at: usize, rng: &mut Rng) {
    let kind = rng.u8(..5);
    let count = match kind {
        0 | 1 => rng.usize(2..120),
        2 => 1,
        _ => 2,
    };
    let span = at..(at + count).min(cycles.len() - 1);
    let mut time: f32 = cycles[span.clone()].iter().sum();
    let mut pieces = Vec::new();
    match kind {
        // A dropout, and a lost crossing.
        0 | 3 => {}
        // A burst of noise.
        1 => {
            while time > 900.0 {
                let piece = 100.0 + 700.0 * rng.f32();
                pieces.push(piece);
                time -= piece;
            }
        }
        // A false crossing, and a displaced one.
        _ => {
            let piece = time * (0.1 + 0.8 * rng.f32());
            pieces.push(piece);
            time -= piece;
        }
    }
    cycles.splice(span, pieces.into_iter().chain([time]));
}
