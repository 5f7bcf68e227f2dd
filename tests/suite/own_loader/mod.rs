//! Tapes that only their own loaders can read.

mod assembler;
mod corpus;
mod demo;
mod loader;

use pressplay::output::{Bundle, Options};
use pressplay::{
    Address, Boot, Cause, Clock, Decoder, Event, Loaders, Pulse, Source, Status, TapeFile,
};

use crate::tapes::{audio, decode, encode, files_among, files_of, play, random};
use loader::{BITS, Loader, OPENING, PAUSE, PLAIN, autostart, block, tape};

const ID: &str = "own-loader";

fn source(pulses: Vec<Pulse>) -> Source {
    Source::from_pulses(pulses, Clock::default())
}

/// The address, the bytes and the status of each file that is not in the Kernal's format.
fn turbo(files: Vec<TapeFile>) -> Vec<(u16, Vec<u8>, Status)> {
    let files = files.into_iter().filter(|file| file.loader != "rom");
    files.map(|file| (file.load.map_or(0, |load| load.0), file.data, file.status)).collect()
}

fn boots(decoder: &Decoder, pulses: Vec<Pulse>) -> Vec<Boot> {
    let boot = |event| if let Event::Boot(boot) = event { Some(*boot) } else { None };
    decoder.decode(source(pulses)).filter_map(boot).collect()
}

fn flip(pulse: &mut Pulse) {
    *pulse = Pulse::new(BITS[0] + BITS[1] - pulse.cycles());
}

#[test]
fn a_loader_is_run_however_it_starts_and_listens() {
    let (first, second) = (random(1, 700), random(2, 5));
    for listen in [loader::POLLED, loader::BY_INTERRUPT] {
        let loader = Loader { listen, ..PLAIN };
        for boot in [loader.behind_basic(), loader.in_two_files()] {
            let files = decode(tape(boot, &[(0x2000, &first), (0x5000, &second)]));
            assert_eq!(files.last().unwrap().loader, ID);
            let expected =
                [(0x2000, first.clone(), Status::Ok), (0x5000, second.clone(), Status::Ok)];
            assert_eq!(turbo(files), expected);
        }
    }
}

#[test]
fn it_can_be_switched_off() {
    let mut loaders = Loaders::built_in();
    loaders.remove(ID).unwrap();
    let pulses = tape(PLAIN.behind_basic(), &[(0x2000, &random(1, 700))]);
    let events: Vec<_> = Decoder::new().with_loaders(loaders).decode(source(pulses)).collect();
    assert!(events.iter().any(|event| matches!(event, Event::Unread(_))));
    assert_eq!(turbo(files_among(events)), []);
}

#[test]
fn a_sum_that_the_loader_never_tests_proves_nothing() {
    let data = random(3, 600);
    let boot = Loader { after: "", store: loader::DOWNWARD, ..PLAIN }.behind_basic();
    let reversed = data.iter().rev().copied().collect();
    let files = decode(tape(boot, &[(0x3000, &data)]));
    assert_eq!(turbo(files), [(0x3000 - 599, reversed, Status::Unverified)]);
}

#[test]
fn pages_are_one_file_and_a_patch_to_the_loader_is_none() {
    // It puts back the first bytes of the loader: SEI, LDA #$05.
    let (data, patch) = (random(4, 768), [0x78, 0xa9, 0x05]);
    let page = |at: usize| block(0x2000 + at as u16, &data[at..][..256]);
    let pulses =
        [PLAIN.behind_basic(), page(0), block(2061, &patch), page(256), page(512)].concat();
    assert_eq!(turbo(decode(pulses)), [(0x2000, data, Status::Ok)]);
}

#[test]
fn packed_pages_come_out_where_they_come_to_rest() {
    let packer = Loader { store: loader::TO_BUFFER, after: loader::CHECK_AND_UNPACK, ..PLAIN };
    let values = random(5, 96);
    let pairs: Vec<u8> = values.iter().flat_map(|&value| [8, value]).collect();
    let pages: Vec<_> = (0x4000..).step_by(256).zip(pairs.chunks(64)).collect();
    let unpacked = values.iter().flat_map(|&value| [value; 8]).collect();
    let files = decode(tape(packer.behind_basic(), &pages));
    assert_eq!(turbo(files), [(0x4000, unpacked, Status::Ok)]);
}

#[test]
fn it_goes_on_through_press_space_and_starts_afresh_at_the_next_program() {
    let levels = [random(6, 300), random(7, 300), random(8, 300)];
    let waits = Loader { after: loader::CHECK_AND_AWAIT_SPACE, ..PLAIN };
    let pulses = [
        tape(waits.in_two_files(), &[(0x2000, &levels[0]), (0x2000, &levels[1])]),
        encode("rom", 0x0801, b"\x07\x08\x0a\0\x80\0\0\0"),
        tape(
            Loader { listen: loader::BY_INTERRUPT, ..PLAIN }.behind_basic(),
            &[(0x2000, &levels[2])],
        ),
    ];
    assert_eq!(turbo(decode(pulses.concat())), levels.map(|level| (0x2000, level, Status::Ok)));
}

#[test]
fn progress_and_blocks_come_while_the_signal_goes_on() {
    let data = random(9, 2048);
    let pages =
        (0x2000..).step_by(256).zip(data.chunks(256)).flat_map(|(at, page)| block(at, page));
    let pulses = PLAIN.behind_basic().into_iter().chain(pages).collect();
    let events: Vec<_> = Decoder::new().decode(source(pulses)).collect();
    let delays = events.iter().filter_map(|event| match event {
        Event::Block(block) if block.loader == ID => Some(block.at.0 - block.span.end.0),
        _ => None,
    });
    let delays: Vec<_> = delays.collect();
    assert!(delays.len() == 8 && delays.iter().all(|&delay| delay < 0.3), "{delays:?}");
    let is_progress = |event: &&Event| matches!(event, Event::Progress(it) if it.loader == ID);
    assert!(events.iter().filter(is_progress).count() > 30);
}

#[test]
fn no_flipped_pulse_leaves_a_changed_file_ok() {
    let (data, boot) = (random(10, 200), PLAIN.behind_basic());
    let whole = tape(boot.clone(), &[(0x2000, &data)]);
    let mut rng = fastrand::Rng::with_seed(10);
    for _ in 0..150 {
        let (mut pulses, at) =
            (whole.clone(), rng.usize(boot.len() + OPENING - 16..whole.len() - 9));
        flip(&mut pulses[at]);
        let files = turbo(decode(pulses));
        assert!(files.iter().all(|file| file.2 < Status::Repaired), "{}", at - boot.len());
        let is_in_payload = at >= boot.len() + OPENING;
        assert!(!is_in_payload || matches!(files[..], [(0x2000, _, Status::Damaged)]));
    }
}

#[test]
fn a_loader_that_gives_up_at_a_bad_checksum_is_made_to_go_on() {
    let (data, boot) = (random(17, 100), Loader { after: "cmp $02; stop: bne stop", ..PLAIN });
    let mut pulses =
        tape(boot.behind_basic(), &[(0x2000, &data), (0x3000, &data), (0x4000, &data)]);
    let in_second = pulses.len() - block(0, &data).len() - 400;
    flip(&mut pulses[in_second]);
    let statuses: Vec<_> = turbo(decode(pulses.clone())).iter().map(|file| file.2).collect();
    assert_eq!(statuses, [Status::Ok, Status::Damaged, Status::Ok]);
    let stuck = boots(&Decoder::new().with_boot_check(), pulses).remove(0).stuck.unwrap();
    assert_eq!(stuck.reason, "its checksum fails");
}

#[test]
fn without_a_checksum_a_lost_pulse_or_an_early_end_is_still_damage() {
    let (data, boot) = (random(11, 500), Loader { after: "", ..PLAIN }.behind_basic());
    let (whole, middle) =
        (tape(boot.clone(), &[(0x2000, &data), (0x4000, &data)]), boot.len() + 2000);
    let mut dropout = whole.clone();
    dropout.splice(middle..middle + 4, [Pulse::new(1900.0)]);
    let statuses: Vec<_> = turbo(decode(dropout)).iter().map(|file| file.2).collect();
    assert_eq!(statuses, [Status::Damaged, Status::Unverified]);
    let stopped = decode(whole[..middle].to_vec()).pop().unwrap();
    assert_eq!(stopped.damage.map(|damage| damage.cause), Some(Cause::CutShort));
}

#[test]
fn audio_is_read_at_speeds_that_the_loader_could_not_follow() {
    let data = random(12, 500);
    let pulses = tape(PLAIN.behind_basic(), &[(0x2000, &data)]);
    for speed in [0.75, 1.3] {
        assert_eq!(
            turbo(files_of(audio(play(&pulses, speed)))),
            [(0x2000, data.clone(), Status::Ok)]
        );
    }
}

#[test]
fn two_damaged_takes_make_one_good_file() {
    let (data, boot) = (random(13, 900), PLAIN.behind_basic());
    let take = |at: usize| {
        let (mut pulses, lost) = (tape(boot.clone(), &[(0x2000, &data)]), boot.len() + at);
        let silence = pulses[lost..][..40].iter().map(|pulse| pulse.cycles()).sum();
        pulses.splice(lost..lost + 40, [Pulse::new(silence)]);
        source(pulses)
    };
    let files = files_among(Decoder::new().merge(vec![take(2000), take(5000)]));
    assert_eq!(turbo(files), [(0x2000, data, Status::Repaired)]);
}

#[test]
fn a_loader_that_gets_stuck_says_where_and_why() {
    for (code, place, reason) in [
        (&[0xea, 0x02][..], 0x02a8, "jams"),
        (&[0x78, 0x4c, 0xa8, 0x02], 0x02a8, "go back to the tape"),
    ] {
        let pulses = tape(autostart(code), &[(0x2000, &random(14, 900))]);
        let stuck = boots(&Decoder::new(), pulses).remove(0).stuck.unwrap();
        assert!(stuck.place == Address(place) && stuck.reason.contains(reason), "{stuck:?}");
    }
}

#[test]
fn random_boot_files_load_nothing() {
    for seed in 0..60 {
        let pulses = [autostart(&random(seed, 89)), block(0x2000, &random(seed, 300))].concat();
        let decoder = Decoder::new().with_boot_check();
        assert_eq!(turbo(files_among(decoder.decode(source(pulses)))), [], "{seed}");
    }
}

#[test]
fn the_boot_check_says_whether_a_tape_loads_and_where_it_starts() {
    let program = [&[0; 3][..], &[0x4c, 0x03, 0x20], &random(15, 394)].concat();
    let boot = PLAIN.behind_basic();
    let whole = tape(boot.clone(), &[(0x2000, &program), (0x2003, &[])]);
    let decoder = Decoder::new().with_boot_check();
    let report = boots(&decoder, whole.clone()).remove(0);
    assert_eq!((report.stuck, report.entry), (None, Some(Address(0x2003))));
    assert_eq!((report.agreeing, report.differing), (400, 0));

    // We can read a TAP whose pulses are a quarter short, but a C64 cannot.
    let fast = whole.iter().map(|pulse| Pulse::new(pulse.cycles() * 0.75)).collect::<Vec<_>>();
    assert_eq!(turbo(decode(fast.clone())).len(), 1);
    assert!(boots(&decoder, fast)[0].stuck.is_some());
}

#[test]
fn the_boot_check_finds_an_address_that_only_the_loader_knows() {
    // Palace's format, highest bit first. It skips each tag and each checksum.
    let code = format!(
        ".pc = $c000; sei; lda #$05; sta $01; lda #$7f; sta $dc0d; sta $dd0d
        lda #<520; sta $dd04; lda #>520; sta $dd05
        hunt: jsr pulse; rol $f9; lda $f9; cmp #$4a; bne hunt; jsr byte; jsr byte; jsr byte
        page: ldy #5; tag: jsr byte; dey; bne tag
        data: jsr byte; put: sta $6400,y; iny; bne data; inc put+2; jsr byte; jsr byte; jmp page
        byte: lda #1; sta $f9; more: jsr pulse; rol $f9; bcc more; lda $f9; rts
        {}",
        loader::POLLED
    );
    let boot = loader::two_files(0xc000, &assembler::assemble(&code)[0].1, "jmp $c000");
    let data = random(18, 512);
    let pulses = [boot, encode("palace", 0, &data)].concat();
    assert_eq!(decode(pulses.clone()).pop().unwrap().load, None);
    let files = files_among(Decoder::new().with_boot_check().decode(source(pulses)));
    assert_eq!(turbo(files), [(0x6400, data, Status::Ok)]);
}

#[test]
fn a_loading_screen_is_saved_and_shown_in_the_report() {
    let shows = Loader { after: loader::CHECK_AND_SHOW, ..PLAIN };
    // Each cell is white on black, and only the left half of the first 500 is set.
    let bitmap = [vec![0xf0; 4000], vec![0; 4000]].concat();
    let blocks = [(0x2000, &bitmap[..]), (0x0400, &[0x10; 1000]), (0x5000, &random(16, 1500))];
    let mut pulses = shows.in_two_files();
    pulses.extend(blocks.iter().flat_map(|(at, data)| block(*at, data)).chain([PAUSE]));
    let mut bundle = Bundle::new(Options::default());
    Decoder::new().decode(source(pulses)).for_each(|event| drop(bundle.feed(&event).unwrap()));
    let (summary, _) = bundle.finish();

    let png = bundle.bytes(summary.screens.last().unwrap()).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
    let mut pixels = vec![0; 320 * 200];
    reader.next_frame(&mut pixels).unwrap();
    assert_eq!(
        (&pixels[..8], &pixels[199 * 320..][..8]),
        (&[1, 1, 1, 1, 0, 0, 0, 0][..], &[0; 8][..])
    );
    let report = String::from_utf8(bundle.bytes(summary.html.unwrap()).unwrap()).unwrap();
    assert!(report.contains("The loading screen at"));
}
