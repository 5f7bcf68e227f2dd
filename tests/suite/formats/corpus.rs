//! Other people's tapes, against what other tools find on them.

use std::path::Path;

use pressplay::{Source, Status, TapeFile};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{assert_none, files_of, outline};
use crate::support::corpus;

#[derive(Deserialize)]
struct Truth {
    loader: String,
    load: Option<u16>,
    length: usize,
    sha256: String,
}

impl Truth {
    fn is_in(&self, file: &TapeFile) -> bool {
        let start = match (self.load, file.load) {
            (None, _) => Some(0),
            (Some(load), Some(first)) => load.checked_sub(first.0).map(usize::from),
            (Some(_), None) => None,
        };
        start.and_then(|start| file.data.get(start..start + self.length)).is_some_and(|bytes| {
            let hash: String = Sha256::digest(bytes).iter().map(|b| format!("{b:02x}")).collect();
            hash == self.sha256 && file.loader == self.loader && file.status != Status::Damaged
        })
    }
}

/// Every block must be in a good file, and every byte of every file in a block.
fn faults(tape: &Path) -> Vec<Option<String>> {
    let truth = std::fs::read(tape.with_extension("truth.json")).unwrap();
    let truth: Vec<Truth> = serde_json::from_slice(&truth).unwrap();
    let (files, name) = (files_of(Source::open(tape).unwrap()), tape.display());
    let missed = truth.iter().map(|block| {
        let is_found = files.iter().any(|file| block.is_in(file));
        (!is_found).then(|| format!("{name}: no {} block at {:?}", block.loader, block.load))
    });
    // A stage of TapeTool's loader has no address, and the lists leave it out.
    let is_listed = |one: &&[TapeFile]| one[0].loader != "tapetool" || one[0].load.is_some();
    let extra = files.chunks(1).filter(is_listed).map(|one| {
        let known: usize = truth.iter().filter(|it| it.is_in(&one[0])).map(|it| it.length).sum();
        (known < one[0].data.len().max(1)).then(|| format!("{name}: extra {:?}", outline(one)))
    });
    missed.chain(extra).collect()
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn files_whose_pages_take_turns_come_out_whole() {
    let files = files_of(Source::open(corpus("tapes/unknown/homebrew.tap")).unwrap());
    assert!(files.iter().all(|file| file.status == Status::Ok), "{:?}", outline(&files));
    let games: Vec<_> = files[5..].iter().map(|file| file.data.len()).collect();
    assert_eq!(games, [8914, 13_442, 25_467]);
}

#[test]
#[ignore = "needs PRESSPLAY_CORPUS"]
fn every_tape_gives_its_files_and_no_others() {
    let mut found = Vec::new();
    for folder in ["turbo", "c16", "rom", "reference", "edges", "uneven", "tapetool"] {
        let entries = corpus("tapes").join(folder).read_dir().unwrap();
        let paths = entries.map(|entry| entry.unwrap().path());
        let tapes: Vec<_> = paths.filter(|it| it.extension() == Some("tap".as_ref())).collect();
        assert!(!tapes.is_empty(), "{folder}");
        found.extend(tapes.iter().flat_map(|tape| faults(tape)));
    }
    assert_none(found);
}
