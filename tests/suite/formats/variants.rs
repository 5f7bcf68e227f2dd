//! Forms that no encoder writes, put together here from the formats' descriptions.

use pressplay::{Pulse, Status};

use super::{PAUSE, assert_none, decode, decode_past_boot, encode, fault, outline, random};

const LOAD: u16 = 0x0801;

fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

fn checked(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[xor(bytes)]].concat()
}

fn msb_first(cycles: [f32; 2], bytes: &[u8]) -> Vec<Pulse> {
    let bits = |&byte: &u8| (0..8).rev().map(move |place| usize::from(byte >> place & 1));
    bytes.iter().flat_map(bits).map(|bit| Pulse::new(cycles[bit])).collect()
}

fn lsb_first(cycles: [f32; 2], bytes: &[u8]) -> Vec<Pulse> {
    msb_first(cycles, &bytes.iter().map(|byte| byte.reverse_bits()).collect::<Vec<_>>())
}

fn assert_reads(id: &str, pulses: Vec<Pulse>, load: u16, data: &[u8]) {
    assert_none([fault(&decode_past_boot(id, [pulses, vec![PAUSE]].concat()), id, load, data)]);
}

fn stretched(pulses: Vec<Pulse>, by: f32) -> Vec<Pulse> {
    pulses.into_iter().map(|pulse| Pulse::new(pulse.cycles() * by)).collect()
}

#[test]
fn action_replay_changes_to_superturbo_after_its_header() {
    let data = random(1, 0x300);
    let header = [&[0xff; 255][..], &[0x7f], b"RB", &[0xfd, 0, 8, 1, xor(&data), 0, 0x11, 0]];
    let header = lsb_first([280.0, 664.0], &header.concat());
    let body = lsb_first([152.0, 344.0], &[&data[..], &[0]].concat());
    assert_reads("action-replay", [header, body].concat(), LOAD, &data);
}

#[test]
fn palace_f2_has_no_spare_byte() {
    let data = random(2, 0x300);
    let mut bytes = [&[1; 100][..], b"JPG\x29"].concat();
    for (number, page) in (0..).zip(data.chunks(256)) {
        bytes.extend([&b"JPG\x10"[..], &[number], &checked(page)].concat());
    }
    assert_reads("palace", msb_first([384.0, 720.0], &bytes), 0, &data);
}

#[test]
fn cyberload_f4_has_two_longer_headers() {
    let data = random(3, 300);
    let fields = checked(&[&b"LEVEL ONE       "[..], &[1, 8, 44, 1, 0x80, 1]].concat());
    for flag in [&[][..], &[0x42]] {
        let header = [&[0x0f; 8][..], &[0x96], flag, &fields, &[0]].concat();
        let bytes = [header, checked(&data[..256]), checked(&data[256..]), vec![0]].concat();
        assert_reads("cyberload-f4", msb_first([472.0, 912.0], &bytes), LOAD, &data);
    }
}

#[test]
fn slower_forms_are_read() {
    let data = random(4, 1000);
    for (id, by) in [("turbo-tape", 1.88), ("super-pavloda", 1.348)] {
        assert_reads(id, stretched(encode(id, LOAD, &data), by), LOAD, &data);
    }
}

#[test]
fn turbo_tape_may_have_no_padding_and_no_trailer() {
    let data = random(5, 0x200);
    let opening = [&[2; 200][..], &[9, 8, 7, 6, 5, 4, 3, 2, 1]].concat();
    let header = [&[1, 1, 8, 1, 10, 0][..], b"SHORT           "].concat();
    let bytes = [&opening[..], &header, &opening, &[0], &checked(&data)].concat();
    assert_reads("turbo-tape", msb_first([200.0, 320.0], &bytes), LOAD, &data);
}

#[test]
fn turbo_tape_may_pause_after_any_header() {
    let data = random(11, 0x200);
    let opening = [&[2; 200][..], &[9, 8, 7, 6, 5, 4, 3, 2, 1]].concat();
    let block = |bytes: &[u8]| msb_first([208.0, 320.0], &[&opening, bytes, &[0; 1]].concat());
    for (name, padding) in [(b"SHORT           ", 0), (b"\x93\x05COLOURED      ", 171)] {
        let mut header = block(&[&[1, 1, 8, 1, 10, 0][..], name, &vec![b' '; padding]].concat());
        header.truncate(header.len() - 7);
        let data_block = block(&[&[0], &checked(&data)[..]].concat());
        assert_reads("turbo-tape", [header, vec![PAUSE], data_block].concat(), LOAD, &data);
    }
}

#[test]
fn ocean_f2_and_f3_have_a_sync_byte_and_their_own_trailers() {
    let data = random(6, 0x300);
    for trailer in [0, 2] {
        let mut bytes = [&[0; 500][..], &[0x80, 0xaa]].concat();
        for (page, data) in (0x40..).zip(data.chunks(256)) {
            bytes.extend([&[1, page], data].concat());
        }
        bytes.extend([trailer; 200]);
        assert_reads("ocean", lsb_first([288.0, 688.0], &bytes), 0x4000, &data);
    }
}

#[test]
fn rack_it_takes_its_parameters_from_the_boot_file() {
    let data = random(7, 0x200);
    let shifts_right = [0x4e, 0x0d, 0xdd, 0xa9, 0x19, 0x8d, 0x0e, 0xdd, 0x66];
    let awaits = [0xc9, 0x6b, 0xf0, 0xf9, 0xc9, 0xd2, 0xd0, 0x95, 0xf3];
    let code: Vec<u8> = shifts_right.iter().chain(&awaits).map(|byte| byte ^ 0x24).collect();
    let header = [0xd2, 0x35, xor(&data) ^ 0x80, 10, 1, 8, 1, 0];
    let block = lsb_first([232.0, 488.0], &[&[0x6b; 220][..], &header, &data, &[0xff]].concat());
    assert_reads("rack-it", [encode("rom", 0x0316, &code), block].concat(), LOAD, &data);
}

#[test]
fn power_load_keeps_the_bytes_past_its_stated_end() {
    let data = random(8, 0x264);
    let boot = [0xa9, 1, 0xa0, 8, 0x85, 0xc3, 0x84, 0xc4, 0xa9, 1, 0xa0, 10];
    let bytes = [&[2; 1043][..], &[9, 8, 7, 6, 5, 4, 3, 2, 1, 0], &checked(&data), &[0; 255]];
    let mut block = msb_first([224.0, 328.0], &bytes.concat());
    block.pop();
    let files = decode([encode("rom", 0xce47, &boot), block, vec![PAUSE]].concat());
    assert_none([fault(&files[1..], "power-load", LOAD, &data)]);
    assert_eq!(files[1].status, Status::Ok);
}

#[test]
fn wildload_chains_its_blocks() {
    let data = random(9, 0x280);
    let mut bytes = [&[0xa0; 256][..], &[10, 9, 8, 7, 6, 5, 4, 3, 2, 1]].concat();
    for (start, part) in [(0x2000, &data[..0x200]), (0x2200, &data[0x200..])] {
        let last = start + part.len() as u16 - 1;
        bytes.extend([last, part.len() as u16].map(u16::to_le_bytes).concat());
        bytes.push(0);
        bytes.extend((start..=last).zip(part).rev().map(|(address, byte)| byte ^ address as u8));
        bytes.push(xor(part));
    }
    bytes.extend([0; 6]);
    assert_reads("wildload", lsb_first([384.0, 568.0], &bytes), 0x2000, &data);
}

#[test]
fn pavloda_may_lose_its_last_pulse_in_the_pause() {
    for seed in 0..4 {
        let data = random(seed, 300);
        let mut pulses = encode("pavloda", LOAD, &data);
        // The pause, the four closing pulses, and the checksum's last.
        pulses.truncate(pulses.len() - 6);
        assert_reads("pavloda", pulses, LOAD, &data);
    }
}

#[test]
fn a_lost_sub_block_costs_only_its_own_page() {
    let data = random(10, 0x1400);
    for id in ["super-pavloda", "bleepload-special", "audiogenic", "cyberload", "ocean"] {
        let mut pulses = encode(id, 0x2000, &data);
        let start = pulses.len() - 9000;
        let silence = pulses[start..][..300].iter().map(|pulse| pulse.cycles()).sum();
        pulses.splice(start..start + 300, [Pulse::new(silence)]);
        let files = decode_past_boot(id, pulses);
        let mut kept = 0;
        for file in files.iter().filter(|file| file.status != Status::Damaged) {
            let at = usize::from(file.load.unwrap().0 - 0x2000);
            assert!(data[at..].starts_with(&file.data), "{id}");
            kept += file.data.len();
        }
        assert!((0x1200..0x1400).contains(&kept), "{id}: {:?}", outline(&files));
    }
}
