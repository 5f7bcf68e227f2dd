//! Several takes of one tape.

use pressplay::{Cause, Clock, Decoder, Event, ProblemKind, Pulse, Source, Status, TapeFile};

use super::holed;
use crate::tapes::{RATE, audio, encode, files_among, files_of, play, random};

fn merge(takes: impl IntoIterator<Item = Vec<Pulse>>) -> Vec<Event> {
    let takes = takes.into_iter().map(|pulses| Source::from_pulses(pulses, Clock::default()));
    Decoder::new().merge(takes.collect()).collect()
}

fn good_data(files: &[TapeFile]) -> Vec<Vec<u8>> {
    files
        .iter()
        .filter(|file| file.status != Status::Damaged)
        .map(|file| file.data.clone())
        .collect()
}

#[test]
fn three_takes_with_holes_in_every_block_give_every_file() {
    let ids = ["buckley", "blue-ribbon", "gremlin-gbh", "chuckie-egg", "rasterload"];
    // A long run in each, where pulses alone cannot tell one place from another.
    let with_run = |seed| [random(seed, 150), vec![0; 150], random(seed + 9, 150)].concat();
    let payloads: Vec<_> = (0..5).map(with_run).collect();
    let take = |number: usize| {
        let (speed, polarity) = [(1.0, 1.0), (1.09, -1.0), (0.9, 1.0)][number];
        let mut samples = Vec::new();
        for (id, data) in ids.iter().zip(&payloads) {
            let mut block = play(&encode(id, 0x1000, data), speed);
            let from_end = |seconds: f32| block.len() - (seconds / speed * RATE as f32) as usize;
            for start in [1.15, 1.7].map(|seconds| from_end(seconds + 0.13 * number as f32)) {
                block[start..][..RATE as usize / 20].fill(0.0);
            }
            samples.extend(block.iter().map(|sample| polarity * sample));
        }
        audio(samples)
    };
    assert_eq!(good_data(&files_of(take(0))).len(), 0);
    let files = files_among(Decoder::new().merge((0..3).map(take).collect()));
    let found: Vec<_> = files.iter().map(|file| (&file.loader, &file.span, file.status)).collect();
    assert_eq!(files.len(), ids.len(), "{found:?}");
    assert_eq!(good_data(&files), payloads);
    assert!(files.iter().all(|file| file.status != Status::Ok));
}

#[test]
fn the_kernal_copies_of_all_takes_are_merged() {
    let data = random(1, 400);
    let takes = [[2000, 10_280], [5000, 13_280]].map(|holes| holed("rom", &data, &holes));
    assert_eq!(good_data(&files_among(merge(takes))), [data]);
}

#[test]
fn a_block_is_whole_across_the_sections_of_a_long_splice() {
    let data = random(7, 40_000);
    let takes =
        [[1000, 190_000], [100_000, 300_000]].map(|holes| holed("rasterload", &data, &holes));
    assert!(good_data(&files_among(merge(takes))) == [data]);
}

#[test]
fn a_hole_that_every_take_has_stays_damage() {
    let take = holed("rasterload", &random(2, 400), &[1000]);
    let files = files_among(merge([take.clone(), take]));
    assert_eq!((files.len(), files[0].status), (1, Status::Damaged));
}

#[test]
fn two_good_reads_that_differ_are_both_kept_as_a_conflict() {
    let (first, mut second) = (random(3, 400), random(3, 400));
    second[200] ^= 0x44;
    for id in ["rom", "rasterload", "gremlin-gbh"] {
        let files = files_among(merge([&first, &second].map(|data| encode(id, 0x1000, data))));
        assert_eq!(files.iter().map(|file| &file.data).collect::<Vec<_>>(), [&first, &second]);
        for damage in files.into_iter().map(|file| file.damage.unwrap()) {
            assert_eq!(
                (damage.cause, damage.doubtful),
                (Cause::Conflict, vec![200..201; 1]),
                "{id}"
            );
        }
    }
}

#[test]
fn takes_may_start_and_stop_at_different_places() {
    let payloads = [4, 5, 6, 7].map(|seed| random(seed, 300));
    let blocks = payloads.each_ref().map(|data| encode("blue-ribbon", 0x1000, data));
    let events = merge([1..3, 2..4, 0..2].map(|range| blocks[range].concat()));
    assert_eq!(good_data(&files_among(events)), payloads);
}

#[test]
fn a_take_of_another_tape_gets_a_warning_and_loses_nothing() {
    let payloads = [8, 9].map(|seed| random(seed, 300));
    let events = merge(payloads.each_ref().map(|data| encode("rasterload", 0x1000, data)));
    let is_warning = |event: &Event| matches!(event, Event::Problem(problem) if problem.kind == ProblemKind::Warning);
    assert!(events.iter().any(is_warning));
    assert_eq!(good_data(&files_among(events)), payloads);
}
