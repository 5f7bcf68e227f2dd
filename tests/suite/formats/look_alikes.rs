//! Formats that resemble one another, and payloads that resemble a format.

use pressplay::Pulse;

use super::{assert_none, decode, decode_past_boot, encode, fault, ids, outline, random, usual};

/// Each group shares a lead-in and a sync.
const GROUPS: [&[&str]; 8] = [
    &["freeload", "hitload", "ocean-new-f1", "ocean-new-f2", "ocean-new-f4", "slowload"],
    &["turbo-tape", "anirog", "turbo-220", "lk-avalon"],
    &["microload", "rainbow-arts", "wildload", "rainbow-arts-f2"],
    &["tes", "atlantis", "firebird", "easy-tape"],
    &["novaload", "ocean", "snakeload-51"],
    &["ash-and-dave", "digital-design", "rasterload", "ace-of-aces"],
    &["buckley", "chuckie-egg"],
    &["bleepload", "bleepload-special", "bleepload"],
];

#[test]
fn look_alikes_on_one_tape_give_one_file_each() {
    for group in GROUPS {
        let data = |nth: usize| random(nth as u64, 900 + nth);
        let tapes = group.iter().enumerate().map(|(nth, id)| encode(id, 0x2000, &data(nth)));
        let files = decode(tapes.flatten().collect());
        assert_eq!(files.len(), group.len(), "{:?}", outline(&files));
        let pairs = group.iter().zip(files.chunks(1)).enumerate();
        assert_none(pairs.map(|(nth, (id, file))| fault(file, id, 0x2000, &data(nth))));
    }
}

/// The bytes that `pulses` spell, if the longer ones are 1 bits.
fn spelled(pulses: &[Pulse], is_lsb_first: bool) -> Vec<u8> {
    let sound = pulses.iter().filter(|pulse| !pulse.is_pause()).map(|pulse| pulse.cycles());
    let sound: Vec<f32> = sound.collect();
    let middle = sound.iter().fold(0.0_f32, |a, &b| a.max(b)) * 0.8;
    let byte = |eight: &[f32]| eight.iter().fold(0, |byte, &n| byte << 1 | u8::from(n > middle));
    let ordered = |byte: u8| if is_lsb_first { byte.reverse_bits() } else { byte };
    sound.chunks(8).map(byte).map(ordered).collect()
}

#[test]
fn a_whole_tape_inside_a_payload_makes_no_file() {
    let hosts = [
        ("freeload", false),
        ("turbo-tape", false),
        ("bleepload-special", false),
        ("novaload", true),
        ("ocean", true),
        ("burner", true),
    ];
    let guests: Vec<Vec<Pulse>> = ids()
        .iter()
        .filter(|id| usual(id, 40).1 == 40)
        .map(|id| encode(id, 0x3000, &random(5, 40)))
        // Of a tape with a boot file, only the turbo part.
        .map(|tape| tape.rsplit(|pulse| pulse.cycles() == 330_000.0).next().unwrap().to_vec())
        .collect();
    assert_none(hosts.map(|(host, is_lsb_first)| {
        let data: Vec<u8> = guests.iter().flat_map(|tape| spelled(tape, is_lsb_first)).collect();
        fault(&decode_past_boot(host, encode(host, 0x0800, &data)), host, 0x0800, &data)
    }));
}

#[test]
fn runs_of_one_byte_make_no_file_of_their_own() {
    let mut rng = fastrand::Rng::with_seed(6);
    let common = [0, 0xff, 0x55, 0xaa, 0x0f, 0xf0, 0x20, 0x40, 0x80, 1, 2, 0x5a, 0xa0];
    let mut data = Vec::new();
    while data.len() < 8000 {
        let length = if rng.u8(..8) == 0 { rng.usize(100..400) } else { rng.usize(1..20) };
        data.extend(vec![common[rng.usize(..common.len())]; length]);
        data.extend(random(rng.u64(..), rng.usize(..3)));
    }
    let ids = ids().into_iter().filter(|id| usual(id, data.len()).1 == data.len());
    assert_none(
        ids.map(|id| fault(&decode_past_boot(&id, encode(&id, 0x1000, &data)), &id, 0x1000, &data)),
    );
}

#[test]
fn damaged_novaload_is_not_taken_for_ocean() {
    // Bytes that count up a page apart are just what Ocean's headers do.
    let data: Vec<u8> = (0..4000).map(|at| (at / 257 + 1) as u8).collect();
    let mut pulses = encode("novaload", 0x1000, &data);
    pulses.splice(9000..9020, [Pulse::new(8000.0)]);
    assert_eq!(outline(&decode(pulses)), ["novaload Some(Address(4096)) 4000 Damaged"]);
}

#[test]
fn split_pulses_in_a_kernal_leader_are_not_taken_for_pavloda() {
    let data = random(7, 300);
    for splits in [&[5000][..], &[5030, 5010, 5000]] {
        let mut pulses = encode("rom", 0x1000, &data);
        for &at in splits {
            pulses.splice(at..=at, [Pulse::new(192.0); 2]);
        }
        assert_none([fault(&decode(pulses), "rom", 0x1000, &data)]);
    }
}
