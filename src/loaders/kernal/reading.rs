//! Reads one copy of a Kernal block. Every byte takes the same time, so the bytes after a dropout
//! still find their places.

use std::ops::Range;

use super::byte::{PULSES_A_BYTE, Shares, SoftByte};
use super::{COUNTDOWN, Copy, HEADER_LENGTH, Header, ID, lengths};
use crate::event::Cause;
use crate::judge::{Check, Evidence, Flaw, Presence, Verdict, joined};
use crate::loaders::block::SpeedLog;
use crate::loaders::turbo::xor;
use crate::loaders::{Label, Lookback, Position, PriorBlocks, RawBlock, Reading, Role, Step};
use crate::units::{Machine, Pulse};

/// The signal is taken to have ended after so many cycles without a byte: 100 ms.
const LONGEST_GAP: f32 = 100_000.0;
/// So many shorts in a row are a leader.
const LEADER: usize = 26;
/// No other format has pairs and parity like these.
const SUPPORT: f32 = 20.0;
const MOST_BYTES: usize = 0x1_0000 + COUNTDOWN + 1;

pub(super) struct KernalReading {
    machine: Machine,
    shares: Shares,
    hertz: f64,
    label: Label,
    /// The payload's length, if a header or the first copy has told it.
    expected: Option<usize>,
    /// The cycles of a short and a medium, as they play now and on average.
    pair: f32,
    mean_pair: f32,
    lead_in: f64,
    start: f64,
    /// When the last byte ended, and the pulses and cycles since.
    end: f64,
    since: Vec<Pulse>,
    cycles_since: f32,
    shorts: usize,
    bytes: Vec<SoftByte>,
    gaps: Vec<Range<usize>>,
    speeds: SpeedLog,
}

impl KernalReading {
    /// Locks on if a whole byte and the start of the next have just passed.
    pub fn lock(machine: Machine, lookback: &Lookback, prior: &PriorBlocks) -> Option<Self> {
        let [byte @ .., next_long] = lookback.cycles().last_chunk::<{ PULSES_A_BYTE + 1 }>()?;
        let [short, medium, _] = lengths(machine);
        let shares = Shares::new(lengths(machine));
        let (first, pair) = shares.read(&byte.map(Pulse::new))?;
        let is_clear = first.has_parity() && first.0.iter().all(|bit| bit.unsigned_abs() > 9);
        // A turbo format can have this rhythm, but it has no third length.
        let mediums = byte[2..].as_chunks().0.iter().map(|[a, b]| a.max(*b)).sum::<f32>();
        let has_long = byte[0] + next_long > 2.0 * 1.12 * mediums / 9.0;
        if !is_clear || !has_long || !(0.62..1.6).contains(&(pair / f32::from(short + medium))) {
            return None;
        }
        let leader = lookback.repeating(PULSES_A_BYTE + 1, 1);
        let start = lookback.start_of(PULSES_A_BYTE + 1);
        let (label, expected) = expectation(prior, start, first.value() & 0x80 == 0);
        Some(Self {
            machine,
            shares,
            hertz: lookback.hertz(),
            label,
            expected,
            pair,
            mean_pair: pair,
            lead_in: if leader < LEADER {
                start
            } else {
                lookback.start_of(PULSES_A_BYTE + 1 + leader)
            },
            start,
            end: lookback.start_of(1),
            since: vec![Pulse::new(*next_long)],
            cycles_since: *next_long,
            shorts: 0,
            bytes: vec![first],
            gaps: Vec::new(),
            speeds: SpeedLog::default(),
        })
    }

    fn speed(&self) -> f32 {
        let [short, medium, _] = lengths(self.machine);
        f32::from(short + medium) / self.pair
    }

    fn take_byte(&mut self, at: f64) {
        let Some((gap, pulses)) = self.since.split_last_chunk() else { return };
        let Some((byte, pair)) = self.shares.read(pulses) else { return };
        let bits = byte.0.iter().filter(|bit| bit.unsigned_abs() > 9).count();
        let tolerance = if gap.is_empty() { 0.12 } else { 0.2 };
        if (pair / self.pair - 1.0).abs() > tolerance || bits < if gap.is_empty() { 5 } else { 8 } {
            return;
        }
        if !gap.is_empty() {
            let cycles: f32 = gap.iter().map(|pulse| pulse.cycles).sum();
            let lost = (2.0 * cycles / (self.shares.byte() * (self.pair + pair))).round() as usize;
            self.gaps.push(self.bytes.len()..self.bytes.len() + lost);
            let salvaged = salvage(self.shares, gap, cycles, lost);
            self.bytes.extend(salvaged);
        }
        self.bytes.push(byte);
        self.pair += 0.6 * (pair - self.pair);
        self.mean_pair += (pair - self.mean_pair) / (self.bytes.len() as f32).min(500.0);
        self.speeds.add(self.speed());
        self.since.clear();
        (self.end, self.cycles_since, self.shorts) = (at, 0.0, 0);
    }

    /// The place of the payload among the bytes, and whether this is the repeat.
    fn countdown(&self) -> Option<(usize, bool)> {
        let mut votes = [[0; COUNTDOWN + 1]; 2];
        for (place, byte) in
            self.bytes.iter().take(COUNTDOWN).enumerate().filter(|(_, byte)| byte.is_sound())
        {
            let count = usize::from(byte.value() & 0x7f);
            if let Some(vote) =
                votes[usize::from(byte.value() < 0x80)].get_mut(place + count).filter(|_| count > 0)
            {
                *vote += 1;
            }
        }
        let all = [false, true]
            .into_iter()
            .flat_map(|repeat| (1..=COUNTDOWN).map(move |at| (at, repeat)));
        let (at, repeat) = all.max_by_key(|&(at, repeat)| votes[usize::from(repeat)][at])?;
        let needed = if self.lead_in < self.start { 2 } else { 4 };
        (votes[usize::from(repeat)][at] >= needed && at <= self.bytes.len()).then_some((at, repeat))
    }

    fn finish(&mut self, on_leader: bool, blocks: &mut Vec<RawBlock>) -> Step {
        let byte_cycles = self.shares.byte() * self.pair;
        let leader = if on_leader { self.shorts } else { 0 };
        let rest = &self.since[..self.since.len() - leader];
        let rest_cycles: f32 = rest.iter().map(|pulse| pulse.cycles).sum();
        // An end mark is a long that no medium follows; the C16's is a medium.
        let is_marked = match rest {
            [mark, next, ..] => {
                let [short, medium] =
                    [self.shares.short(), 1.0 - self.shares.short()].map(|share| share * self.pair);
                let is_mark = (0.9 * medium..3.0 * medium).contains(&mark.cycles);
                is_mark
                    && (next.cycles < 1.15 * short || next.is_pause())
                    && rest.iter().take(8).any(|pulse| pulse.is_pause())
            }
            _ => false,
        };
        if on_leader {
            let lost = (rest_cycles / byte_cycles + 0.3) as usize;
            if lost > 0 {
                self.gaps.push(self.bytes.len()..self.bytes.len() + lost);
                self.bytes.extend(std::iter::repeat_n(SoftByte::default(), lost));
            }
            self.end += f64::from(self.cycles_since) / self.hertz;
        }
        let countdown = self.countdown();
        if countdown.is_some() || self.bytes.iter().filter(|byte| byte.is_sound()).count() >= 12 {
            blocks.push(self.block(countdown, on_leader || is_marked));
        }
        Step::Done
    }

    fn block(&mut self, countdown: Option<(usize, bool)>, has_end: bool) -> RawBlock {
        let skipped = countdown.map_or(0, |(at, _)| at);
        let seconds_a_byte = f64::from(self.shares.byte() * self.mean_pair) / self.hertz;
        let gaps = self.gaps.iter().filter(|gap| gap.end >= skipped);
        let bytes = self.bytes.split_off(skipped);
        let length = bytes.len().saturating_sub(1);
        let copy = Copy {
            is_repeat: countdown.map(|(_, repeat)| repeat),
            has_end: has_end || countdown.is_some() && self.expected == Some(length),
            continues: false,
            start: self.start + skipped as f64 * seconds_a_byte,
            seconds_a_byte,
            gaps: gaps.map(|gap| gap.start.saturating_sub(skipped)..gap.end - skipped).collect(),
            bytes,
        };
        let mut data: Vec<u8> = copy.bytes.iter().map(|byte| byte.value()).collect();
        let unsound = copy.bytes.iter().enumerate().filter(|(_, byte)| !byte.is_sound());
        let doubtful = joined(unsound.map(|(at, _)| at..at + 1).collect());
        let complete = copy.length().is_some();
        let has_hole = !doubtful.is_empty() || !copy.gaps.is_empty();
        let evidence =
            Evidence::plain(complete, Check::of(length > 0 && xor(&data) == 0), has_hole);
        data.truncate(length);
        let verdict = Verdict::of(evidence, || Flaw {
            cause: match (complete, doubtful.is_empty()) {
                (false, true) => Cause::CutShort,
                (true, true) => Cause::Checksum,
                _ if copy.gaps.iter().any(|gap| gap.len() > 2) => Cause::Dropout,
                _ => Cause::Noise,
            },
            at: doubtful
                .first()
                .map_or(self.end, |range| copy.start + range.start as f64 * seconds_a_byte),
            doubtful,
        });
        RawBlock {
            label: std::mem::take(&mut self.label),
            data,
            length: self.expected,
            verdict,
            presence: Presence::CERTAIN,
            notes: Vec::new(),
            span: self.lead_in..self.end,
            locked: self.start,
            complete,
            open_ended: false,
            tail: None,
            support: SUPPORT,
            machine: self.machine,
            speed: self.speeds.mean(),
            wander: self.speeds.wander(),
            alphabet: self.shares.lengths(self.mean_pair),
            ideal: Vec::new(),
            has_strays: false,
            provenance: None,
            role: Role::Copy(Box::new(copy)),
        }
    }
}

/// The name, address and length that the blocks before let one expect of a copy that starts now.
fn expectation(prior: &PriorBlocks, at: f64, is_repeat: bool) -> (Label, Option<usize>) {
    let mut label = Label { loader: ID.into(), ..Label::default() };
    let mut copies = prior.blocks().take_while(|block| block.label.loader == ID).peekable();
    if let Some(first) = copies.next_if(|last| is_repeat && at - last.span.end < 1.0) {
        return (
            first.label.clone(),
            if first.is_good() { Some(first.data.len()) } else { first.length },
        );
    }
    let last =
        copies.take(2).find(|block| block.is_good()).filter(|block| block.label.load.is_none());
    let header = last
        .filter(|block| at - block.span.end < 30.0)
        .and_then(|block| Header::parse(&block.data));
    match header.filter(|header| {
        header.kind != Header::END_OF_TAPE
            && header.spare.len() >= HEADER_LENGTH - 1 - Header::FIELDS
    }) {
        Some(header) if matches!(header.kind, Header::SEQ | Header::SEQ_DATA) => {
            (label, Some(HEADER_LENGTH))
        }
        Some(header) => {
            (label.name, label.load) = (header.name.to_vec(), Some(header.load));
            (label, Some(header.length))
        }
        None => (label, None),
    }
}

/// The `lost` bytes of a gap, with those bits whose pulses still lie where they should.
fn salvage(shares: Shares, gap: &[Pulse], cycles: f32, lost: usize) -> Vec<SoftByte> {
    let mut bytes = vec![SoftByte::default(); lost];
    // Further from a good byte, flutter moves a pulse onto its neighbour's place.
    if !(1..=3).contains(&lost) {
        return bytes;
    }
    let per_pair = shares.byte() * lost as f32 / cycles;
    let mut pairs = 0.0;
    for &[first, second] in gap.array_windows() {
        let (byte, within) =
            ((pairs / shares.byte()) as usize, pairs % shares.byte() - shares.marker);
        if let Some(byte) =
            bytes.get_mut(byte).filter(|_| within > -0.5 && (within - within.round()).abs() < 0.15)
            && let Some(bit) = byte.0.get_mut(within.round() as usize)
        {
            *bit = (f32::from(shares.bit(first, second, per_pair)) * 0.7) as i8;
        }
        pairs += first.cycles * per_pair;
    }
    bytes
}

impl Reading for KernalReading {
    #[inline]
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step {
        self.since.push(pulse);
        self.cycles_since += pulse.cycles;
        let is_short = (pulse.cycles / (self.shares.short() * self.pair) - 1.0).abs() < 0.17;
        self.shorts = if is_short { self.shorts + 1 } else { 0 };
        if self.since.len() >= PULSES_A_BYTE {
            self.take_byte(at);
        }
        // A lone byte that no other follows was a chance likeness.
        let patience = if self.bytes.len() < 2 && self.lead_in == self.start { 0.25 } else { 1.0 };
        if self.shorts >= LEADER
            || self.cycles_since > patience * LONGEST_GAP
            || self.bytes.len() > MOST_BYTES
        {
            return self.finish(self.shorts >= LEADER, blocks);
        }
        Step::Continue
    }

    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>) {
        // A tape may stop straight after its end mark.
        let on_leader = self.shorts > 0 && self.since.len() == self.shorts + 1;
        self.finish(on_leader, blocks);
    }

    fn position(&self) -> Option<Position<'_>> {
        let done = self.bytes.len().checked_sub(3)?.saturating_sub(COUNTDOWN - 3);
        let total = self.expected.filter(|&total| done <= total + 1);
        let done = done.min(total.unwrap_or(done));
        Some(Position { label: &self.label, done, total, speed: self.speed(), support: SUPPORT })
    }

    fn allows_twin(&self) -> bool {
        false
    }
}
