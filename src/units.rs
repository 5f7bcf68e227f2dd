//! Units of tape: time, addresses, machine clocks and pulses.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

/// Time on the tape, or a length of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Seconds(pub f64);

impl fmt::Display for Seconds {
    /// Minutes and seconds, such as `12:03.4`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = (self.0 * 10.0).round() as u64;
        f.pad(&format!("{}:{:02}.{}", tenths / 600, tenths / 10 % 60, tenths % 10))
    }
}

/// A place in the computer's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Address(pub u16);

impl Address {
    /// Whether BASIC programs begin here on a PET, C64, VIC-20, C16 or C128.
    pub(crate) fn starts_basic(self) -> bool {
        matches!(self.0, 0x0401 | 0x0801 | 0x1001 | 0x1201 | 0x1c01 | 0x4001)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("${:04X}", self.0))
    }
}

/// A family of computers with one kind of tape timing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Machine {
    /// Commodore 64 and 128.
    #[default]
    C64,
    /// VIC-20.
    Vic20,
    /// Commodore 16, 116 and Plus/4.
    C16,
    /// PET and CBM.
    Pet,
}

/// The clock whose cycles measure a tape's pulses. Audio is measured on the default, a PAL C64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clock {
    /// The computer.
    pub machine: Machine,
    /// NTSC timing, as opposed to PAL.
    pub ntsc: bool,
    /// A TAP's code for old NTSC or PAL-N, which count as NTSC but keep their name.
    pub(crate) rare_video: Option<u8>,
}

impl fmt::Display for Clock {
    /// Such as `PAL VIC-20`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let machine = match self.machine {
            Machine::C64 => "C64",
            Machine::Vic20 => "VIC-20",
            Machine::C16 => "C16",
            Machine::Pet => return f.pad("PET"),
        };
        f.pad(&format!("{} {machine}", if self.ntsc { "NTSC" } else { "PAL" }))
    }
}

impl Clock {
    /// The clock of `machine`, with PAL or NTSC timing.
    pub const fn new(machine: Machine, ntsc: bool) -> Self {
        Self { machine, ntsc, rare_video: None }
    }

    /// Cycles in a second.
    pub const fn hertz(self) -> f64 {
        match (self.machine, self.ntsc) {
            (Machine::C64, false) => 985_248.0,
            (Machine::C64, true) => 1_022_730.0,
            (Machine::Vic20, false) => 1_108_405.0,
            (Machine::Vic20, true) => 1_022_727.0,
            (Machine::C16, false) => 886_724.0,
            (Machine::C16, true) => 894_886.0,
            (Machine::Pet, _) => 1_000_000.0,
        }
    }
}

/// How a tape ran when it was recorded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Playback {
    /// 2 is twice as fast as it should.
    pub speed: f64,
    pub is_backwards: bool,
}

impl Playback {
    pub const AS_IT_IS: Self = Self { speed: 1.0, is_backwards: false };

    /// The speeds that every loader follows by itself, with room for wow and for mastering.
    const FOLLOWED: Range<f64> = 0.78..1.3;

    pub fn has_ordinary_speed(self) -> bool {
        Self::FOLLOWED.contains(&self.speed)
    }

    pub fn is_ordinary(self) -> bool {
        self.has_ordinary_speed() && !self.is_backwards
    }
}

impl fmt::Display for Playback {
    /// What is odd about it, to follow "runs".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let speed = format!("at {:.2} times its true speed", self.speed);
        match (self.is_backwards, self.has_ordinary_speed()) {
            (true, true) => f.write_str("backwards"),
            (true, false) => write!(f, "backwards {speed}"),
            (false, _) => f.write_str(&speed),
        }
    }
}

/// One period of the signal, from an edge to the next in the same direction; or a pause.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
// In this order, one load fetches all its marks.
#[repr(C)]
pub struct Pulse {
    pub(crate) cycles: f32,
    /// The least that the waveform can be trusted here, in quarters of a natural log of the odds
    /// that this pulse is what it seems.
    pub(crate) trust: u8,
    /// Whether, if it is wrong, there were more or fewer pulses here.
    pub(crate) may_slip: bool,
    pub(crate) continues_pause: bool,
    /// A second reading has found that the tape's clock jumps here.
    pub(crate) jumps: bool,
}

impl Pulse {
    /// No format has a longer pulse than this, even on a slow deck.
    pub(crate) const LONGEST: f32 = 3000.0;

    /// The trust of a pulse at which pulses may have been lost or gained.
    pub(crate) const HOLE: u8 = 0;

    /// The trust from which a doubt is not worth keeping: odds of nine million to one.
    pub(crate) const SURE: u8 = 64;

    /// A pulse, or a pause, of so many clock cycles.
    pub const fn new(cycles: f32) -> Self {
        Self { cycles, trust: u8::MAX, may_slip: false, continues_pause: false, jumps: false }
    }

    /// The trust of a pulse that is likelier than any other by so many nats.
    pub(crate) fn trust_of(nats: f32) -> u8 {
        ((4.0 * nats) as u8).max(Self::HOLE + 1)
    }

    /// Whether nothing but its length could put it in doubt.
    pub(crate) fn is_sure(self) -> bool {
        (self.trust >= Self::SURE) & !self.jumps & !self.continues_pause
    }

    /// Zero if it is as [`Pulse::new`] made it.
    pub(crate) fn marks(self) -> u32 {
        let Self { trust, may_slip, continues_pause, jumps, .. } = self;
        let marks = [trust, may_slip.into(), continues_pause.into(), jumps.into()];
        u32::from_le_bytes(marks) ^ u32::from(u8::MAX)
    }

    pub(crate) fn odds_of_error(self) -> f32 {
        (f32::from(self.trust) / -4.0).exp()
    }

    /// Lowers the trust to `trust`, unless it is lower already.
    pub(crate) fn doubt(&mut self, trust: u8, may_slip: bool) {
        if trust < self.trust {
            (self.trust, self.may_slip) = (trust, may_slip);
        }
    }

    /// Whether its length is finite and above zero, as a caller's own may not be.
    pub(crate) fn has_length(self) -> bool {
        self.cycles.is_finite() && self.cycles > 0.0
    }

    /// Whether its length is a whole number of a TAP's units, which measured ones hardly ever are.
    pub(crate) fn is_rounded(self) -> bool {
        self.cycles % 8.0 == 0.0
    }

    /// The cycles from edge to edge, which for a piece of a pause is more than any.
    pub(crate) fn period(self) -> f32 {
        if self.continues_pause { f32::MAX } else { self.cycles }
    }

    /// The length in clock cycles.
    pub const fn cycles(self) -> f32 {
        self.cycles
    }

    /// Whether this is silence.
    pub fn is_pause(self) -> bool {
        self.cycles > Self::LONGEST || self.continues_pause
    }

    /// Silence in audio is reported piece by piece as it passes. Such a piece has no edge before
    /// it: it lengthens the pulse that came last.
    pub const fn continues_pause(self) -> bool {
        self.continues_pause
    }
}

/// A pulse, and the time on the tape at which it began. A correction changes the pulse only.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timed {
    pub at: f64,
    pub pulse: Pulse,
}

/// The length of `pulses`. It adds in four lanes, so that no addition waits for the one before it.
pub(crate) fn total_cycles(pulses: &[Pulse]) -> f64 {
    let (fours, rest) = pulses.as_chunks::<4>();
    let add = |sums: [f64; 4], four: &[Pulse; 4]| {
        std::array::from_fn(|lane| sums[lane] + f64::from(four[lane].cycles))
    };
    fours
        .iter()
        .fold([0.0; 4], add)
        .into_iter()
        .chain(rest.iter().map(|pulse| f64::from(pulse.cycles)))
        .sum()
}

/// Takes all trust from the pulse at `at`, unless that is still to come. `pulses` begin at `start`.
pub(crate) fn mark_overrun(pulses: &mut [Pulse], start: f64, hertz: f64, at: f64) -> bool {
    let mut now = start;
    let hit = pulses.iter_mut().find(|pulse| {
        now += f64::from(pulse.cycles) / hertz;
        now >= at
    });
    hit.map(|pulse| pulse.trust = Pulse::HOLE).is_some()
}

/// Whether neither is `ratio` times the other.
pub(crate) fn is_near(a: f32, b: f32, ratio: f32) -> bool {
    a < b * ratio && b < a * ratio
}
