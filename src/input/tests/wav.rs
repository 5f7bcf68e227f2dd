use super::*;
use crate::Seconds;

fn chunk(name: &[u8], size: u32, body: &[u8]) -> Vec<u8> {
    [name, &size.to_le_bytes(), body].concat()
}

fn format(tag: u16, channels: u16, rate: u32, bits: u16, width: u16) -> Vec<u8> {
    let words = [tag, channels, rate as u16, (rate >> 16) as u16, 0, 0, channels * width, bits];
    chunk(b"fmt ", 16, words.map(u16::to_le_bytes).as_flattened())
}

fn riff(chunks: &[&[u8]]) -> Vec<u8> {
    [b"RIFF\0\0\0\0WAVE", &chunks.concat()[..]].concat()
}

/// Mono, 16 bits at 8 kHz, whose header claims `size` bytes.
fn plain(size: u32, data: &[u8]) -> Vec<u8> {
    riff(&[&format(1, 1, 8000, 16, 2), &chunk(b"data", size, data)])
}

fn ramp(count: i16) -> (Vec<u8>, Vec<f32>) {
    let samples = || (0..count).map(|index| index - 5000);
    let floats = samples().map(|sample| f32::from(sample) / 32768.0);
    (samples().flat_map(i16::to_le_bytes).collect(), floats.collect())
}

#[test]
fn reads_what_hound_writes() {
    for (bits, channels, rate) in [(8, 1, 8000), (16, 2, 44100), (24, 3, 96000), (32, 8, 384_000)] {
        let sample_format = hound::SampleFormat::Int;
        let spec =
            hound::WavSpec { channels, sample_rate: rate, bits_per_sample: bits, sample_format };
        let mut random = fastrand::Rng::with_seed(1);
        let samples: Vec<i32> = (0..48_000).map(|_| random.i32(..) >> (32 - bits)).collect();
        let mut file = Cursor::new(Vec::new());
        let mut writer = hound::WavWriter::new(&mut file, spec).unwrap();
        samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
        writer.finalize().unwrap();
        let values = samples.iter().map(|&s| s as f32 / 2_f32.powi(i32::from(bits) - 1)).collect();
        assert!(drain_both_ways(file.get_ref()) == Drained { values, warnings: vec![] }, "{bits}");
    }
}

#[test]
fn the_line_that_sigrok_puts_in_front_is_skipped() {
    let (data, values) = ramp(100);
    let file = [&b"META samplerate: 8000\n"[..], &plain(u32::MAX, &data)].concat();
    assert_eq!(drain_both_ways(&file), Drained { values, warnings: vec![] });
}

#[test]
fn no_claimed_size_loses_samples() {
    let (data, values) = ramp(10_000);
    for (size, warning) in [
        (20_000, None),
        (0, None),
        (0x7FFF_F000, None),
        (u32::MAX, None),
        (1001, Some("the audio goes on")),
        (30_000, Some("cut short")),
    ] {
        let read = drain_both_ways(&plain(size, &data));
        assert!(read.values == values, "{size}");
        assert_eq!(read.warnings.len(), warning.iter().len(), "{size}");
        assert!(warning.is_none_or(|text| read.warnings[0].contains(text)), "{size}");
    }
}

#[test]
fn a_stream_runs_past_its_placeholder_size() {
    let frames = (1 << 32) / 8 + 100_000;
    let header = riff(&[&format(3, 1, 8000, 64, 8), &chunk(b"data", 0xFFFF_FF9B, &[])]);
    let endless = Cursor::new(header).chain(io::repeat(0).take(frames * 8));
    let Stream::Audio(mut input) = Source::from_reader(endless).unwrap().stream else { panic!() };
    let (mut samples, mut count) = (Vec::new(), 0);
    while input.read(&mut samples).unwrap() == Flow::More {
        count += samples.len() as u64;
    }
    assert_eq!(count, frames);
}

#[test]
fn chunks_are_not_audio_wherever_they_stand() {
    let (data, values) = ramp(100);
    let (format, data) = (format(1, 1, 8000, 16, 2), chunk(b"data", 200, &data));
    let picture = chunk(b"pict", 9000, &[7; 9000]);
    for odd in [chunk(b"note", 3, b"abc\0"), chunk(b"note", 3, b"abc")] {
        assert_eq!(drain_both_ways(&riff(&[&odd, &format, &odd, &data, &picture])).values, values);
    }
    assert_eq!(drain(open(&riff(&[&data, &format])).unwrap()).values, values);
    let tagged = [&b"ID3\x03\0\0\0\0\0\x02.."[..], &riff(&[&format, &data])].concat();
    assert_eq!(drain_both_ways(&tagged).values, values);
    assert_eq!(drain_both_ways(&plain(0, &picture)), Drained::default());
    assert_eq!(drain_both_ways(&plain(0, &[])), Drained::default());
}

#[test]
fn finds_24_bits_at_either_end_of_32() {
    let samples = [0, -96, 23_052, 0x7F_FFFF, -0x80_0000];
    for shift in [0, 8] {
        let data = samples.map(|sample: i32| (sample << shift).to_le_bytes());
        let file = riff(&[&format(1, 1, 8000, 24, 4), &chunk(b"data", 20, data.as_flattened())]);
        assert_eq!(drain_both_ways(&file).values, samples.map(|s| s as f32 / 8_388_608.0));
    }
}

#[test]
fn wild_floats_are_tamed() {
    let wild = [f32::NAN, f32::INFINITY, -1e30, 1.5];
    let data = chunk(b"data", 16, wild.map(f32::to_le_bytes).as_flattened());
    let tame = [0.0, 0.0, -32768.0, 1.5];
    assert_eq!(drain_both_ways(&riff(&[&format(3, 1, 8000, 32, 4), &data])).values, tame);
    assert_eq!(drain(Source::from_samples(wild.to_vec(), 8000, 2).unwrap()).values, tame);
}

#[test]
fn a_stalled_pipe_holds_nothing_back() {
    let (data, values) = ramp(4);
    for size in [0, 1000, u32::MAX] {
        assert_eq!(before_a_stall(&plain(size, &data)), values);
    }
}

#[test]
fn a_stretch_is_exact_in_a_file_and_on_a_pipe() {
    let (data, values) = ramp(24_000);
    let file = plain(48_000, &data);
    let between = |source: Source, from| source.between(Some(Seconds(from)), Some(Seconds(2.5)));
    assert_eq!(between(open(&file).unwrap(), 1.0).duration(), Some(Seconds(1.5)));
    for source in [open(&file).unwrap(), trickle(&file, 333)] {
        let stretch = between(between(source, 0.5), 1.0);
        assert_eq!(stretch.start, Seconds(1.0));
        assert!(drain(stretch).values == values[8000..20_000]);
    }
    let beyond = drain(open(&file).unwrap().between(Some(Seconds(9.0)), None));
    assert!(beyond.values.is_empty() && beyond.warnings[0].contains("ends before"));
}

#[test]
fn refusals_name_their_cause() {
    let data = chunk(b"data", 0, &[]);
    for (format, cause) in [
        (format(1, 0, 8000, 16, 2), "0 channels"),
        (format(1, 9000, 8000, 16, 2), "9000 channels"),
        (format(1, 1, 0, 16, 2), "0 Hz"),
        (format(1, 1, u32::MAX, 16, 2), "4294967295 Hz"),
        (format(1, 1, 8000, 0, 0), "0-bit"),
        (format(0x31, 1, 8000, 0, 65), "GSM"),
        (format(0x11, 1, 8000, 4, 0), "blocks of 0 bytes"),
        (chunk(b"fmt ", 2, &[1, 0]), "too short"),
        (chunk(b"JUNK", u32::MAX, &[]), "cut short"),
        (vec![], "no format chunk"),
    ] {
        let message = refusal(&riff(&[&format, &data]));
        assert!(message.contains(cause), "{message}");
    }
    assert!(Source::from_samples(vec![0.0; 3], 8000, 2).is_err());
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn odd_forms_read_as_other_programs_read_them() {
    let path = |name: &str| corpus(&format!("wav-forms/{name}.wav"));
    let ours = |name: &str| drain_both_ways(&std::fs::read(path(name)).unwrap()).values;
    let like_ffmpeg = "alaw bwf-odd-chunks ext-f32 ext-f64 ext-s24-192k f32-bext junk-bext-fmt40 \
        mulaw no-samples odd-fmt odd-junk-before-data pad-s24 rf64-ext-s32 rf64-s24-3ch s12-4ch \
        size-ffffffff size-near-4g size-zero truncated-data u8-stereo u8-wrong-riffsize ima-adpcm \
        mp3-in-wav";
    for name in like_ffmpeg.split_whitespace() {
        let (ours, theirs) = (ours(name), as_ffmpeg_reads(&path(name)));
        assert_eq!(ours.len(), theirs.len(), "{name}");
        let allowed = if ["ima-adpcm", "mp3-in-wav"].contains(&name) { 0.005 } else { 0.0 };
        assert!(worst_difference(&ours, &theirs) <= allowed, "{name}");
    }
    // ffmpeg misreads the rest.
    for name in ["rifx-s16", "rifx-f32", "rifx-s24-3ch", "s24-bad-align"] {
        let sox = Command::new("sox").arg(path(name)).args(["-L", "-t", "f32", "-"]).output();
        let raw = sox.unwrap().stdout;
        let theirs: Vec<f32> = raw.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)).collect();
        assert_eq!(ours(name).len(), theirs.len(), "{name}");
        assert!(worst_difference(&ours(name), &theirs) < 1e-6, "{name}");
    }
    for name in ["s24-in-4byte", "ext-s24-in-32"] {
        let hound = hound::WavReader::open(path(name)).unwrap().into_samples::<i32>();
        let theirs: Vec<f32> = hound.map(|sample| sample.unwrap() as f32 / 8_388_608.0).collect();
        assert_eq!(ours(name), theirs, "{name}");
    }
    assert!(refusal(&std::fs::read(path("truncated-no-data")).unwrap()).contains("cut short"));
}
