//! Kernal blocks into programs and SEQ files. A data block has no type byte, so only its place
//! after a header tells what it is.

use std::collections::VecDeque;

use super::draft::{Draft, NO_HEADER};
use crate::event::{FileKind, Ideal, Status};
use crate::judge::{Objection, Verdict};
use crate::loaders::kernal::{
    BASIC_STARTS, HEADER_LENGTH, Header, ID, Merged, block_pulses, merge, rom_can_load,
};
use crate::loaders::{Label, RawBlock};
use crate::units::{Address, Machine, Seconds};

/// Seconds that a header waits for its data, which may have a full leader of its own.
const DATA_WAIT: f64 = 25.0;
/// Seconds that a SEQ file waits for another block.
const SEQ_WAIT: f64 = 12.0;
/// A hole this long before a leader has room for a whole block.
const ROOM_FOR_A_BLOCK: f64 = 3.5;
const KEPT_FOR_TWINS: usize = 3;

#[derive(Default)]
enum Waiting {
    #[default]
    Nothing,
    /// A block that may be a program's header.
    Header(Part),
    Seq {
        header: Option<Part>,
        blocks: Vec<Part>,
    },
}

/// A block with its copies merged.
struct Part {
    draft: Draft,
    machine: Machine,
    good_copies: usize,
    /// Signal went unread just before it.
    follows_loss: bool,
}

impl Part {
    fn header(&self) -> Option<Header<'_>> {
        Header::parse(&self.draft.data)
    }

    fn is_usual_header(&self) -> bool {
        self.header().is_some_and(|header| header.is_usual())
    }

    fn is_seq_data(&self, inside_a_file: bool) -> bool {
        let may_be = inside_a_file && !self.draft.verdict.is_good() && !self.is_usual_header();
        self.draft.data.len() == HEADER_LENGTH && (self.draft.data[0] == Header::SEQ_DATA || may_be)
    }

    /// Gives `file` the name, and the stretch of tape, of this header.
    fn head(self, file: &mut Draft) {
        file.label.name = self.header().map(|header| header.name.to_vec()).unwrap_or_default();
        match self.draft.verdict.status() {
            Status::Damaged => file.object(Objection::NameInDoubt, self.draft.span.start, 0..0),
            Status::Repaired => file.verdict.mended(),
            _ => {}
        }
        // The cassette buffer; the C16 keeps the type byte elsewhere.
        let buffer = if self.machine == Machine::C16 { 0x0332 } else { 0x033c };
        file.follow(self.draft, Some(Address(buffer)));
    }
}

pub(super) struct KernalFiles {
    keeps_ideal: bool,
    waiting: Waiting,
    has_loss: bool,
    /// The latest programs that stayed damaged, with their copies.
    damaged: VecDeque<(Merged, Vec<RawBlock>)>,
}

impl KernalFiles {
    pub fn new(keeps_ideal: bool) -> Self {
        Self { keeps_ideal, waiting: Waiting::Nothing, has_loss: false, damaged: VecDeque::new() }
    }

    pub fn unread(&mut self) {
        self.has_loss = true;
    }

    pub fn block(&mut self, copies: &[RawBlock], done: &mut Vec<Draft>) {
        let Some(part) = self.merged(copies) else { return };
        match std::mem::take(&mut self.waiting) {
            Waiting::Header(header) if is_data_of(&header, &part) => {
                return done.push(program(header, part));
            }
            Waiting::Seq { header, mut blocks } if part.is_seq_data(true) => {
                blocks.push(part);
                self.waiting = Waiting::Seq { header, blocks };
                return;
            }
            other => done.extend(give_up(other)),
        }
        self.waiting = match part.header().filter(Header::is_usual).map(|header| header.kind) {
            Some(Header::SEQ) => Waiting::Seq { header: Some(part), blocks: Vec::new() },
            None if part.is_seq_data(false) => Waiting::Seq { header: None, blocks: vec![part] },
            _ => Waiting::Header(part),
        };
        if matches!(&self.waiting, Waiting::Header(part) if part.header().is_none()) {
            self.expire(f64::INFINITY, done);
        }
    }

    /// Gives up waiting, if what is awaited would have begun by `now`.
    pub fn expire(&mut self, now: f64, done: &mut Vec<Draft>) {
        let deadline = match &self.waiting {
            Waiting::Nothing => return,
            Waiting::Header(header) if header.is_usual_header() => {
                header.draft.span.end + DATA_WAIT
            }
            Waiting::Header(header) => header.draft.span.end + SEQ_WAIT,
            Waiting::Seq { header, blocks } => {
                blocks.last().or(header.as_ref()).map_or(0.0, |last| last.draft.span.end) + SEQ_WAIT
            }
        };
        if now > deadline {
            done.extend(give_up(std::mem::take(&mut self.waiting)));
        }
    }

    /// A program that was saved twice has four copies. Its twin is known by length and content.
    fn merge_with_twins(&mut self, copies: &[RawBlock], expected: Option<usize>) -> Merged {
        let own = merge(copies, expected);
        if own.verdict.is_good() || expected != Some(own.data.len()) {
            return own;
        }
        let is_twin = |twin: &&(Merged, Vec<RawBlock>)| {
            twin.1[0].label == copies[0].label
                && copies[0].label.load.is_some()
                && twin.0.agrees_with(&own)
        };
        let twin = self.damaged.iter().rfind(is_twin);
        let joint = twin.map(|twin| merge(&[copies, &twin.1].concat(), expected));
        self.damaged.push_back((own.clone(), copies.to_vec()));
        self.damaged.drain(..self.damaged.len().saturating_sub(KEPT_FOR_TWINS));
        match (joint.filter(|joint| joint.verdict.is_good()), own.verdict.flaw()) {
            (Some(mut joint), Some(flaw)) => {
                let objection = Objection::Borrowed(flaw.cause);
                joint.verdict.object(objection, flaw.at, flaw.doubtful.clone());
                joint
            }
            _ => own,
        }
    }

    fn merged(&mut self, copies: &[RawBlock]) -> Option<Part> {
        let expected = match &self.waiting {
            Waiting::Header(header)
                if header.draft.verdict.is_good() || header.is_usual_header() =>
            {
                header.header().map(|header| header.length)
            }
            Waiting::Seq { .. } => Some(HEADER_LENGTH),
            _ => None,
        };
        let (first, merged) = (copies.first()?, self.merge_with_twins(copies, expected));
        let span = first.span.start
            ..copies.iter().map(|copy| copy.span.end).fold(first.span.end, f64::max);
        let ideal = (self.keeps_ideal && merged.verdict.is_good()).then(|| {
            let leader = (first.locked - first.span.start) * 1e6 / f64::from(first.alphabet[0]);
            let cycles = block_pulses(first.machine, &merged.data, (leader as usize).max(2000));
            Ideal { span: Seconds(span.start)..Seconds(span.end), cycles }
        });
        let draft = Draft {
            label: Label { loader: ID.into(), ..Label::default() },
            kind: FileKind::Program,
            needs_clean: !rom_can_load(copies, &merged.data),
            data: merged.data,
            header: None,
            rival: merged.rival,
            verdict: merged.verdict,
            notes: Vec::new(),
            span,
            ideal: ideal.into_iter().collect(),
        };
        let good_copies = copies.iter().filter(|copy| copy.is_good()).count();
        Some(Part {
            draft,
            machine: first.machine,
            good_copies,
            follows_loss: std::mem::take(&mut self.has_loss),
        })
    }
}

fn is_data_of(header: &Part, data: &Part) -> bool {
    let Some(fields) = header.header() else { return false };
    let follows_at_once = data.draft.span.start - header.draft.span.end < ROOM_FOR_A_BLOCK;
    let is_trusted =
        fields.is_usual() && header.draft.verdict.is_good() && fields.kind != Header::END_OF_TAPE;
    fields.length == data.draft.data.len()
        || is_trusted && follows_at_once && !data.is_usual_header()
}

fn program(header: Part, data: Part) -> Draft {
    let mut file = data.draft;
    if let Some(fields) = header.header() {
        file.label.load = Some(fields.load);
        if let Some(start) = basic_start(&fields, &file.data) {
            let stated = Address(fields.load);
            file.notes
                .push(format!("the header says {stated}, but LOAD moves it to BASIC's start"));
            file.label.load = Some(start);
        }
        let (stated, found) = (fields.length, file.data.len());
        if stated != found {
            file.notes.push(format!("the header says {stated} bytes, and {found} follow"));
            if data.good_copies < 2 {
                file.object(Objection::WrongLength, file.span.end, 0..stated.max(found));
            }
        }
    }
    header.head(&mut file);
    file
}

/// Where a relocatable program belongs, if that is not where it was saved from. Plain machine code
/// has the same header type, so only a first line that links up counts.
fn basic_start(header: &Header, data: &[u8]) -> Option<u16> {
    let link = u16::from_le_bytes(*data.first_chunk()?);
    let line = 5 + data.get(4..)?.iter().take(255).position(|&byte| byte == 0)?;
    let start = link.checked_sub(line as u16)?;
    let is_moved = header.kind == Header::RELOCATABLE && !BASIC_STARTS.contains(&header.load);
    (is_moved && BASIC_STARTS.contains(&start)).then_some(start)
}

/// What is left of a file when no more of it will come.
fn give_up(waiting: Waiting) -> Option<Draft> {
    match waiting {
        Waiting::Nothing => None,
        Waiting::Seq { header, blocks } => sequential(header, blocks),
        Waiting::Header(mut part) => {
            let Some(fields) = part.header().filter(Header::is_usual) else {
                part.draft.notes.push(NO_HEADER.into());
                return Some(part.draft);
            };
            if fields.kind == Header::END_OF_TAPE {
                return None;
            }
            let mut file = lost_data(&part, fields.length);
            file.label.load = Some(fields.load);
            part.head(&mut file);
            Some(file)
        }
    }
}

fn lost_data(header: &Part, length: usize) -> Draft {
    let notes = vec!["only the header was found; the data is lost".into()];
    let verdict =
        Verdict::against(Objection::MissingBlock, header.draft.span.end, vec![0..length; 1]);
    Draft {
        data: Vec::new(),
        verdict,
        notes,
        ideal: Vec::new(),
        rival: None,
        ..header.draft.clone()
    }
}

fn sequential(header: Option<Part>, blocks: Vec<Part>) -> Option<Draft> {
    let mut file: Option<Draft> = None;
    let mut before =
        header.as_ref().map(|header| (header.draft.data.clone(), header.draft.span.end));
    let count = blocks.len();
    for (index, Part { draft: mut block, follows_loss, .. }) in blocks.into_iter().enumerate() {
        let whole = block.data.clone();
        if before
            .as_ref()
            .is_none_or(|before| follows_loss || block.span.start - before.1 > ROOM_FOR_A_BLOCK)
        {
            block.notes.push("blocks of this file may be missing".into());
            if before.is_some() {
                block.object(Objection::MissingBlock, block.span.start, 1..2);
            }
        }
        if index + 1 == count {
            close(&mut block, before.as_ref().map(|before| &before.0[..]));
        }
        block.data.drain(..1);
        for range in block.verdict.flaw_mut().into_iter().flat_map(|flaw| &mut flaw.doubtful) {
            *range =
                range.start.saturating_sub(1)..range.end.saturating_sub(1).min(block.data.len());
        }
        before = Some((whole, block.span.end));
        match &mut file {
            Some(file) => file.append(block),
            None => file = Some(block),
        }
    }
    let mut file = file.or_else(|| Some(lost_data(header.as_ref()?, 0)))?;
    file.kind = FileKind::Sequential;
    match header {
        Some(header) => header.head(&mut file),
        None => file.notes.push(NO_HEADER.into()),
    }
    Some(file)
}

/// Cuts the last block at the zero that closed the file. The data may hold zeros too, but only
/// after that one is the buffer still as the block `before` left it.
fn close(block: &mut Draft, before: Option<&[u8]>) {
    let data = &block.data;
    let changed = (1..data.len())
        .rev()
        .find(|&at| before.is_none_or(|before| before.get(at) != Some(&data[at])));
    let zero_from = |start: usize| (start..data.len()).find(|&at| data[at] == 0);
    let padding = data.iter().rev().take_while(|&&byte| byte == 0).count();
    let end = match zero_from(changed.unwrap_or(1)) {
        Some(end) if end + 1 == data.len() && padding > 1 => Some(data.len() - padding),
        Some(end) => Some(end),
        None if data[1..].iter().filter(|&&byte| byte == 0).count() > 1 => {
            block.verdict.object(Objection::UnclearEnd, block.span.end, Vec::new());
            zero_from(1)
        }
        None => zero_from(1),
    };
    match end {
        Some(end) => block.data.truncate(end.max(1)),
        None => block.object(Objection::MissingBlock, block.span.end, 0..0),
    }
}
