//! Tapes made in memory, and their files as the library reads them.

use pressplay::output::Tape;
use pressplay::{
    Address, Clock, Decoder, Event, Loaders, Machine, Program, Pulse, Source, TapeFile,
};

pub const RATE: u32 = 44_100;

pub fn random(seed: u64, length: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| rng.u8(..)).take(length).collect()
}

pub fn encode(id: &str, load: u16, data: &[u8]) -> Vec<Pulse> {
    let program = Program::new(b"TEST", Address(load), data);
    Loaders::built_in().encode(id, Machine::C64, &program).unwrap_or_else(|e| panic!("{id}: {e}"))
}

pub fn files_among(events: impl IntoIterator<Item = Event>) -> Vec<TapeFile> {
    let file = |event| if let Event::File(file) = event { Some(*file) } else { None };
    events.into_iter().filter_map(file).collect()
}

pub fn files_of(source: Source) -> Vec<TapeFile> {
    files_among(Decoder::new().decode(source))
}

pub fn decode(pulses: Vec<Pulse>) -> Vec<TapeFile> {
    files_of(Source::from_pulses(pulses, Clock::default()))
}

/// The sound of `pulses` on a deck that runs at `speed`, with a little hiss.
pub fn play(pulses: &[Pulse], speed: f32) -> Vec<f32> {
    let pulses = pulses.iter().map(|pulse| Pulse::new(pulse.cycles() / speed)).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let tape = Tape::new(pulses, Clock::default());
    tape.samples(RATE).map(|sample| 0.6 * sample + 0.01 * (rng.f32() - 0.5)).collect()
}

/// A sample of noise with nearly a bell curve.
pub fn hiss(rng: &mut fastrand::Rng) -> f32 {
    (0..4).map(|_| rng.f32() - 0.5).sum()
}

pub fn audio(samples: Vec<f32>) -> Source {
    Source::from_samples(samples, RATE, 1).unwrap()
}

pub fn wav(samples: &[f32]) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    samples.iter().for_each(|sample| writer.write_sample((sample * 32767.0) as i16).unwrap());
    writer.finalize().unwrap();
    bytes.into_inner()
}
