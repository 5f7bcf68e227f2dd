//! Taint tracking: which values came from the tape, and which of them a checksum has covered.
//!
//! A loader may decide a bit by a branch, so nothing can be followed from the tape's own input.
//! Instead, a byte is born where bits are shifted into it, and is stamped with the pulse then
//! playing. Adding two values makes a sum that remembers both. A branch on whether a deep sum is
//! equal to something is the loader's test of every byte in it.

/// A sum of fewer steps is a header's, or a byte with its key, and a shift may start it afresh.
const SHALLOW: u32 = 4;
/// The steps of a sum that show a branch to be the test of a checksum.
const CHECKSUM: u32 = 16;
/// The most pulses in a bit, and in the two bytes of a wide checksum.
const BIT: u32 = 2;
const WIDE_CHECKSUM: u32 = 24;
/// A mismatch so many pulses after the last byte is a program at work, and no failed load.
const PROMPTLY: u32 = 256;
/// The sums that one byte may go into. A tune that plays during the load would make millions.
const MOST_USES: u8 = 12;
const MOST_SUMS: usize = 1 << 21;

/// Nothing, a byte from the tape by its stamp, or a sum by its number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tag(u32);

impl Tag {
    pub const NONE: Self = Self(0);
    const SUM: u32 = 1 << 31;

    #[inline]
    fn sum(self) -> Option<usize> {
        (self.0 >= Self::SUM).then(|| (self.0 - Self::SUM) as usize)
    }

    pub(super) fn if_sum(self) -> Self {
        if self.0 >= Self::SUM { self } else { Self::NONE }
    }
}

/// What the loader's checksum said of a byte.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Checked {
    #[default]
    Never,
    Passed,
    Failed,
}

#[derive(Clone, Copy, Default)]
struct Test {
    result: Checked,
    pulse: u32,
}

#[derive(Clone, Copy)]
struct Sum {
    parts: [Tag; 2],
    /// The latest among its bytes.
    stamp: u32,
    depth: u32,
    test: Test,
}

/// What is known of the instruction at one address.
#[derive(Clone, Copy, Default)]
struct Site {
    /// When it last shifted, or the depth that it last tested.
    last: u32,
    has_passed: bool,
    /// When it last tested a checksum.
    pulse: u32,
}

#[derive(Clone)]
pub(crate) struct Taint {
    /// The uses and the test of the byte that each pulse has stamped. The last is playing now.
    bytes: Vec<(u8, Test)>,
    sums: Vec<Sum>,
    sites: Vec<Site>,
    /// A checksum that fails is noted, but the program is told that it holds.
    pub(super) forgives: bool,
}

impl Default for Taint {
    fn default() -> Self {
        Self {
            bytes: vec![Default::default()],
            sums: Vec::new(),
            forgives: false,
            sites: vec![Site::default(); 1 << 16],
        }
    }
}

impl Taint {
    /// The number of pulses that have ended.
    #[inline]
    pub fn now(&self) -> u32 {
        self.bytes.len() as u32 - 1
    }

    pub(super) fn pulse(&mut self) {
        self.bytes.push(Default::default());
    }

    /// The pulse that ended the latest byte in a value, or zero if none is from the tape.
    #[inline]
    pub fn stamp(&self, tag: Tag) -> u32 {
        tag.sum().map_or(tag.0, |sum| self.sums[sum].stamp)
    }

    /// A deciphered byte has passed only if its key has too.
    pub fn checked(&self, tag: Tag) -> Checked {
        let own = self.bytes[self.stamp(tag) as usize].1.result;
        let has_passed = |part: &Tag| self.checked(*part) == Checked::Passed;
        match tag.sum().map(|sum| &self.sums[sum]) {
            Some(sum) if own == Checked::Passed && sum.depth < SHALLOW => {
                if sum.parts.iter().all(has_passed) { own } else { Checked::Never }
            }
            _ => own,
        }
    }

    #[inline]
    fn depth(&self, tag: Tag) -> u32 {
        tag.sum().map_or(0, |sum| self.sums[sum].depth)
    }

    #[inline]
    pub(super) fn deeper(&self, a: Tag, b: Tag) -> Tag {
        if b.sum().is_some() && self.depth(b) > self.depth(a) { b } else { a }
    }

    /// Whether the instruction at `site` runs once for each bit, as one that gathers them does.
    fn gathers_bits(&mut self, site: u16) -> bool {
        let now = self.now();
        let last = std::mem::replace(&mut self.sites[usize::from(site)].last, now);
        (1..=BIT).contains(&now.wrapping_sub(last))
    }

    #[inline]
    pub(super) fn shifted(&mut self, site: u16, tag: Tag) -> Tag {
        let is_under_way = self.depth(tag) >= SHALLOW || self.now() - self.stamp(tag) < BIT;
        if self.gathers_bits(site) || !is_under_way || tag == Tag::NONE {
            Tag(self.now())
        } else {
            tag
        }
    }

    /// Bits may be gathered by OR as well, and the halves of a wide checksum tested together.
    pub(super) fn ored(&mut self, site: u16, a: Tag, b: Tag) -> Tag {
        if self.gathers_bits(site) { Tag(self.now()) } else { self.summed(a, b) }
    }

    /// A mask hides errors from a checksum, so only the stamp is left of a sum.
    pub(super) fn masked(&self, a: Tag, b: Tag, keeps_all: bool) -> Tag {
        let newer = if self.stamp(b) > self.stamp(a) { b } else { a };
        if keeps_all { newer } else { Tag(self.stamp(newer)) }
    }

    /// A value that is added to itself is shifted.
    pub(super) fn added(&mut self, site: u16, a: Tag, b: Tag) -> Tag {
        if a == b && self.gathers_bits(site) { Tag(self.now()) } else { self.summed(a, b) }
    }

    pub(super) fn summed(&mut self, a: Tag, b: Tag) -> Tag {
        if a == Tag::NONE || b == Tag::NONE || a == b {
            return Tag(a.0.max(b.0));
        }
        let stamps = [a, b].map(|tag| self.stamp(tag));
        let is_spent = |stamp: &u32| self.bytes[*stamp as usize].0 >= MOST_USES;
        if stamps.iter().all(is_spent) || self.sums.len() == MOST_SUMS {
            return Tag(stamps[0].max(stamps[1]));
        }
        for stamp in stamps {
            let uses = &mut self.bytes[stamp as usize].0;
            *uses = uses.saturating_add(1);
        }
        self.sums.push(Sum {
            parts: [a, b],
            stamp: stamps[0].max(stamps[1]),
            depth: self.depth(a).max(self.depth(b)) + 1,
            test: Test::default(),
        });
        Tag(Tag::SUM + self.sums.len() as u32 - 1)
    }

    /// An entry of a table stands for its index, if that is a CRC or a byte just read.
    #[inline]
    pub(super) fn looked_up(&self, entry: Tag, index: Tag) -> Tag {
        if index == Tag::NONE {
            return entry;
        }
        let stamp = self.stamp(index);
        let is_new = self.now() - stamp < BIT && stamp > self.stamp(entry);
        let is_crc = self.depth(index) >= SHALLOW && self.depth(index) > self.depth(entry);
        if is_new || is_crc { index } else { entry }
    }

    /// The branch at `site` has looked at whether two values are equal. Gives what it is to find.
    #[inline]
    pub(super) fn tested(&mut self, site: u16, values: [Tag; 2], are_equal: bool) -> bool {
        let has_sum = values.iter().any(|tag| tag.sum().is_some());
        if has_sum { self.test_sum(site, values, are_equal) } else { are_equal }
    }

    fn test_sum(&mut self, site: u16, values: [Tag; 2], are_equal: bool) -> bool {
        let (depth, now) = (self.depth(self.deeper(values[0], values[1])), self.now());
        let is_late = values.iter().all(|&tag| now - self.stamp(tag) > PROMPTLY);
        let site = &mut self.sites[usize::from(site)];
        // A branch that looks at a sum after every step is deciphering, or unpacking.
        let is_busy = (1..CHECKSUM).contains(&depth.wrapping_sub(site.last));
        site.last = depth;
        if !site.has_passed && (is_busy || depth < CHECKSUM || is_late && !are_equal) {
            return are_equal;
        }
        // Only a branch that runs once a block, and has passed before, is surely a checksum's.
        let is_blockwise = now - std::mem::replace(&mut site.pulse, now) > BIT * CHECKSUM;
        let is_forgiven = self.forgives && site.has_passed && is_blockwise && depth >= CHECKSUM;
        site.has_passed |= are_equal;
        let result = if are_equal { Checked::Passed } else { Checked::Failed };
        let mut waiting = values.to_vec();
        while let Some(tag) = waiting.pop() {
            let (test, parts) = match tag.sum() {
                Some(sum) => {
                    let sum = &mut self.sums[sum];
                    (&mut sum.test, Some(sum.parts))
                }
                None if tag == Tag::NONE => continue,
                None => (&mut self.bytes[tag.0 as usize].1, None),
            };
            let was_half = test.result == Checked::Passed && now - test.pulse <= WIDE_CHECKSUM;
            if test.result == Checked::Never || was_half && !are_equal {
                *test = Test { result, pulse: now };
                waiting.extend(parts.into_iter().flatten());
            }
        }
        are_equal || is_forgiven
    }
}
