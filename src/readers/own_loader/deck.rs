//! Plays a tape to an emulated C64, as a patient person would: it holds the tape while nothing
//! listens to it, and tries the keys that programs wait for.

use super::boot_files::KernalBlock;
use super::runs::{Run, Runs};
use super::screens::Screens;
use super::snapper::{Heard, LOOK_AHEAD, Snapper};
use crate::event::Stuck;
use crate::machine::Trace;
use crate::machine::c64::{C64, Halt, Key};
use crate::units::{Address, Clock, Pulse, Seconds, Timed};

// All of these are cycles, of which a second has about a million.
/// The machine is looked at after so many: a frame.
const SLICE: u64 = 20_000;
/// The tape runs on for so long after the motor is cut, and for so long with nothing listening.
const COASTING: u64 = 32_000;
const UNHEARD: u64 = 250_000;
/// No loader measures a pause that is longer.
const LONGEST_PAUSE: f32 = 3e6;
/// A key is down, and then up, for so long. None is pressed at first.
const KEY_TIME: u64 = 250_000;
const BEFORE_KEYS: u64 = 1_000_000;
/// The budget for a program to come back to the tape. The slowest unpackers take twenty seconds.
const PATIENCE: u64 = 30_000_000;
/// What a loader may take over its last checksum, or its last packed page.
const AFTERMATH: u64 = 2_000_000;

/// The budget of one program: about half an hour of tape.
const MOST_PULSES: u32 = 1 << 22;
/// Pulses between two looks for runs that have ended.
const SWEEP: u32 = 32;
/// Seconds by which the start of a pulse may be out, after many have been added up.
const ROUNDING: f64 = 2e-5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Listens,
    AwaitsKernalBlock,
    /// It has spent its budget, or stopped for good.
    Stuck,
}

#[derive(Clone)]
pub(super) struct Deck {
    pub c64: C64,
    pub runs: Runs,
    pub screens: Screens,
    snapper: Snapper,
    /// The latest pulses, of which the first has the number `forgotten`.
    heard: Vec<Heard>,
    forgotten: u32,
    /// When the next pulse to be played begins.
    pub at: f64,
    hertz: f64,
    /// The tape's speed, which is undone. With none, the pulses are played just as they are.
    pub speed: Option<f32>,

    /// Cycles of tape that the machine has still to run for; of this pause; and with the motor off.
    owed: f32,
    silent: f32,
    unpowered: u64,
    has_given_up: bool,
    pub has_listened: bool,
    pub has_damaged_boot: bool,
    /// Where it first ran what it had loaded, since it last loaded anything.
    pub entry: Option<u16>,
    traces: Vec<Trace>,
}

impl Deck {
    /// A C64 that has loaded `header`, if that is the header of a program for one.
    pub fn booted(header: &KernalBlock, clock: Clock, speed: Option<f32>) -> Option<Self> {
        let mut deck = header.boots_a_c64().then(|| Self::new(clock, header.span.start, speed))?;
        deck.offer(header).then_some(deck)
    }

    fn new(clock: Clock, at: f64, speed: Option<f32>) -> Self {
        let silence = Heard { at, pulse: Pulse::new(LONGEST_PAUSE), ..Heard::default() };
        Self {
            c64: C64::new(clock.ntsc),
            runs: Runs::new(),
            screens: Screens::default(),
            snapper: Snapper::new(),
            heard: vec![silence],
            forgotten: 0,
            at,
            hertz: clock.hertz(),
            speed,
            owed: 0.0,
            silent: 0.0,
            unpowered: 0,
            has_given_up: false,
            has_listened: false,
            has_damaged_boot: false,
            entry: None,
            traces: Vec::new(),
        }
    }

    /// Gives `block` to the Kernal, if the program gets round to asking for one.
    pub fn offer(&mut self, block: &KernalBlock) -> bool {
        let is_wanted = self.wait() == State::AwaitsKernalBlock;
        if is_wanted {
            self.c64.give_block(&block.data);
            self.has_damaged_boot |= !block.is_good;
            (self.at, self.entry) = (block.span.end, None);
        }
        is_wanted
    }

    fn listens(&self) -> bool {
        self.c64.is_running() && self.unpowered < COASTING && self.c64.deaf_for() < UNHEARD
    }

    /// Whether it will take more pulses only after a wait.
    pub fn is_parked(&self) -> bool {
        self.has_given_up || !self.listens()
    }

    /// Runs with the tape held, until the program wants it.
    pub fn wait(&mut self) -> State {
        let mut waited = 0;
        while !self.listens() && self.c64.is_running() && !self.has_given_up {
            let turn = (waited / KEY_TIME).checked_sub(BEFORE_KEYS / KEY_TIME);
            let key = |turn| Key::IN_TURN[(turn / 2) as usize % Key::IN_TURN.len()];
            self.c64.press(turn.filter(|turn| turn % 2 == 0).map(key));
            waited += self.run(SLICE);
            let is_over = waited > if self.c64.is_at_prompt() { UNHEARD } else { PATIENCE };
            self.has_given_up = is_over && !self.listens() && self.c64.is_running();
        }
        self.c64.press(None);
        if self.c64.awaits_block() {
            State::AwaitsKernalBlock
        } else if self.is_parked() {
            State::Stuck
        } else {
            self.has_listened = true;
            State::Listens
        }
    }

    /// Plays the pulses of `train` that begin before `until`. A program that does not listen is
    /// waited for only before `data_ends`.
    pub fn play(&mut self, train: &[Timed], until: f64, data_ends: f64) {
        let seconds_a_cycle = 1.0 / self.hertz;
        for (index, &Timed { at, pulse }) in train.iter().enumerate() {
            let may_play = |deck: &mut Self| {
                !deck.is_parked()
                    || pulse.is_pause()
                    || at < data_ends && deck.wait() == State::Listens
            };
            if at >= until || !may_play(self) {
                break;
            }
            let (cycles, heard) = self.snapper.snap(&train[index..]);
            self.pass(heard, self.speed.map_or(pulse.cycles, |speed| cycles * speed));
            self.at = at + f64::from(pulse.cycles) * seconds_a_cycle - ROUNDING;
        }
    }

    /// The time up to which `train` has enough pulses ahead to be played.
    pub fn playable_until(train: &[Timed]) -> f64 {
        let last = train.iter().rev().take(LOOK_AHEAD).take_while(|it| !it.pulse.is_pause());
        last.last().map_or(f64::MAX, |it| it.at)
    }

    fn pass(&mut self, heard: Heard, mut cycles: f32) {
        if !heard.pulse.continues_pause {
            self.heard.push(heard);
            self.c64.edge();
            self.silent = 0.0;
            self.has_given_up |= self.pulses() > MOST_PULSES;
            if self.pulses().is_multiple_of(SWEEP) {
                self.runs.close_stale(false, &mut self.c64);
            }
        } else if let Some(last) = self.heard.last_mut() {
            (last.pulse.cycles, last.is_wild) = (last.pulse.cycles + heard.pulse.cycles, true);
        }
        cycles = cycles.min(LONGEST_PAUSE - self.silent);
        (self.owed, self.silent) = (self.owed + cycles, self.silent + cycles);
        while self.owed >= 1.0 && !self.is_parked() {
            self.owed -= self.run((self.owed as u64).min(SLICE)) as f32;
        }
        self.owed = self.owed.min(1.0);
    }

    fn run(&mut self, cycles: u64) -> u64 {
        let cycles = self.c64.run(cycles);
        self.unpowered = if self.c64.motor_runs() { 0 } else { self.unpowered + cycles };
        self.c64.swap_traces(&mut self.traces);
        for trace in self.traces.drain(..) {
            match trace {
                Trace::Store(store) => {
                    let last_load = self.runs.last_load;
                    self.runs.take(store, &mut self.c64);
                    self.entry.take_if(|_| self.runs.last_load != last_load);
                }
                // Code that came before the loader began to load is the loader's own.
                Trace::Entered(address, tag) => {
                    let stamp = self.c64.taint().stamp(tag);
                    if self.runs.loader.is_some_and(|(_, began)| stamp >= began) {
                        self.entry.get_or_insert(address);
                    }
                }
            }
        }
        self.screens.watch(&self.c64, cycles, self.at);
        cycles
    }

    /// Whether the loader would add to its latest run, if the signal had not ended.
    pub fn wants_more(&self) -> bool {
        let Some(run) = self.runs.under_way() else { return false };
        let (mut trial, pulses) = (self.clone(), run.pulses());
        let again = pulses.end.saturating_sub(3 * run.step).max(pulses.start)..pulses.end;
        let replay = self.heard(again).iter().map(|it| Timed { at: self.at, pulse: it.pulse });
        let replay: Vec<_> = replay.collect();
        trial.play(&replay, f64::MAX, f64::MIN);
        let is_longer = |other: &Run| {
            other.pulses().start == pulses.start && other.bytes.len() > run.bytes.len()
        };
        trial.runs.ended().chain(trial.runs.under_way()).any(is_longer)
    }

    /// The signal has ended: the program may finish what it was doing, for so many `more` cycles
    /// than a loader takes.
    pub fn run_out(&mut self, more: u64) {
        if self.heard.last().is_some_and(|last| !last.pulse.is_pause()) {
            let pulse = Pulse::new(SLICE as f32);
            self.pass(
                Heard { at: self.at, pulse, is_wild: true, ..Heard::default() },
                pulse.cycles,
            );
        }
        let mut ran = 0;
        while self.c64.is_running() && ran < if self.listens() { UNHEARD } else { AFTERMATH + more }
        {
            ran += self.run(SLICE);
        }
        self.runs.close_stale(true, &mut self.c64);
    }

    /// How many pulses have ended.
    pub fn pulses(&self) -> u32 {
        self.c64.taint().now()
    }

    /// Those of the pulses with these `numbers` that are still kept.
    pub fn heard(&self, numbers: std::ops::Range<u32>) -> &[Heard] {
        let place =
            |number: u32| (number.saturating_sub(self.forgotten) as usize).min(self.heard.len());
        &self.heard[place(numbers.start)..place(numbers.end.max(numbers.start))]
    }

    /// When the pulse with this `number` began.
    pub fn time_of(&self, number: u32) -> f64 {
        let number = number.max(self.forgotten);
        self.heard(number..number + 1).first().map_or(self.at, |heard| heard.at)
    }

    /// The number of the first pulse from `seconds` on.
    pub fn pulse_at(&self, seconds: f64) -> u32 {
        self.forgotten + self.heard.partition_point(|heard| heard.at < seconds) as u32
    }

    pub fn forget_before(&mut self, number: u32) {
        let count = number.min(self.pulses()).saturating_sub(self.forgotten);
        self.heard.drain(..count as usize);
        self.forgotten += count;
    }

    /// Why the program takes nothing from the tape `at` that time.
    pub fn stuck(&self, at: f64) -> Stuck {
        let mut reason = match self.c64.halt() {
            Some(Halt::Jammed) => "it met an opcode that jams the processor",
            Some(Halt::Broke) => "it ran into a BRK",
            Some(Halt::Reset) => "it reset the computer",
            None if self.c64.awaits_block() => "it waits for a file in the Kernal's format",
            None if self.c64.is_at_prompt() => "it has gone back to BASIC's prompt",
            None if self.is_parked() => "it does not go back to the tape, whatever key is pressed",
            None => "it listens, but takes nothing from the signal",
        }
        .to_owned();
        if self.has_damaged_boot {
            reason += "; the boot file is damaged";
        } else if let Some(call) = self.c64.unknown_call() {
            reason += &format!("; it called the ROM at {}, which is not emulated", Address(call));
        }
        Stuck { at: Seconds(at), place: Address(self.c64.place()), reason }
    }
}
