//! Finds the tapes in ZIP and gzip archives. Nothing is unpacked to a disk or into memory.

mod inflate;
mod member;
mod window;
mod zip;

use std::io::Read;

use super::bytes::Bytes;
use super::foreign;
use super::signature::Kind;
use crate::error::{Error, Result};
pub(super) use inflate::{Inflater, Packing};
use member::Member;
pub(super) use window::Window;

/// A collection is a ZIP of ZIPs, whose tapes may be gzipped. An archive can also hold itself.
pub(super) const DEEPEST: usize = 3;
/// The largest collections of Commodore tapes have a few thousand.
const MOST_FILES: usize = 20_000;
/// A file with such a name was meant as a tape, so it is reported if it is none.
const TAPE_ENDINGS: [&str; 13] =
    ["tap", "dmp", "csw", "wav", "flac", "mp3", "mp2", "aac", "m4a", "ogg", "opus", "webm", "aiff"];

/// A tape, and the way to it through the archives that hold it.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub name: Option<String>,
    /// Outermost first; or why it cannot be unpacked.
    route: std::result::Result<Vec<Member>, String>,
}

impl Found {
    pub fn open(&self, file: &Window) -> Result<Bytes> {
        let route = self.route.as_ref().map_err(|reason| Error::Unsupported(reason.clone()))?;
        let Some((tape, archives)) = route.split_last() else { return Ok(file.buffered()) };
        tape.open(&archives.iter().try_fold(file.clone(), |outer, inner| inner.window(&outer))?)
    }
}

/// The tapes in `file`, of which there is at least one. What is no archive is its own tape.
pub(super) fn tapes(file: &Window) -> Result<Vec<Found>> {
    let mut search = Search {
        found: Vec::new(),
        bytes_left: inflate::allowance(file.length()),
        files_left: MOST_FILES,
        others: Vec::new(),
    };
    let top = Place::default();
    match Kind::of(&head(file.clone())?) {
        kind @ (Kind::Zip | Kind::Gzip) => search.archive(file, kind, &top)?,
        _ => search.found.push(top.found()),
    }
    if search.found.is_empty() { Err(search.no_tape()) } else { Ok(search.found) }
}

pub(super) fn too_deep() -> Error {
    Error::Unsupported(format!("archives are nested more than {DEEPEST} deep; unpack this first"))
}

/// A fault in the packed data is left for whoever opens the file.
fn head(reader: impl Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    match reader.take(foreign::HEAD_BYTES as u64).read_to_end(&mut head).map_err(Error::from) {
        Ok(_) | Err(Error::Malformed(_)) => Ok(head),
        Err(other) => Err(other),
    }
}

#[derive(Clone, Default)]
struct Place {
    name: Option<String>,
    route: Vec<Member>,
}

impl Place {
    fn found(self) -> Found {
        Found { name: self.name, route: Ok(self.route) }
    }

    fn refused(self, reason: String) -> Found {
        Found { name: self.name, route: Err(reason) }
    }

    fn ends_in(&self, endings: &[&str]) -> bool {
        let name = self.name.as_deref().unwrap_or_default().to_ascii_lowercase();
        name.trim_end_matches(".gz").rsplit_once('.').is_some_and(|(_, end)| endings.contains(&end))
    }

    /// What must be unpacked to read the file here: itself, and the archives around it.
    fn cost(&self) -> u64 {
        let Some((file, archives)) = self.route.split_last() else { return 0 };
        let packed = archives.iter().filter(|archive| archive.packing != Packing::Stored);
        packed.chain([file]).filter_map(|member| member.length).fold(0, u64::saturating_add)
    }
}

struct Search {
    found: Vec<Found>,
    /// One allowance for all the files, since those of a ZIP may share their packed bytes.
    bytes_left: u64,
    files_left: usize,
    /// The files that are no tapes, with what they seem to be.
    others: Vec<(String, Option<String>)>,
}

impl Search {
    fn archive(&mut self, archive: &Window, kind: Kind, place: &Place) -> Result<()> {
        if kind == Kind::Gzip {
            return self.file(archive, Member::gzip(archive), place.clone());
        }
        let files = zip::directory(archive, self.files_left + 1)?;
        self.files_left = self.files_left.checked_sub(files.len()).ok_or_else(|| {
            let message = format!("this archive holds more than the limit of {MOST_FILES} files");
            Error::Unsupported(message + "; unpack it first")
        })?;
        for (name, member) in files {
            // macOS adds a twin of each file, which holds only its attributes.
            if name.rsplit('/').next().is_some_and(|name| name.starts_with("._")) {
                continue;
            }
            let name = place.name.iter().fold(name, |name, outer| format!("{outer}/{name}"));
            let place = Place { name: Some(name), route: place.route.clone() };
            match member {
                Ok(member) => self.file(archive, member, place)?,
                Err(reason) if place.ends_in(&TAPE_ENDINGS) || place.ends_in(&["zip"]) => {
                    self.found.push(place.refused(reason));
                }
                Err(reason) => self.others.push((place.name.unwrap_or_default(), Some(reason))),
            }
        }
        Ok(())
    }

    fn file(&mut self, archive: &Window, mut member: Member, mut place: Place) -> Result<()> {
        let head = head(member.stream(archive))?;
        let kind = Kind::of(&head);
        let is_archive = matches!(kind, Kind::Zip | Kind::Gzip);
        let is_tape = kind != Kind::Unknown || foreign::is_audio(&head);
        if let Some(name) =
            place.name.as_ref().filter(|_| !is_tape && !place.ends_in(&TAPE_ENDINGS))
        {
            self.others.push((name.clone(), foreign::recognise(&head, member.length)));
            return Ok(());
        }
        // A lone gzipped tape can wait to be measured until it is opened.
        if member.length.is_none() && (is_archive || !place.route.is_empty()) {
            member.length = Some(member.measure(archive)?.0);
        }
        place.route.push(member.clone());
        let left = self.bytes_left.checked_sub(place.cost());
        self.bytes_left = left.ok_or_else(inflate::past_allowance)?;
        if !is_archive {
            self.found.push(place.found());
        } else if place.route.len() >= DEEPEST {
            self.found.push(place.refused(too_deep().to_string()));
        } else {
            match self.archive(&member.window(archive)?, kind, &place) {
                Err(Error::Malformed(reason)) => self.found.push(place.refused(reason)),
                other => other?,
            }
        }
        Ok(())
    }

    fn no_tape(&self) -> Error {
        // A program says more about an archive than its read-me does.
        let rank = |(_, what): &&(String, Option<String>)| {
            what.as_ref().map(|what| what.contains(foreign::PROGRAMS))
        };
        Error::Unsupported(match self.others.iter().rev().max_by_key(rank) {
            None => "this ZIP archive is empty".into(),
            Some((name, None)) => format!("this ZIP archive holds no tape, only files like {name}"),
            Some((name, Some(what))) => format!("this ZIP archive holds no tape. {name}: {what}"),
        })
    }
}
