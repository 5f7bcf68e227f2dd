//! The `decode` command.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use pressplay::{Decoder, Error, Result, Seconds, Source};

use crate::exit::{Exit, fail, warn};
use crate::interrupt::Interrupt;
use crate::jobs::{self, Job, Place};
use crate::live;
use crate::loader_args::LoaderArgs;
use crate::open::{self, Input};
use crate::output_args::OutputArgs;
use crate::playback_args::PlaybackArgs;
use crate::printer;
use crate::progress::Bars;
use crate::session::Session;
use crate::table::count;
use crate::time::time;

const ONE_AT_A_TIME: &str = "--realtime plays one file at a time";

#[derive(clap::Args)]
pub struct Decode {
    /// Recordings, TAP, DMP or CSW files, or archives or folders of them; `-` is standard input
    #[arg(required = true, value_name = "INPUT", value_hint = clap::ValueHint::AnyPath)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// Write a TAP and its IDX even if the input is a TAP already
    #[arg(long)]
    tap: bool,
    /// Take the inputs as several takes of one tape, and combine them into one result
    #[arg(long)]
    merge: bool,
    /// Start at this time on the tape, in seconds or as m:ss
    #[arg(long, value_name = "TIME", value_parser = time)]
    from: Option<Seconds>,
    /// Stop at this time on the tape, in seconds or as m:ss
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<Seconds>,
    #[command(flatten)]
    playback: PlaybackArgs,
    /// The tape ran backwards. As with --speed, an audio file needs no flag for that
    #[arg(long)]
    reverse: bool,
    /// Play one input through the live monitor at tape speed
    #[arg(long, conflicts_with = "merge")]
    realtime: bool,
    #[command(flatten)]
    loaders: LoaderArgs,
    /// The results go beside each input, for files that were dropped on the program.
    #[arg(skip)]
    pub beside: bool,
}

impl Decode {
    pub fn run(self) -> ExitCode {
        let decoder = match self.check().and_then(|()| self.output.decoder(&self.loaders)) {
            Ok(decoder) => decoder,
            Err(error) => return fail(error).into(),
        };
        let (inputs, exit, is_one) = self.inputs();
        let unnamed = if self.beside { Place::Beside } else { Place::Here };
        let place = self.output.output.as_deref().map_or(unnamed, Place::Within);
        let several = !self.merge && !is_one;
        if self.realtime && inputs.len() != 1 {
            return if inputs.is_empty() { exit } else { fail(ONE_AT_A_TIME) }.into();
        }
        let run = Run {
            flags: &self,
            decoder,
            several,
            bars: Bars::new(),
            interrupt: Interrupt::default(),
        };
        if self.realtime {
            return run.realtime(&jobs::single(inputs, place));
        }
        let jobs = match inputs.is_empty() {
            false if !several => vec![jobs::single(inputs, place)],
            _ => jobs::several(inputs, place),
        };
        exit.max(run.all(&jobs)).into()
    }

    /// The tapes to read, whether any could not be listed, and whether just one was named.
    fn inputs(&self) -> (Vec<Input>, Exit, bool) {
        let (mut inputs, mut exit) = (Vec::new(), Exit::Good);
        let mut refuse =
            |input: &Path, error| exit = printer::refuse(input, &error, self.output.json, None);
        let named: Vec<_> = self.inputs.iter().flat_map(|input| open::matches(input)).collect();
        for path in &named {
            for file in open::files(path).map_err(|error| refuse(path, error)).unwrap_or_default() {
                inputs.extend(
                    Input::list(&file).map_err(|error| refuse(&file, error)).unwrap_or_default(),
                );
            }
        }
        let is_one = matches!((&named[..], &inputs[..]), ([path], [input]) if input.file == *path);
        (inputs, exit, is_one)
    }

    fn check(&self) -> Result<()> {
        let piped = self.inputs.iter().filter(|input| open::is_standard_input(input)).count();
        let complaint = if self.from.zip(self.to).is_some_and(|(from, to)| from >= to) {
            "--from must come before --to"
        } else if piped > 1 {
            "standard input can be read only once"
        } else if piped == 1 && io::stdin().is_terminal() {
            "`-` reads a tape from standard input, which is a terminal; pipe a recording into it"
        } else if self.realtime && (self.inputs.len() > 1 || self.inputs[0].is_dir()) {
            ONE_AT_A_TIME
        } else {
            return Ok(());
        };
        Err(Error::Invalid(complaint.to_owned()))
    }
}

struct Run<'a> {
    flags: &'a Decode,
    decoder: Decoder,
    /// Whether each input gets a folder and a tag of its own.
    several: bool,
    bars: Bars,
    interrupt: Interrupt,
}

impl Run<'_> {
    fn all(&self, jobs: &[Job]) -> Exit {
        let next = AtomicUsize::new(0);
        let work = || {
            let mut worst = Exit::Good;
            while !self.interrupt.is_raised()
                && let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed))
            {
                worst = worst.max(self.one(job));
            }
            worst
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let worst = thread::scope(|scope| {
            let others: Vec<_> = (1..cores.min(jobs.len())).map(|_| scope.spawn(work)).collect();
            let mine = work();
            others
                .into_iter()
                .map(|other| other.join().unwrap_or(Exit::Failed))
                .fold(mine, Exit::max)
        });
        match jobs.len().saturating_sub(next.into_inner()) {
            0 if !self.interrupt.is_raised() => worst,
            0 => {
                warn("interrupted; what was read is saved");
                worst
            }
            left => {
                fail(format!("interrupted before {}; what was read is saved", count(left, "input")))
            }
        }
    }

    fn one(&self, job: &Job) -> Exit {
        let Some((mut sources, mut session)) = self.open(job) else { return Exit::Failed };
        // Not before, or Ctrl-C could not end the wait for a pipe's first bytes.
        self.interrupt.catch();
        let mut bar = self.bars.add(&job.inputs[0].path(), sources[0].duration());
        session.share_terminal_with(self.bars.clone());
        let mut events = match sources.len() {
            1 => self.decoder.decode(sources.remove(0)),
            _ => self.decoder.merge(sources),
        };
        let stop = events.stopper();
        self.interrupt.watch(stop.clone());
        while let Some(event) = events.next() {
            bar.follow(&event);
            if events.size_hint().0 > 0 {
                session.feed_unflushed(&event);
            } else {
                session.feed(&event);
            }
            if session.output_failed() {
                stop.request();
            }
        }
        drop(bar);
        session.finish(None)
    }

    fn realtime(&self, job: &Job) -> ExitCode {
        let Some((mut sources, session)) = self.open(job) else { return Exit::Failed.into() };
        let title = job.inputs[0].path().display().to_string();
        live::realtime(&self.decoder, sources.remove(0), &title, session, &self.flags.output)
    }

    /// Opens the inputs and only then makes the folder. It reports whatever fails.
    fn open(&self, job: &Job) -> Option<(Vec<Source>, Session)> {
        let Decode { output, from, to, playback, reverse, .. } = self.flags;
        let refuse = |input: &Input, error| {
            printer::refuse(&input.path(), &error, output.json, Some(self.bars.clone()));
        };
        let mut sources = Vec::new();
        for input in &job.inputs {
            let opened = input.open(&self.interrupt);
            let source = opened.and_then(|source| playback.apply_and_turn(source, *reverse));
            let source = source.map_err(|error| refuse(input, error)).ok()?;
            sources.push(source.between(*from, *to));
        }
        let mut options = output.options();
        options.inputs = job.inputs.iter().map(Input::path).collect();
        options.live = self.flags.realtime;
        options.tap |= self.flags.tap || !sources[0].is_tap();
        let session = Session::new(&job.folder, options, output);
        let mut session = session.map_err(|error| refuse(&job.inputs[0], error)).ok()?;
        if self.several {
            session.tag(&job.inputs[0].path());
        }
        Some((sources, session))
    }
}
