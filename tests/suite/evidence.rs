//! The rules of evidence: what the original loaders accept is read, and accidents make no good file.

use pressplay::{Address, Cause, Clock, Coverage, Decoder, Event, Pulse, Source, Status, TapeFile};

use crate::outputs::workshop::Workshop;
use crate::support::corpus;
use crate::tapes::{RATE, audio, decode, encode, files_of, play, random};

const PAUSE: Pulse = Pulse::new(1_000_000.0);

fn outline(files: &[TapeFile]) -> Vec<(&str, usize, Status)> {
    files.iter().map(|file| (&*file.loader, file.data.len(), file.status)).collect()
}

/// `pulses` with the lengths `from` replaced by those `to`.
fn remastered(pulses: Vec<Pulse>, from: [u16; 2], to: [u16; 2]) -> Vec<Pulse> {
    let swap = |pulse: Pulse| match from.iter().position(|&it| f32::from(it) == pulse.cycles()) {
        Some(index) => Pulse::new(to[index].into()),
        None => pulse,
    };
    pulses.into_iter().map(swap).collect()
}

#[derive(Clone, Copy)]
struct Gbh {
    lead_in: u16,
    bits: [u16; 2],
    trailer: usize,
}

impl Gbh {
    const USUAL: Self = Self { lead_in: 1024, bits: [376, 584], trailer: 1 };

    fn block(self, bytes: &[u8]) -> Vec<Pulse> {
        let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |at| byte >> at & 1));
        let bits = [0].into_iter().chain(bits).chain(vec![0; self.trailer]);
        let cycles = vec![self.lead_in; 1000].into_iter();
        let cycles = cycles.chain(bits.map(|bit| self.bits[usize::from(bit)]));
        cycles.map(|cycles| Pulse::new(cycles.into())).chain([PAUSE]).collect()
    }
}

#[test]
fn any_two_lengths_on_either_side_of_the_threshold_are_read() {
    let mut rng = fastrand::Rng::with_seed(1);
    let formats = [
        ("rasterload", [304, 704], 512),
        ("blue-ribbon", [232, 424], 333),
        ("buckley", [320, 544], 440),
        ("chuckie-egg", [320, 544], 440),
    ];
    for (id, nominal, threshold) in formats.repeat(12) {
        let to = [
            rng.u16(threshold / 2..threshold * 7 / 8),
            rng.u16(threshold * 8 / 7..threshold * 7 / 4),
        ];
        let (data, stretch) = (random(rng.u64(..), 500), 0.82 + 0.4 * rng.f32());
        let pulses = remastered(encode(id, 0x3000, &data), nominal, to);
        let files = decode(pulses.iter().map(|it| Pulse::new(it.cycles() * stretch)).collect());
        assert_eq!(outline(&files), [(id, 500, Status::Ok)], "{to:?} times {stretch}");
        assert_eq!(files[0].data, data);
    }
}

#[test]
fn gbh_is_read_with_any_lead_in_lengths_trailer_and_pause() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..40 {
        let bits = [rng.u16(240..390), rng.u16(490..700)];
        let gbh = Gbh { lead_in: rng.u16(800..1500), bits, trailer: rng.usize(..70) };
        let data = random(rng.u64(..), 700);
        let header = [&[0x00, 0x40, 0xbc, 0x42], &random(rng.u64(..), 44)[..]].concat();
        let wait = vec![PAUSE; rng.usize(..40)];
        let files = decode([gbh.block(&header), wait, gbh.block(&data)].concat());
        assert_eq!(outline(&files), [("gremlin-gbh", 700, Status::Unverified)], "{bits:?}");
        assert_eq!((files[0].load, &files[0].data), (Some(Address(0x4000)), &data));
    }
}

#[test]
fn data_that_goes_on_after_a_supposed_size_is_kept() {
    let data = random(3, 3000);
    for header in [&b"A LONG NAME THAT GOES ON".repeat(6)[..], b"GREG NORMAN     ..\x00\x02"] {
        let files = decode([Gbh::USUAL.block(header), Gbh::USUAL.block(&data)].concat());
        assert_eq!(outline(&files), [("gremlin-gbh", 3000, Status::Unverified)]);
        assert_eq!((files[0].load, &files[0].data), (None, &data));
    }
}

#[test]
fn a_block_may_wrap_past_the_end_of_memory() {
    let data = random(4, 600);
    let xor = data.iter().fold(0, |sum, byte| sum ^ byte);
    let bytes = [&[0x80; 32][..], &[0xff, 0x00, 0xff, 0x57, 0x01], &data, &[xor, 0xff]].concat();
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |at| byte >> at & 1));
    let files = decode(bits.map(|bit| Pulse::new([304.0, 704.0][usize::from(bit)])).collect());
    assert_eq!(outline(&files), [("rasterload", 600, Status::Ok)]);
    assert_eq!(files[0].load, Some(Address(0xff00)));
}

#[test]
fn a_buckley_sum_that_fails_is_excused_only_while_none_has_held() {
    let mut wrong = encode("buckley", 0x1000, &random(5, 300));
    let at = wrong.len() - 4;
    wrong[at] = Pulse::new(864.0 - wrong[at].cycles());
    assert_eq!(decode(wrong.clone())[0].status, Status::Unverified);
    let files = decode([encode("buckley", 0x4000, &random(6, 300)), wrong].concat());
    assert_eq!(files[1].status, Status::Damaged);
}

#[test]
fn a_zero_after_a_buckley_block_is_said_to_be_unclear() {
    let mut pulses = encode("buckley", 0x1000, &random(5, 300));
    pulses.splice(pulses.len() - 1..pulses.len() - 1, [Pulse::new(544.0); 9]);
    assert!(decode(pulses)[0].notes[0].contains("only the boot file can tell"));
}

#[test]
fn a_tape_that_is_stopped_inside_a_file_leaves_it_damaged() {
    for id in ["gremlin-gbh", "visiload", "novaload", "ocean", "cyberload"] {
        let pulses = encode(id, 0x1000, &random(7, 3000));
        for short in [9003, 12_005, 15_006] {
            let files = decode([&pulses[..pulses.len() - short], &[PAUSE; 3]].concat());
            let own: Vec<_> = files.iter().filter(|file| file.loader == id).collect();
            assert!(!own.is_empty(), "{id}");
            assert!(own.iter().all(|it| it.status == Status::Damaged), "{:?}", outline(&files));
        }
    }
}

#[test]
fn lost_or_repeated_samples_make_no_wrong_file_good() {
    let (mut rng, data) = (fastrand::Rng::with_seed(8), random(8, 400));
    for id in ["gremlin-gbh", "turbo-tape", "rasterload", "buckley"].repeat(6) {
        let samples = play(&encode(id, 0x1000, &data), 1.0);
        let at = samples.len() - RATE as usize * 8 / 5 - rng.usize(..RATE as usize / 4);
        let from = if rng.bool() { at + rng.usize(44..512) } else { at - rng.usize(128..512) };
        let files = files_of(audio([&samples[..at], &samples[from..]].concat()));
        let is_honest = |file: &TapeFile| file.status == Status::Damaged || file.data == data;
        assert!(!files.is_empty() && files.iter().all(is_honest), "{:?}", outline(&files));
    }
}

#[test]
fn a_lone_odd_pulse_is_a_jump_but_a_habit_is_the_mastering() {
    let lengthened = |every: usize| {
        let mut pulses = encode("jiffy-load", 0x1000, &random(9, 4000));
        let shorts = pulses.iter_mut().skip(30_000).filter(|pulse| pulse.cycles() < 200.0);
        shorts.step_by(every).for_each(|pulse| *pulse = Pulse::new(pulse.cycles() + 24.0));
        decode(pulses).remove(0)
    };
    assert_eq!(lengthened(100).status, Status::Unverified);
    assert_eq!(lengthened(100_000).damage.map(|it| it.cause), Some(Cause::Overrun));
}

#[test]
fn a_recording_that_begins_inside_runs_makes_no_file_of_them() {
    let data = [[0x80; 40], [0xff; 40], [0; 40]].concat().repeat(8);
    let pulses = encode("rasterload", 0x1000, &[random(10, 100), data].concat());
    assert_eq!(outline(&decode(pulses[600..].to_vec())), []);
}

#[test]
fn the_unread_share_is_given_and_strict_fails_on_it() {
    let mut rng = fastrand::Rng::with_seed(11);
    let unknown = (0..30_000).map(|_| Pulse::new(if rng.bool() { 1100.0 } else { 1900.0 }));
    let mut pulses = encode("rasterload", 0x1000, &random(11, 1000));
    pulses.extend(unknown);
    let shop = Workshop::new();
    shop.tap("a.tap", pulses);
    let run = shop.run(&["decode", "a.tap", "-o", "out"]);
    assert_eq!(run.code, 0);
    assert!(run.stdout.contains("No loader read 91% of the signal"), "{}", run.stdout);
    for report in ["out/report.json", "out/report.html"] {
        assert!(std::fs::read_to_string(shop.path(report)).unwrap().contains("analyze"));
    }
    assert_eq!(shop.run(&["decode", "a.tap", "--strict"]).code, 1);
}

#[test]
fn a_lead_in_alone_is_not_unread_data() {
    let pulses = encode("turbo-tape", 0x1000, &[1])[..8000].to_vec();
    let mut coverage = Coverage::default();
    let events = Decoder::new().decode(Source::from_pulses(pulses, Clock::default()));
    events.for_each(|event| coverage.take(&event));
    assert_eq!(coverage.unread_percent(), None);
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn another_computers_tape_gives_no_file() {
    let source = Source::open(corpus("tapes/foreign/bbc-micro.wav")).unwrap();
    assert!(!Decoder::new().decode(source).any(|event| matches!(event, Event::File(_))));
}
