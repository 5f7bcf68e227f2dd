// Pushes audio into the engine as an emulator or a GUI would: `cargo run --example engine`.

use pressplay::{Decoder, Event};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let wav = hound::WavReader::open("samples/hello.wav")?;
    let spec = wav.spec();
    let full_scale = (1 << (spec.bits_per_sample - 1)) as f32;
    let samples = wav.into_samples::<i16>().map(|sample| Ok(f32::from(sample?) / full_scale));
    let samples: Vec<f32> = samples.collect::<hound::Result<_>>()?;

    let mut engine = Decoder::new().audio_engine(spec.sample_rate, spec.channels.into())?;
    for buffer in samples.chunks(512) {
        engine.push(buffer).iter().for_each(show);
    }
    engine.finish().iter().for_each(show);
    Ok(())
}

fn show(event: &Event) {
    if let Event::File(file) = event {
        let name = file.name.as_deref().unwrap_or("a file");
        println!("{}: {name}, {} bytes, {}", file.at, file.data.len(), file.status);
    }
}
