use super::*;
use crate::{Clock, Machine, Seconds};

fn tap(version: u8, data: &[u8]) -> Vec<u8> {
    [&b"C64-TAPE-RAW"[..], &[version, 0, 0, 0], &(data.len() as u32).to_le_bytes(), data].concat()
}

fn dmp(machine: u8, counts: &[u16]) -> Vec<u8> {
    let data: Vec<u8> = counts.iter().flat_map(|count| count.to_le_bytes()).collect();
    [&b"DC2N-TAP-RAW"[..], &[1, machine, 0, 16], &2_000_000_u32.to_le_bytes(), &data].concat()
}

fn clock(file: &[u8]) -> Clock {
    let Stream::Pulses(input) = open(file).unwrap().stream else { panic!("audio") };
    input.clock()
}

#[test]
fn pauses_follow_the_version() {
    let data = [48, 0, 1, 2, 3, 66];
    assert_eq!(drain_both_ways(&tap(0, &data)).values, [384.0, 20_000.0, 8.0, 16.0, 24.0, 528.0]);
    let values = vec![384.0, 197_121.0, 528.0];
    assert_eq!(before_a_stall(&tap(1, &data)), values);
    assert_eq!(drain_both_ways(&tap(1, &data)), Drained { values, warnings: vec![] });
    assert_eq!(open(&tap(1, &data)).unwrap().duration(), Some(Seconds(198_033.0 / 985_248.0)));
}

#[test]
fn an_overflowing_count_goes_on_in_the_next() {
    for file in [tap(1, &[48, 0, 255, 255, 255, 0, 9, 0, 0, 48]), dmp(0, &[800, 0xFFFF, 9, 800])] {
        let Stream::Pulses(mut input) = open(&file).unwrap().stream else { panic!("audio") };
        let mut pulses = Vec::new();
        input.read(&mut pulses).unwrap();
        assert!(pulses.iter().map(|pulse| pulse.continues_pause()).eq([false, false, true, false]));
    }
}

#[test]
fn a_wrong_length_or_cut_tail_is_only_a_warning() {
    let good = tap(1, &[48, 48, 0, 1, 2, 3]);
    for (file, pulses, warning) in [
        (good[..24].to_vec(), 2, "4 of 6 bytes"),
        ([&good[..], &[48]].concat(), 4, "claims 6 bytes, but there are 7"),
        (tap(1, &[48, 0, 1]), 1, "inside its last pause"),
        (dmp(0, &[800, 800])[..23].to_vec(), 1, "inside its last pulse"),
    ] {
        let read = drain_both_ways(&file);
        assert_eq!((read.values.len(), read.warnings.len()), (pulses, 1));
        assert!(read.warnings[0].contains(warning), "{:?}", read.warnings);
    }
    assert!(refusal(&good[..15]).contains("cut short"));
    assert!(refusal(&tap(7, &[])).contains("version 7"));
}

#[test]
fn the_header_names_the_clock() {
    let with =
        |name: &[u8], machine, video| [name, b"-TAPE-RAW\x01", &[machine, video], &[0; 5]].concat();
    assert_eq!(clock(&with(b"C64", 1, 1)), Clock::new(Machine::Vic20, true));
    assert_eq!(clock(&with(b"C16", 0, 0)), Clock::new(Machine::C16, false));
    assert_eq!(clock(&with(b"C64", 99, 99)), Clock::default());
    assert_eq!(clock(&dmp(0x22, &[])), Clock::new(Machine::C16, false));
}

#[test]
fn dmp_ticks_become_cycles() {
    let rounded =
        |file: &[u8]| drain_both_ways(file).values.iter().map(|v| v.round()).collect::<Vec<_>>();
    assert_eq!(rounded(&dmp(0, &[780, 1072])), [384.0, 528.0]);
    assert_eq!(rounded(&dmp(0x20, &[390, 390, 536, 536])), [384.0, 528.0]);
    assert!(!open(&dmp(0, &[])).unwrap().is_tap() && open(&tap(2, &[])).unwrap().is_tap());
}

#[test]
fn halves_pair_up_again_after_any_one_is_lost() {
    let periods = [&[26; 12][..], &[106, 53], &[26, 53, 53, 26].repeat(8)].concat();
    let halves: Vec<u8> = periods.iter().flat_map(|&half| [half, half]).collect();
    let expected: Vec<f32> = periods.iter().map(|&half| f32::from(half) * 16.0).collect();
    for lost in 0..halves.len() - 8 {
        let mut data = halves.clone();
        data.remove(lost);
        assert_eq!(drain_both_ways(&tap(2, &data)).values, expected, "half {lost}");
    }
}

#[test]
fn a_pause_gives_back_the_half_that_it_swallowed() {
    let file = tap(2, &[26, 26, 53, 0, 0, 0, 1, 26, 26]);
    assert_eq!(drain_both_ways(&file).values, [416.0, 848.0, 65_536.0 - 424.0, 416.0]);
}

#[test]
fn lopsided_halves_keep_their_pairing() {
    let mut random = fastrand::Rng::with_seed(2);
    let pairs: Vec<[u8; 2]> = (0..2000)
        .flat_map(|_| [[[22, 30], [46, 60]], [[46, 60], [22, 30]]][random.usize(..2)])
        .collect();
    let expected: Vec<f32> = pairs.iter().map(|[a, b]| f32::from(a + b) * 8.0).collect();
    assert!(drain_both_ways(&tap(2, pairs.as_flattened())).values == expected);
}

#[test]
fn a_stretch_shortens_what_lies_across_its_ends() {
    let second = Clock::default().hertz() as f32;
    let pulses = [second, 400.0, second, 400.0].map(crate::Pulse::new).to_vec();
    let source = Source::from_pulses(pulses, Clock::default());
    let stretch = source.between(Some(Seconds(0.5)), Some(Seconds(1.5)));
    assert_eq!(drain(stretch).values, [second / 2.0, 400.0, second / 2.0 - 400.0]);
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn real_half_waves_give_the_three_kernal_lengths() {
    for (name, short) in [("half-waves", 424.0), ("half-waves-raw", 360.0)] {
        let file = std::fs::read(corpus(&format!("tapes/c16/{name}.tap"))).unwrap();
        let periods = drain_both_ways(&file).values;
        let fits =
            |cycles: f32| [1.0, 2.0, 4.0].iter().any(|n| (cycles / short / n - 1.0).abs() < 0.15);
        let strays = periods.iter().filter(|&&cycles| cycles < 3000.0 && !fits(cycles)).count();
        assert!(periods.len() > 40_000 && strays < 10, "{name}: {strays}");
    }
}
