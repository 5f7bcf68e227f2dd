//! Other people's loaders: those on real tapes, and the published listings of the core formats.

use pressplay::{Decoder, Event, Loaders, Pulse, Source, Status};

use super::assembler::assemble;
use super::loader::two_files;
use super::{boots, turbo};
use crate::support::corpus;
use crate::tapes::{files_among, files_of};

fn open(tape: &str) -> Source {
    Source::open(corpus(&format!("tapes/{tape}.tap"))).unwrap()
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn real_loaders_load_what_their_formats_read() {
    let (all, mut loaders) = (Loaders::built_in(), Loaders::built_in());
    all.formats().iter().filter(|it| it.id != "rom").for_each(|it| loaders.remove(&it.id).unwrap());
    let decoder = Decoder::new().with_loaders(loaders);
    let turbo_tapes = [
        "burner",
        "cyberload",
        "freeload",
        "jiffy-load",
        "novaload-special-1",
        "ocean",
        "virgin",
        "visiload",
    ];
    let tapes = turbo_tapes.map(|name| format!("turbo/{name}"));
    for tape in tapes.iter().map(String::as_str).chain(["tapetool/packed", "tapetool/overlapping"])
    {
        let own = turbo(files_among(decoder.decode(open(tape))));
        assert!(own.iter().all(|file| file.2 != Status::Damaged), "{tape}");
        // A few bytes may be a patch to the loader, and a stage of TapeTool has no address.
        for (load, data, _) in
            turbo(files_of(open(tape))).iter().filter(|it| it.0 > 0 && it.1.len() > 1)
        {
            let holds = |(start, bytes, _): &(u16, Vec<u8>, _)| {
                load.checked_sub(*start)
                    .and_then(|at| bytes.get(at.into()..))
                    .is_some_and(|it| it.starts_with(data))
            };
            assert!(own.iter().any(holds), "{tape}: nothing holds {load:#x}");
        }
    }
}

/// The lines of a listing from the one that begins with `first`, up to that with `after`, behind
/// its `.label` lines.
fn listing(name: &str, first: &str, after: &str) -> String {
    let text = std::fs::read_to_string(corpus(&format!("loaders/{name}.txt"))).unwrap();
    let code = text.lines().skip_while(|line| !line.starts_with(first));
    let labels = text.lines().filter(|line| line.starts_with(".label"));
    labels.chain(code.take_while(|line| !line.starts_with(after))).collect::<Vec<_>>().join("\n")
}

/// Boot files for a listing of an interrupt handler at $0351, which needs a timer of its own.
fn handler(listing: &str, timer: u16) -> Vec<Pulse> {
    let start = format!(
        "sei; lda #5; sta $01; lda #$7f; sta $dc0d; lda #$90; sta $dc0d; lda #0; sta $f9
        lda #$51; sta $fffe; lda #$03; sta $ffff; lda #<{timer}; sta $dd04; lda #>{timer}; sta $dd05
        ldy #1; cli; idle: jmp idle"
    );
    two_files(0x0351, &assemble(&format!(".pc = $0351\n{listing}"))[0].1, &start)
}

/// The turbo blocks of `tape`, and the length of the first file in them.
fn turbo_part(tape: &str) -> (Vec<Pulse>, usize) {
    let (mut pulses, mut files, mut at) = (Vec::new(), Vec::new(), 0.0);
    for event in Decoder::new().decode(open(tape)) {
        match event {
            Event::Pulses(more) => pulses.extend(more),
            Event::File(file) => files.push(file),
            _ => {}
        }
    }
    let boot_ends = files.iter().rfind(|file| file.loader == "rom").map_or(0.0, |it| it.span.end.0);
    pulses.retain(|pulse| {
        at += f64::from(pulse.cycles()) / pressplay::Clock::default().hertz();
        at > boot_ends
    });
    (pulses, files.iter().find(|file| file.loader != "rom").unwrap().data.len())
}

/// GBH's listing times a block's first pulse as it does the lead-in, and so takes any bit for a 0.
fn clear_first_bits(pulses: &mut [Pulse]) {
    let is_lead_in = |pulse: &Pulse| pulse.cycles() > 768.0 && !pulse.is_pause();
    for first in 4..pulses.len() {
        if pulses[first - 4..first - 1].iter().all(is_lead_in) && pulses[first - 1].cycles() < 768.0
        {
            pulses[first] = pulses[first - 1];
        }
    }
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn the_published_listings_agree_with_our_formats() {
    let rasterload = handler(&listing("rasterload", "C0351", ".byte $20"), 0x8200);
    let blue_ribbon =
        [0x14d, 0x1a0].map(|timer| handler(&listing("blue-ribbon", "IRQ:", ".byte $20"), timer));
    let buckley =
        assemble(&listing("buckley", ".pc", "D_1400").replace("D_1400", "$1400")).remove(0).1;
    let buckley = two_files(0x1153, &buckley, "jmp $1153");
    let gbh = assemble(&(listing("gremlin-gbh", ".pc = $c118", "\0") + "\n.label Cf1de = Cf1d7+7"));
    let gbh = two_files(0xc118, &[&gbh[0].1[..], &gbh[1].1].concat(), "jmp $c118");

    let mut faults = Vec::new();
    for (edges, reference, boot_files) in [
        ("rasterload", "rasterload", vec![rasterload]),
        ("blue-ribbon", "blue-ribbon-1a0", blue_ribbon.to_vec()),
        ("buckley", "buckley", vec![buckley]),
        ("gbh", "gbh-addresses", vec![gbh]),
    ] {
        let tapes = (1..=4).map(|number| format!("edges/{edges}-{number}"));
        for tape in tapes.chain([format!("reference/{reference}")]) {
            // What a loader does after its first file is up to that file, which here is random.
            let (mut pulses, length) = turbo_part(&tape);
            if edges == "gbh" {
                clear_first_bits(&mut pulses);
            }
            let report = |boot: &Vec<Pulse>| {
                boots(&Decoder::new().with_boot_check(), [&boot[..], &pulses].concat()).remove(0)
            };
            let reports: Vec<_> = boot_files.iter().map(report).collect();
            if !reports.iter().any(|it| it.agreeing >= length && it.differing == 0) {
                faults.push(format!("{tape}, {length} bytes: {reports:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
