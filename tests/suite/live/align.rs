//! The score of `align`, from audio.

use std::path::Path;

use serde_json::Value;

use super::tape;
use crate::support::pressplay;

const RATE: u32 = 44_100;

/// The exit code and the best score.
fn align(folder: &Path, samples: impl Iterator<Item = f32>) -> (i32, Option<f64>) {
    let sample_format = hound::SampleFormat::Float;
    let spec =
        hound::WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 32, sample_format };
    let path = folder.join("heard.wav");
    let mut wav = hound::WavWriter::create(&path, spec).unwrap();
    samples.for_each(|sample| wav.write_sample(sample).unwrap());
    wav.finalize().unwrap();
    let output = pressplay().args(["align", "--json"]).arg(path).output().unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    let summary: Value = serde_json::from_str(lines.lines().last().unwrap()).unwrap();
    (output.status.code().unwrap(), summary["best"].as_f64())
}

#[test]
fn the_score_falls_as_the_head_tilts() {
    for (loader, widths) in [("rom", [1, 5, 8, 10]), ("rasterload", [1, 5, 7, 9])] {
        let folder = tempfile::tempdir().unwrap();
        let wav = hound::WavReader::open(tape(folder.path(), "tape.wav", loader, 600).0).unwrap();
        let samples: Vec<_> = wav.into_samples::<i16>().map(|it| f32::from(it.unwrap())).collect();
        // A tilted gap reads the mean of a stretch of tape.
        let scores = widths.map(|width| {
            let mut rng = fastrand::Rng::with_seed(4);
            let read = |gap: &[f32]| gap.iter().sum::<f32>() / width as f32 / 65536.0;
            let hissing = samples.windows(width).map(|gap| read(gap) + 0.01 * (rng.f32() - 0.5));
            align(folder.path(), hissing).1.unwrap_or(0.0)
        });
        assert!(scores[0] > 40.0, "{loader}: {scores:?}");
        assert!(scores.array_windows().all(|[a, b]| *a > b + 2.0), "{loader}: {scores:?}");
    }
}

#[test]
fn silence_noise_and_a_steady_tone_get_no_score() {
    let folder = tempfile::tempdir().unwrap();
    for (noise, tone) in [(0.0, 0.0), (0.001, 0.0), (0.9, 0.0), (0.001, 0.5), (0.3, 0.5)] {
        let mut rng = fastrand::Rng::with_seed(5);
        let sample = |at| noise * (rng.f32() - 0.5) + tone * (f64::from(at) * 0.365).sin() as f32;
        assert_eq!(align(folder.path(), (0..5 * RATE).map(sample)), (1, None), "{noise} {tone}");
    }
}
