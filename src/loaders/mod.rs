//! Pulses into blocks. A format is a [`Loader`]; the [`Bank`] has them all listen at once.

mod arbiter;
mod bank;
mod batch;
mod block;
mod clock;
mod formats;
pub(crate) mod kernal;
mod lookback;
mod prior;
mod report;
pub(crate) mod spec;
mod trigger;
mod turbo;

use std::fmt;
use std::sync::{Arc, LazyLock};

use crate::error::{Error, Result};
use crate::event::FileKind;
use crate::units::{Address, Clock, Machine, Pulse};
pub(crate) use bank::Bank;
pub(crate) use batch::Run;
pub(crate) use block::{Label, RawBlock, Role, SEQUEL_WAIT, Tail};
pub(crate) use clock::{JUMP_WINDOW, clock_jump};
pub(crate) use lookback::{Lookback, SIGNATURE, signature};
pub(crate) use prior::{HEADER_WAIT, PriorBlocks};
pub(crate) use report::{Report, settled};
pub(crate) use trigger::{Call, Trigger, Triggers};
pub(crate) use turbo::{Doubts, Extent};

/// The id of files that are read by running the tape's own loader.
pub(crate) const OWN_LOADER: &str = "own-loader";

/// A tape format: how to notice it, read it and write it.
pub(crate) trait Loader: Send + Sync {
    fn format(&self) -> &Format;

    /// Which pulses make [`Loader::lock`] worth calling.
    fn trigger(&self) -> Trigger;

    /// Starts to read, if the latest pulses are this format's lead-in and sync.
    fn lock(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Box<dyn Reading>>;

    fn encode(&self, program: &Program) -> Result<Vec<Pulse>>;

    /// The machine that [`Loader::encode`] writes for.
    fn machine(&self) -> Machine {
        Machine::C64
    }
}

/// A loader that has locked on: a state machine that is fed each pulse as it comes.
pub(crate) trait Reading: Send {
    /// Takes the pulse that ends at `at` seconds, and adds any block that it completes.
    fn pulse(&mut self, pulse: Pulse, at: f64, blocks: &mut Vec<RawBlock>) -> Step;

    /// Takes the eight pulses of `run` from `first` on at once if they are a flawless byte, as
    /// nearly all are.
    fn plain_byte(&mut self, _run: Run, _first: usize, _: &mut Vec<RawBlock>) -> Option<Step> {
        None
    }

    /// Whether the next eight pulses could be such a byte.
    fn awaits_byte(&self) -> bool {
        false
    }

    /// Takes pulses until it is done, and counts them. If it `may_lag`, it leaves the start of a
    /// byte for the next call. Compiled for each reading, this saves a call for each pulse.
    fn pulses(&mut self, run: Run, may_lag: bool, blocks: &mut Vec<RawBlock>) -> (Step, usize) {
        let is_part_of_a_byte =
            |rest: &[Pulse]| rest.len() < 8 && !rest.iter().any(|it| it.is_pause());
        let mut next = 0;
        while next < run.pulses.len() {
            let (step, taken) = match self.plain_byte(run, next, blocks) {
                Some(step) => (step, 8),
                None if may_lag && is_part_of_a_byte(&run.pulses[next..]) && self.awaits_byte() => {
                    break;
                }
                None => (self.pulse(run.pulses[next], run.times[next], blocks), 1),
            };
            next += taken;
            if step == Step::Done {
                return (Step::Done, next);
            }
        }
        (Step::Continue, next)
    }

    /// The input has ended: keeps what was half read.
    fn cut_off(&mut self, blocks: &mut Vec<RawBlock>);

    /// Where it is, once it is inside a payload.
    fn position(&self) -> Option<Position<'_>>;

    /// Whether its loader may lock on again meanwhile, in case this is a false start.
    fn allows_twin(&self) -> bool;

    /// Whether its pulse lengths are among those that its format is known to have.
    fn has_known_lengths(&self) -> bool {
        true
    }
}

#[derive(PartialEq)]
pub(crate) enum Step {
    Continue,
    Done,
}

pub(crate) struct Position<'a> {
    pub label: &'a Label,
    pub done: usize,
    pub total: Option<usize>,
    pub speed: f32,
    /// As [`RawBlock::support`].
    pub support: f32,
}

/// What there is to know about a format.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Format {
    /// The lower-case id that events and `--loader` use.
    pub id: String,
    /// Its usual name.
    pub name: String,
    /// How the decoder was shown to be right.
    pub proof: Proof,
}

impl Format {
    pub(crate) fn new(id: &str, name: &str, proof: Proof) -> Self {
        Self { id: id.to_owned(), name: name.to_owned(), proof }
    }
}

/// The best evidence that a format is read rightly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Proof {
    /// It reads a real tape to the bytes that another tool finds there.
    RealTape,
    /// Another tool reads the same bytes from a synthetic tape.
    AnotherTool,
    /// It follows a description.
    #[default]
    Description,
    /// It was guessed from a tape, so none of its files is better than unverified.
    Guess,
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::RealTape => "real tape",
            Self::AnotherTool => "another tool",
            Self::Description => "description only",
            Self::Guess => "a guess",
        })
    }
}

/// A program to be put on tape.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program {
    /// Its name in PETSCII. Formats cut it or leave it out as they must.
    pub name: Vec<u8>,
    /// Where it loads.
    pub load: Address,
    /// Its bytes, without the address.
    pub data: Vec<u8>,
    /// What the bytes are. A SEQ file has no use for `load`.
    pub kind: FileKind,
}

impl Program {
    /// A program called `name` that loads `data` at `load`.
    pub fn new(name: &[u8], load: Address, data: &[u8]) -> Self {
        Self { name: name.to_vec(), load, data: data.to_vec(), kind: FileKind::Program }
    }

    /// A SEQ file called `name`, which only the Kernal's format can hold.
    pub fn sequential(name: &[u8], data: &[u8]) -> Self {
        Self { kind: FileKind::Sequential, ..Self::new(name, Address(0), data) }
    }

    /// The address after its last byte, where zero stands for $10000.
    pub(crate) fn end(&self) -> u16 {
        self.load.0.wrapping_add(self.data.len() as u16)
    }

    /// The name, cut or padded with spaces.
    pub(crate) fn padded_name(&self, length: usize) -> Vec<u8> {
        self.name.iter().copied().chain(std::iter::repeat(b' ')).take(length).collect()
    }
}

/// The formats that a decoder listens for.
#[derive(Clone)]
pub struct Loaders {
    all: Vec<Arc<dyn Loader>>,
    runs_own: bool,
}

impl Default for Loaders {
    fn default() -> Self {
        Self::built_in()
    }
}

impl Loaders {
    /// Every built-in format, and the tape's own loader for what they leave.
    pub fn built_in() -> Self {
        static ALL: LazyLock<Vec<Arc<dyn Loader>>> = LazyLock::new(formats::built_in);
        Self { all: ALL.clone(), runs_own: true }
    }

    /// Adds the format that a loader spec describes, in the place of any with the same id.
    /// `spec` is the TOML file's contents, in UTF-8 or UTF-16.
    ///
    /// ```
    /// let spec = r#"
    ///     version = 1
    ///     id = "my-loader"
    ///     pulses = [[288, 528]]
    ///     bit-order = "msb-first"
    ///     lead-in = { byte = 0x40, count = 128 }
    ///     sync = [0x5B]
    ///     header = ["load", "end"]
    ///     checksum = "xor"
    /// "#;
    /// let mut loaders = pressplay::Loaders::built_in();
    /// assert_eq!(loaders.add_spec(spec)?.id, "my-loader");
    /// # Ok::<(), pressplay::Error>(())
    /// ```
    pub fn add_spec(&mut self, spec: impl AsRef<[u8]>) -> Result<&Format> {
        let added = spec::SpecLoader::parse(spec)?;
        self.all.retain(|loader| loader.format().id != added.format().id);
        // First, so that it wins where a built-in format fits just as well.
        self.all.insert(0, Arc::new(added));
        Ok(self.all[0].format())
    }

    pub(crate) fn runs_own(&self) -> bool {
        self.runs_own
    }

    /// The same formats, with the tape's own loader switched off.
    pub(crate) fn formats_only(&self) -> Self {
        Self { runs_own: false, ..self.clone() }
    }

    /// Switches the format `id` off; or, with `own-loader`, the running of a tape's own loader.
    pub fn remove(&mut self, id: &str) -> Result<()> {
        if id == OWN_LOADER && std::mem::take(&mut self.runs_own) {
            return Ok(());
        }
        let count = self.all.len();
        self.all.retain(|loader| loader.format().id != id);
        if self.all.len() < count { Ok(()) } else { Err(no_such_loader(id)) }
    }

    /// Only the format that `spec` describes.
    pub(crate) fn of_spec(spec: &str) -> Result<Self> {
        Ok(Self { all: vec![Arc::new(spec::SpecLoader::parse(spec)?)], runs_own: false })
    }

    /// The id of the first turbo format whose lead-in and sync are among `pulses`.
    pub(crate) fn that_opens(&self, pulses: &[Pulse], clock: Clock) -> Option<String> {
        let triggers: Vec<_> = self.all.iter().map(|loader| (loader, loader.trigger())).collect();
        let (mut lookback, prior) = (Lookback::new(0.0, clock.hertz()), PriorBlocks::default());
        pulses.iter().find_map(|&pulse| {
            let end = lookback.now() + f64::from(pulse.cycles) / clock.hertz();
            lookback.extend(&[pulse.period()], end);
            let latest = signature(lookback.cycles().last_chunk()?)?;
            let (loader, _) = triggers.iter().find(|(loader, trigger)| {
                matches!(trigger, Trigger::Signatures(all) if all.contains(&latest))
                    && loader.lock(&lookback, &prior).is_some_and(|it| it.has_known_lengths())
            })?;
            Some(loader.format().id.clone())
        })
    }

    /// Each format once.
    pub fn formats(&self) -> Vec<&Format> {
        let mut formats: Vec<_> = self.all.iter().map(|loader| loader.format()).collect();
        formats.dedup_by_key(|format| &format.id);
        formats
    }

    /// The pulses of `program` in the format `id`, for `machine`, with a pause at the end.
    pub fn encode(&self, id: &str, machine: Machine, program: &Program) -> Result<Vec<Pulse>> {
        let mut named = self.all.iter().filter(|loader| loader.format().id == id).peekable();
        if named.peek().is_none() {
            return Err(no_such_loader(id));
        }
        let loader = named
            .find(|loader| (loader.machine() == Machine::C16) == (machine == Machine::C16))
            .ok_or_else(|| Error::Invalid(format!("`{id}` is not a format of that machine")))?;
        let (load, length) = (program.load, program.data.len());
        if program.kind == FileKind::Sequential && id != kernal::ID {
            return Err(Error::Invalid(format!("`{id}` cannot hold a SEQ file; only `rom` can")));
        }
        if length == 0 {
            return Err(Error::Invalid("the program is empty".into()));
        }
        if length > 0xffff || usize::from(load.0) + length > 0x1_0000 {
            return Err(Error::Invalid(format!("{length} bytes at {load} do not fit in memory")));
        }
        let mut pulses = loader.encode(program)?;
        pulses.push(Pulse::new(Clock::new(machine, false).hertz() as f32));
        Ok(pulses)
    }
}

fn no_such_loader(id: &str) -> Error {
    Error::Invalid(format!("there is no loader called `{id}`"))
}
