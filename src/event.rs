//! What the engine reports. The monitor, the JSON lines and the file writers all read these.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

use crate::pulse_store::PulseStore;
use crate::units::{Address, Clock, Machine, Pulse, Seconds};

/// One thing that happened on the tape.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Always the first event.
    Start(Start),
    /// The next pulses. Every pulse of the tape comes once, in order.
    Pulses(Vec<Pulse>),
    /// Better pulses for some of those that have come, from a second reading or another take.
    Reread(Box<Reread>),
    /// The state of the audio, about twenty times a second of tape.
    Signal(Signal),
    /// A loader is inside a block: when it locks on, then ten times a second of tape.
    Progress(Progress),
    /// A block has ended, or a second reading has improved on it.
    Block(Block),
    /// A file is final.
    File(Box<TapeFile>),
    /// A stretch of signal that no loader took.
    Unread(Unread),
    /// The tape's own loader has put up a picture.
    Screen(Box<Screen>),
    /// How a program's own loader fared: for each under
    /// [`with_boot_check`](crate::Decoder::with_boot_check), and otherwise if it got stuck.
    Boot(Box<Boot>),
    /// Trouble with the input.
    Problem(Problem),
    /// Always the last event, with the time at which the tape ended.
    End(Seconds),
}

/// What is about to be read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// The time of the first pulse: zero, unless only a stretch of the tape is read.
    pub at: Seconds,
    /// The clock that the pulses are measured on.
    pub clock: Clock,
    /// Whether the pulses are cut from audio, as opposed to read from a TAP or DMP.
    pub audio: bool,
    /// The speed at which the tape was found to run, if that is being undone, and otherwise 1. It
    /// plays so many times as long as [`Source::duration`](crate::Source::duration) said.
    pub speed: f64,
}

/// The best reading of a stretch of tape, where that is not the first.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reread {
    /// The time whose pulses these replace. Each end lies on an edge or in a pause. In a merge it
    /// may lie before the first take's start, or past its end.
    pub span: Range<Seconds>,
    /// For each end that lies on an edge, the number of edges before it. Unlike a time, that
    /// survives a TAP's rounding.
    pub(crate) edges: [Option<u64>; 2],
    pub(crate) store: PulseStore,
}

impl Reread {
    /// The pulses, with their lengths as they played.
    pub fn pulses(&self) -> impl ExactSizeIterator<Item = Pulse> + use<'_> {
        self.store.pulses()
    }
}

/// The audio over the last twentieth of a second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// The end of that time.
    pub at: Seconds,
    /// The largest sample, as a share of full scale.
    pub peak: f32,
    /// The mean size of the signal without DC and hum, as a share of full scale.
    pub level: f32,
    /// The share of the samples that are at full scale.
    pub clipped: f32,
    /// Whether it sounds like a tape, as opposed to silence or noise.
    pub present: bool,
    /// The deck's phase turn that is being undone, from -180 to 180 degrees.
    pub phase: f32,
    /// The lift given to 4 kHz over 2 kHz to make up for lost treble, in decibels.
    pub treble_lift: f32,
    /// How unequal the two halves of a pulse are, as a share of its length: 0.01 is a clean tape.
    pub jitter: f32,
}

impl Signal {
    /// Whether the audio is upside down.
    pub fn inverted(&self) -> bool {
        self.phase.abs() > 90.0
    }
}

/// How far a loader has come in a block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Time on the tape.
    pub at: Seconds,
    /// The loader's id.
    pub loader: String,
    /// The file's name, if a header has given it.
    pub name: Option<String>,
    /// The load address, if a header has given it.
    pub load: Option<Address>,
    /// Bytes read.
    pub done: usize,
    /// Bytes in the block, if known.
    pub total: Option<usize>,
    /// The tape's speed just now: 1.1 is 10% fast.
    pub speed: f32,
}

/// How far a block or a file can be trusted, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// Some bytes are missing or in doubt.
    Damaged,
    /// There is no checksum to trust, and no pulse was in doubt.
    Unverified,
    /// The checksum holds after merging copies or takes, or after a second reading.
    Repaired,
    /// The checksum holds as read.
    Ok,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Damaged => "damaged",
            Self::Unverified => "unverified",
            Self::Repaired => "repaired",
            Self::Ok => "ok",
        })
    }
}

/// A header, a copy, a sub-block or a whole file, as it lies on the tape.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// Time on the tape when the block was reported.
    pub at: Seconds,
    /// From its lead-in to its last pulse.
    pub span: Range<Seconds>,
    /// The loader's id.
    pub loader: String,
    /// How far it can be trusted.
    pub status: Status,
    /// The tape's mean speed over the block: 1.1 is 10% fast.
    pub speed: f32,
    /// How far the speed strayed from that, as a share of it.
    pub wander: f32,
    /// The machine whose format it is. The VIC-20 shares the C64's.
    pub machine: Machine,
}

/// What a file's bytes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FileKind {
    /// Bytes for memory. The address may be unknown.
    Program,
    /// A Kernal SEQ file.
    Sequential,
}

/// A file from the tape.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TapeFile {
    /// Time on the tape when the file became final.
    pub at: Seconds,
    /// From its first lead-in to its last pulse.
    pub span: Range<Seconds>,
    /// The loader's id.
    pub loader: String,
    /// The name on the tape, made readable and free of control codes. Still untrusted as a path.
    pub name: Option<String>,
    /// The same name in PETSCII, as on the tape.
    pub raw_name: Vec<u8>,
    /// What the bytes are.
    pub kind: FileKind,
    /// Where it loads, if the tape says.
    pub load: Option<Address>,
    /// Where the loader jumps afterwards, if the tape says.
    pub entry: Option<Address>,
    /// The payload, without a load address in front.
    pub data: Vec<u8>,
    /// The file's whole header block, if that holds code beyond the name.
    pub header: Option<HeaderCode>,
    /// How far it can be trusted.
    pub status: Status,
    /// Present exactly when the status is [`Status::Damaged`].
    pub damage: Option<Damage>,
    /// Oddities worth knowing, in plain words.
    pub notes: Vec<String>,
    /// It is good, but only once mended in a way that the computer cannot follow, so it loads
    /// from no TAP but the cleaned one.
    pub needs_clean: bool,
    /// Flawless pulses for those of its blocks that are good, if the decoder was asked for them.
    pub(crate) ideal: Vec<Ideal>,
}

/// A header block that doubles as boot code.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeaderCode {
    /// Where the computer puts the header, if that is fixed.
    pub load: Option<Address>,
    /// The whole header.
    pub data: Vec<u8>,
}

/// What a stretch of tape would hold if it were new.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ideal {
    /// The pulses that begin in this time are to be replaced. Both ends lie on pulse edges, to
    /// within half a pulse.
    pub span: Range<Seconds>,
    /// Pulse lengths in cycles, at true speed.
    pub cycles: Vec<u16>,
}

/// What is wrong with a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Damage {
    /// The offsets in the payload that may be wrong or are missing.
    pub doubtful: Vec<Range<usize>>,
    /// Where on the tape the trouble starts.
    pub at: Seconds,
    /// The likely cause.
    pub cause: Cause,
}

/// The likely cause of damage. It displays as plain words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// The signal vanishes for a moment.
    Dropout,
    /// Pulse lengths are too ragged to tell apart.
    Noise,
    /// The signal ends before the block does.
    CutShort,
    /// The pulses look clean, yet the checksum fails.
    Checksum,
    /// A header has no data, or one of a file's blocks is missing.
    MissingBlock,
    /// The sound card lost samples.
    Overrun,
    /// Two good reads differ.
    Conflict,
}

impl Cause {
    /// What to try next.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Dropout => "clean the head, record another take and use `decode --merge`",
            Self::Noise => "set level and azimuth with `align`, then record another take",
            Self::CutShort => "record again, and let the tape play past the end of the file",
            Self::Checksum => "try another take or the tape's other side; it may be mastered so",
            Self::MissingBlock => "record again from before the file to well past it",
            Self::Overrun => "close other programs and record another take",
            Self::Conflict => "compare both files; check that the takes are of the same tape",
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dropout => "the signal drops out",
            Self::Noise => "the pulses are too ragged to tell apart",
            Self::CutShort => "the signal ends before the block does",
            Self::Checksum => "the checksum fails although the pulses look clean",
            Self::MissingBlock => "a block of the file is missing",
            Self::Overrun => "the sound card lost samples",
            Self::Conflict => "two good reads of this file differ",
        })
    }
}

/// Signal that no loader took: an unknown format, or a known one in poor condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unread {
    /// Where it lies.
    pub span: Range<Seconds>,
    /// How many pulses it holds.
    pub pulses: usize,
}

/// A loading screen.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Screen {
    /// Time on the tape when it had been on show for a while.
    pub at: Seconds,
    /// The C64's colour numbers, row by row.
    pub(crate) pixels: Vec<u8>,
}

impl Screen {
    /// Pixels across.
    pub const WIDTH: usize = 320;
    /// Pixels down.
    pub const HEIGHT: usize = 200;
}

/// What a program's own loader did on an emulated C64. It displays as plain words.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Boot {
    /// Time on the tape when this was reported.
    pub at: Seconds,
    /// From its boot file to its last data.
    pub span: Range<Seconds>,
    /// The boot file's name.
    pub name: Option<String>,
    /// None if the program loads to its end.
    pub stuck: Option<Stuck>,
    /// The bytes, outside the Kernal's format, that it loaded just as they were read here.
    pub agreeing: usize,
    /// Those that it loaded otherwise, or elsewhere.
    pub differing: usize,
    /// Where the program starts.
    pub entry: Option<Address>,
}

/// Where and why a loader did not go on.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stuck {
    /// Time on the tape.
    pub at: Seconds,
    /// Where the processor was.
    pub place: Address,
    /// In plain words.
    pub reason: String,
}

impl fmt::Display for Boot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_deref().unwrap_or("the program");
        match &self.stuck {
            Some(Stuck { at, place, reason }) => {
                write!(f, "the loader of {name} is stuck from {at}, at {place}: {reason}")?;
            }
            None => write!(f, "{name} loads to its end")?,
        }
        if let Some(entry) = self.entry {
            write!(f, ", and starts at {entry}")?;
        }
        match (self.agreeing, self.differing) {
            (0, 0) => Ok(()),
            (agreeing, 0) => write!(f, "; its loader agrees on all {agreeing} bytes"),
            (agreeing, differing) => {
                write!(f, "; its loader differs on {differing} of {} bytes", agreeing + differing)
            }
        }
    }
}

/// Trouble with the input, as opposed to the tape.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// Time on the tape.
    pub at: Seconds,
    /// How bad it is.
    pub kind: ProblemKind,
    /// The cause, in plain words.
    pub message: String,
}

/// How bad a [`Problem`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The input is odd, or was played in an odd way. The run goes on.
    Warning,
    /// The sound card lost samples here.
    Overrun,
    /// The input failed. What was read until now is still decoded.
    InputFailed,
}
