//! What is remembered of a tape for its reports. This is also the layout of `report.json`.

use std::path::{Path, PathBuf};

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::results::{Saved, Summary};
use crate::coverage::Coverage;
use crate::event::{Block, Boot, Cause, Damage, FileKind, Status, Stuck, TapeFile};
use crate::loaders::kernal;
use crate::origin::Origin;
use crate::timebase::BlockSpeed;
use crate::units::{Address, Clock, Machine, Seconds};

/// Rises when a field goes or changes its meaning, not when one is added.
const VERSION: u32 = 1;
/// Lists that only describe the tape stop at this length, so that no input can fill the memory.
const MOST_REMARKS: usize = 100_000;
const MOST_RANGES: usize = 256;

#[derive(Serialize)]
pub(super) struct Record {
    version: u32,
    pub generator: &'static str,
    pub inputs: Vec<String>,
    pub start: f64,
    pub seconds: f64,
    pub tap: Option<String>,
    pub idx: Option<String>,
    pub t64: Option<String>,
    pub d64: Vec<String>,
    pub clean: Option<String>,
    pub split: Vec<String>,
    pub speed_corrected: bool,
    machine: Machine,
    ntsc: bool,
    pub files: Vec<FileRecord>,
    pub unread_share: f64,
    pub unread_advice: Option<&'static str>,
    pub unread: Vec<UnreadRecord>,
    pub problems: Vec<ProblemRecord>,
    pub screens: Vec<ScreenRecord>,
    pub boots: Vec<BootRecord>,
    #[serde(skip)]
    pub blocks: Vec<BlockRecord>,
    #[serde(skip)]
    pub coverage: Coverage,
    #[serde(skip)]
    pub origin: Origin,
}

impl Record {
    pub fn new(inputs: Vec<String>, origin: Origin) -> Self {
        Self {
            version: VERSION,
            generator: concat!("pressplay ", env!("CARGO_PKG_VERSION")),
            inputs,
            start: 0.0,
            seconds: 0.0,
            tap: None,
            idx: None,
            t64: None,
            d64: Vec::new(),
            clean: None,
            split: Vec::new(),
            speed_corrected: false,
            machine: Machine::default(),
            ntsc: false,
            files: Vec::new(),
            unread_share: 0.0,
            unread_advice: None,
            unread: Vec::new(),
            problems: Vec::new(),
            screens: Vec::new(),
            boots: Vec::new(),
            blocks: Vec::new(),
            coverage: Coverage::default(),
            origin,
        }
    }

    /// Takes out of the blocks' speeds what is due to the computer's clock, and not to the deck.
    pub fn settle_machine(&mut self) -> Clock {
        let (clock, scale) = (self.origin.clock(), self.origin.scale() as f32);
        (self.machine, self.ntsc) = (clock.machine, clock.ntsc);
        // A C16's blocks have been allowed for as they came.
        if clock.machine != Machine::C16 {
            let others = self.blocks.iter_mut().filter(|block| block.machine != Machine::C16);
            others.for_each(|block| block.speed /= scale);
        }
        clock
    }

    pub fn list_outputs(&mut self, summary: &Summary) {
        let name = |path: &Option<PathBuf>| path.as_deref().map(file_name);
        (self.tap, self.idx) = (name(&summary.tap), name(&summary.idx));
        (self.t64, self.clean) = (name(&summary.t64), name(&summary.clean));
        self.split = summary.split.iter().map(|path| file_name(path)).collect();
        self.d64 = summary.d64.iter().map(|path| file_name(path)).collect();
        self.speed_corrected = summary.speed_corrected;
        self.unread_share = rounded(self.coverage.unread_share());
        self.unread_advice = (!self.unread.is_empty()).then_some(Coverage::ADVICE);
    }

    pub fn damaged(&self) -> usize {
        self.files.iter().filter(|file| file.status == Status::Damaged).count()
    }
}

pub(super) fn remember<T>(list: &mut Vec<T>, item: T) {
    if list.len() < MOST_REMARKS {
        list.push(item);
    }
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// Adding zero turns -0 into 0.
pub(super) fn rounded(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6 + 0.0
}

fn sha256(bytes: &[u8]) -> String {
    let digits = Sha256::digest(bytes).into_iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

#[derive(Serialize)]
pub(super) struct FileRecord {
    pub number: usize,
    pub loader: String,
    pub name: Option<String>,
    pub kind: FileKind,
    pub load: Option<Address>,
    pub entry: Option<Address>,
    pub length: usize,
    pub status: Status,
    pub start: f64,
    pub end: f64,
    pub path: String,
    pub sha256: String,
    pub payload_sha256: String,
    pub header: Option<String>,
    pub listing: Option<String>,
    pub damage: Option<DamageRecord>,
    pub notes: Vec<String>,
    pub needs_clean: bool,
    /// As much of the listing as the HTML report has room for.
    #[serde(skip)]
    pub excerpt: String,
    #[serde(skip)]
    pub excerpt_is_whole: bool,
}

impl FileRecord {
    pub fn new(file: &TapeFile, saved: &Saved, on_disk: &[u8]) -> Self {
        Self {
            number: saved.number,
            loader: file.loader.clone(),
            name: file.name.clone(),
            kind: file.kind,
            load: file.load,
            entry: file.entry,
            length: file.data.len(),
            status: file.status,
            start: rounded(file.span.start.0),
            end: rounded(file.span.end.0),
            path: file_name(&saved.path),
            sha256: sha256(on_disk),
            payload_sha256: sha256(&file.data),
            header: saved.header.as_deref().map(file_name),
            listing: saved.listing.as_deref().map(file_name),
            damage: file.damage.as_ref().map(DamageRecord::new),
            notes: file.notes.clone(),
            needs_clean: file.needs_clean,
            excerpt: String::new(),
            excerpt_is_whole: false,
        }
    }

    pub fn is_kernal(&self) -> bool {
        self.loader == kernal::ID
    }

    pub fn label(&self) -> String {
        super::names::label(self.name.as_deref(), &self.loader, self.load)
    }
}

#[derive(Serialize)]
pub(super) struct DamageRecord {
    pub at: f64,
    pub cause: Cause,
    pub doubtful: Vec<[usize; 2]>,
}

impl DamageRecord {
    fn new(damage: &Damage) -> Self {
        let ranges = damage.doubtful.iter().take(MOST_RANGES);
        let mut doubtful: Vec<_> = ranges.map(|range| [range.start, range.end]).collect();
        // The last range grows to cover those that there is no room for.
        if let (Some([_, end]), Some(last)) = (doubtful.last_mut(), damage.doubtful.last()) {
            *end = last.end;
        }
        Self { at: rounded(damage.at.0), cause: damage.cause, doubtful }
    }
}

#[derive(Serialize)]
pub(super) struct UnreadRecord {
    pub start: f64,
    pub end: f64,
    pub pulses: usize,
}

#[derive(Serialize)]
pub(super) struct ProblemRecord {
    pub at: f64,
    pub message: String,
}

#[derive(Serialize)]
pub(super) struct ScreenRecord {
    pub at: f64,
    pub path: String,
    #[serde(skip)]
    pub png: Vec<u8>,
}

#[derive(Serialize)]
pub(super) struct BootRecord {
    name: Option<String>,
    start: f64,
    end: f64,
    stuck: Option<Stuck>,
    agreeing: usize,
    differing: usize,
    entry: Option<Address>,
    pub message: String,
}

impl BootRecord {
    pub fn new(boot: &Boot) -> Self {
        let Boot { name, span, stuck, agreeing, differing, entry, .. } = boot.clone();
        let (start, end) = (rounded(span.start.0), rounded(span.end.0));
        let stuck = stuck.map(|stuck| Stuck { at: Seconds(rounded(stuck.at.0)), ..stuck });
        Self { name, start, end, stuck, agreeing, differing, entry, message: boot.to_string() }
    }
}

#[derive(Clone)]
pub(super) struct BlockRecord {
    pub start: f64,
    pub end: f64,
    pub loader: String,
    pub status: Status,
    pub speed: f32,
    pub wander: f32,
    pub machine: Machine,
}

impl BlockRecord {
    /// `clock` is the one that the pulses were measured on.
    pub fn new(block: &Block, clock: Clock) -> Self {
        // A block's speed compares cycle counts, and a C16's cycles are longer than audio's.
        let own = if block.machine == Machine::C16 {
            Clock::new(Machine::C16, clock.ntsc)
        } else {
            clock
        };
        Self {
            start: block.span.start.0,
            end: block.span.end.0,
            loader: block.loader.clone(),
            status: block.status,
            speed: block.speed * (clock.hertz() / own.hertz()) as f32,
            wander: block.wander,
            machine: block.machine,
        }
    }

    pub fn is_good(&self) -> bool {
        self.status != Status::Damaged && self.end > self.start
    }

    pub fn timing(&self) -> BlockSpeed<'_> {
        let Self { start, end, speed, wander, .. } = *self;
        BlockSpeed { start, end, speed, wander, loader: &self.loader, is_good: self.is_good() }
    }
}
