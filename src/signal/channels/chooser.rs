//! Decides when to compare the channels, and which to read.

use std::cmp::Reverse;

use super::likeness::Likeness;
use super::mix::{Mix, Strip, blend};
use super::quality::{Judge, Quality};
use crate::signal::allowance::Allowance;
use crate::signal::envelope::Envelope;
use crate::signal::schmitt::FRAME;
use crate::signal::symmetry::{Sound, Symmetry};

/// A comparison costs as much as some thirty frames.
const FRAMES_A_COMPARISON: u32 = 24;
const COMPARISONS_IN_A_ROW: u32 = 8;
/// Frames between comparisons while nothing changes: while in doubt, and at most.
const SHORT_WAIT: u32 = 32;
const LONG_WAIT: u32 = 350;
/// A power or an error that grows so many times is a change.
const CHANGE: f32 = 4.0;
/// The share of the way to a channel's new power that its remembered power goes in a frame.
const POWER_FOLLOWS: f32 = 0.3;
/// No power falls below this, since subnormal numbers are slow.
const SILENT: f32 = 1e-20;
/// Below this share of the power at which it was read, a channel is in a gap between recordings.
const GAP: f32 = 0.1;
/// Frames for which a gap or a lead-in is waited out: ten seconds.
const LONGEST_GAP: u64 = 215;
/// In a gap, another channel must have so many times the power that it had beside the tape.
const OVER_BACKGROUND: f32 = 4.0;
/// Channels whose difference has less than this share of their power are as one.
const IDENTICAL: f32 = 0.01;
/// The channels that are tried beside the lead, if there are more.
const MOST_RIVALS: usize = 3;
/// How many times better a channel must rank to take over: with the same signal, and with another.
const TAKE_OVER: [f32; 2] = [1.5, 4.0];
/// The same by loudness, between channels of which none can be read at first sight.
const TAKE_OVER_NOISE: f32 = 3.0;
/// A blend also bridges holes in either channel, so it may have this much more error than the
/// better one: to begin, and to go on.
const BLEND_TOLERANCE: [f32; 2] = [1.1, 1.25];
/// A channel that would get less than this share adds nothing.
const LEAST_SHARE: f32 = 0.2;
/// Above this correlation, neither channel has a hole.
const WHOLE: f32 = 0.85;
/// Comparisons that must find other data in each channel, with less error than chords have.
const TWO_TAPES: u32 = 2;
const TIDY: f32 = 0.004;
/// Two tapes in one format correlate up to this. Two tidy channels of one tape do far more.
const SAME_FORMAT: f32 = 0.6;
/// Frames until such a finding is checked on other audio.
const SECOND_LOOK: u32 = 3;
/// What is left of a channel's background after a frame, so that it spans the beats of music.
const BACKGROUND_KEPT: f32 = 0.99;

#[derive(Clone, Copy, Default)]
struct Channel {
    power: f32,
    /// The power that it had, of something else, while the lead held data.
    background: f32,
    /// The share of its power that was the lead's signal, when they were last compared.
    shared: f32,
    /// The frame since which it has held nothing but a tone.
    tone_since: Option<u64>,
}

pub(super) struct Chooser {
    channels: Vec<Channel>,
    frame: u64,
    allowance: Allowance,
    wait: u32,
    frames_left: u32,
    /// How the mix read at the last comparison.
    compared: Quality,
    /// When the mix last held data, and the lead's power then.
    last_data: Option<(u64, f32)>,
    signs_of_two_tapes: u32,
}

impl Chooser {
    pub fn new(channels: usize) -> Self {
        Self {
            channels: vec![Channel::default(); channels],
            frame: 0,
            allowance: Allowance::new(FRAMES_A_COMPARISON, COMPARISONS_IN_A_ROW),
            wait: SHORT_WAIT,
            frames_left: 0,
            compared: Quality::of(Symmetry::default()),
            last_data: None,
            signs_of_two_tapes: 0,
        }
    }

    /// If so, the lead is kept to the end.
    pub fn has_two_tapes(&self) -> bool {
        self.signs_of_two_tapes >= TWO_TAPES
    }

    pub fn review(&mut self, heard: Symmetry, judge: &mut Judge, mix: &mut Mix) {
        self.frame += 1;
        self.allowance.earn();
        let heard = Quality::of(heard);
        let has_onset = self.follow_powers(judge, heard, mix);
        if heard.sound == Sound::Data {
            self.last_data = Some((self.frame, self.channels[mix.lead().channel].power));
        }
        self.frames_left = self.frames_left.saturating_sub(1);
        if has_onset && (heard.sound != Sound::Data || mix.is_aligned && !mix.is_blended()) {
            // By then the two frames that are tried hold only the new sound.
            self.frames_left = self.frames_left.min(1);
        } else if heard.sound != self.compared.sound || heard.error > CHANGE * self.compared.error {
            self.frames_left = 0;
        }
        if self.frames_left > 0 {
            return;
        }
        let rivals = self.rivals(judge, mix);
        if rivals.is_empty() || self.channels.len() == 2 && are_identical(judge, mix) {
            (self.compared, self.frames_left) = (heard, SHORT_WAIT);
            if !rivals.is_empty() && heard.sound == Sound::Data {
                mix.is_aligned = true;
                mix.blend(0.5);
            }
        } else if self.allowance.spend() {
            let signs = self.signs_of_two_tapes;
            let is_settled = self.compare(&rivals, judge, mix);
            self.wait = if is_settled { (2 * self.wait).min(LONG_WAIT) } else { SHORT_WAIT };
            let wait = if self.signs_of_two_tapes > signs { SECOND_LOOK } else { self.wait };
            (self.compared, self.frames_left) = (heard, wait);
        }
    }

    /// Says whether a sound has begun in any channel.
    fn follow_powers(&mut self, judge: &Judge, heard: Quality, mix: &Mix) -> bool {
        let mut has_onset = false;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let power = envelope(judge, index, FRAME).power();
            has_onset |= power > CHANGE * channel.power;
            if heard.sound == Sound::Data && index != mix.lead().channel {
                let own = power.min(channel.power) * (1.0 - channel.shared);
                channel.background = own.max(BACKGROUND_KEPT * channel.background).max(SILENT);
            }
            channel.power += POWER_FOLLOWS * (power - channel.power);
            channel.power = channel.power.max(SILENT);
        }
        has_onset
    }

    /// The lead's power when it held data, if that was lately.
    fn tape_power(&self) -> Option<f32> {
        self.last_data.filter(|(frame, _)| self.frame < frame + LONGEST_GAP).map(|(_, power)| power)
    }

    /// The channels that are worth trying beside the lead, the likeliest first.
    fn rivals(&self, judge: &Judge, mix: &Mix) -> Vec<usize> {
        let lead = mix.lead().channel;
        let power = |channel| envelope(judge, channel, FRAME).power();
        let own = power(lead);
        let is_in_gap = self.tape_power().is_some_and(|tape_power| own < GAP * tape_power);
        let least = |channel: usize| match is_in_gap {
            true => (OVER_BACKGROUND * self.channels[channel].background).max(CHANGE * own),
            false => 0.0,
        };
        let mut rivals: Vec<usize> = (0..self.channels.len())
            .filter(|&channel| channel != lead && power(channel) > least(channel))
            .collect();
        // Sizes order as their bits do.
        rivals.sort_by_cached_key(|&channel| Reverse(promise(judge, channel).to_bits()));
        rivals.truncate(MOST_RIVALS);
        rivals
    }

    /// Sets the mix to what reads best. Says whether that is likely to stay so.
    fn compare(&mut self, rivals: &[usize], judge: &mut Judge, mix: &mut Mix) -> bool {
        let (lead, own, own_audio) = self.try_alone(mix.lead().channel, judge);
        let tried = rivals.iter().map(|&channel| self.try_alone(channel, judge));
        let Some((other, rival, audio)) = tried.min_by(|a, b| a.1.rank().total_cmp(&b.1.rank()))
        else {
            return false;
        };
        let likeness = Likeness::between(&own_audio, &audio, judge.tracks.rate / 2.0);
        mix.bring_in(other);
        // A hole in either channel would upset levels that are already matched.
        if likeness.is_sure() && (!mix.is_blended() || likeness.correlation > WHOLE) {
            mix.align(2.0 * likeness.lag, likeness.ratio);
        }
        if likeness.is_sure() && likeness.correlation > WHOLE {
            self.signs_of_two_tapes = 0;
        }
        if own.sound == Sound::Data {
            self.channels[other].shared = likeness.correlation.powi(2);
        }
        let is_tape = |quality: Quality| quality.sound == Sound::Data && quality.error < TIDY;
        if is_tape(own) && is_tape(rival) && likeness.correlation < SAME_FORMAT {
            self.signs_of_two_tapes += 1;
            mix.blend(0.0);
            return false;
        }

        let is_unreadable = [own.sound, rival.sound] == [Sound::Noise; 2];
        // A tone is given up for whatever is likelier to be a tape, unless it follows data.
        let tone_since = |channel: usize| self.channels[channel].tone_since;
        let is_only_a_tone = own.sound == Sound::Tone && self.tape_power().is_none();
        let is_likelier = rival.sound == Sound::Data || tone_since(other) > tone_since(lead);
        if mix.is_aligned && blend_if_better([own, rival], likeness.is_same(), judge, mix) {
            return likeness.is_same();
        } else if TAKE_OVER[usize::from(!likeness.is_same())] * rival.rank() < own.rank()
            || is_only_a_tone && is_likelier && likeness.is_unrelated()
            || is_unreadable && promise(judge, other) > TAKE_OVER_NOISE * promise(judge, lead)
        {
            mix.swap();
            return false;
        } else if !is_unreadable {
            mix.blend(0.0);
        }
        own.sound == Sound::Data && (likeness.is_sure() || rival.sound == Sound::Noise)
    }

    fn try_alone(&mut self, channel: usize, judge: &mut Judge) -> (usize, Quality, Vec<f32>) {
        let audio = judge.audio([Strip::plain(channel); 2], 0.0);
        let (quality, since) = (judge.quality(&audio), &mut self.channels[channel].tone_since);
        *since = since.or(Some(self.frame)).filter(|_| quality.sound == Sound::Tone);
        (channel, quality, audio)
    }
}

/// Each channel counts for as much as it is free of error, as it should if its noise is its own.
/// One that has only dropped out stays in, so that it is there when the other does.
fn blend_if_better(
    [own, other]: [Quality; 2],
    is_same: bool,
    judge: &mut Judge,
    mix: &mut Mix,
) -> bool {
    let fair = own.rank() / (own.rank() + other.rank());
    let fair =
        Some(fair).filter(|fair| is_same && (LEAST_SHARE..=1.0 - LEAST_SHARE).contains(fair));
    let Some(share) = fair.or((is_same || mix.is_blended()).then_some(0.5)) else { return false };
    let worst = BLEND_TOLERANCE[usize::from(mix.is_blended())] * own.rank().min(other.rank());
    let blend = judge.quality(&judge.audio([mix.lead(), mix.other()], share));
    let is_better = blend.rank() <= worst || mix.is_blended() && blend.error < TIDY / 2.0;
    if is_better {
        mix.blend(share);
    }
    is_better
}

fn are_identical(judge: &Judge, mix: &Mix) -> bool {
    let [mut both, mut difference] = [[0.0; FRAME]; 2];
    blend([mix.lead(), mix.other()], 0.5, judge.tracks, &mut both, &mut difference);
    let power = |samples: &[f32]| Envelope { samples, step: 1, rate: judge.tracks.rate }.power();
    power(&difference) < IDENTICAL * power(&both)
}

fn envelope<'a>(judge: &Judge<'a>, channel: usize, count: usize) -> Envelope<'a> {
    Envelope { samples: judge.tracks.latest(channel, count, 0), step: 1, rate: judge.tracks.rate }
}

/// A tape has an even envelope, which tells it from noise or speech that is up to 30 dB louder.
fn promise(judge: &Judge, channel: usize) -> f32 {
    let envelope = envelope(judge, channel, 4 * FRAME);
    envelope.power() * if envelope.is_even() { 1.0 } else { 1e-3 }
}
