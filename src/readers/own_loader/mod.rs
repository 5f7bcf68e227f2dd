//! Reads signal that no format took, by running the boot file before it on an emulated C64.
//!
//! It comes after the other readers, and puts blocks in the place of what they left unread. Until
//! there is any, it only keeps the latest Kernal blocks.

mod attempt;
mod boot_check;
mod boot_files;
mod deck;
mod merged;
mod placement;
mod reading;
mod runs;
mod screens;
mod session;
mod shares;
mod snapper;
mod testimony;

use super::context::Context;
use super::finding::Finding;
use crate::event::{Boot, Event, Unread};
use crate::loaders::{OWN_LOADER as ID, RawBlock};
use crate::units::{Clock, Machine, Seconds};
use boot_check::BootCheck;
use boot_files::{BootFiles, KernalBlock};
use deck::{Deck, State};
pub(super) use merged::blocks_in;
use screens::Gallery;
use session::Session;
use shares::{SILENCE, beats, left_of, overlap, take_in_lead_ins};

/// The Kernal blocks that may lead up to a loader: four files.
const MOST_BOOT_BLOCKS: usize = 8;
/// A TAP is taken to be at true speed if its boot file is within this share of it.
const TRUE_SPEED: f32 = 0.05;
/// Unread pulses that are worth a run: where no format has read the program, and where one has.
const SOME_SIGNAL: usize = 400;
const MUCH_SIGNAL: usize = 4000;
/// Seconds between reports of progress, and those before now in which data is looked for.
const PROGRESS_STEP: f64 = 0.1;
const LATELY: f64 = 0.5;

pub(crate) struct OwnLoader {
    clock: Clock,
    is_audio: bool,
    is_on: bool,
    files: BootFiles,
    session: Option<Session>,
    /// The boot file that the session began with, until it is reported as stuck.
    unreported: Option<(Option<String>, f64)>,
    /// A format has read a block since the last Kernal file.
    has_format: bool,
    next_progress: f64,
    gallery: Gallery,
    check: Option<BootCheck>,
}

impl OwnLoader {
    /// Unless it `is_on` it reads nothing. If it `checks`, it reports on every program's loader.
    pub fn new(clock: Clock, is_audio: bool, is_on: bool, checks: bool) -> Self {
        let is_c64 = clock.machine == Machine::C64;
        Self {
            clock,
            is_audio,
            is_on: is_on && is_c64,
            files: BootFiles::default(),
            session: None,
            unreported: None,
            has_format: false,
            next_progress: f64::MIN,
            gallery: Gallery::default(),
            check: (checks && is_c64).then(|| BootCheck::new(clock, is_audio)),
        }
    }

    /// Amends the `findings` from `first` on. The tape has played up to `now`.
    pub(super) fn sift(
        &mut self,
        context: &Context,
        now: f64,
        findings: &mut Vec<Finding>,
        first: usize,
    ) {
        if self.is_on {
            self.read(context, now, findings, first);
        }
        let mut events = Vec::new();
        let mut screens = Vec::new();
        if let Some(check) = &mut self.check {
            findings[first..].iter_mut().for_each(|it| check.take(context, it, now, &mut events));
            screens.append(&mut check.screens);
        }
        if let Some(session) = &mut self.session {
            screens.append(&mut session.live.deck.screens.found);
        }
        screens.retain(|screen| self.gallery.admits(screen));
        let screens = screens.into_iter().map(|screen| Event::Screen(Box::new(screen)));
        findings.extend(screens.chain(events).map(Finding::Told));
    }

    fn read(&mut self, context: &Context, now: f64, findings: &mut Vec<Finding>, first: usize) {
        let (mut stretch, mut is_unsure) = (Vec::new(), false);
        for finding in findings.split_off(first) {
            match &finding {
                Finding::Block(block) if block.copy().is_some() => {
                    self.settle(context, &mut stretch, (block.span.start, now), false, findings);
                    self.kernal_copy(block);
                }
                Finding::Block(_) | Finding::Unread(_) => {
                    stretch.push(finding);
                    continue;
                }
                Finding::Idle(_) => {
                    let goes_on = context.history.silence < SILENCE;
                    self.settle(context, &mut stretch, (now, now), goes_on, findings);
                }
                Finding::End => {
                    self.settle(context, &mut stretch, (f64::MAX, now), false, findings)
                }
                Finding::Unsure(_) => is_unsure = true,
                _ => {}
            }
            findings.push(finding);
        }
        if let Some(Finding::Block(last)) = stretch.last() {
            let until = last.span.end;
            self.settle(context, &mut stretch, (until, now), false, findings);
        }
        findings.append(&mut stretch);
        // While a format is inside a block, running the loader too would only cost time.
        if is_unsure && !self.has_format && now >= self.next_progress {
            self.next_progress = now + PROGRESS_STEP;
            self.follow(context, now, findings);
        }
    }

    fn kernal_copy(&mut self, copy: &RawBlock) {
        // A loader that has not had all the tape so far cannot be asked for what follows.
        if std::mem::take(&mut self.has_format) {
            (self.files, self.session) = (BootFiles::default(), None);
        }
        self.files.add(copy);
        if self.files.waiting.len() > MOST_BOOT_BLOCKS {
            self.files.waiting.remove(0);
            self.session = None;
        }
    }

    /// Gives the waiting Kernal blocks to the program that asks for them, or starts afresh from one.
    fn wake(&mut self, settled: f64) -> Option<&mut Session> {
        let blocks = self.files.take(settled)?;
        if !blocks.is_empty() {
            let mut deck = self.session.take().map(|session| session.live.deck);
            // One that listens may be reading the Kernal's format by itself.
            let mut listener = None;
            for block in &blocks {
                if !deck.as_mut().is_some_and(|deck| deck.offer(block))
                    && let Some(fresh) = Deck::booted(block, self.clock, Some(self.speed(block)))
                {
                    let passed =
                        deck.replace(fresh).filter(|deck| !deck.is_parked() && deck.pulses() == 0);
                    listener = passed.or(listener);
                    self.unreported = Some((block.name(), block.span.start));
                }
            }
            let is_stuck = deck.as_mut().is_some_and(|deck| deck.wait() == State::Stuck);
            self.session = listener.filter(|_| is_stuck).or(deck).map(Session::new);
        }
        self.session.as_mut()
    }

    fn speed(&self, boot: &KernalBlock) -> f32 {
        if !self.is_audio && (boot.speed - 1.0).abs() < TRUE_SPEED { 1.0 } else { boot.speed }
    }

    fn follow(&mut self, context: &Context, now: f64, findings: &mut Vec<Finding>) {
        let hears_data = !context.history.unread(&(now - LATELY..now)).is_empty();
        let session = if hears_data { self.wake(now) } else { self.session.as_mut() };
        if let Some(session) = session {
            findings
                .extend(session.follow(context, now, hears_data).into_iter().map(Finding::Told));
        }
    }

    /// Hands on the blocks and the unread signal of `stretch`, and what the loader made of it.
    fn settle(
        &mut self,
        context: &Context,
        stretch: &mut Vec<Finding>,
        (until, now): (f64, f64),
        goes_on: bool,
        findings: &mut Vec<Finding>,
    ) {
        let is_read = |it: &Finding| matches!(it, Finding::Block(block) if block.is_good());
        self.has_format |= stretch.iter().any(is_read);
        let (has_format, least) =
            (self.has_format, if self.has_format { MUCH_SIGNAL } else { SOME_SIGNAL });
        let wanted = stretch.iter().filter_map(|finding| match finding {
            Finding::Unread(it) if it.pulses > least => Some(it.span.start.0..it.span.end.0),
            // It may be only a look-alike.
            Finding::Block(block) if !has_format => Some(block.span.clone()),
            _ => None,
        });
        let wanted: Vec<_> = wanted.collect();
        let is_due = self.session.as_ref().is_some_and(Session::holds_bytes) && !goes_on;
        let settled =
            if until == f64::MAX { until } else { wanted.last().map_or(until, |last| last.end) };
        let Some(session) = (is_due || !wanted.is_empty()).then(|| self.wake(settled)).flatten()
        else {
            return findings.append(stretch);
        };
        let until = until.min(now);
        let mut own = session.settle(context, &wanted, until, goes_on);
        let (mut blocks, mut unread) = (Vec::new(), Vec::new());
        for finding in stretch.drain(..) {
            match finding {
                Finding::Block(block) => blocks.push(*block),
                Finding::Unread(it) => unread.push(it),
                _ => {}
            }
        }
        // Beside a format's blocks, damaged ones of its own would only be the same damage again.
        let is_wanted = |it: &RawBlock| wanted.iter().any(|span| overlap(span, &it.span));
        own.retain(|it| !has_format || it.is_good() && is_wanted(it));
        own.retain(|it| {
            blocks.iter().filter(|rival| rival.overlaps(it)).all(|rival| beats(it, rival))
        });
        for rival in blocks.extract_if(.., |rival| own.iter().any(|it| it.overlaps(rival))) {
            unread.extend(context.history.unread(&rival.span));
        }
        take_in_lead_ins(context, &mut own, wanted.first().map_or(until, |first| first.start));
        findings.extend(session.news(&own, now).into_iter().map(Finding::Told));

        let taken: Vec<_> =
            own.iter().map(|it| it.span.clone()).chain(session.held(until)).collect();
        let unread: Vec<Unread> =
            unread.into_iter().flat_map(|it| left_of(context, it, &taken)).collect();
        let reached = taken.last().map_or(f64::MIN, |last| last.end);
        let missed = unread.iter().find(|it| it.pulses > MUCH_SIGNAL && it.span.end.0 > reached);
        let deck = &session.live.deck;
        let is_loader = deck.has_listened || !deck.c64.is_at_prompt() && !deck.c64.awaits_block();
        let stuck =
            missed.filter(|_| is_loader && !has_format).map(|it| deck.stuck(it.span.start.0));

        let blocks =
            blocks.into_iter().chain(own).map(|it| (it.span.start, Finding::Block(Box::new(it))));
        let mut all: Vec<_> = blocks
            .chain(unread.into_iter().map(|it| (it.span.start.0, Finding::Unread(it))))
            .collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        findings.extend(all.into_iter().map(|(_, finding)| finding));
        if let Some(stuck) = stuck.filter(|_| self.check.is_none())
            && let Some((name, start)) = self.unreported.take()
        {
            let span = Seconds(start.max(0.0))..stuck.at;
            let (at, stuck) = (Seconds(now), Some(stuck));
            let boot = Boot { at, span, name, stuck, agreeing: 0, differing: 0, entry: None };
            findings.push(Finding::Told(Event::Boot(Box::new(boot))));
        }
    }
}
