//! One-bit recordings: CSW files, and a logic analyser's megahertz.

use flate2::read::ZlibEncoder;

use super::*;

const RUNS: &[u8] = b"\x02\x01\0\x2C\x01\0\0\x03";

fn csw(header: &[u8], runs: &[u8]) -> Vec<u8> {
    [b"Compressed Square Wave\x1A", header, runs].concat()
}

fn version_2(rate: u32, packing: u8) -> Vec<u8> {
    [&[2, 0][..], &rate.to_le_bytes(), &[4, 0, 0, 0, packing, 1, 3], &[b'x'; 16 + 3]].concat()
}

#[test]
fn every_form_of_csw_gives_the_same_wave() {
    let wave = [&[0.5; 2][..], &[-0.5], &[0.5; 300], &[-0.5; 3]].concat();
    let mut packed = Vec::new();
    ZlibEncoder::new(RUNS, Default::default()).read_to_end(&mut packed).unwrap();
    for file in [
        csw(b"\x01\x01\x44\xAC\x01\x01\0\0\0", RUNS),
        csw(&version_2(44_100, 1), RUNS),
        csw(&version_2(44_100, 2), &packed),
    ] {
        assert_eq!(drain_both_ways(&file), Drained { values: wave.clone(), warnings: vec![] });
    }
}

#[test]
fn a_broken_csw_is_told_and_an_endless_one_refused() {
    let cut = drain_both_ways(&csw(&version_2(44_100, 1), &RUNS[..5]));
    assert!(cut.values.len() == 3 && cut.warnings[0].contains("cut short"));
    assert!(refusal(&csw(&version_2(44_100, 1), b"\0\xFF\xFF\xFF\xFF")).contains("limit"));
    assert!(refusal(&csw(&version_2(0, 1), RUNS)).contains("sample rate"));
    assert!(refusal(&csw(&version_2(44_100, 7), RUNS)).contains("method 7"));
}

#[test]
fn an_edge_keeps_its_place_between_the_samples_of_a_lower_rate() {
    // At 24 MHz, 125 samples become one.
    let fast = [vec![0.5; 300], vec![-0.5; 200]].concat();
    let from_samples = drain(Source::from_samples(fast, 24_000_000, 1).unwrap()).values;
    let from_runs = drain_both_ways(&csw(&version_2(24_000_000, 1), b"\0\x2C\x01\0\0\xC8")).values;
    assert_eq!(from_samples, [0.5, 0.5, -0.1, -0.5]);
    assert_eq!(from_runs, from_samples);
}
