use super::*;

const SWEEP: &str = "-f lavfi -i aevalsrc=0.5*sin(4000*t+900*t*t)|0.3*sin(9000*t):d=4";

/// Four seconds of stereo, as ffmpeg saves them with these options and as it reads them back.
fn saved(options: &str) -> (Vec<u8>, Vec<f32>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    ffmpeg(&format!("{SWEEP} {options}"), file.path(), "");
    (std::fs::read(&file).unwrap(), as_ffmpeg_reads(file.path()))
}

#[test]
#[ignore = "needs ffmpeg"]
fn every_codec_reads_as_ffmpeg_reads_it() {
    for (options, allowed) in [
        ("-f flac", 0.0),
        ("-f aiff", 0.0),
        ("-f aiff -c:a pcm_f32be", 0.0),
        ("-f w64 -c:a pcm_s24le", 0.0),
        ("-f wav -c:a pcm_s64le", 1e-6),
        ("-f ogg -c:a flac", 0.0),
        ("-f ipod -c:a alac", 0.0),
        ("-f ipod -c:a alac -movflags faststart", 0.0),
        ("-f wav -c:a adpcm_ms", 0.005),
        ("-f wav -c:a adpcm_ima_wav", 0.005),
        ("-f mp3", 0.001),
        ("-f mp3 -q:a 2 -write_xing 0", 0.001),
        ("-f ogg -c:a libvorbis", 0.001),
        ("-f adts -aac_pns 0", 0.001),
        ("-f ogg -c:a libopus", 0.001),
        ("-f webm -c:a libopus", 0.001),
        ("-f mp4 -c:a libopus", 0.005),
        ("-f matroska -c:a flac", 0.0),
    ] {
        let (file, theirs) = saved(options);
        for ours in [drain(open(&file).unwrap()), drain(trickle(&file, 999))] {
            assert_eq!(ours.warnings, [""; 0], "{options}");
            // A codec's last block may keep its padding.
            let extra = ours.values.len() as i64 - theirs.len() as i64;
            assert!(
                (0..=if allowed > 0.0 { 4096 } else { 0 }).contains(&extra),
                "{options}: {extra}"
            );
            let difference = worst_difference(&ours.values, &theirs);
            assert!(difference <= allowed, "{options}: {difference}");
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn what_was_written_to_a_pipe_reads_whole() {
    for options in [
        "wav",
        "w64",
        "wav -rf64 always",
        "aiff",
        "flac",
        "ogg",
        "mp3",
        "ipod -movflags empty_moov",
    ] {
        let file = ffmpeg(&format!("{SWEEP} -f {options}"), Path::new("-"), "");
        for ours in [drain(open(&file).unwrap()), drain(trickle(&file, 999))] {
            assert_eq!(ours.warnings, [""; 0], "{options}");
            let frames = ours.values.len() / 2;
            assert!((176_400..180_000).contains(&frames), "{options}: {frames}");
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn corruption_is_a_warning_and_the_rest_keeps_its_place() {
    for options in
        ["-f flac", "-f ogg -page_duration 100000", "-f wav -c:a adpcm_ms", "-f ipod -c:a alac"]
    {
        let (mut file, _) = saved(options);
        let whole = drain(open(&file).unwrap()).values;
        let middle = file.len() / 2;
        file[middle..middle + if options.contains("ogg") { 50 } else { 9000 }].fill(0xAA);
        let read = drain(open(&file).unwrap());
        assert!(read.warnings.iter().any(|text| text.contains("corrupt")), "{options}");
        assert!(read.values.len().abs_diff(whole.len()) <= 4096, "{options}");
        assert!(read.values.ends_with(&whole[whole.len() - 20_000..]), "{options}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_cut_file_gives_what_it_holds() {
    for (options, tells) in [
        ("-f flac", true),
        ("-f aiff", true),
        ("-f ipod -movflags faststart", true),
        ("-f ogg -page_duration 100000", false),
        ("-f mp3", false),
    ] {
        let (file, whole) = saved(options);
        let read = drain(open(&file[..file.len() * 3 / 4]).unwrap());
        assert!(read.values.len() > whole.len() / 2, "{options}");
        assert!(!tells || read.warnings[0].contains("cut short"), "{options}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn joined_and_headless_streams_are_read() {
    for options in ["-f mp3", "-f ogg"] {
        let (file, once) = saved(options);
        let twice = drain(open(&[file, saved(options).0].concat()).unwrap());
        assert!(twice.values.len() >= 2 * once.len(), "{options}");
    }
    let (file, whole) = saved("-f mp3");
    assert!(drain(open(&file[1000..]).unwrap()).values.len() > whole.len() * 9 / 10);
}

#[test]
#[ignore = "needs ffmpeg"]
fn an_index_that_claims_millions_of_packets_ends_with_the_bytes() {
    let (mut file, whole) = saved("-t 0.03 -f ipod -c:a alac -movflags faststart");
    let table = file.windows(4).position(|name| name == b"stts").unwrap();
    file[table + 12] = 8;
    let read = drain(open(&file).unwrap());
    assert!(read.values.starts_with(&whole) && read.values.len() <= 2 * whole.len());
    assert!(read.warnings[0].contains("broken"));
}
